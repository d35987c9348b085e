"""The stencil of a piecewise polynomial kick, by the method of `stencil.py`.

A jump of the kick sends one column's points to rows far apart, so each column lists its own values of dj, its rises.
"""

import math

import numpy as np

from ulamquest.engine.maps.kicks.piecewise import Pieces, evaluate, piece_at
from ulamquest.engine.maps.kicks.stencil import SMALLEST_AREA, Arc, Stencil, add_stretch, height
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline, kernel, read_only
from ulamquest.engine.runtime.resources.budget import Budget

_ROUNDING = 1e-15  # of a kick's value. M times that, in cells, can pass for an area.


def piece_stencil(pieces: Pieces, steepest: float, odd: bool, M: int, budget: Budget) -> Stencil:
    """The pieces must be cut where the slope passes 0 and −1."""
    numbers = np.arange(len(pieces.terms))
    starts, ends = (evaluate(pieces, x, 0, numbers) for x in (pieces.edges[:-1], pieces.edges[1:]))
    shares = budget.array((2, math.ceil(M * np.abs(ends - starts).max()) + 8), np.float64)
    smallest = max(SMALLEST_AREA, _ROUNDING * M * max(float(np.abs(starts).max()), 1))
    columns = (M + 1) // 2 if odd else M
    room = min(math.ceil(steepest) + 3, M)
    places = budget.array(M, np.int64)
    while True:  # a column with a jump needs more room
        places[:] = -1
        rises = budget.array((M, room), np.int64, zeroed=True)
        areas = budget.array((M, 2 * room), np.float64, zeroed=True)
        spans = budget.spans(columns, 64 * room)
        if all(_fill_columns(pieces, *span, smallest, shares, places, rises, areas) for span in spans):
            break
        room = min(2 * room, M)
    used = int(np.flatnonzero(areas.any(axis=0))[-1]) // 2 + 1
    rises, areas = rises[:, :used].copy(), areas[:, : 2 * used].copy()
    if odd:  # copied, not computed: a folded network's links must be the same from both ends
        rises[columns:] = -rises[: M // 2][::-1] % M
        areas[columns:] = areas[: M // 2][::-1].reshape(-1, used, 2)[:, :, ::-1].reshape(-1, 2 * used)
    rises[(areas[:, ::2] == 0) & (areas[:, 1::2] == 0)] = -1
    return Stencil(read_only(np.zeros(M, np.int64)), read_only(areas), read_only(rises))


@kernel
def _fill_columns(
    pieces: Pieces, start: int, stop: int, smallest: float, shares: Floats, places: Ints, rises: Ints, areas: Floats
) -> bool:
    """False if a column has no room. `places` has, for each rise modulo M, its place in the column at hand, or −1."""
    M, room = rises.shape
    for i in range(start, stop):
        piece, begin, listed = piece_at(pieces, i / M), 0.0, 0
        while begin < 1 and piece < len(pieces.terms):
            end = min(pieces.edges[piece + 1] * M - i, 1.0)
            if end > begin:
                lowest, levels = _share_out(pieces.terms[piece], i, M, begin, end, shares)
                area = 0.0
                for move in range(2 * levels):
                    area = shares[1 - move % 2, move // 2] - area
                    rise = (lowest + move // 2) % M
                    if area > 1e-3 * smallest:
                        if places[rise] < 0:
                            if listed == room:
                                return False
                            places[rise], rises[i, listed] = listed, rise
                            listed += 1
                        areas[i, 2 * places[rise] + move % 2] += area
            begin = max(begin, end)
            piece += 1
        total = 0.0
        for move in range(2 * listed):
            places[rises[i, move // 2]] = -1
            if areas[i, move] <= smallest:
                areas[i, move] = 0.0
            total += areas[i, move]
        for move in range(2 * listed):
            areas[i, move] /= total
    return True


@inline
def _share_out(terms: Floats, i: int, M: int, begin: float, end: float, shares: Floats) -> tuple[int, int]:
    """The distributions of both floors over a piece's part of column i. Returns their first level, and how many."""
    t, pitch = (i - terms[0] * M) * terms[1] / M, terms[1] / M
    kick = Arc(terms, t, pitch, float(M), 0.0, 0.0)
    lowest = math.floor(min(height(kick, begin), height(kick, end))) - 1  # one level of room below, for rounding
    levels = math.floor(max(height(kick, begin), height(kick, end))) - lowest + 4
    for shear in range(2):
        for level in range(levels):
            shares[shear, level] = 0.0
        add_stretch(Arc(terms, t, pitch, float(M), float(-lowest), float(shear)), begin, end, shares[shear])
    return lowest, levels
