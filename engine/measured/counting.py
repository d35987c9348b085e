"""Counting the moves between cells at one lag, and choosing those that make links."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ulamquest.engine.builders.packed_counter import counter_for
from ulamquest.engine.measured.cells import CHUNK
from ulamquest.engine.measured.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.runtime.resources.budget import Budget

_SMALL = 0.1  # of the moves in the busiest part: a part with fewer is too little to show that the system stays there


@dataclass(frozen=True)
class Moves:
    lag: int
    cells: Ints  # sorted
    counts: Any  # a sparse matrix over `cells`
    losses: Ints  # from each of `cells`: moves that leave all cells, or in which the track is lost
    outside: int  # moves from or to a point that is in no cell

    def among(self, kept: Flags) -> "Moves":
        return Moves(self.lag, self.cells[kept], self.counts[kept][:, kept], self.losses[kept], self.outside)


def count_moves(cells: Ints, tracks: Tracks, lag: int, budget: Budget) -> Moves:
    """`cells` has the cell of each point of the tracks, or −1."""
    counter, ends = counter_for(int(cells.max(initial=0)) + 1, budget), tracks.lengths.cumsum()
    leaving, outside = [cells[:0], *_lost_within(cells, tracks, lag)], 0
    for first in range(0, len(cells) - lag, CHUNK):
        budget.poll()
        stop = min(first + CHUNK, len(cells) - lag)
        sources, targets = cells[first:stop], cells[first + lag : stop + lag]
        their_ends = ends[ends.searchsorted(first, "right") : ends.searchsorted(stop) + 1]  # of these points' tracks
        is_move = np.arange(first, stop) + lag < their_ends.repeat(np.diff(their_ends.clip(max=stop), prepend=first))
        counter.add(np.where(is_move, sources, -1), targets)  # which skips what is negative
        if min(sources.min(), targets.min()) < 0:
            leaving.append(sources[is_move & (targets < 0)])
            outside += int(np.count_nonzero(is_move & ((sources < 0) | (targets < 0))))
    pairs = counter.pairs()
    del counter  # its table is the largest thing in memory
    budget.require(120 * len(pairs.times))
    nodes, counts = pairs.matrix()
    left = np.concatenate(leaving)
    losses = np.bincount(nodes.searchsorted(left[np.isin(left, nodes)]), minlength=len(nodes))
    return Moves(lag, nodes, counts.tocsr(), losses, outside)


def _lost_within(cells: Ints, tracks: Tracks, lag: int) -> list[Ints]:
    """For each lost track, the cells from which it is lost within the lag.

    A move that would end after the record does isn't counted, since it isn't for the tracks that survive either.
    """
    ends = tracks.lengths.cumsum()[tracks.lost]
    firsts = ends - tracks.lengths[tracks.lost].clip(max=lag)
    stops = ends - lag + tracks.steps_left[tracks.lost].clip(1, lag)
    return [cells[first:stop] for first, stop in zip(firsts, stops.clip(0), strict=True)]


def largest_part(counts: Any) -> Flags:
    """The strongly connected part with the most cells, and of those with the most moves within it."""
    _, parts = connected_components(counts, connection="strong")
    links = counts.tocoo()
    within = np.bincount(parts[links.row], links.data * (parts[links.row] == parts[links.col]), parts.max() + 1)
    return np.asarray(parts == np.lexsort((within, np.bincount(parts)))[-1])


def dead_ends(moves: Moves) -> Flags:
    """The cells in which a record merely stops. Kept, they would swallow whatever enters them.

    A strongly connected part is a *destination* if tracks are lost from it, if over two tracks enter it, or if it
    has a fair share of the moves. A dead end leads to no destination, and branches off where there is another way on.
    """
    count, part = connected_components(moves.counts, connection="strong")
    if count == 1:
        return np.zeros(len(part), bool)
    links = moves.counts.tocoo()
    source, target = part[links.row], part[links.col]
    between = source != target
    graph = scipy.sparse.csr_array((links.data[between], (source[between], target[between])), shape=(count, count))
    entering, lossy = graph.sum(axis=0), np.bincount(part, moves.losses, count) > 0
    traffic = np.maximum(np.bincount(source, links.data, count), np.bincount(target, links.data, count))
    groups, group = connected_components(graph, connection="weak")
    busiest = np.zeros(groups)
    np.maximum.at(busiest, group, traffic)
    live = _reached(graph.T, lossy | (entering > 2 * moves.lag) | (traffic >= _SMALL * busiest[group]))
    has_way_on = lossy | (np.bincount(part) > 1) | (graph @ live > 0)
    needed = live | _reached(graph, live & ~has_way_on)
    return np.asarray((_reached(graph, live) & ~needed)[part])


def _reached(graph: Any, starts: Flags) -> Flags:
    return np.asarray(np.isfinite(dijkstra(graph, indices=np.flatnonzero(starts), unweighted=True, min_only=True)))
