"""The share of each cell that lies in a region.

On a grid a box's shares are exact. All others are counted on evenly spread points in the part of a cell that the
region's bounding box overlaps, so a region far smaller than a cell is measured as well as a large one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition, Points, Shape
from ulamquest.engine.space.regions import Box

_ROUNDING = 1e-9  # of a cell's side: an edge this close to the cell's is on it
_FIRST_LOOK, _SECOND_LOOK = 1 << 18, 1 << 20  # points in all: for every cell, and then for those that are cut
_FEWEST_POINTS, _MOST_POINTS = 16, 4096  # in one cell
_BATCH = 1 << 17

PointTest = Callable[[Points], Flags]


def shares_of(partition: Partition, shapes: list[Shape], indices: Ints) -> Floats:
    """The share of each of these cells that lies in any of the shapes."""
    low, high = partition.boxes(indices)
    largest, total = np.zeros(len(indices)), np.zeros(len(indices))
    for shape in shapes:
        for image in partition.images_of_boxes(low, high):
            shares = _shares_in_shape(partition, shape, indices, *image)
            largest, total = np.maximum(largest, shares), total + shares
    cut_twice = np.flatnonzero((total > largest) & (largest < 1))
    if len(cut_twice):

        def in_any(points: Points) -> Flags:
            return np.asarray(np.any([partition.holds(shape, points) for shape in shapes], axis=0))

        # Either part may be too small for these points to find, so they only measure what the parts have in common.
        boxes, count = (low[cut_twice], high[cut_twice]), _points_each(_SECOND_LOOK, len(cut_twice))
        cells = None if isinstance(partition, Grid) else indices[cut_twice]
        whole = np.maximum(_fractions(partition, None, cells, *boxes, count), 1 / count)
        union = _fractions(partition, in_any, cells, *boxes, count) / whole
        apart = sum(
            _fractions(partition, _test_of(partition, shape), cells, *image, count) / whole
            for shape in shapes
            for image in partition.images_of_boxes(*boxes)
        )
        estimate = np.where(union == 1, 1.0, total[cut_twice] - (apart - union))
        largest[cut_twice] = np.clip(estimate, largest[cut_twice], 1.0)
    return largest


def _test_of(partition: Partition, shape: Shape) -> PointTest:
    """Without the fold, since mirror images are counted by their own boxes."""
    unfolded = replace(partition, fold=False) if isinstance(partition, Grid) else partition
    return lambda points: shape.holds(unfolded, points)


def _shares_in_shape(partition: Partition, shape: Shape, indices: Ints, low: Points, high: Points) -> Floats:
    inner_low, inner_high, overlap = clip_boxes(partition, low, high, *shape.corners(partition))
    if isinstance(partition, Grid) and isinstance(shape, Box):
        return overlap
    near = np.flatnonzero(overlap)
    holds, shares = _test_of(partition, shape), np.zeros(len(indices))
    looked_at = np.prod((inner_high - inner_low) / (high - low), axis=1)
    count = _points_each(_FIRST_LOOK, len(near))
    shares[near] = looked_at[near] * _fractions(partition, holds, None, inner_low[near], inner_high[near], count)
    cut = np.flatnonzero((shares > 0) & (shares < 1))
    count = _points_each(_SECOND_LOOK, len(cut))
    if isinstance(partition, Grid):
        shares[cut] = looked_at[cut] * _fractions(partition, holds, None, inner_low[cut], inner_high[cut], count)
        return shares
    # Off a grid a cell fills only a part of its box, and finding a point's cell takes longer.
    count, cells = max(count // 8, _FEWEST_POINTS), indices[cut]
    inside = looked_at[cut] * _fractions(partition, holds, cells, inner_low[cut], inner_high[cut], count)
    outside = _fractions(partition, lambda points: ~holds(points), cells, low[cut], high[cut], count)
    by_center = partition.inside(shape, cells) * 1.0
    shares[cut] = np.divide(inside, inside + outside, out=by_center, where=inside + outside > 0)
    return shares


def clip_boxes(
    partition: Partition, low: Points, high: Points, first: Points, last: Points
) -> tuple[Points, Points, Floats]:
    """Boxes cut down to the one from `first` to `last`, and the share of each that is left.

    On a periodic axis a box can be left with a piece at either end. It then keeps its whole side.
    """
    inner_low, inner_high, overlap = low.copy(), high.copy(), np.ones(len(low))
    for axis, period in enumerate(partition.periods):
        side, start, length = high[:, axis] - low[:, axis], first[axis] - low[:, axis], last[axis] - first[axis]
        if period and length >= period:
            continue
        wrapped = np.zeros(len(low))  # how far the interval's previous turn reaches into the box
        if period:
            start, length = start % period, length % period
            wrapped = np.clip(start + length - period, 0, side)
        begin, end = np.clip(start, 0, side), np.clip(start + length, 0, side)
        share = (end - begin + wrapped) / side
        is_small = length < 2 * _ROUNDING * side
        share[(share < _ROUNDING) & ~is_small] = 0.0
        share[share > 1 - _ROUNDING] = 1.0
        overlap *= share
        has_wrapped, has_direct = wrapped > _ROUNDING * side, end - begin > _ROUNDING * side
        keeps_side = (share == 1) | (has_wrapped & has_direct)
        inner_low[:, axis] += np.where(keeps_side | has_wrapped, 0.0, begin)
        inner_high[:, axis] = np.where(keeps_side, high[:, axis], low[:, axis] + np.where(has_wrapped, wrapped, end))
    return inner_low, inner_high, overlap


def _points_each(in_all: int, cells: int) -> int:
    return int(np.clip(1 << (in_all // max(cells, 1)).bit_length() >> 1, _FEWEST_POINTS, _MOST_POINTS))


@cache
def _unit_points(dimensions: int, count: int) -> Points:
    """Evenly spread over the unit cube: Roberts' sequence, whose steps are powers of a generalised golden ratio."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points = (0.5 + np.arange(count)[:, None] / ratio ** np.arange(1, dimensions + 1)) % 1
    # Each coordinate takes every one of `count` evenly spaced values once, so a cut along an axis is measured well.
    return np.asarray((points.argsort(axis=0).argsort(axis=0) + 0.5) / count)


def _fractions(
    partition: Partition, test: PointTest | None, cells: Ints | None, low: Points, high: Points, count: int
) -> Floats:
    """Of `count` points in each box, the fraction that passes the `test`, and lies in the box's own one of `cells`."""
    unit, fractions, batch = _unit_points(partition.dimensions, count), np.empty(len(low)), max(_BATCH // count, 1)
    with use_budget("Use fewer regions") as budget:
        for start in range(0, len(low), batch):
            budget.poll()
            part = slice(start, start + batch)
            points = (low[part, None] + unit * (high[part] - low[part])[:, None]).reshape(-1, partition.dimensions)
            passed = np.ones(len(points), np.bool_) if test is None else test(points)
            if cells is not None:
                passed[passed] = partition.locate(points[passed]) == np.repeat(cells[part], count)[passed]
            fractions[part] = passed.reshape(-1, count).mean(axis=1)
    return fractions
