"""Regions of phase space, as users give them in Python."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.core import checks
from ulamquest.engine.runtime.compiling.jit import Flags
from ulamquest.engine.space.earth import KM_PER_DEGREE, read_km
from ulamquest.engine.space.partition import Partition, Points

_EDGE = 1e-12  # of the domain: a centre this close outside a region's edge is on it


class Joinable:
    """`a | b` is the union of two regions or cells."""

    def __or__(self, other: object) -> "AnyOf":
        return AnyOf((*_parts(self), *_parts(other)))

    def __ror__(self, other: object) -> "AnyOf":
        return AnyOf((*_parts(other), *_parts(self)))


def _parts(region: object) -> Sequence[object]:
    return region.any if isinstance(region, AnyOf) else (region,)


@dataclass(frozen=True)
class AnyOf(Joinable):
    """The union of regions, as `a | b` gives it."""

    any: Sequence[Any]


@dataclass(frozen=True, init=False, repr=False)
class Cell(Joinable):
    """A cell. On a grid it has an index along each axis, `Cell(340, 160)`, and elsewhere one number, `Cell(7)`."""

    indices: tuple[int, ...]

    def __init__(self, *indices: int) -> None:
        whole = tuple(checks.integer("cell", index, -checks.LARGEST_INTEGER) for index in indices)
        object.__setattr__(self, "indices", whole)

    def __repr__(self) -> str:
        return f"Cell({', '.join(map(str, self.indices))})"


@dataclass(frozen=True, eq=False)
class Cells(Joinable):
    """A region of some cells, given as rows like those of `network.cells`. Those that are no nodes are left out."""

    cells: ArrayLike


@dataclass(frozen=True)
class Box(Joinable):
    """The region between two corners, edges included. On a periodic axis, a `low` above `high` wraps around."""

    low: Sequence[float]
    high: Sequence[float]

    def corners(self, partition: Partition) -> tuple[Points, Points]:
        return np.array(self.low), np.array(self.high)

    def holds(self, partition: Partition, points: Points) -> Flags:
        inside, margins = np.ones(len(points), np.bool_), _EDGE * np.ptp(partition.domain, axis=1)
        for column, low, high, period, margin in zip(
            points.T, self.low, self.high, partition.periods, margins, strict=True
        ):
            if period:
                length = high - low if low <= high else (high - low) % period
                turns = (column - (low - margin)) / period
                inside &= turns - np.floor(turns) <= (length + 2 * margin) / period  # % takes ten times as long
            else:
                inside &= (column >= low - margin) & (column <= high + margin)
        return inside


@dataclass(frozen=True)
class Circle(Joinable):
    """The region within `radius` of a point, in any number of dimensions. On the Earth the radius is like "20km"."""

    center: Sequence[float]
    radius: float | str

    @property
    def reach(self) -> float:
        """The radius, in the unit of `Partition.distance`."""
        return read_km("radius", self.radius) if isinstance(self.radius, str) else self.radius

    def corners(self, partition: Partition) -> tuple[Points, Points]:
        center = np.array(self.center)
        if not partition.lonlat:
            reach = np.minimum(self.reach, np.where(partition.periodic, partition.periods, np.inf))
            return center - reach, center + reach
        (longitude, latitude), (low, high) = partition.lonlat, np.array(partition.domain).T
        degrees, eastward = self.reach / KM_PER_DEGREE, 180.0
        if abs(center[latitude]) + degrees < 90:  # it holds no pole
            sine = math.sin(math.radians(degrees)) / math.cos(math.radians(center[latitude]))
            eastward = math.degrees(math.asin(min(sine, 1)))
        low[latitude], high[latitude] = center[latitude] - degrees, center[latitude] + degrees
        low[longitude], high[longitude] = center[longitude] - eastward, center[longitude] + eastward
        return low, high

    def holds(self, partition: Partition, points: Points) -> Flags:
        return partition.distance(np.array(self.center), points) <= self.reach * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Polygon(Joinable):
    """The region within a polygon in two dimensions, edges included.

    `points` are its corners, in the order of the network's axes; or it is anything with `__geo_interface__`, such as a
    Shapely shape. `holes` are lists of corners too.
    """

    points: Any
    holes: Sequence[Any] = ()

    def corners(self, partition: Partition) -> tuple[Points, Points]:
        (low, high), plane = np.array(partition.domain).T, plane_of(partition)
        low[plane], high[plane] = np.min(self.points, axis=0), np.max(self.points, axis=0)
        return low, high

    def holds(self, partition: Partition, points: Points) -> Flags:
        import shapely

        plane, outline = plane_of(partition), shapely.Polygon(self.points, self.holes)
        shapely.prepare(outline)
        flat, least = points[:, plane], np.min(self.points, axis=0)
        for axis, period in enumerate(partition.periods[plane]):
            if period:  # to the first image at or above the polygon's lowest corner
                flat[:, axis] -= period * np.floor((flat[:, axis] - least[axis]) / period)
        return np.asarray(shapely.intersects_xy(outline, flat))


def plane_of(partition: Partition) -> list[int]:
    """The two axes in which a polygon lies."""
    return sorted(partition.lonlat or (0, 1))
