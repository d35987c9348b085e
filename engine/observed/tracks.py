"""Trips in an import's tracks: one from each point in the start."""

import numpy as np

from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.observed.trips import Outcome, Question, Trips, outcomes_of
from ulamquest.engine.runtime.compiling.jit import Flags, Floats
from ulamquest.engine.runtime.resources.budget import Budget

_BYTES_PER_POINT = 80
_MOST_POINTS = 8_000_000  # bounds the time and the memory


def _first_points(tracks: Tracks) -> Tracks:
    if len(tracks.cells) <= _MOST_POINTS:
        return tracks
    offsets = np.append(tracks.offsets[tracks.offsets < _MOST_POINTS], _MOST_POINTS)
    lost = tracks.lost[: len(offsets) - 1].copy()
    lost[-1] = 0  # it is cut short
    return Tracks(tracks.cells[:_MOST_POINTS], offsets, lost)


def trips_in(tracks: Tracks, graph: StoredGraph, lag: int, question: Question, seed: int, budget: Budget) -> Trips:
    """A track knows only its cells. So each stay in a cell that a region cuts is in the region by chance."""
    tracks = _first_points(tracks)
    budget.require(_BYTES_PER_POINT * len(tracks.cells))
    nodes = tracks.nodes_in(graph)
    stays = np.cumsum(np.diff(tracks.cells, prepend=-2) != 0) - 1
    chance = np.random.default_rng([seed, 1]).random(stays[-1] + 1)[stays]

    def shares_in(region: Coverage | None) -> Floats:
        return np.zeros(len(nodes)) if region is None else np.append(region.by_node(), 0.0)[nodes]

    arrived: Flags = chance < shares_in(question.goal)
    lost: Flags = (1 - chance <= shares_in(question.hole)) | (tracks.cells < 0)
    if question.within:
        lost |= chance >= shares_in(question.within)
    density = np.append(question.density, 0.0)
    weights = (density / np.maximum(np.bincount(nodes % len(density), minlength=len(density)), 1))[nodes]
    if question.start is not None and question.start in (question.hole, question.within):
        # The same chance must then decide whether a stay is in the start.
        in_start = lost if question.start is question.hole else ~lost
        weights = np.divide(
            weights, shares_in(question.start), out=np.zeros(len(nodes)), where=in_start & (weights > 0)
        )
    budget.poll()

    starts = np.flatnonzero(weights)
    track = tracks.offsets.searchsorted(starts, "right") - 1
    last = tracks.offsets[track + 1] - 1
    events = np.append(np.flatnonzero(arrived | lost), len(nodes))
    # A trip that starts in the goal is a return, which takes a whole step of the network.
    following = events[np.minimum(events.searchsorted(starts + np.where(arrived[starts], lag, 1)), len(events) - 1)]
    ends, in_time = np.minimum(following, last), following <= last
    outcomes = np.where(in_time, outcomes_of(arrived[ends], lost[ends]), Outcome.CENSORED)
    leaves = ~in_time & (tracks.lost[track] == 1)  # in the row after its last
    outcomes[leaves] = Outcome.LOST
    first_to_end = np.diff(2 * ends + leaves, prepend=-1) != 0
    return Trips(ends - starts + leaves, outcomes, weights[starts], tracks.blocks_of(ends), first_to_end, lag)
