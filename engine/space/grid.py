"""The uniform grid, and its fold."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ulamquest.engine.core.errors import InvalidRequest, PointOutsideGrid
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, read_only
from ulamquest.engine.space.binning import EDGE, bin_anywhere, bin_inside
from ulamquest.engine.space.earth import KM_PER_DEGREE, band_area
from ulamquest.engine.space.partition import Bounds, CellRows, Partition, Points, Shape, checked_points, common_fields
from ulamquest.engine.space.ranges import merge_ranges
from ulamquest.engine.space.regions import Box


@dataclass(frozen=True)
class Grid(Partition):
    """`divisions` cells along each axis of `domain`.

    A folded grid takes each cell and its reflection through the domain's centre as one, and keeps the lower half of the
    last axis. A cell's index is its C-order position in `shape`, so indices sort as cells do.
    """

    divisions: tuple[int, ...]
    domain: Bounds
    periodic: tuple[bool, ...]
    fold: bool = field()
    axes: tuple[str, ...]
    lonlat: tuple[int, int] | None = None

    kind = "grid"

    def __post_init__(self) -> None:
        if not len(self.divisions) == len(self.domain) == len(self.periodic) == len(self.axes) > 0:
            raise InvalidRequest("A grid needs one size, one pair of bounds and one name for each axis.")
        if not all(low < high and math.isfinite(high - low) for low, high in self.domain):
            raise InvalidRequest(f"Give finite bounds with low below high, not {self.domain}.", field="bounds")
        if min(self.divisions) < 1 or math.prod(self.divisions) >= 2**62:
            raise InvalidRequest("A grid holds from 1 to 2⁶² cells. Choose `M` to fit.", field="M")
        if self.fold and self.divisions[-1] % 2:
            raise InvalidRequest("A folded grid needs an even `M`.", field="M")
        object.__setattr__(self, "size", math.prod(self.shape))

    @property
    def side(self) -> int | None:
        """M, if every axis has as many cells before folding."""
        return self.divisions[0] if len(set(self.divisions)) == 1 else None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Kept cells along each axis."""
        return (*self.divisions[:-1], self.divisions[-1] // 2) if self.fold else self.divisions

    @property
    def bounds(self) -> Bounds:
        low, high = self.domain[-1]
        return (*self.domain[:-1], (low, (low + high) / 2)) if self.fold else self.domain

    @cached_property
    def _low(self) -> Points:
        return np.array(self.domain, dtype=float)[:, 0]

    @cached_property
    def _span(self) -> Points:
        return np.array([high - low for low, high in self.domain], dtype=float)

    @cached_property
    def _divisions(self) -> Ints:
        return np.array(self.divisions, dtype=np.int64)

    @cached_property
    def _strides(self) -> Ints:
        return np.array([math.prod(self.shape[axis + 1 :]) for axis in range(self.dimensions)])

    @property
    def widths(self) -> Points:
        """A cell's sides."""
        return self._span / self._divisions

    @property
    def spacing(self) -> float:
        return float(self.widths[self.lonlat[1]] * KM_PER_DEGREE if self.lonlat else self.widths.max())

    def _scaled(self, points: Points) -> Points:
        """In cells, from the low corner."""
        return np.asarray((points - self._low) / self._span * self._divisions)

    def locate(self, points: Points) -> Ints:
        """Periodic axes wrap from any distance."""
        points = read_only(np.ascontiguousarray(self.with_own_longitudes(np.asarray(points, float))))
        indices = np.empty(len(points), np.int64)
        low, span, divisions = (tuple(each.tolist()) for each in (self._low, self._span, self._divisions))
        if self.fold or not bin_inside(points.reshape(-1), low, span, divisions, indices):
            bin_anywhere(points, self._low, self._span, self._divisions, np.array(self.periodic), self.fold, indices)
        return indices

    def centers(self, indices: Ints) -> Points:
        return self.center_of(self.cell_at(indices))

    def center_of(self, cells: NDArray[Any]) -> Points:
        """The cells may lie in either half, and may be fractions: the low corner of a cell is at `cell` − ½."""
        return np.asarray(self._low + (cells + 0.5) * self._span / self._divisions)

    def volumes(self, indices: Ints) -> Floats:
        volumes = np.full(len(indices), self.widths.prod() * (2 if self.fold else 1))
        if self.lonlat:
            latitudes, height = self.centers(indices)[:, self.lonlat[1]], self.widths[self.lonlat[1]]
            volumes *= band_area(latitudes - height / 2, latitudes + height / 2) / height
        return volumes

    def sample(self, indices: Ints, generator: np.random.Generator) -> Points:
        return self.center_of(self.cell_at(indices) + generator.uniform(-0.5, 0.5, (len(indices), self.dimensions)))

    def boxes(self, indices: Ints) -> tuple[Points, Points]:
        cells = self.cell_at(indices)
        return self.center_of(cells - 0.5), self.center_of(cells + 0.5)

    def images_of_boxes(self, low: Points, high: Points) -> list[tuple[Points, Points]]:
        if not self.fold:
            return [(low, high)]
        return [(low, high), (self._images(high)[1], self._images(low)[1])]

    def _images(self, points: Points) -> list[Points]:
        """The points, and on a folded grid their mirror images too."""
        return [points, 2 * self._low + self._span - points] if self.fold else [points]

    def distance(self, point: Points, others: Points) -> Floats:
        return np.asarray(np.min([Partition.distance(self, image, others) for image in self._images(point)], axis=0))

    def distance_in_cells(self, point: Points, others: Points) -> Floats:
        lengths = [np.linalg.norm(self.gaps(image, others) / self.widths, axis=-1) for image in self._images(point)]
        return np.asarray(np.min(lengths, axis=0))

    def holds(self, shape: Shape, points: Points) -> Flags:
        return np.asarray(np.any([shape.holds(self, image) for image in self._images(points)], axis=0))

    def ranges_around(self, shape: Shape, most: int) -> tuple[Ints, bool]:
        """One range for each column, along the last axis, of the box around the shape."""
        blocks = self.blocks_in(*shape.corners(self))
        sides = blocks[:, 1] - blocks[:, 0] + 1
        if sides[:, :-1].prod(axis=1, dtype=float).sum() > most:
            return super().ranges_around(shape, most)
        starts, stops = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for first, side in zip(blocks[:, 0], sides, strict=True):
            columns = np.indices((*side[:-1], 1)).reshape(self.dimensions, -1).T
            starts.append(self.index_of(first + columns))
            stops.append(starts[-1] + side[-1])
        return merge_ranges(np.concatenate(starts), np.concatenate(stops)), isinstance(shape, Box)

    def blocks_in(self, low: Points, high: Points) -> CellRows:
        """The kept cells with their centre, or its mirror image, in a box.

        They come as (blocks, 2, dimensions): the first and the last cell of each block. Blocks may overlap.
        """
        with np.errstate(over="ignore"):
            ends = zip(self._scaled(low), self._scaled(high), self.divisions, self.periods / self.widths, strict=True)
        spans = [_cells_between(*each) for each in ends]
        blocks = np.array(list(itertools.product(*spans)), dtype=np.int64).reshape(-1, self.dimensions, 2)
        blocks = blocks.transpose(0, 2, 1)
        if self.fold:
            blocks = np.concatenate([blocks, self.mirrored(blocks)[:, ::-1]])
        blocks[:, 1] = np.minimum(blocks[:, 1], np.array(self.shape) - 1)
        return np.ascontiguousarray(blocks[(blocks[:, 0] <= blocks[:, 1]).all(axis=1)])

    def index_of(self, cells: CellRows) -> Ints:
        return np.asarray(cells @ self._strides)

    def cell_at(self, indices: ArrayLike) -> CellRows:
        return np.asarray(indices, dtype=np.int64)[..., None] // self._strides % self.shape

    def mirrored(self, cells: CellRows) -> CellRows:
        return self._divisions - 1 - cells

    def folded(self, cells: CellRows) -> CellRows:
        if not self.fold:
            return cells
        return np.where(cells[..., -1:] >= self.shape[-1], self.mirrored(cells), cells)

    def unfolded_cell_of(self, points: ArrayLike) -> CellRows:
        """Unlike `locate`, this takes a point more than a period away for a mistake. Nor does it compile anything."""
        given = checked_points(points, self.axes)
        with np.errstate(over="ignore"):
            scaled = self._scaled(self.with_own_longitudes(given))
        if ((scaled >= 0) & (scaled + EDGE < self._divisions)).all():  # nearly always, and nothing wraps
            return (scaled + EDGE).astype(np.int64)
        outside = (scaled < -EDGE - self._divisions * self.periodic) | (scaled > self._divisions + EDGE)
        if outside.any():
            raise PointOutsideGrid(
                f"The point {given[outside.any(axis=-1)][0].tolist()} is outside the grid. {self._extent()} "
                "If these are cell indices, give them as a cell. If they are radians, divide by 2π."
            )
        cells = np.floor(scaled + EDGE).astype(np.int64)
        return np.where(self.periodic, cells % self._divisions, np.minimum(cells, self._divisions - 1))

    def _counts(self) -> tuple[int, ...]:
        return self.divisions

    @property
    def identity(self) -> list[Any]:
        return [self.divisions, self.domain, self.periodic, self.fold]

    def to_dict(self) -> dict[str, Any]:
        """With what a reader of cell indices needs spelled out."""
        periods = [float(span) if wraps else None for span, wraps in zip(self._span, self.periodic, strict=True)]
        own = {name: getattr(self, name) for name in ("divisions", "fold", "shape", "bounds")}
        return super().to_dict() | own | {"periods": periods}

    @classmethod
    def from_dict(cls, values: dict[str, Any], _arrays: object) -> "Grid":
        divisions = tuple(int(count) for count in values["divisions"])
        return cls(divisions, fold=bool(values["fold"]), **common_fields(values))


def _cells_between(start: float, stop: float, count: int, period: float) -> list[tuple[int, int]]:
    """Along one axis, in cells: the first and the last of each stretch of cells with their centre in an interval."""
    turns = [0.0]
    if period:
        length = stop - start if start <= stop else (stop - start) % period
        start %= period
        stop, turns = start + min(length, period), [-period, 0.0]
    spans = []
    for turn in turns:
        first = math.ceil(np.clip(start + turn - 0.5 - EDGE, 0, count))
        last = math.floor(np.clip(stop + turn - 0.5 + EDGE, -1, count - 1))
        if first <= last:
            spans.append((first, last))
    return spans
