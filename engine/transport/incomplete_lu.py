"""A diagonal incomplete LU preconditioner for D − L − U.

The preconditioner is (E − L)E⁻¹(E − U). Only the diagonal E is new, so it takes little memory. By Eisenstat's (1981)
trick, a product with the preconditioned matrix reads each link just once. On a chain that is a line, the preconditioner
is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Rows, inline, kernel, prefetch, short_loops
from ulamquest.engine.transport.chain import Sparse, arrays_of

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
def solve_upper(factors: Factors, y: Floats, x: Floats) -> None:
    """x = (E − U)⁻¹E·y"""
    short_loops()
    matrix = factors.matrix
    for row in range(len(x) - 1, -1, -1):
        _fetch_row(matrix, row - _AHEAD, x)
        u = np.uint64(row)
        x[u] = y[u] + _sum(matrix, factors.upper_start[u], matrix[0][np.uint64(row + 1)], x) / factors.pivots[u]


@kernel
def solve_lower(factors: Factors, y: Floats, x: Floats, out: Floats) -> None:
    """out = (E − L)⁻¹(E·y − (2E − D)x)"""
    short_loops()
    matrix = factors.matrix
    for u in range(len(x)):
        _fetch_row(matrix, u + _AHEAD, out)
        pivot = factors.pivots[u]
        own = pivot * (y[u] - x[u]) + (factors.diagonal[u] - pivot) * x[u]
        out[u] = (own + _sum(matrix, matrix[0][u], factors.lower_end[u], out)) / pivot


@kernel
def product(factors: Factors, y: Floats, out: Floats, x: Floats) -> None:
    """out = (E − L)⁻¹(D − L − U)x for that x, since D − L − U = (E − L) + (E − U) − (2E − D)."""
    solve_upper(factors, y, x)
    solve_lower(factors, y, x, out)
    for u in range(len(x)):
        out[u] += x[u]
