"""One step back in time: each pixel tries every heading, and reads the cost from where that takes it.

A pixel has three values: the cost that is minimised, the probability of arriving, and ⟨time of arrival; arrives⟩.
They are held with a border of one pixel, and are bilinear between the pixels' centres.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.currents.navigation.chart import Ground
from ulamquest.engine.network.currents import Bytes, Singles
from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel

Degrees = NDArray[np.int16]
Rules = tuple[bool, bool, bool, bool, bool, bool]  # which edges are open, whether i wraps, and whether particles beach

_TRIED = 12  # headings. A parabola through the best and its neighbours gives one more.
_LAND, _AVOIDED, _GOAL = int(Ground.LAND), int(Ground.AVOIDED), int(Ground.GOAL)
_ON_THE_WAY, _LOST, _ARRIVED = range(3)
_ONE = np.float32(1)


@kernel
def choose_headings(
    chart: tuple[Bytes, Ints, Singles, Singles],
    rules: Rules,
    drifts: Singles,
    swim: Singles,
    times: tuple[float, float, float],
    later: Singles,
    span: tuple[int, int],
    now: Singles,
    headings: Degrees,
    costs: Singles,
) -> None:
    """Write the values `now` and the `headings` of a `span` of the free pixels.

    `chart` is its ground, free, to_pixels and clearance. `drifts` is (2, free), in pixels. `swim` has the way of one
    step to the east and the north, for each whole degree. `times` is the step's start and length, and the cost of
    being lost.
    """
    ground, free, to_pixels, clearance = chart
    columns, apart = ground.shape[1], 360 // _TRIED
    for n in range(span[0], span[1]):
        row, column = free[n] // columns, free[n] % columns
        x, y, drift = np.float32(column), np.float32(row), (drifts[0, n], drifts[1, n])
        turn = to_pixels[n, 0, 0], to_pixels[n, 0, 1], to_pixels[n, 1, 0], to_pixels[n, 1, 1]
        best = 0
        for tried in range(_TRIED):
            end = _end_of(ground, rules, x, y, _move(drift, turn, swim, tried * apart), clearance[n])
            costs[tried] = _cost(later, end, times)
            best = tried if costs[tried] < costs[best] else best
        before, after = costs[(best + _TRIED - 1) % _TRIED], costs[(best + 1) % _TRIED]
        bend = before + after - 2 * costs[best]
        heading = int(apart * (best + (before - after) / (2 * bend)) + 360.5) % 360 if bend > 0 else best * apart
        end = _end_of(ground, rules, x, y, _move(drift, turn, swim, heading), clearance[n])
        cost = _cost(later, end, times)
        if cost > costs[best]:
            heading, cost = best * apart, costs[best]
            end = _end_of(ground, rules, x, y, _move(drift, turn, swim, heading), clearance[n])
        chance, arrival = np.float32(end[0] == _ARRIVED), np.float32(end[0] == _ARRIVED) * cost
        if end[0] == _ON_THE_WAY:
            chance, arrival = _bilinear(later, 1, end[1], end[2]), _bilinear(later, 2, end[1], end[2])
        now[0, row + 1, column + 1], now[1, row + 1, column + 1], now[2, row + 1, column + 1] = cost, chance, arrival
        headings[free[n]] = heading


@inline
def _move(
    drift: tuple[np.float32, np.float32], turn: tuple[np.float32, ...], swim: Singles, heading: int
) -> tuple[np.float32, np.float32]:
    east, north = swim[np.uint64(heading), 0], swim[np.uint64(heading), 1]
    return drift[0] + turn[0] * east + turn[1] * north, drift[1] + turn[2] * east + turn[3] * north


@inline
def _cost(later: Singles, end: tuple[int, np.float32, np.float32], times: tuple[float, float, float]) -> np.float32:
    if end[0] == _ON_THE_WAY:
        return _bilinear(later, 0, end[1], end[2])
    return np.float32(times[0] + end[1] * times[1] if end[0] == _ARRIVED else times[2])


@inline
def _bilinear(values: Singles, which: int, x: np.float32, y: np.float32) -> np.float32:
    x, y, one = x + _ONE, y + _ONE, np.uint64(1)
    left, below = np.int64(x), np.int64(y)
    across, up, column, row = x - np.float32(left), y - np.float32(below), np.uint64(left), np.uint64(below)
    lower = values[which, row, column] + across * (values[which, row, column + one] - values[which, row, column])
    upper_left = values[which, row + one, column]
    upper = upper_left + across * (values[which, row + one, column + one] - upper_left)
    return lower + up * (upper - lower)  # type: ignore[no-any-return]


@inline
def _end_of(
    ground: Bytes,
    rules: Rules,
    x: np.float32,
    y: np.float32,
    move: tuple[np.float32, np.float32],
    clearance: np.float32,
) -> tuple[int, np.float32, np.float32]:
    """What happens on a move, and where it ends. For an arrival, the share of the move until then takes x's place."""
    if abs(move[0]) < clearance and abs(move[1]) < clearance:
        return _ON_THE_WAY, x + move[0], y + move[1]
    rows, columns = ground.shape
    length = max(abs(move[0]), abs(move[1]))
    if not length < rows + columns:  # as at a pole
        return _ON_THE_WAY, x, y
    looks, at_x, at_y = int(1.5 * length) + 1, x + 0.5, y + 0.5
    for look in range(looks):
        for axis in range(2):  # one after the other, so that it slides along a coast
            new_x, new_y = (at_x + move[0] / looks, at_y) if axis == 0 else (at_x, at_y + move[1] / looks)
            if rules[4]:
                new_x -= columns * math.floor(new_x / columns)
            edge = 0 if new_x < 0 else 1 if new_x >= columns else 2 if new_y < 0 else 3 if new_y >= rows else -1
            met = _LAND if edge >= 0 else int(ground[int(new_y), int(new_x)])
            if met == _GOAL:
                return _ARRIVED, np.float32((look + 0.5) / looks), y
            if met == _AVOIDED or (rules[edge] if edge >= 0 else met == _LAND and rules[5]):
                return _LOST, x, y
            if met != _LAND:
                at_x, at_y = new_x, new_y
    return _ON_THE_WAY, np.float32(at_x - 0.5), np.float32(at_y - 0.5)


@kernel
def extend_onto_land(shore: Ints, neighbours: Ints, columns: int, values: Singles) -> None:
    """Each pixel of the shore takes the values of its costliest neighbour, so no promise leaks across thin land."""
    for n in range(len(shore)):
        row, column, highest = shore[n] // columns + 1, shore[n] % columns + 1, -math.inf
        for other in neighbours[n]:
            if other >= 0 and values[0, other // columns + 1, other % columns + 1] > highest:
                highest = values[0, other // columns + 1, other % columns + 1]
                for which in range(3):
                    values[which, row, column] = values[which, other // columns + 1, other % columns + 1]
