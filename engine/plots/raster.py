"""A value per cell, as an array of pixels over a window of the grid."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.plots.scenes import Field
from ulamquest.engine.runtime.budget import Budget, spending
from ulamquest.engine.runtime.jit import Ints, Rows
from ulamquest.engine.space.binning import EDGE
from ulamquest.engine.space.grid import Grid, Points
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.places import read_box
from ulamquest.engine.space.regions import Box

UNREACHED, NO_NODE = -1, -2
LARGEST_SIZE = 8192
_STRETCH = 1 << 15  # cells that are painted at a time, so that they stay in the cache


class View(NamedTuple):
    """`sides` cells from `first` along each axis; on a periodic axis `first` may be negative."""

    grid: Grid
    first: Ints
    sides: Ints
    axes: tuple[int, ...]  # those shown; the others are projected away
    window: Box | None

    @property
    def extent(self) -> Points:
        """(shown axes, 2): the window's edges in phase space."""
        edges = [self.grid.center_of(self.first + offset - 0.5) for offset in (0, self.sides)]
        return np.array(edges).T[list(self.axes)]

    def project(self, points: Points) -> Points:
        """The shown coordinates, moved by a period where the window wraps."""
        low, high = np.array(self.grid.domain).T
        beyond = (self.first < 0) & (points > self.grid.center_of(self.first + self.grid.divisions - 0.5))
        return np.asarray(points - beyond * (high - low))[..., list(self.axes)]


def view_of(grid: Partition, window: object, axes: object) -> View:
    """The cells whose centre lies in `window`, or the one that holds it. Without `axes`, all are shown."""
    assert isinstance(grid, Grid)
    first, last = np.zeros(grid.dimensions, np.int64), np.array(grid.shape) - 1
    if box := None if window is None else read_box("window", window, grid):
        least, most = np.array(grid.domain).T
        low, high = np.array(box.low), np.array(box.high)
        low -= (most - least) * (low > high)
        if grid.fold and low[-1] >= grid.bounds[-1][1]:
            low, high = least + most - high, least + most - low
        if (high < least - (most - least) * grid.periodic).any() or (low > most).any():
            raise InvalidRequest(f"The `window` misses the grid, whose bounds are {grid.bounds}.", field="window")
        wraps = np.array(grid.periodic) & (np.array(grid.shape) == grid.divisions)
        start, stop = (np.clip((corner - least) / grid.widths, -(last + 1) * wraps, last + 1) for corner in (low, high))
        inner = np.ceil(start - 0.5 - EDGE), np.floor(stop - 0.5 + EDGE)
        middle = np.minimum(np.floor((start + stop) / 2), last)
        first, last = (np.where(inner[0] <= inner[1], end, middle).astype(np.int64) for end in inner)
    return View(grid, first, np.minimum(last - first + 1, grid.shape), _read_axes(grid, axes), box)


def _read_axes(grid: Grid, axes: object) -> tuple[int, ...]:
    if axes is None:
        return tuple(range(grid.dimensions))
    wanted = f"two different axes, by position or by name ({', '.join(grid.axes)})"
    named = [grid.axes.index(each) if each in grid.axes else each for each in checks.items("axes", axes, wanted)]
    if len(named) != 2 or named[0] == named[1] or not all(each in range(grid.dimensions) for each in named):
        checks.refuse("axes", wanted, axes)
    return tuple(checks.integer("axes", each) for each in named)


def read_size(size: object) -> tuple[int, ...] | None:
    """Pixels: one number for the longest side, or one for each."""
    if size is None:
        return None
    sides = tuple(checks.integer("size", side, 1) for side in (size if isinstance(size, list | tuple) else [size]))
    if not sides or max(sides) > LARGEST_SIZE:
        checks.refuse("size", f"at most {LARGEST_SIZE} pixels a side", size)
    return sides


def rasterise(network: Network, field: Field, view: View, size: tuple[int, ...] | None) -> NDArray[Any]:
    """Indexed by the shown axes; a pixel is never smaller than a cell. Levels give int32, and other fields float64."""
    counts = view.sides[list(view.axes)]
    if size is not None and len(size) not in (1, len(counts)):
        checks.refuse("size", f"one number, or {len(counts)}", size)
    if field.served:
        return field.served(**_as_options(view, size))
    most = counts if size is None else np.array(size) if len(size) > 1 else np.ceil(counts / counts.max() * size[0])
    pixels = np.ones(len(view.sides), np.int64)
    pixels[list(view.axes)] = np.minimum(counts, most)
    shape = pixels[list(view.axes)].tolist()
    with spending("Give a `size` or a `window`") as budget:
        budget.require((12 if field.pooled == "least" else 32) * math.prod(shape))  # with sending's copies
        if field.pooled == "least":
            image = _ground(network, view, size, pixels, budget)
            # As unsigned numbers, the marks of empty pixels are above every level.
            for at, chosen in _pixels_of(field.indices, view, pixels, budget):
                np.minimum.at(image.view(np.uint32), at, field.values[chosen].astype(np.uint32))
            return image.reshape(shape)
        sums, cells = np.zeros((2, math.prod(shape)))
        for at, chosen in _pixels_of(field.indices, view, pixels, budget):
            defined = ~np.isnan(values := field.values[chosen].astype(float))
            np.add.at(sums, at[defined], values[defined])
            np.add.at(cells, at[defined], 1.0)
    return np.where(cells > 0, sums / (np.maximum(cells, 1) if field.pooled == "mean" else 1), np.nan).reshape(shape)


def _ground(network: Network, view: View, size: tuple[int, ...] | None, pixels: Ints, budget: Budget) -> Rows:
    """Flat: UNREACHED in the pixels that hold a node, and NO_NODE in the others."""
    if network.nodes == network.partition.size:
        return np.full(pixels.prod(), UNREACHED, np.int32)
    if remote := remote_of(network):
        return np.ravel(np.minimum(remote.service.any_levels(network, **_as_options(view, size)), UNREACHED))
    image = np.full(pixels.prod(), NO_NODE, np.int32)
    for at, _ in _pixels_of(graph_of(network).arrays.cell, view, pixels, budget):
        image[at] = UNREACHED
    return image


def _as_options(view: View, size: tuple[int, ...] | None) -> dict[str, Any]:
    return {"window": view.window, "size": size, "axes": view.axes if len(view.axes) == 2 else None}


def _pixels_of(indices: Ints, view: View, pixels: Ints, budget: Budget) -> Iterator[tuple[Ints, slice | Ints]]:
    """A stretch at a time: the flat pixels of the cells in the window, and which of `indices` those are."""
    frame = list(zip(view.grid.shape, view.first.tolist(), view.sides.tolist(), pixels.tolist(), strict=True))
    strides = {axis: math.prod(frame[each][3] for each in view.axes[n + 1 :]) for n, axis in enumerate(view.axes)}
    for start in range(0, len(indices), _STRETCH):
        budget.poll()
        rest = indices[start : start + _STRETCH]
        at, inside = np.zeros(len(rest), np.int64), np.ones(len(rest), np.bool_)
        for axis, (cells, first, count, across) in reversed(list(enumerate(frame))):
            rest, offset = (above := rest // cells), rest - above * cells
            if first or count < cells:
                offset -= first + cells * (offset - first >= cells)
                inside &= (offset >= 0) & (offset < count)
            if axis in strides:
                at += strides[axis] * (offset if across == count else offset * across // count)
        yield (at, slice(start, start + _STRETCH)) if inside.all() else (at[inside], start + np.flatnonzero(inside))
