"""A view: the window of phase space that a picture shows, and its two axes."""

import math
from dataclasses import dataclass

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.binning import EDGE
from ulamquest.engine.space.earth import band_area
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.places import read_box
from ulamquest.engine.space.regions import Box
from ulamquest.engine.space.states import States

LARGEST_SIZE = 8192
_DEFAULT_SIZE = 800
Size = tuple[int, ...] | None


@dataclass(frozen=True)
class View:
    """Pixels of equal size between two corners. On an axis that wraps, `low` may lie below the domain."""

    partition: Partition
    low: Points
    high: Points
    axes: tuple[int, ...]  # those shown; the others are projected away
    window: Box | None

    @property
    def extent(self) -> Points:
        """(shown axes, 2): the window's edges."""
        return np.array([self.low, self.high]).T[list(self.axes)]

    @property
    def is_map(self) -> bool:
        return self.axes == self.partition.lonlat

    def unwrapped(self, points: Points) -> Points:
        """Each point's image that is nearest to the window."""
        periods = self.partition.periods
        turns = np.floor((points - (self.low + self.high) / 2) / np.where(periods, periods, np.inf) + 0.5)
        return np.asarray(points - turns * periods)

    def project(self, points: Points) -> Points:
        return self.unwrapped(points)[..., list(self.axes)]

    def unproject(self, shown: Points) -> Points:
        """The points of phase space that are drawn there. The axes that aren't shown are at the window's middle."""
        points = np.tile((self.low + self.high) / 2, (len(shown), 1))
        points[:, self.axes] = shown
        return points

    def pixels(self, size: Size) -> tuple[int, ...]:
        """Along each shown axis. One number in `size` is for the longest side."""
        sides = np.ptp(self.extent, axis=1)
        if not sides.min() / sides.max() > 1 / 8:  # the axes measure different things
            sides = np.ones(len(sides))
        pixels = _fit_size(sides, size or (_DEFAULT_SIZE,))
        if len(self.axes) < self.partition.dimensions:  # a cell is then drawn as the pixel of its centre
            pixels = np.minimum(pixels, max(2 * math.isqrt(self.partition.size), 16))
        return tuple(pixels.tolist())

    def edges(self, pixels: tuple[int, ...]) -> list[Floats]:
        """Of the pixels, along each shown axis."""
        return [np.linspace(low, high, count + 1) for (low, high), count in zip(self.extent, pixels, strict=True)]

    def pixel_volumes(self, pixels: tuple[int, ...]) -> Floats:
        """Over the shown axes; on a map, in km²."""
        volumes, lonlat = np.ones(()), self.partition.lonlat or ()
        for axis, edges in zip(self.axes, self.edges(pixels), strict=True):
            is_latitude = axis in lonlat[1:] and set(lonlat) <= set(self.axes)
            volumes = np.multiply.outer(volumes, band_area(edges[:-1], edges[1:]) if is_latitude else np.diff(edges))
        return volumes


@dataclass(frozen=True)
class GridView(View):
    """`sides` whole cells from `first` along each axis, so a pixel is never smaller than a cell."""

    grid: Grid
    first: Ints
    sides: Ints

    def pixels(self, size: Size) -> tuple[int, ...]:
        counts = self.sides[list(self.axes)]
        return tuple((counts if size is None else np.minimum(counts, _fit_size(counts, size))).tolist())

    def edges(self, pixels: tuple[int, ...]) -> list[Floats]:
        cells = [
            -(-np.arange(count + 1) * self.sides[axis] // count) for axis, count in zip(self.axes, pixels, strict=True)
        ]
        return [self.low[axis] + each * self.grid.widths[axis] for axis, each in zip(self.axes, cells, strict=True)]


def _fit_size(sides: Floats | Ints, size: tuple[int, ...]) -> Ints:
    if len(size) not in (1, len(sides)):
        checks.refuse("size", f"one number, or {len(sides)}", size)
    return np.array(size if len(size) > 1 else np.ceil(sides / sides.max() * size[0]), np.int64)


def view_of(partition: Partition, window: object, axes: object) -> View:
    """Without `axes`, all are shown. On a grid a window is the cells with their centre in it, or one around it."""
    box = None if window is None else read_box("window", window, partition)
    low, high = np.array(partition.bounds).T if box is None else _corners_of(box, partition)
    shown, grid = _read_axes(partition, axes), partition
    if isinstance(partition, States):
        grid = Grid((partition.size,), partition.domain, partition.periodic, False, partition.axes)
    if not isinstance(grid, Grid):
        if not (low < high).all():
            checks.refuse("window", "a box that has some width on every axis", window)
        return View(partition, low, high, shown, box)
    first, last = np.zeros(grid.dimensions, np.int64), np.array(grid.shape) - 1
    if box:
        least = np.array(grid.domain)[:, 0]
        wraps = np.array(grid.periodic) & (np.array(grid.shape) == grid.divisions)
        start, stop = (np.clip((corner - least) / grid.widths, -(last + 1) * wraps, last + 1) for corner in (low, high))
        inner = np.ceil(start - 0.5 - EDGE), np.floor(stop - 0.5 + EDGE)
        middle = np.minimum(np.floor((start + stop) / 2), last)
        first, last = (np.where(inner[0] <= inner[1], end, middle).astype(np.int64) for end in inner)
    sides = np.minimum(last - first + 1, grid.shape)
    low, high = grid.center_of(first - 0.5), grid.center_of(first + sides - 0.5)
    return GridView(partition, low, high, shown, box, grid, first, sides)


def _corners_of(window: Box, partition: Partition) -> tuple[Points, Points]:
    (least, most), (low, high) = np.array(partition.domain).T, window.corners(partition)
    low -= partition.periods * (low > high)
    shift = partition.with_own_longitudes((low + high) / 2) - (low + high) / 2
    if partition.lonlat:  # a window that wraps starts below the domain
        axis = partition.lonlat[0]
        shift[axis] -= 360 * (partition.periodic[axis] and high[axis] + shift[axis] > most[axis] + 1e-9)
    low, high = low + shift, high + shift
    if partition.fold and low[-1] >= partition.bounds[-1][1]:
        low, high = least + most - high, least + most - low
    if (high < least - (most - least) * partition.periodic).any() or (low > most).any():
        raise InvalidRequest(f"The `window` misses the cells, whose bounds are {partition.bounds}.", field="window")
    return low, high


def _read_axes(partition: Partition, axes: object) -> tuple[int, ...]:
    if axes is None:
        return tuple(range(partition.dimensions))
    names = partition.axes
    wanted = f"two different axes, by position or by name ({', '.join(names)})"
    named = [names.index(each) if each in names else each for each in checks.items("axes", axes, wanted)]
    if len(named) != 2 or named[0] == named[1] or not all(each in range(len(names)) for each in named):
        checks.refuse("axes", wanted, axes)
    return tuple(checks.integer("axes", each) for each in named)


def default_axes(partition: Partition) -> tuple[int, int] | None:
    """Those of a picture: on the Earth a map, and otherwise the first two."""
    return partition.lonlat or ((0, 1) if partition.dimensions > 2 else None)


def read_size(size: object) -> Size:
    """Pixels: one number for the longest side, or one for each."""
    if size is None:
        return None
    sides = tuple(checks.integer("size", side, 1) for side in (size if isinstance(size, list | tuple) else [size]))
    if not sides or max(sides) > LARGEST_SIZE:
        checks.refuse("size", f"at most {LARGEST_SIZE} pixels a side", size)
    return sides
