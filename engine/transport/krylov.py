"""BiCGStab (van der Vorst 1992) for (D − L − U)x = b, with a diagonal incomplete LU preconditioner.

The preconditioner is (E − L)E⁻¹(E − U). Only the diagonal E is new, so it takes little memory. By Eisenstat's (1981)
trick, a product with the preconditioned matrix reads each link just once. On a chain that is a line, the preconditioner
is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Rows, inline, kernel, kernel_with, prefetch, short_loops
from ulamquest.engine.transport.chain import Sparse, arrays_of
from ulamquest.engine.transport.monitor import Monitor

_STALL_ITERATIONS = 400  # iterations without a new least residual
_MOST_ITERATIONS = 20_000
_CACHED, _AHEAD = 1 << 19, 24  # entries of a vector, and rows


class Factors(NamedTuple):
    matrix: Sparse  # L + U, and entries on the diagonal, which are passed over
    lower_end: Rows  # by row: where its entries of L end
    upper_start: Rows
    diagonal: Floats  # D
    pivots: Floats  # E


def factors_of(matrix: Any, diagonal: Floats) -> Factors:
    factors = Factors(arrays_of(matrix), matrix.indptr[1:].copy(), matrix.indptr[1:].copy(), diagonal, diagonal.copy())
    _factorise(factors)
    return factors


def bicgstab(factors: Factors, b: Floats, scale: Floats, reduction: float, monitor: Monitor) -> Floats:
    """Iterate until the residual, in units of `scale`, has shrunk by `reduction`. Return the best x on the way."""
    y, best, p, v, t, work = (np.zeros(len(b)) for _ in range(6))
    weights = 1 / scale
    r = np.empty(len(b))
    _solve_lower(factors, b / factors.pivots, y, r)
    # The usual shadow residual, r itself, has mostly zeros here, and the method then breaks down.
    shadow = np.random.default_rng(0).standard_normal(len(b)) * scale
    next_rho, first, _ = _dots(r, shadow, weights)
    least, least_at = first, 0
    rho = alpha = omega = np.float64(1)
    for iteration in range(_MOST_ITERATIONS):
        monitor.tick(2 * len(factors.matrix[1]))
        if not least > reduction**2 * first or iteration > least_at + max(_STALL_ITERATIONS, least_at):
            break
        before, rho = rho, np.float64(next_rho)
        beta = rho / before * alpha / omega
        _combine(p, beta, 1.0, r, -beta * omega, v)
        _product(factors, p, v, work)
        alpha = rho / _dots(shadow, v, weights)[0]
        _combine(r, 1.0, -alpha, v, 0.0, v)
        _product(factors, r, t, work)
        omega = _damping(*_dots(t, r, weights))
        _combine(y, 1.0, alpha, p, omega, r)
        _combine(r, 1.0, -omega, t, 0.0, t)
        next_rho, size, _ = _dots(r, shadow, weights)
        if not np.isfinite(size):
            break
        if size < least:
            least, least_at, best[:] = size, iteration, y
    _solve_upper(factors, best, work)
    return work


def _damping(tr: float, tt: float, rr: float) -> np.float64:
    """The ω of least residual, kept away from 0, where rotating chains stall (Sleijpen and van der Vorst 1995)."""
    return np.float64(np.copysign(max(abs(tr) / tt, 0.7 * (rr / tt) ** 0.5), tr) if tt > 0 else 0.0)


@kernel
def _factorise(factors: Factors) -> None:
    """E[u] = D[u] − Σ L[u, v]·U[v, u]/E[v]"""
    (offsets, columns, values), pivots = factors.matrix, factors.pivots
    for u in range(len(pivots)):
        link = offsets[u]
        while link < offsets[u + 1] and columns[link] < u:
            v = columns[link]
            for back in range(factors.upper_start[v], offsets[v + 1]):
                if columns[back] == u:
                    pivots[u] -= values[link] * values[back] / pivots[v]
            link += 1
        on_diagonal = link < offsets[u + 1] and columns[link] == u
        factors.lower_end[u] = link
        factors.upper_start[u] = link + 1 if on_diagonal else link
        pivots[u] = max(pivots[u], 1e-12 * factors.diagonal[u])


@inline
def _sum(matrix: Sparse, start: int, stop: int, x: Floats) -> float:
    total = 0.0
    for link in range(np.uint64(start), np.uint64(stop)):
        total += matrix[2][link] * x[np.uint32(matrix[1][link])]
    return total


@inline
def _fetch_row(matrix: Sparse, row: int, x: Floats) -> None:
    """Each row's links lead far from the last one's. In an x that is too large for the cache, that costs most."""
    if len(x) > _CACHED and 0 < row < len(x) and matrix[0][row] < matrix[0][row + 1]:
        prefetch(x, matrix[1][matrix[0][row]])
        prefetch(x, matrix[1][matrix[0][row + 1] - 1])


@kernel
def _solve_upper(factors: Factors, y: Floats, x: Floats) -> None:
    """x = (E − U)⁻¹E·y"""
    short_loops()
    matrix = factors.matrix
    for row in range(len(x) - 1, -1, -1):
        _fetch_row(matrix, row - _AHEAD, x)
        u = np.uint64(row)
        x[u] = y[u] + _sum(matrix, factors.upper_start[u], matrix[0][np.uint64(row + 1)], x) / factors.pivots[u]


@kernel
def _solve_lower(factors: Factors, y: Floats, x: Floats, out: Floats) -> None:
    """out = (E − L)⁻¹(E·y − (2E − D)x)"""
    short_loops()
    matrix = factors.matrix
    for u in range(len(x)):
        _fetch_row(matrix, u + _AHEAD, out)
        pivot = factors.pivots[u]
        own = pivot * (y[u] - x[u]) + (factors.diagonal[u] - pivot) * x[u]
        out[u] = (own + _sum(matrix, matrix[0][u], factors.lower_end[u], out)) / pivot


@kernel
def _product(factors: Factors, y: Floats, out: Floats, x: Floats) -> None:
    """out = (E − L)⁻¹(D − L − U)x for that x, since D − L − U = (E − L) + (E − U) − (2E − D)."""
    _solve_upper(factors, y, x)
    _solve_lower(factors, y, x, out)
    for u in range(len(x)):
        out[u] += x[u]


@kernel_with(fastmath={"reassoc"})
def _dots(x: Floats, y: Floats, weights: Floats) -> tuple[float, float, float]:
    """x·y, x·x and y·y, with both weighted."""
    xy = xx = yy = 0.0
    for u in range(len(x)):
        first, second = _times(x[u], weights[u]), _times(y[u], weights[u])
        xy, xx, yy = xy + first * second, xx + first * first, yy + second * second
    return xy, xx, yy


@kernel_with(fastmath=False)
def _times(value: float, weight: float) -> float:
    """Kept from being reordered: the square of a weight by itself can overflow."""
    return value * weight


@kernel
def _combine(x: Floats, x_factor: float, y_factor: float, y: Floats, z_factor: float, z: Floats) -> None:
    for u in range(len(x)):
        x[u] = x_factor * x[u] + y_factor * y[u] + z_factor * z[u]
