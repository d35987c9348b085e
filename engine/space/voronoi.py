"""Cells around centres: each point belongs to the centre that is nearest to it. A k-d tree finds that one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, read_only
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.earth import RADIUS, band_area, lonlat_named, unit_vectors
from ulamquest.engine.space.partition import MISSING, OUTSIDE, Bounds, Partition, Points, array_digest, common_fields

_SAMPLES_A_CELL, _FEWEST_A_CELL, _MOST_SAMPLES = 2048, 128, 1 << 22  # by which volumes are measured
_BATCH = 1 << 16
_GHOST_DIRECTIONS = 8
_GHOST_CLEARANCE = 0.8  # of the spacing. No point amid square or hexagonal cells is so far from all centres.


@dataclass(frozen=True)
class Voronoi(Partition):
    """The cells fill the domain. If they are `patchy`, as cells of the sea are, each ends about where a neighbour would
    begin, and the rest is in no cell.

    The centres are loaded on first use, since a network on a service has to download them.
    """

    size: int
    axes: tuple[str, ...]
    domain: Bounds
    periodic: tuple[bool, ...]
    lonlat: tuple[int, int] | None = field()
    patchy: bool
    checksum: str  # of the centres
    load: Callable[[], Points] = field(compare=False, repr=False)

    kind = "voronoi"

    @classmethod
    def within(cls, centers: object, space: Partition, patchy: bool = False) -> "Voronoi":
        """Cells on the axes of another partition. Its domain is widened to hold every centre."""
        points = space.with_own_longitudes(read_centers(_in_order_of(space, centers), space.dimensions))
        if space.lonlat and (space.dimensions != 2 or (np.abs(points[:, space.lonlat[1]]) > 90).any()):
            problem = f"On the Earth, `centers` are rows of {' and '.join(space.axes)}, with latitudes within ±90."
            raise InvalidRequest(problem, field="centers")
        domain = tuple(
            (low, high) if wraps else (min(low, float(column.min())), max(high, float(column.max())))
            for (low, high), wraps, column in zip(space.domain, space.periodic, points.T, strict=True)
        )
        points = read_only(np.ascontiguousarray(points, "<f8"))
        load = partial(np.asarray, points)
        cells = cls(len(points), space.axes, domain, space.periodic, space.lonlat, patchy, array_digest(points), load)
        cells._refuse_repeats()
        return cells

    @cached_property
    def _centers(self) -> Points:
        return self.load()

    def _embedded(self, points: Points) -> Points:
        """In the space of the tree, where straight distances are in the order of true ones."""
        if self.lonlat:
            return unit_vectors(points[:, self.lonlat])
        shifted, periods = points - np.array(self.domain)[:, 0], self.periods
        for axis in np.flatnonzero(periods):
            shifted[:, axis] = shifted[:, axis] % periods[axis] % periods[axis]  # the first can round up to a period
        return np.asarray(shifted)

    def _tree_of(self, embedded: Points) -> Any:
        from scipy.spatial import KDTree

        wraps = any(self.periodic) and not self.lonlat
        return KDTree(embedded, boxsize=self.periods if wraps else None)

    @cached_property
    def _neighbour_distances(self) -> Floats:
        """From each centre to its nearest four, in the space of the tree."""
        embedded = self._embedded(self._centers)
        return np.asarray(self._tree_of(embedded).query(embedded, range(2, min(5, self.size) + 1))[0])

    def _refuse_repeats(self) -> None:
        same = np.flatnonzero(self._neighbour_distances[:, 0] <= (1e-9 if self.lonlat else 0))
        if len(same):
            problem = f"Row {same[0]} of `centers`, {self._centers[same[0]].tolist()}, is there twice."
            raise InvalidRequest(f"{problem} Give each cell a centre of its own.", field="centers")

    @cached_property
    def _tree(self) -> Any:
        embedded = self._embedded(self._centers)
        return self._tree_of(np.concatenate([embedded, self._ghosts(embedded)]) if self.patchy else embedded)

    def _ghosts(self, vectors: Points) -> Points:
        """Ghost points stand where a centre's neighbours are missing. What is nearest to one of them is in no cell."""
        distances = self._neighbour_distances
        usual, widest = np.quantile(distances[:, -1], (0.5, 0.95))
        # The second neighbour gives the local spacing even at a corner. A lone cell gets that of the widest others.
        strides = np.minimum(np.clip(distances[:, :2].max(axis=1), usual, widest), 0.5)
        east = np.cross(np.where(np.abs(vectors[:, 2:]) < 0.9, [0, 0, 1], [1, 0, 0]), vectors)
        east /= np.linalg.norm(east, axis=1, keepdims=True)
        north = np.cross(vectors, east)
        angles = np.linspace(0, 2 * np.pi, _GHOST_DIRECTIONS, endpoint=False)
        steps = [strides[:, None] * (np.cos(angle) * east + np.sin(angle) * north) for angle in angles]
        around = np.concatenate([vectors + step for step in steps])
        around /= np.linalg.norm(around, axis=1, keepdims=True)
        gaps, nearest = self._tree_of(vectors).query(around)
        ghosts = around[gaps > _GHOST_CLEARANCE * np.maximum(np.tile(strides, len(angles)), strides[nearest])]
        repeated = self._tree_of(ghosts).query_pairs(strides.min() / 100, output_type="ndarray")[:, 1]
        return np.asarray(np.delete(ghosts, repeated, axis=0))

    def locate(self, points: Points) -> Ints:
        finite = np.isfinite(points).all(axis=1)
        points = self.with_own_longitudes(points)
        low, high = np.array(self.domain).T
        margin = 1e-9 * (high - low)
        within = finite & (((points >= low - margin) & (points <= high + margin)) | self.periodic).all(axis=1)
        indices = np.where(finite, OUTSIDE, MISSING)
        nearest = self._tree.query(self._embedded(points[within]))[1]
        indices[within] = np.where(nearest < self.size, nearest, OUTSIDE)
        return indices

    def centers(self, indices: Ints) -> Points:
        return np.array(self._centers[indices])

    def volumes(self, indices: Ints) -> Floats:
        return self._volumes[indices]

    @cached_property
    def _volumes(self) -> Floats:
        if not self.patchy:
            return self._sampled_volumes()
        from scipy.spatial import SphericalVoronoi

        areas = SphericalVoronoi(self._tree.data, threshold=1e-10).calculate_areas()
        return np.asarray(RADIUS**2 * areas[: self.size])

    def _sampled_volumes(self) -> Floats:
        """The share of a Sobol sequence over the domain that falls in each cell. None is taken for empty."""
        from scipy.stats.qmc import Sobol

        low, high = np.array(self.domain).T
        count = max(min(_SAMPLES_A_CELL * self.size, _MOST_SAMPLES), _FEWEST_A_CELL * self.size)
        sequence, hits, batches = Sobol(self.dimensions, seed=0), np.zeros(self.size), -(-count // _BATCH)
        with use_budget() as budget:
            for _ in range(batches):
                budget.poll()
                points = low + sequence.random(_BATCH) * (high - low)
                hits += np.bincount(self.locate(points), self._stretch(points), self.size)
        one_sample = np.prod(high - low) / (batches * _BATCH)
        return np.asarray(one_sample * np.where(hits > 0, hits, self._stretch(self._centers) / 2))

    def _stretch(self, points: Points) -> Floats:
        """The volume of a unit of the coordinates there: on the Earth, the km² of a square degree."""
        if not self.lonlat:
            return np.ones(len(points))
        latitudes = points[:, self.lonlat[1]]
        return band_area(latitudes - 1e-3, latitudes + 1e-3) / 2e-3

    @property
    def spacing(self) -> float:
        return float(np.median(self.spacings(np.arange(self.size))))

    def spacings(self, indices: Ints) -> Floats:
        """How far each of these cells' centres is from the nearest other."""
        return np.asarray(self._neighbour_distances[indices, 0] * (RADIUS if self.lonlat else 1))

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"centers": self._centers}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"patchy": self.patchy, "checksum": self.checksum}

    @classmethod
    def from_dict(cls, values: dict[str, Any], arrays: Callable[[str], NDArray[Any]]) -> "Voronoi":
        size, patchy, checksum = int(values["size"]), bool(values["patchy"]), str(values["checksum"])
        return cls(size, **common_fields(values), patchy=patchy, checksum=checksum, load=partial(arrays, "centers"))

    def flaw(self) -> str | None:
        centers = self._centers
        fits = centers.shape == (self.size, self.dimensions) and self.size > 1 and centers.dtype == np.float64
        on_earth = self.lonlat is not None and self.dimensions == 2
        if not fits or not np.isfinite(centers).all() or array_digest(centers) != self.checksum:
            return "its centres don't fit its cells"
        return "its cells are not on the Earth" if (self.patchy or self.lonlat) and not on_earth else None


def column_names(centers: object) -> tuple[str, ...]:
    """Those of a data frame, unless they merely count its columns."""
    names = tuple(str(name) for name in getattr(centers, "columns", ()))
    return () if all(name.isdecimal() for name in names) else names


def _in_order_of(space: Partition, centers: Any) -> Any:
    """A data frame's columns may come in any order if they have the axes' names, or say longitude and latitude."""
    names = column_names(centers)
    if set(space.axes) <= set(names):
        return centers.iloc[:, [names.index(axis) for axis in space.axes]]
    if space.lonlat and space.dimensions == 2 and (lonlat := lonlat_named(names)):
        return centers.iloc[:, [lonlat[axis] for axis in space.lonlat]]
    return centers


def read_centers(value: object, dimensions: int | None) -> Points:
    """Two or more points. In one dimension they may be a plain list of numbers."""
    wanted = "an array with two or more rows of finite numbers" + (f", {dimensions} in each" if dimensions else "")
    try:
        points = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        checks.refuse("centers", wanted, value)
    if points.ndim == 1 and dimensions in (None, 1):
        points = points[:, None]
    fits = points.ndim == 2 and len(points) > 1 and points.shape[1] == (dimensions or points.shape[1]) > 0
    if not fits or not (np.abs(points) < 1e150).all():
        checks.refuse("centers", wanted, value)
    labels = getattr(value, "index", None) if hasattr(value, "columns") else None
    if labels is not None and labels.dtype.kind in "iu" and not np.array_equal(labels, np.arange(len(points))):
        problem = "Row n of `centers` is the centre of cell n, but their rows aren't numbered 0, 1, 2 and so on."
        raise InvalidRequest(f"{problem} Sort them so, or leave their labels out.", field="centers")
    return points
