"""Choosing the lag by implied time scales: Prinz et al., J. Chem. Phys. 134, 174105 (2011).

A cell forgets where in it a track was. If a step is short beside a cell, that acts as extra diffusion, and makes every
time too short. The error falls as 1/lag, so the lag is doubled until the slowest time scale stops growing.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ulamquest.engine.measured.counting import Moves, largest_part
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition

_LOCAL = 0.5  # of the moves must stay in their cell or reach a neighbour, beyond chance
_SLOW = 30  # lags: beside a shorter time scale, longer links would fly over too much
_GROWTH = 1.03  # of the time scale, beyond its noise, for which a doubling is worth it
_TOUCHING = 1.8  # spacings between two centres. Cubes that share a corner are 1.73 apart.
_DENSE, _POWER = 200, 4  # cells up to which all eigenvalues are found; beyond, steps for each of Arnoldi's


def choose_lag(count: Callable[[int], Moves], partition: Partition, reading: Reading) -> Moves:
    """The moves at the chosen lag. `count` gives those at any lag."""
    moves = first = count(1)
    is_flow = first.counts.nnz and _steps_are_short(first, partition)
    scale = slowest_time_scale(first, reading.budget) if is_flow else 0
    while scale > _SLOW * moves.lag and 2 * (longer := count(2 * moves.lag)).counts.sum() >= first.counts.sum():
        longer_scale = slowest_time_scale(longer, reading.budget)
        if longer_scale <= scale * (_GROWTH + 3 * math.sqrt(moves.lag / first.counts.sum())):
            # A Markov chain keeps lag 1. Otherwise this last doubling halves what is left of the error.
            moves, scale = first if moves is first else longer, 0
            break
        moves, scale = longer, longer_scale
    if math.isnan(scale) or scale > _SLOW * moves.lag:
        detail = f"The slowest time scale hadn't settled by lag {moves.lag}, so times may be too short. Compare"
        reading.caveats["lag_unsettled"] = f"{detail} several lags with `timescales`, or give longer tracks."
    if moves.lag > 1 and not reading.report["time_step"]:
        reading.caveats["lag_chosen"] = f"Each link, and each step of an answer, spans {moves.lag:,} rows: the lag."
    return moves


def _steps_are_short(moves: Moves, partition: Partition) -> bool:
    """True of a finely sampled flow, and not of a map, however slowly that mixes. It is judged on a sample."""
    links, generator = moves.counts.tocoo(), np.random.default_rng(0)
    drawn = generator.choice(links.nnz, 30_000, p=links.data / links.data.sum())
    sources, targets = moves.cells[links.row[drawn]], moves.cells[links.col[drawn]]
    # Where chance alone would pass a test, it shows nothing: on a coarse grid, most cells touch.
    for near, most_by_chance in ((np.equal, 0.9), (partial(_touching, partition), 0.5)):
        seen, chance = near(sources, targets).mean(), near(sources, generator.permutation(targets)).mean()
        if chance < most_by_chance and seen - chance > _LOCAL * (1 - chance):
            return True
    return False


def _touching(partition: Partition, these: Ints, those: Ints) -> Flags:
    if not partition.has_distances:
        return np.asarray(these == those)
    centers = partition.centers(these), partition.centers(those)
    if isinstance(partition, Grid):  # whose axes may have different units
        return partition.distance_in_cells(*centers) <= _TOUCHING
    return partition.distance(*centers) <= _TOUCHING * np.maximum(partition.spacings(these), partition.spacings(those))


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
