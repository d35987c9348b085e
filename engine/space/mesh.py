"""A structured mesh: the nodes of a velocity file, in rows and columns.

A position on it is (i, j), the column and the row as real numbers. These *mesh coordinates* are the same for a regular,
a projected and a curvilinear grid, so particles are moved in them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.earth import RADIUS, degrees_of, east_and_north, longitudes_near, shortest_arc, unit_vectors
from ulamquest.engine.space.partition import Bounds, Points

EARTH_METRES = 1000 * RADIUS
_EDGE = 1e-6  # of a spacing: a point this close outside the mesh is on its edge
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Mesh:
    """Lengths are in metres on the Earth, and otherwise in the unit of x and y.

    Attributes
    ----------
    x, y
        On a rectilinear mesh, the rising positions of the columns and of the rows. Otherwise each is (rows, columns).
    wraps
        Whether the first column follows the last.
    """

    x: Floats
    y: Floats
    geographic: bool
    wraps: bool

    @property
    def is_rectilinear(self) -> bool:
        return self.x.ndim == 1

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), self.x.shape[-1]

    @property
    def extent(self) -> tuple[int, int]:
        """The greatest i and j."""
        rows, columns = self.shape
        return columns if self.wraps else columns - 1, rows - 1

    @cached_property
    def nodes(self) -> Points:
        """(rows, columns, 2)"""
        return np.stack(np.meshgrid(self.x, self.y) if self.is_rectilinear else (self.x, self.y), axis=-1)

    @cached_property
    def columns(self) -> Floats:
        """The x at each whole i of a rectilinear mesh."""
        return np.append(self.x, self.x[0] + 360) if self.wraps else self.x

    def points_at(self, i: Floats, j: Floats) -> Points:
        if self.is_rectilinear:
            x = np.interp(i, np.arange(len(self.columns)), self.columns)
            return np.stack([x, np.interp(j, np.arange(len(self.y)), self.y)], axis=-1)
        place = self._interpolate(i, j)[0]
        return degrees_of(place) if self.geographic else place

    def coordinates_of(self, points: Points) -> tuple[Floats, Floats]:
        """The i and j of (n, 2) finite points. Both are NaN for a point that is off the mesh."""
        i, j = self._along_axes(points) if self.is_rectilinear else self._by_newton(points)
        width, height = self.extent
        inside = (i >= -_EDGE) & (i <= width + _EDGE) & (j >= -_EDGE) & (j <= height + _EDGE)
        return np.where(inside, np.clip(i, 0, width), np.nan), np.where(inside, np.clip(j, 0, height), np.nan)

    def _along_axes(self, points: Points) -> tuple[Floats, Floats]:
        x, y = points.T
        if self.geographic:
            x = longitudes_near(x, (self.columns[0] + self.columns[-1]) / 2)
        return _position_among(self.columns, x), _position_among(self.y, y)

    def _by_newton(self, points: Points) -> tuple[Floats, Floats]:
        """Invert the interpolation between nodes, starting from the nearest."""
        wanted, (width, height) = self._embedded(points), self.extent
        row, column = np.divmod(self._tree.query(wanted)[1], self.shape[1])
        i, j = column.astype(float), row.astype(float)
        for _ in range(_NEWTON_STEPS):
            place, along_i, along_j = self._interpolate(i, j)
            scale = np.linalg.norm(place, axis=-1, keepdims=True) if self.geographic else 1.0
            miss = wanted * scale - place
            ii, ij, jj = _dot(along_i, along_i), _dot(along_i, along_j), _dot(along_j, along_j)
            determinant = np.maximum(ii * jj - ij**2, np.finfo(float).tiny)
            step_i = (jj * _dot(along_i, miss) - ij * _dot(along_j, miss)) / determinant
            step_j = (ii * _dot(along_j, miss) - ij * _dot(along_i, miss)) / determinant
            i = (i + step_i) % width if self.wraps else np.clip(i + step_i, -1, width + 1)
            j = np.clip(j + step_j, -1, height + 1)
        found = _dot(miss, miss) <= 1e-4 * np.minimum(ii, jj)
        return np.where(found, i, np.nan), np.where(found, j, np.nan)

    def _embedded(self, points: Points) -> Floats:
        """Where straight lines can be drawn: on the Earth as unit vectors, which know no date line or pole."""
        return unit_vectors(points) if self.geographic else points

    @cached_property
    def _embedded_nodes(self) -> Floats:
        return self._embedded(self.nodes)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._embedded_nodes.reshape(-1, self._embedded_nodes.shape[-1]))

    def _interpolate(self, i: Floats, j: Floats) -> tuple[Floats, Floats, Floats]:
        """The embedded place, bilinear between the nodes, and its derivatives by i and j."""
        nodes, (width, height) = self._embedded_nodes, self.extent
        left, below = np.clip(i, 0, width - 1).astype(np.int64), np.clip(j, 0, height - 1).astype(np.int64)
        right, across, up = (left + 1) % self.shape[1], (i - left)[..., None], (j - below)[..., None]
        lower_edge = nodes[below, right] - nodes[below, left]
        upper_edge = nodes[below + 1, right] - nodes[below + 1, left]
        lower, upper = nodes[below, left] + across * lower_edge, nodes[below + 1, left] + across * upper_edge
        return lower + up * (upper - lower), lower_edge + up * (upper_edge - lower_edge), upper - lower

    @cached_property
    def basis(self) -> Floats:
        """(rows, columns, 2, 2). Its two columns are the way, to the east and the north, of one unit of i and of j."""
        if self.is_rectilinear:
            return self._rectilinear_basis()
        nodes = self._embedded_nodes
        order = 2 if min(self.shape) > 2 else 1
        along_j, along_i = np.gradient(nodes, axis=(0, 1), edge_order=order)  # type: ignore[call-overload]
        if self.wraps:
            along_i = (np.roll(nodes, -1, axis=1) - np.roll(nodes, 1, axis=1)) / 2
        steps = np.stack([along_i, along_j], axis=-1)
        if not self.geographic:
            return steps
        return np.asarray(EARTH_METRES * np.stack(east_and_north(self.nodes), axis=-2) @ steps)

    def _rectilinear_basis(self) -> Floats:
        basis = np.zeros((*self.shape, 2, 2))
        around = np.concatenate([[self.x[-1] - 360], self.columns])
        basis[..., 0, 0] = np.gradient(around)[1:-1] if self.wraps else np.gradient(self.x)
        basis[..., 1, 1] = np.gradient(self.y)[:, None]
        if self.geographic:
            basis *= np.radians(EARTH_METRES)
            basis[..., 0, 0] *= np.maximum(np.cos(np.radians(self.y)), 1e-6)[:, None]
        return basis

    @cached_property
    def spacings(self) -> Floats:
        """(rows, columns, 2): the length of one unit of i and of j."""
        return np.asarray(np.linalg.norm(self.basis, axis=-2))

    def areas_between(self, i: Floats, j: Floats) -> Floats:
        """(len(j) − 1, len(i) − 1): the areas of the quadrilaterals between these lines."""
        corners = self._embedded(self.points_at(*np.meshgrid(i, j)))
        one, other = corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:]
        areas = np.sqrt(np.maximum(_dot(one, one) * _dot(other, other) - _dot(one, other) ** 2, 0)) / 2
        return np.asarray(areas * (EARTH_METRES**2 if self.geographic else 1.0))

    @cached_property
    def bounds(self) -> Bounds:
        if self.is_rectilinear:
            return (float(self.columns[0]), float(self.columns[-1])), (float(self.y[0]), float(self.y[-1]))
        across, (low, high) = (float(self.x.min()), float(self.x.max())), (float(self.y.min()), float(self.y.max()))
        if not self.geographic:
            return across, (low, high)
        has_south, has_north = np.isfinite(self.coordinates_of(np.array([[0.0, -90.0], [0.0, 90.0]]))[0])
        if self.wraps or has_south or has_north:
            return (-180.0, 180.0), (-90.0 if has_south else low, 90.0 if has_north else high)
        return shortest_arc(self.x), (low, high)

    def edge_names(self) -> tuple[str, ...]:
        """The compass points of the edges at the least and the greatest i, then j, as seen from the middle."""
        rows, columns = self.shape
        (i_east, j_east), (i_north, j_north) = self.basis[rows // 2, columns // 2]

        def ends(names: tuple[str, str], direction: float) -> tuple[str, ...]:
            return names if direction > 0 else names[::-1]

        if abs(i_east * j_north) >= abs(i_north * j_east):
            return *ends(("west", "east"), i_east), *ends(("south", "north"), j_north)
        return *ends(("south", "north"), i_north), *ends(("west", "east"), j_east)

    def is_sound(self) -> bool:
        if not (np.isfinite(self.x).all() and np.isfinite(self.y).all() and self.x.ndim == self.y.ndim in (1, 2)):
            return False
        if self.is_rectilinear:
            return min(self.shape) > 1 and bool((np.diff(self.columns) > 0).all() and (np.diff(self.y) > 0).all())
        return self.x.shape == self.y.shape and min(self.shape) > 1


def _dot(these: Floats, those: Floats) -> Floats:
    return np.asarray(np.einsum("...k,...k->...", these, those))


def _position_among(lines: Floats, values: Floats) -> Floats:
    """Linear between the lines, and beyond them too."""
    before = np.clip(lines.searchsorted(values) - 1, 0, len(lines) - 2)
    return np.asarray(before + (values - lines[before]) / (lines[before + 1] - lines[before]))
