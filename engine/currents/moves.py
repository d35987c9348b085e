"""Ulam's method in a velocity field: spread points over cells, carry them, and count where they end."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.particles.tracker import Outcome, Particles, Tracker, Watch
from ulamquest.engine.network.currents import Endings, Singles
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows
from ulamquest.engine.runtime.resources.budget import Budget

_BATCH = 1 << 15  # particles, which then fit the second-level cache


class Moves(NamedTuple):
    """From cell to cell, sorted by source and target."""

    source: Rows
    target: Rows
    probability: Floats
    endings: Endings
    reach: Singles  # for each cell that was carried, as in `Currents`; nothing if regions were watched


def carry_cells(
    tracker: Tracker,
    cells: Ints,
    each: int,
    times: tuple[float, float],
    generator: np.random.Generator,
    budget: Budget,
    watches: tuple[Watch, ...] = (),
) -> Moves:
    """Carry `each` points from every one of some sorted cells, from one time to the other."""
    parts = []
    for some in np.array_split(cells, -(-len(cells) * each // _BATCH) or 1):
        particles = Particles(tracker.cells, *tracker.cells.spread_over(some, each, generator), times[0], watches)
        if not watches:
            particles.note_reach()
        tracker.carry(particles, times[1], generator, budget, from_cells=True)
        outcome = particles.outcome()
        # What is in a cell has not touched a watched region yet, so it isn't in the part that the region cuts off.
        counts = outcome.times.reshape(-1, each) > 0
        counts |= ~counts.any(axis=1, keepdims=True)
        parts.append((*_links(some, outcome, counts), *_endings(some, outcome, counts), _reach(particles, each)))
    source, target, probability, *endings, reach = map(np.concatenate, zip(*parts, strict=True))
    return Moves(source, target, probability, Endings(*endings), reach)


def _links(cells: Ints, outcome: Outcome, counts: Flags) -> tuple[Rows, Rows, Floats]:
    targets = np.where(outcome.fates == 0, outcome.cells, -1).astype(np.int32).reshape(counts.shape)
    targets.sort(axis=1)
    is_first = np.ones(counts.shape, np.bool_)
    is_first[:, 1:] = targets[:, 1:] != targets[:, :-1]
    firsts = np.flatnonzero(is_first)
    rows, target, repeats = firsts // counts.shape[1], targets.ravel()[firsts], np.diff(firsts, append=targets.size)
    afloat = target >= 0
    return cells[rows[afloat]].astype(np.int32), target[afloat], (repeats / counts.sum(axis=1)[rows])[afloat]


def _endings(cells: Ints, outcome: Outcome, counts: Flags) -> Endings:
    ended = np.flatnonzero((outcome.fates > 0) & counts.ravel())
    keys = (ended // counts.shape[1] << 40) | (outcome.fates[ended].astype(np.int64) << 32) | outcome.cells[ended]
    keys, group, repeats = np.unique(keys, return_inverse=True, return_counts=True)
    rows, mean_times = keys >> 40, np.bincount(group, outcome.times[ended], len(keys)) / repeats
    return Endings(
        cells[rows].astype(np.int32),
        (keys >> 32).astype(np.uint8),
        keys.astype(np.int32),
        repeats / counts.sum(axis=1)[rows],
        mean_times.astype(np.float32),
    )


def _reach(particles: Particles, each: int) -> Singles:
    if particles.reach is None:
        return np.empty((0, 4), np.float32)
    low, high = particles.reach.reshape(2, 2, -1, each)
    (low_i, low_j), (high_i, high_j) = low.min(axis=-1), high.max(axis=-1)
    return np.stack([low_i, high_i, low_j, high_j], axis=-1)
