"""Choosing the lag by implied time scales: Prinz et al., J. Chem. Phys. 134, 174105 (2011).

A cell forgets where in it a track was. If a step is short beside a cell, that acts as extra diffusion, and makes every
time too short. The error falls as 1/lag, so the lag is doubled until the slowest time scale stops growing.
"""

import math

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ulamquest.engine.measured.cells import CHUNK, CellTracks
from ulamquest.engine.measured.counting import Moves, count_moves, largest_part, moves_at
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget

_LOCAL = 0.5  # of the moves must stay in their cell or reach a neighbour, beyond chance
_SLOW = 30  # lags: beside a shorter time scale, longer links would fly over too much
_GROWTH = 1.03  # of the time scale, beyond its noise, for which a doubling is worth it
_DENSE, _POWER = 200, 4  # cells up to which all eigenvalues are found; beyond, steps for each of Arnoldi's


def choose_lag(tracks: CellTracks, first: Moves, budget: Budget) -> tuple[Moves, bool]:
    """The moves at the chosen lag, from those at lag 1; and whether the time scale had settled by then."""
    if not first.counts.nnz or not _steps_are_short(tracks):
        return first, True
    moves, scale = first, slowest_time_scale(first, budget)
    while scale > _SLOW * moves.lag:
        longer = count_moves(tracks, 2 * moves.lag, budget)
        if 2 * longer.counts.sum() < first.counts.sum():
            return moves, False
        longer_scale = slowest_time_scale(longer, budget)
        if longer_scale <= scale * (_GROWTH + 3 * math.sqrt(moves.lag / first.counts.sum())):
            # A Markov chain keeps lag 1. Otherwise this last doubling halves what is left of the error.
            return (first if moves is first else longer), True
        moves, scale = longer, longer_scale
    return moves, not math.isnan(scale)


def _steps_are_short(tracks: CellTracks) -> bool:
    """True of a finely sampled flow, and not of a map, however slowly that mixes. It is judged on a sample."""
    sample = list(moves_at(tracks, 1, stride=max(CHUNK, len(tracks.cells) // 8)))
    sources, targets = (np.concatenate(each, dtype=np.int64) for each in zip(*sample, strict=True))
    inside = np.flatnonzero((sources >= 0) & (targets >= 0))[:: 1 + len(sources) // CHUNK]
    sources, targets = sources[inside], targets[inside]
    shuffled = np.random.default_rng(0).permutation(targets)
    # Where chance alone would pass a test, it shows nothing: on a coarse grid, most cells touch.
    for near, most_by_chance in ((np.equal, 0.9), (tracks.touching, 0.5)) if len(inside) else ():
        seen, chance = near(sources, targets).mean(), near(sources, shuffled).mean()
        if chance < most_by_chance and seen - chance > _LOCAL * (1 - chance):
            return True
    return False


def slowest_time_scale(moves: Moves, budget: Budget) -> float:
    """−lag/ln|λ₂| in steps, for the largest strongly connected part. NaN if λ₂ can't be told from others."""
    counts = moves.among(largest_part(moves.counts)).counts
    if (size := counts.shape[0]) < 2:
        return 0.0
    P = counts.multiply(1 / counts.sum(axis=1)[:, None]).tocsr()

    def power(vector: Floats) -> Floats:
        budget.poll()
        for _ in range(_POWER):
            vector = P @ vector
        return np.asarray(vector - vector.mean())  # which takes away λ₁ = 1, whose eigenvector is constant

    if size <= _DENSE:
        second = np.sort(np.abs(np.linalg.eigvals(P.toarray())))[-2]
    else:
        start, operator = np.random.default_rng(0).random(size), LinearOperator(P.shape, power, dtype=float)
        try:
            (value,) = eigs(operator, 1, v0=start, tol=1e-5, maxiter=200, return_eigenvectors=False)
        except ArpackError:
            return math.nan
        second = abs(value) ** (1 / _POWER)
    return -moves.lag / math.log(max(second, 1e-300)) if second < 1 - 1e-12 else 0.0  # a cycle never decays, at any lag
