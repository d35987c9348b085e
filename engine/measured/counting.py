"""Counting the moves between cells at one lag, and choosing those that make links."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ulamquest.engine.builders.pair_counter import Pairs
from ulamquest.engine.measured.cells import CHUNK, CellTracks
from ulamquest.engine.measured.packed_counter import counter_for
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


def moves_at(tracks: CellTracks, lag: int, stride: int = CHUNK) -> Iterator[tuple[Ints, Ints]]:
    """Sources and targets, a chunk at a time. Every point starts a move, unless its piece ends within the lag."""
    cells, ends = tracks.cells, tracks.pieces.length.cumsum()
    for start in range(0, len(cells) - lag, stride):
        stop = min(start + CHUNK, len(cells) - lag)
        sources, targets = cells[start:stop], cells[start + lag : stop + lag]
        first, last = ends.searchsorted([start, stop - 1], "right")
        if ends[first] < stop + lag:
            # Each piece is a stretch of points that start a move, and then one of points that don't.
            near, lengths = ends[first : last + 1], tracks.pieces.length[first : last + 1]
            edges = np.column_stack([near - np.minimum(lengths, lag), near]).ravel().clip(start, stop)
            within = np.repeat(np.arange(len(edges)) % 2 == 0, np.diff(edges, prepend=start))
            sources, targets = sources[within], targets[within]
        yield sources, targets


def count_moves(tracks: CellTracks, lag: int, budget: Budget) -> Moves:
    counter, leaving, outside = counter_for(tracks.size, budget), [_lost_within(tracks, lag)], 0
    any_outside = tracks.cells.min(initial=0) < 0
    for sources, targets in moves_at(tracks, lag):
        budget.poll()
        counter.add(sources, targets)
        if any_outside:
            outside += int(((sources < 0) | (targets < 0)).sum())
            leaving.append(sources[(sources >= 0) & (targets < 0)])
    pairs: Pairs = counter.pairs()
    budget.require(120 * len(pairs.times))
    cells, counts = pairs.matrix()
    left = np.concatenate(leaving)
    losses = np.bincount(cells.searchsorted(left[np.isin(left, cells)]), minlength=len(cells))
    return Moves(lag, cells, counts.tocsr(), losses, outside)


def _lost_within(tracks: CellTracks, lag: int) -> Ints:
    """The cells from which a track is lost within the lag.

    A move that would end after the record does isn't counted, since it isn't for the tracks that survive either.
    """
    pieces = tracks.pieces
    all_lost = pieces.lost.sum() == pieces.trajectory[-1:].sum() + 1
    known = lag if all_lost else pieces.steps_left[pieces.lost].clip(1, lag)  # steps after the end
    ends, latest = pieces.length.cumsum()[pieces.lost], lag - known  # the last `latest` points start no move
    counts = (pieces.length[pieces.lost].clip(max=lag) - latest).clip(0)
    return np.asarray(tracks.cells[np.repeat(ends - latest - counts.cumsum(), counts) + np.arange(counts.sum())])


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
