"""A partition cuts phase space into cells. Everything else knows a cell only by its index, a whole number."""

import hashlib
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ulamquest.engine.core.errors import InvalidRequest, PointOutsideGrid
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.space.earth import KM_PER_DEGREE, great_circle, longitudes_near

Points = NDArray[np.float64]  # the last axis runs over the coordinates
CellRows = NDArray[np.int64]  # cells as users name them: on a grid by one number for each axis, elsewhere by one
Bounds = tuple[tuple[float, float], ...]

OUTSIDE, MISSING = -1, -2  # what `locate` gives for a point in no cell, and for one that is NaN or infinite
_WALK_STEPS = 30


class Shape(Protocol):
    """A region that is given by its geometry."""

    def holds(self, partition: "Partition", points: Points) -> Flags: ...

    def corners(self, partition: "Partition") -> tuple[Points, Points]:
        """The low and the high corner of a box around it."""


class Partition(ABC):
    """A new kind of partition sets the attributes that have no default, and writes the three abstract methods.

    To be stored, it also needs `to_dict`, `from_dict` and an entry in `kinds.py`.
    """

    kind: ClassVar[str]
    axes: tuple[str, ...]
    domain: Bounds
    periodic: tuple[bool, ...]
    size: int  # the indices are 0 … size − 1
    lonlat: tuple[int, int] | None = None  # on the Earth, the positions of longitude and latitude among the axes
    fold: bool = False
    has_distances: ClassVar[bool] = True

    @abstractmethod
    def locate(self, points: Points) -> Ints:
        """The index of the cell of each of (n, dimensions) points; or OUTSIDE, or MISSING."""

    @abstractmethod
    def centers(self, indices: Ints) -> Points: ...

    @abstractmethod
    def volumes(self, indices: Ints) -> Floats:
        """In the units of the axes. On the Earth, areas are in km²."""

    # Geometry

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @property
    def bounds(self) -> Bounds:
        """The extent of the cells. Only a fold makes it less than the domain."""
        return self.domain

    @property
    def periods(self) -> Points:
        """0 for an axis that doesn't wrap. A longitude wraps at 360, however little of the Earth the cells cover."""
        periods = np.ptp(self.domain, axis=1) * self.periodic
        if self.lonlat:
            periods[self.lonlat[0]] = 360
        return np.asarray(periods, float)

    @property
    def spacing(self) -> float:
        """About how wide a cell is, in the unit of `distance`."""
        return float(self.volumes(np.zeros(1, np.int64))[0] ** (1 / self.dimensions))

    def gaps(self, point: Points, others: Points) -> Points:
        """`others` − `point`, the short way round."""
        gaps, periods = others - point, self.periods
        return np.asarray(gaps - periods * np.rint(gaps / np.where(periods, periods, 1)))

    def distance(self, point: Points, others: Points) -> Floats:
        """The short way round. On the Earth it is along a great circle, in km."""
        if self.lonlat:
            return great_circle(point[..., self.lonlat], others[..., self.lonlat])
        return np.asarray(np.linalg.norm(self.gaps(point, others), axis=-1))

    def distance_in_cells(self, point: Points, others: Points) -> Floats:
        return self.distance(point, others) / self.spacing

    def with_own_longitudes(self, points: Points) -> Points:
        """The points, with their longitudes in the domain's convention, such as 0…360 or ±180."""
        if not self.lonlat:
            return points
        axis, moved = self.lonlat[0], points.copy()
        with np.errstate(invalid="ignore"):
            moved[..., axis] = longitudes_near(moved[..., axis], sum(self.domain[axis]) / 2)
        return moved

    def sample(self, indices: Ints, generator: np.random.Generator) -> Points:
        """A random point in each of these cells: the end of a walk from its centre, which never steps outside it."""
        points = self.centers(indices)
        stride = np.ptp(self.domain, axis=1) / self.size ** (1 / self.dimensions)
        for step in range(_WALK_STEPS):
            proposed = points + stride / 4 ** (step % 4) * generator.uniform(-1, 1, points.shape)
            points = np.where((self.locate(proposed) == indices)[:, None], proposed, points)
        return points

    def spacings(self, indices: Ints) -> Floats:
        """The spacing around each of these cells."""
        return np.full(len(indices), float(self.spacing))

    def boxes(self, indices: Ints) -> tuple[Points, Points]:
        """The low and the high corners of a box around each cell, or around the near part of one that reaches far."""
        centers = self.centers(indices)
        reach = np.repeat(self.spacings(indices)[:, None], self.dimensions, axis=1)
        if self.lonlat:
            longitude, latitude = self.lonlat
            reach /= KM_PER_DEGREE
            reach[:, longitude] = np.minimum(reach[:, longitude] / np.cos(np.radians(centers[:, latitude])), 180)
        return centers - reach, centers + reach

    def images_of_boxes(self, low: Points, high: Points) -> list[tuple[Points, Points]]:
        """The boxes, and with a fold their mirror images too."""
        return [(low, high)]

    def inside(self, shape: Shape, indices: Ints) -> Flags:
        """Which of these cells have their centre in the shape."""
        return self.holds(shape, self.centers(indices))

    def holds(self, shape: Shape, points: Points) -> Flags:
        return shape.holds(self, points)

    def ranges_around(self, shape: Shape, most: int) -> tuple[Ints, bool]:
        """Ranges of indices that hold all of a shape's cells, and whether they hold no others.

        A partition that can tell so without testing each cell gives up to `most` ranges, which makes regions quick.
        """
        return np.array([0, self.size]), False

    # Cells as users name them

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,)

    def index_of(self, cells: CellRows) -> Ints:
        return cells[..., 0]

    def cell_at(self, indices: ArrayLike) -> CellRows:
        return np.asarray(indices, np.int64)[..., None]

    def cell_of(self, points: ArrayLike) -> CellRows:
        """The cells that hold a user's points."""
        return self.folded(self.unfolded_cell_of(points))

    def center_of(self, cells: NDArray[Any]) -> Points:
        return self.centers(self.index_of(cells))

    def folded(self, cells: CellRows) -> CellRows:
        return cells

    def unfolded_cell_of(self, points: ArrayLike) -> CellRows:
        given = checked_points(points, self.axes)
        indices = self.locate(given.reshape(-1, self.dimensions)).reshape(given.shape[:-1])
        if (indices < 0).any():
            raise PointOutsideGrid(f"The point {given[indices < 0][0].tolist()} is in no cell. {self._extent()}")
        return self.cell_at(indices)

    def checked(self, cells: ArrayLike) -> CellRows:
        """Cells that a user gave. On a folded grid they may lie in either half."""
        counts = self._counts()
        given = _numbers(cells, len(counts), f"Give each cell as a list of {len(counts)} whole numbers.")
        if given.dtype.kind == "f" and given.size:
            raise InvalidRequest("A cell's indices are whole numbers. Turn points into cells with `cell_of`.")
        outside = ((given < 0) | (given >= counts)).any(axis=-1)
        if outside.any():
            raise PointOutsideGrid(
                f"There is no cell {given[outside][0].tolist()}. "
                f"Give indices from {[0] * len(counts)} to {[count - 1 for count in counts]}."
            )
        return given.astype(np.int64, copy=False)

    def _counts(self) -> tuple[int, ...]:
        return self.shape

    def _extent(self) -> str:
        ranges = (f"{axis} in [{low:g}, {high:g}]" for axis, (low, high) in zip(self.axes, self.domain, strict=True))
        return f"The cells have {', '.join(ranges)}."

    # Storing

    def to_dict(self) -> dict[str, Any]:
        """In plain values. Together with `arrays`, that is all of it."""
        names = ("kind", "axes", "domain", "periodic", "lonlat", "size")
        return {name: getattr(self, name) for name in names}

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {}

    @property
    def identity(self) -> list[Any]:
        """What a network's fingerprint takes from it."""
        return [self.to_dict()]

    def flaw(self) -> str | None:
        """What is wrong with the arrays that a file gave it, if anything."""
        return None


def checked_points(points: ArrayLike, axes: tuple[str, ...]) -> Points:
    problem = f"Give each point as a list with a number for each axis: {', '.join(axes)}."
    given = _numbers(points, len(axes), problem).astype(float, copy=False)
    if not np.isfinite(given).all():
        raise InvalidRequest("A point's coordinates must be finite numbers, not NaN or infinity.")
    return given


def array_digest(array: NDArray[Any]) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()


def common_fields(values: dict[str, Any]) -> dict[str, Any]:
    """What every kind's `from_dict` reads alike. The values may come from anyone's file."""
    axes = tuple(str(name) for name in values["axes"])
    domain = tuple((float(low), float(high)) for low, high in values["domain"])
    periodic = tuple(bool(wraps) for wraps in values["periodic"])
    lonlat = tuple(int(axis) for axis in values["lonlat"] or ())
    if not len(axes) == len(domain) == len(periodic) > 0:
        raise ValueError("each axis needs a name and bounds")
    if not all(low < high and math.isfinite(high - low) for low, high in domain):
        raise ValueError("bounds must be finite and in order")
    if lonlat and len(set(lonlat) & set(range(len(axes)))) + len(lonlat) != 4:
        raise ValueError("longitude and latitude are two of the axes")
    return {"axes": axes, "domain": domain, "periodic": periodic, "lonlat": lonlat or None}


def _numbers(values: ArrayLike, count: int, problem: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidRequest(problem) from None
    if array.dtype.kind not in "iuf" or array.shape[-1:] != (count,):
        raise InvalidRequest(problem)
    return array
