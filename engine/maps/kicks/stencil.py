"""Exact transition areas of a kicked map, and their closed form for the standard map.

Cell (i, j) sends its points to row j' = j + dj and column i + j' + e, with e 0 or 1. The *move* t = 2·dj + e
has an area that depends on the column i alone, so M short rows describe the whole network.

In cell units a point (u, v) of the unit square gets the kick F(u). Then dj = ⌊v + F(u)⌋ and
dj + e = ⌊v + F(u) + u⌋. The distributions of these two floors are one-dimensional integrals, and each area is
what one of them leaves over from the area before.
"""

import math
import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from ulamquest.engine.maps.kicks.piecewise import slope_of, value_of
from ulamquest.engine.runtime.compiling.jit import F, Floats, Ints, by_type, inline, kernel, read_only
from ulamquest.engine.runtime.resources import heap
from ulamquest.engine.runtime.resources.budget import Budget

SMALLEST_AREA = 1e-12


class Stencil(NamedTuple):
    first: Ints  # by column: its lowest move, which is even
    areas: Floats  # [column, move − first]
    rises: Ints  # [column, pair of moves]: dj modulo M, or −1 with no area. Empty if they follow on from `first`.


def stencil_width(K: float, M: int) -> int:
    """Moves that a column can have. Those 2M apart are the same on the torus."""
    return 2 * min(math.ceil(K) + 2, M)


_recent: LRUCache[Hashable, Stencil] = LRUCache(1 << 29, lambda each: each.areas.nbytes + each.rises.nbytes + (1 << 20))
_recent_lock = threading.Lock()
heap.tables.append((_recent, _recent_lock))


def stencil_of(K: float, M: int, budget: Budget) -> Stencil:
    return cached_stencil((K, M), lambda: _sine_stencil(K, M, budget))


def cached_stencil(key: Hashable, compute: Callable[[], Stencil]) -> Stencil:
    """Recent tables are kept, since every request on a virtual network needs one."""
    with _recent_lock:
        stencil = _recent.get(key)
    if stencil is None:
        stencil = compute()
        with _recent_lock:
            if _recent.getsizeof(stencil) <= _recent.maxsize:
                _recent[key] = stencil
    return stencil


def _sine_stencil(K: float, M: int, budget: Budget) -> Stencil:
    areas = budget.array((M, stencil_width(K, M)), np.float64, zeroed=True)
    first = budget.array(M, np.int64)
    shares = np.empty((2, math.ceil(K) + 7))
    for start, stop in budget.spans((M + 1) // 2, 16 * shares.size):
        _fill_columns(K, start, stop, shares, first, areas)
    return Stencil(read_only(first), read_only(areas), read_only(np.empty((0, 0), np.int64)))


class _Curve(NamedTuple):
    """G(u) = offset + amplitude·(sin(angle + pitch·u) − sin(angle)) + shear·u, for u in [0, 1]."""

    offset: float
    amplitude: float
    angle: float
    pitch: float
    shear: float


class Arc(NamedTuple):
    """G(u) = offset + M·piece(t + pitch·u) + shear·u, for a piece's `terms`."""

    terms: Floats
    t: float
    pitch: float
    M: float
    offset: float
    shear: float


def _sine_height(g: _Curve, u: float) -> float:
    half = g.pitch * u / 2  # the difference of sines as a product, which keeps its digits at any M
    return g.offset + 2 * g.amplitude * math.cos(g.angle + half) * math.sin(half) + g.shear * u


def _sine_mean(g: _Curve, start: float, stop: float) -> float:
    middle, z = (start + stop) / 2, g.pitch * (stop - start) / 2
    sag = -z * z / 6 * (1 - z * z / 20 * (1 - z * z / 42)) if z < 0.03 else math.sin(z) / z - 1
    return float(height(g, middle)) + g.amplitude * math.sin(g.angle + g.pitch * middle) * sag


def _arc_mean(g: Arc, start: float, stop: float) -> float:
    """Gauss's rule of three points, which is exact for a piece's degree."""
    middle, reach = (start + stop) / 2, (stop - start) / 2 * math.sqrt(0.6)
    return float(5 * (height(g, middle - reach) + height(g, middle + reach)) + 8 * height(g, middle)) / 18


def _by_curve(of_sine: Any, of_arc: Any) -> Callable[[F], F]:
    return by_type(lambda g, *_others: of_arc if g.instance_class is Arc else of_sine)


@_by_curve(_sine_height, lambda g, u: g.offset + g.M * value_of(g.terms, g.t + g.pitch * u) + g.shear * u)
def height(g: _Curve | Arc, u: float) -> Any:
    """G(u)."""


@_by_curve(
    lambda g, u: g.amplitude * g.pitch * math.cos(g.angle + g.pitch * u) + g.shear,
    lambda g, u: slope_of(g.terms, g.t + g.pitch * u) + g.shear,
)
def _slope(g: _Curve | Arc, u: float) -> Any:
    """G'(u)."""


@_by_curve(_sine_mean, _arc_mean)
def _mean_height(g: _Curve | Arc, start: float, stop: float) -> Any:
    """The mean of G between two points."""


@inline
def _crossing(g: _Curve | Arc, level: float, start: float, stop: float, rising: bool) -> float:
    """Where a monotone stretch reaches `level`: Newton's method, kept inside a shrinking bracket."""
    u = start
    for _ in range(100):
        miss = height(g, u) - level
        if (miss < 0) == rising:
            start = u
        else:
            stop = u
        step = miss / _slope(g, u)
        if not start <= u - step <= stop:
            step = u - (start + stop) / 2
        u -= step
        if abs(step) < 1e-10:  # an error in a breakpoint enters the areas squared
            break
    return u


@inline
def add_stretch(g: _Curve | Arc, start: float, stop: float, shares: Floats) -> None:
    """Add a monotone stretch of G to the distribution of ⌊v + G(u)⌋, one whole level at a time."""
    level, last = math.floor(height(g, start)), math.floor(height(g, stop))
    rising = last > level
    while True:
        end = stop if level == last else _crossing(g, level + rising, start, stop, rising)
        above = (end - start) * (_mean_height(g, start, end) - level)
        shares[level] += end - start - above
        shares[level + 1] += above
        if level == last:
            return
        start = end
        level += 1 if rising else -1


@kernel
def _fill_columns(K: float, start: int, stop: int, shares: Floats, first: Ints, areas: Floats) -> None:
    M, width = areas.shape
    pitch, amplitude = math.tau / M, K * M / math.tau
    for i in range(start, stop):
        angle = pitch * i
        kick = amplitude * math.sin(angle)
        lowest = math.floor(min(kick, amplitude * math.sin(angle + pitch)))  # in this half, no dip lies between
        for shear in range(2):
            for level in range(shares.shape[1]):
                shares[shear, level] = 0.0
            # One level of room below, for rounding.
            g = _Curve(kick - (lowest - 1), amplitude, angle, pitch, float(shear))
            begin = 0.0
            if shear < K:
                flat = math.acos(-shear / K)
                for turn in ((flat - angle) / pitch, (math.tau - flat - angle) / pitch):
                    if begin < turn < 1:
                        add_stretch(g, begin, turn, shares[shear])
                        begin = turn
            add_stretch(g, begin, 1.0, shares[shear])

        area, total = 0.0, 0.0
        for move in range(2 * math.ceil(K) + 4):
            area = shares[1 - move % 2, 1 + move // 2] - area
            areas[i, move % width] += area
        for move in range(width):
            if areas[i, move] <= SMALLEST_AREA:
                areas[i, move] = 0.0
            total += areas[i, move]
        for move in range(width):
            areas[i, move] /= total
        first[i] = 2 * lowest
        if M - 1 - i > i:  # the mirror column has dj → −dj and e → 1 − e, that is t → 1 − t
            first[M - 1 - i] = 2 - 2 * lowest - width
            for move in range(width):
                areas[M - 1 - i, width - 1 - move] = areas[i, move]
