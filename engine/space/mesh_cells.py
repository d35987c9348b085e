"""The cells of a velocity field: pieces of sea, laid out along its mesh.

The mesh is cut into *pixels*, so finely that each is all sea or all land. A cell is the pixels of one block that are
joined by water, so no cell has water from both sides of an isthmus.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows
from ulamquest.engine.space.mesh import Mesh
from ulamquest.engine.space.partition import MISSING, OUTSIDE, CellRows, Partition, Points, array_digest, common_fields

_LEEWAY = 1.2  # by this factor a side may exceed the one asked for, where that saves cutting the mesh again
_GOLDEN = (math.sqrt(5) - 1) / 2


class MeshCells(Partition):
    """A dated network has every cell once in each of its `layers`: index = layer × `count` + cell.

    Places and regions are located in the first layer, where the index is the cell's number.
    """

    kind = "mesh"

    def __init__(self, values: dict[str, Any], array_named: Callable[[str], NDArray[Any]]) -> None:
        vars(self).update(common_fields(values))
        self.count, self.layers = int(values["count"]), int(values["layers"])
        self.wraps, self.cell_size = bool(values["wraps"]), float(values["cell_size"])
        self.size, self._array_named = self.count * self.layers, array_named
        if not (self.count > 0 and self.layers > 0 and self.dimensions == 2 and 0 < self.cell_size < math.inf):
            raise ValueError("a mesh has two axes, and some cells")

    @classmethod
    def from_dict(cls, values: dict[str, Any], array_named: Callable[[str], NDArray[Any]]) -> "MeshCells":
        return cls(values, array_named)

    @classmethod
    def on(cls, mesh: Mesh, land: Flags, side: float, axes: tuple[str, ...]) -> "MeshCells":
        """Cells about `side` wide, in the mesh's unit of length."""
        labels = _label_pixels(mesh, land, side)
        values = {
            "axes": axes,
            "domain": mesh.bounds,
            "periodic": (mesh.geographic and np.ptp(mesh.bounds[0]) > 360 - 1e-6, False),
            "lonlat": (0, 1) if mesh.geographic else None,
            "count": labels.max() + 1,
            "layers": 1,
            "wraps": mesh.wraps,
            "cell_size": 1.0,
        }
        arrays: dict[str, NDArray[Any]] = {"mesh_x": mesh.x, "mesh_y": mesh.y, "mesh_labels": labels}
        cells = cls(values, arrays.__getitem__)
        cells.cell_size = math.sqrt(np.median(cells.volumes(np.arange(cells.count))))
        return cells

    def in_layers(self, layers: int) -> "MeshCells":
        twin = object.__new__(MeshCells)
        vars(twin).update(vars(self), layers=layers, size=self.count * layers)
        return twin

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self._array_named("mesh_x"), self._array_named("mesh_y"), self.lonlat is not None, self.wraps)

    @cached_property
    def labels(self) -> Rows:
        """The cell of each pixel, by row and column; −1 on land."""
        return self._array_named("mesh_labels")

    @property
    def pixels_per_unit(self) -> tuple[int, int]:
        """Along i and along j."""
        (width, height), (rows, columns) = self.mesh.extent, self.labels.shape
        return columns // width, rows // height

    # In mesh coordinates

    def cells_under(self, i: NDArray[np.floating[Any]], j: NDArray[np.floating[Any]]) -> Rows:
        """The cells at positions on the mesh; −1 on land."""
        (across, up), (rows, columns) = self.pixels_per_unit, self.labels.shape
        column = np.minimum((i * np.float64(across)).astype(np.int64), columns - 1)
        row = np.minimum((j * np.float64(up)).astype(np.int64), rows - 1)
        return np.asarray(self.labels.ravel()[row * columns + column])

    def sea_cells_near(self, i: NDArray[np.floating[Any]], j: NDArray[np.floating[Any]]) -> Ints:
        """As `cells_under`, but a position that rounding has put just on land gets the nearest cell."""
        cells = self.cells_under(i, j).astype(np.int64)
        for stray in np.flatnonzero(cells < 0):
            cells[stray] = np.hypot(self.middles[0] - i[stray], self.middles[1] - j[stray]).argmin()
        return cells

    @cached_property
    def pixel_areas(self) -> Floats:
        (width, height), (rows, columns) = self.mesh.extent, self.labels.shape
        areas = self.mesh.areas_between(np.linspace(0, width, columns + 1), np.linspace(0, height, rows + 1))
        return areas / 1e6 if self.lonlat else areas

    @cached_property
    def _pixels(self) -> Ints:
        """Those of the sea, cell by cell."""
        labels = self.labels.ravel()
        return np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]

    @cached_property
    def _area_before(self) -> Floats:
        return np.concatenate([[0.0], self.pixel_areas.ravel()[self._pixels].cumsum()])

    @cached_property
    def _first_pixels(self) -> Ints:
        return self.labels.ravel()[self._pixels].searchsorted(np.arange(self.count + 1))

    def _pixel_means(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self._first_pixels[:-1]) / np.diff(self._first_pixels))

    @cached_property
    def _pixel_centers(self) -> Floats:
        """(2, pixels): i and j."""
        row, column = np.divmod(self._pixels, self.labels.shape[1])
        return np.asarray((np.stack([column, row]) + 0.5) / np.array(self.pixels_per_unit)[:, None])

    @cached_property
    def middles(self) -> Floats:
        """(2, cells): the i and j of each cell's centre. That of a cell bent around land is its middle pixel's."""
        means = np.stack([self._pixel_means(each) for each in self._pixel_centers])
        is_own = np.ones(self.count, np.bool_)
        for shift in ((-1e-6, -1e-6), (-1e-6, 1e-6), (1e-6, -1e-6), (1e-6, 1e-6)):  # it may lie on a pixel's edge
            is_own &= self.cells_under(means[0] + shift[0], means[1] + shift[1]) == np.arange(self.count)
        return np.where(is_own, means, self._pixel_centers[:, (self._first_pixels[:-1] + self._first_pixels[1:]) // 2])

    @cached_property
    def variances(self) -> Floats:
        """(cells, 2): those of i and of j over each cell."""
        of_pixels = [self._pixel_means(each**2) - self._pixel_means(each) ** 2 for each in self._pixel_centers]
        return np.asarray(np.stack(of_pixels, axis=-1) + 1 / (12 * np.square(self.pixels_per_unit)))

    def spread_over(self, cells: Ints, each: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """The i and j of `each` points in every one of these cells: a lattice, shifted at random."""
        shifts, steps = generator.random((2, len(cells), 1)), np.arange(each)
        across, up = (steps + shifts[0]) / each, steps * _GOLDEN + shifts[1]
        return self.positions_in(np.repeat(cells, each), across.ravel(), (up - np.floor(up)).ravel())

    def positions_in(self, cells: Ints, across: Floats, up: Floats) -> tuple[Floats, Floats]:
        """Map the unit square onto each cell, evenly by area. `across` runs through the cell's pixels in turn."""
        pixel = cells
        if len(self._pixels) > self.count:
            before, first, stop = self._area_before, self._first_pixels[cells], self._first_pixels[cells + 1]
            area = before[first] + across * (before[stop] - before[first])
            pixel = np.clip(before.searchsorted(area, "right") - 1, first, stop - 1)
            across = (area - before[pixel]) / (before[pixel + 1] - before[pixel])
        # A little way from the pixel's edge, since particles have single precision.
        (i, j), (per_i, per_j) = self._pixel_centers, self.pixels_per_unit
        return i[pixel] + (across - 0.5) * (0.998 / per_i), j[pixel] + (up - 0.5) * (0.998 / per_j)

    @cached_property
    def _neighbours(self) -> Any:
        return _adjacency(self.labels, self.count, None, self.wraps)

    def widened(self, chosen: Flags) -> Flags:
        """These cells, and those within two cells of them."""
        for _ in range(2):
            chosen = chosen | (self._neighbours @ chosen) | (chosen @ self._neighbours)
        return chosen

    # As a partition

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count,)

    @property
    def spacing(self) -> float:
        return self.cell_size

    def cell_at(self, indices: ArrayLike) -> CellRows:
        return super().cell_at(indices) % self.count

    def locate(self, points: Points) -> Ints:
        found, finite = np.full(len(points), MISSING), np.flatnonzero(np.isfinite(points).all(axis=1))
        i, j = self.mesh.coordinates_of(points[finite])
        on_mesh = np.isfinite(i)
        found[finite] = OUTSIDE
        found[finite[on_mesh]] = self.cells_under(i[on_mesh], j[on_mesh])
        return found

    @cached_property
    def _centers(self) -> Points:
        return self.with_own_longitudes(self.mesh.points_at(*self.middles))

    def centers(self, indices: Ints) -> Points:
        return self._centers[indices % self.count]

    @cached_property
    def _volumes(self) -> Floats:
        return np.asarray(np.add.reduceat(self.pixel_areas.ravel()[self._pixels], self._first_pixels[:-1]))

    def volumes(self, indices: Ints) -> Floats:
        return self._volumes[indices % self.count]

    def spacings(self, indices: Ints) -> Floats:
        return np.maximum(np.sqrt(self.volumes(indices)), self.cell_size)

    def sample(self, indices: Ints, generator: np.random.Generator) -> Points:
        positions = self.positions_in(indices % self.count, *generator.random((2, len(indices))))
        return self.with_own_longitudes(self.mesh.points_at(*positions))

    def ranges_around(self, shape: object, most: int) -> tuple[Ints, bool]:
        return np.array([0, self.count]), False

    def _extent(self) -> str:
        return f"It is on land, or beyond the data. {super()._extent()}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {name: getattr(self, name) for name in ("count", "layers", "wraps", "cell_size")}

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"mesh_x": self.mesh.x, "mesh_y": self.mesh.y, "mesh_labels": self.labels}

    @property
    def identity(self) -> list[Any]:
        return [self.to_dict(), *map(array_digest, self.arrays.values())]

    def flaw(self) -> str | None:
        labels, mesh = self.labels, self.mesh
        if not (mesh.x.dtype == mesh.y.dtype == np.float64 and mesh.is_sound()):
            return "its mesh has no proper rows and columns"
        fits = labels.dtype == np.int32 and labels.ndim == 2 and 0 < self.count <= labels.size
        if not fits or (np.array(labels.shape[::-1]) % (2 * np.array(mesh.extent))).any():
            return "its cells don't fit its mesh"
        if labels.min() < -1 or not np.array_equal(np.unique(labels[labels >= 0]), np.arange(self.count)):
            return "its cells are not numbered in order"
        return None


def pixels_for(mesh: Mesh, land: Flags, side: float) -> tuple[int, int]:
    """Pixels in a unit of i and of j. The numbers are even, as the coast runs halfway between nodes."""
    across, up = (2 * math.ceil(longest / (2 * _LEEWAY * side)) for longest in mesh.spacings[~land].max(axis=0))
    return across, up


def _label_pixels(mesh: Mesh, land: Flags, side: float) -> Rows:
    from scipy.sparse.csgraph import connected_components

    (across, up), (width, height) = pixels_for(mesh, land, side), mesh.extent
    columns, rows = np.arange(width * across), np.arange(height * up)
    node_row, node_column = (rows + up // 2) // up, (columns + across // 2) // across % mesh.shape[1]
    sea = ~land[np.ix_(node_row, node_column)]

    def blocks_along(pixels: Ints, pixel_length: float) -> Ints:
        per_block = max(int(_LEEWAY * side / pixel_length), 1)
        return pixels * -(-len(pixels) // per_block) // len(pixels)

    # Each band of rows has blocks of its own width, since towards a pole the columns draw together.
    band = blocks_along(rows, mesh.spacings[~land][:, 1].max() / up)
    row_widths = np.where(land, 0, mesh.spacings[..., 0]).max(axis=1)[node_row] / across
    band_widths = np.maximum.reduceat(row_widths, np.flatnonzero(np.diff(band, prepend=-1)))
    in_band = np.stack([blocks_along(columns, each or side) for each in band_widths])
    block = band[:, None] * len(columns) + in_band[band]
    numbers = np.where(sea, sea.cumsum().reshape(sea.shape) - 1, -1)
    parts = connected_components(_adjacency(numbers, int(sea.sum()), block, False), directed=False)[1]
    return np.where(sea, parts[numbers], -1).astype(np.int32)


def _adjacency(numbers: NDArray[Any], count: int, block: Ints | None, wraps: bool) -> Any:
    """Links each pixel's number to those above and beside it, within one `block` if those are given."""
    from scipy.sparse import csr_array

    sides: list[tuple[Any, Any]] = [(np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])]
    if wraps:
        sides.append((np.s_[:, -1], np.s_[:, 0]))
    pairs = []
    for one, other in sides:
        joined = (numbers[one] >= 0) & (numbers[other] >= 0)
        if block is not None:
            joined &= block[one] == block[other]
        pairs.append([numbers[one][joined], numbers[other][joined]])
    sources, targets = np.concatenate(pairs, axis=1)
    return csr_array((np.ones(len(sources), np.bool_), (sources, targets)), (count, count))
