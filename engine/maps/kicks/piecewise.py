"""Piecewise Chebyshev interpolation of any function on [0, 1), accurate to rounding.

Each piece is interpolated at its Chebyshev nodes. If that doesn't fit, the piece is halved, so jumps and kinks end up
between pieces. Kernels evaluate the polynomials, and need none of a user's code.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline
from ulamquest.engine.runtime.resources.budget import Budget

BINS = 1024  # the pieces at the start. A feature much narrower than a tenth of one may go unseen.
MOST_PIECES = 100_000
_DEGREE = 5
_NODES = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
_FIT = np.linalg.inv(polynomial.polyvander(_NODES, _DEGREE))
_CHECKS = np.array([-1, -0.5, 0.0, 0.5, 1])  # where the error of a fit peaks
_ROUNDING = 16 * np.finfo(float).eps
_NARROWEST = 2.0**-52
_SAMPLES = np.linspace(-1, 1, 17)


class Pieces(NamedTuple):
    edges: Floats  # piece n covers edges[n] … edges[n + 1]
    terms: Floats  # [piece]: a centre, a scale, and the coefficients in t = (x − centre)·scale
    first: Ints  # by bin: its first piece


def fit_pieces(function: Callable[[float], float], budget: Budget) -> Pieces | None:
    """None if it is too rough, or rounds more coarsely than doubles."""
    lows, width, size = np.arange(BINS) / BINS, 1 / BINS, 0.0
    kept: list[Floats] = []
    while len(lows):
        budget.poll()
        if len(lows) + sum(map(len, kept)) > MOST_PIECES:
            return None
        # Just inside the ends: the value on an edge itself has no area.
        x = lows[:, None] + width / 2 * (1 + np.concatenate([_NODES, _CHECKS]))
        x = np.clip(x, np.nextafter(lows, 1)[:, None], np.nextafter(lows + width, 0)[:, None])
        values = np.array([function(each) for each in x.ravel().tolist()]).reshape(x.shape)
        size = size or float(np.abs(values).max())  # the function's scale, from the first pass
        middle = values[:, [_DEGREE + 3]]
        terms = (values[:, : _DEGREE + 1] - middle) @ _FIT.T
        errors = np.abs(polynomial.polyval(_CHECKS, terms.T) - (values[:, _DEGREE + 1 :] - middle)).max(axis=1)
        # Rounding x moves a value by the slope, whose median isn't misled by a jump.
        slopes = np.median(np.abs(np.diff(values[:, : _DEGREE + 1]) / np.diff(_NODES)), axis=1) * 2 / width
        good = errors <= _ROUNDING * (size + slopes)
        if width <= _NARROWEST:
            good[:] = True
        terms[~good | (width <= 64 * _NARROWEST)] = 0.0  # too few doubles to carry a slope
        terms[:, :1] += middle
        kept.append(np.column_stack([lows, lows + width / 2, np.full(len(lows), 2 / width), terms])[good])
        width /= 2
        lows = np.concatenate([lows[~good], lows[~good] + width])
    table = np.concatenate(kept)
    table = table[np.argsort(table[:, 0])]
    return _with_bins(np.append(table[:, 0], 1.0), table[:, 1:])


def _with_bins(edges: Floats, terms: Floats) -> Pieces:
    first = np.searchsorted(edges, np.arange(BINS) / BINS, "right") - 1
    return Pieces(edges, np.ascontiguousarray(terms), first)


def _numbers_at(pieces: Pieces, x: Floats) -> Ints:
    return np.asarray(np.clip(np.searchsorted(pieces.edges, x, "right") - 1, 0, len(pieces.terms) - 1))


def evaluate(pieces: Pieces, x: Floats, derivative: int = 0, numbers: Ints | None = None) -> Floats:
    """At x in [0, 1], by the pieces that hold it, or by those of the given `numbers`."""
    centre, scale, *terms = np.moveaxis(pieces.terms[_numbers_at(pieces, x) if numbers is None else numbers], -1, 0)
    derived = polynomial.polyder(np.array(terms), derivative)
    return np.asarray(polynomial.polyval((x - centre) * scale, derived, tensor=False) * scale**derivative)


def cut_at_slopes(pieces: Pieces, slopes: tuple[float, ...]) -> Pieces:
    """The same function, with an edge wherever its slope passes one of these."""
    numbers = np.arange(len(pieces.terms))[:, None]
    x = pieces.terms[:, :1] + _SAMPLES / pieces.terms[:, 1:2]
    cuts = [pieces.edges]
    for slope in slopes:
        excess = evaluate(pieces, x, 1, numbers) - slope
        passes = (excess[:, :-1] > 0) != (excess[:, 1:] > 0)
        piece, sample = np.nonzero(passes & (np.abs(np.diff(excess)) > 1e-9))  # less is the noise of a straight line
        low, high, falling = x[piece, sample], x[piece, sample + 1], excess[piece, sample] > 0
        for _ in range(30):
            middle = (low + high) / 2
            before = (evaluate(pieces, middle, 1, piece) > slope) == falling
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        cuts.append(low)
    edges = np.unique(np.concatenate(cuts))
    return _with_bins(edges, pieces.terms[_numbers_at(pieces, edges[:-1])])


@inline
def piece_at(pieces: Pieces, x: float) -> int:
    piece: int = pieces.first[np.uint64(min(max(int(x * BINS), 0), BINS - 1))]
    while x >= pieces.edges[np.uint64(piece + 1)] and piece + 1 < len(pieces.terms):
        piece += 1
    return piece


@inline
def value_of(terms: Floats, t: float) -> float:
    value: float = terms[2] + t * (terms[3] + t * (terms[4] + t * (terms[5] + t * (terms[6] + t * terms[7]))))
    return value


@inline
def slope_of(terms: Floats, t: float) -> float:
    """The derivative with respect to x, not t."""
    slope: float = terms[3] + t * (2 * terms[4] + t * (3 * terms[5] + t * (4 * terms[6] + t * 5 * terms[7])))
    return slope * float(terms[1])
