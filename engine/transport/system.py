"""Solving (I − Q)x = b, with a bound on the error of every entry.

Q is a chain that every walker leaves in the end. Then (I − Q)⁻¹ has no negative entry, so a residual r bounds the error
by (I − Q)⁻¹|r|. A large system is solved by BiCGStab with iterative refinement. A small or narrow one, or one on
which that fails, is solved by GTH elimination. Either way the residual is computed afresh, and bounds it.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import NotConverged
from ulamquest.engine.runtime.compiling.jit import Floats, kernel
from ulamquest.engine.transport.chain import EPSILON, Chain, Sparse, arrays_of
from ulamquest.engine.transport.deflation import Deflation
from ulamquest.engine.transport.elimination import Elimination, may_be_narrow
from ulamquest.engine.transport.incomplete_lu import Factors, factors_of
from ulamquest.engine.transport.krylov import bicgstab
from ulamquest.engine.transport.monitor import Monitor

SWEEPS = 60  # through the links, for a solve on a chain that mixes quickly
LEAST_BOUND = 1e-12  # covers the rounding of the probabilities themselves
_GOOD = 1e-6  # with a larger error, elimination is tried too
_ACCEPTED = 1e-3  # with a larger error, there is no answer
_ELIMINATED_UP_TO = 150  # nodes
_DEFLATED_FROM = 50_000  # nodes
_ROUNDS = 40
_TINY = 1e-290


class Solution(NamedTuple):
    x: Floats
    error: Floats  # bounds |x − the true x|


def relative_error(solution: Solution) -> float:
    return float(np.max(solution.error / solution.x, initial=0.0))


def absolute_error(solution: Solution) -> float:
    return float(np.max(solution.error, initial=0.0))


def error_beside_greatest(solution: Solution) -> float:
    """For a solution that may be 0 in some nodes."""
    return float(solution.error.max() / solution.x.max())


def total_error(solution: Solution) -> float:
    return float(solution.error.sum() / (1 + solution.x.sum()))


def not_converged(what: str) -> NotConverged:
    return NotConverged(
        f"{what} can't be found to a known accuracy: the chain's times or chances span too many digits. Use larger "
        "cells or larger places, or drop the rarest links with `min_count`."
    )


class System:
    """With `transposed`, x is a row: x(I − Q) = b."""

    def __init__(self, chain: Chain, monitor: Monitor, transposed: bool = False) -> None:
        self._chain, self._watch, self._transposed = chain, monitor, transposed
        self._matrix = chain.P.T.tocsr() if transposed else chain.P
        self._diagonal = np.empty(chain.size)  # 1 − Q[u, u], as the sum of all that leaves u
        _off_diagonal_product(arrays_of(chain.P), np.ones(chain.size), self._diagonal)
        self._diagonal += chain.loss

    def solve(
        self, b: Floats, measure: Callable[[Solution], float] = relative_error, guess: Floats | None = None
    ) -> tuple[Floats, float]:
        """Return x for b ≥ 0, and the bound on its error in that `measure`. Iterations start from the `guess`."""
        if not b.any():
            return np.zeros(len(b)), 0.0
        methods: list[Callable[[Floats], Solution | None]] = [self._solve_by_elimination]
        if len(b) > _ELIMINATED_UP_TO:
            methods.insert(1 if self._is_narrow else 0, partial(self._solve_iteratively, guess=guess))
        enough = _ACCEPTED if self._chain.P.nnz > 10**6 else _GOOD  # ordering a large matrix costs more than it gains
        x, bound = b, np.inf
        with np.errstate(all="ignore"):
            for method in methods:
                found = method(b)
                error = measure(found) if found else np.inf
                if found and error < bound:
                    x, bound = found.x, error
                if bound <= enough:
                    break
        if bound > _ACCEPTED:
            raise not_converged("The answer")
        return x, bound

    def _residual(self, b: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Return the residual, and a bound on its own rounding error."""
        onward = np.empty(len(x))
        _off_diagonal_product(arrays_of(self._matrix), x, onward)
        rounding = (np.diff(self._matrix.indptr) + 4) * EPSILON * (b + np.abs(onward) + self._diagonal * np.abs(x))
        return b + onward - self._diagonal * x, rounding

    @cached_property
    def _factors(self) -> Factors:
        return factors_of(self._matrix, self._diagonal)

    @cached_property
    def _deflation(self) -> Deflation | None:
        is_large = self._chain.size >= _DEFLATED_FROM
        return Deflation(self._matrix, self._factors, self._transposed, self._watch) if is_large else None

    def _solve_iteratively(self, b: Floats, guess: Floats | None) -> Solution | None:
        positive = b.all()
        x, residual = self._refine(b, 1e-9 if positive else 0.0, guess)
        share = np.max(residual / b) if positive else np.inf
        if share < _ACCEPTED:  # |r| ≤ share·b, so the error is about share·x at most
            return Solution(x, share / (1 - share) * x)
        residual += 1e-13 * self._diagonal * x + _TINY  # a smoother right side is easier to solve for
        error, rest = self._refine(residual, 0.25)
        share = np.max(rest / residual)
        return Solution(x, error / (1 - share)) if share < 1 else None

    def _refine(self, b: Floats, tolerance: float, guess: Floats | None = None) -> tuple[Floats, Floats]:
        """Iterative refinement: correct x until |r| ≤ `tolerance`·b in every node. Return x and a bound on |r|.

        Each round measures the residual relative to the last x, so that small entries get their digits too.
        """
        x, r = np.zeros(len(b)), b
        scale = np.full(len(b), np.max(b / self._diagonal))
        reduction = max(tolerance / 30, 1e-14)
        best, least = (x, b), np.inf
        if guess is not None:
            x, r = guess, self._residual(b, guess)[0]
            reduction = min(reduction * float(np.linalg.norm(b) / np.linalg.norm(r)), 0.1)
        fails = 0
        for turn in range(_ROUNDS):
            # Later rounds are for the small entries, which a constant would swamp.
            step = bicgstab(self._factors, r, scale, reduction, self._watch, None if turn else self._deflation)
            x = np.maximum(x + step, 0.0)
            r, rounding = self._residual(b, x)
            excess = np.abs(r) / (tolerance * b + 16 * rounding + _TINY)
            size = np.log(np.maximum(excess, 1)).sum()
            fails = 0 if size < 0.9 * least else fails + 1
            if size < least:
                best, least = (x, np.abs(r) + rounding), size
            if not size > 0 or fails == 3:
                break
            scale = np.maximum(np.maximum(x, np.abs(r) / self._diagonal), np.maximum(1e-10 * np.abs(step), _TINY))
            scale = np.maximum(scale, 1e-12 * (self._matrix @ scale))
            scale[scale <= _TINY] = scale[scale > _TINY].min(initial=1.0)
            reduction = max(0.1 / excess.max(), 1e-12)
            del step, rounding, excess  # the next round needs their room
        return best

    @cached_property
    def _is_narrow(self) -> bool:
        return may_be_narrow(self._chain) and self._elimination.is_cheap

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._chain, self._watch)

    def _solve_by_elimination(self, b: Floats) -> Solution | None:
        if not self._elimination.affordable:
            return None
        x, accuracy = self._elimination.solve(b, self._transposed), self._elimination.relative_error
        r, rounding = self._residual(b, x)
        if not (np.abs(r) <= rounding * accuracy / EPSILON + _TINY).all():
            return None
        by_residual = 2 * self._elimination.solve(np.abs(r) + rounding, self._transposed)
        return Solution(x, np.where(by_residual < _GOOD * x, by_residual, np.fmin(by_residual, accuracy * x)) + 1e-300)


@kernel
def _off_diagonal_product(matrix: Sparse, x: Floats, out: Floats) -> None:
    """out = (matrix without its diagonal)·x"""
    offsets, columns, values = matrix
    for u in range(len(out)):
        total = 0.0
        for link in range(np.uint64(offsets[u]), np.uint64(offsets[u + 1])):
            total += values[link] * x[np.uint32(columns[link])] if columns[link] != u else 0.0
        out[u] = total
