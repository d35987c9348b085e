"""Probabilities drawn from what their counts allow: a Dirichlet distribution on a row's seen links and its losses."""

from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.runtime.parallel.gil import repeat_in_chunks
from ulamquest.engine.runtime.resources.budget import Budget

_FEW_DRAWS = 20
_MOST_GROUPS = 256


class Draws:
    """Draws of the rows of some sorted nodes, or of all. `links` are the positions of those rows' links.

    Moves overlap at a lag above 1, so one event can be counted `lag` times. That holds for whatever sums over all
    rows. A few links by themselves count it so often only if the walker lingers in their cell.
    """

    def __init__(self, graph: Graph, lag: int, seed: int, nodes: Ints | None = None) -> None:
        if not isinstance(graph, StoredGraph) or not graph.arrays.visits.any():
            raise Unsupported(
                "This network's probabilities were not counted, so there is nothing to draw. Use one of measured "
                "data, or one built by the method `trajectory`.",
                field="draws",
            )
        some = nodes is not None
        nodes = np.arange(graph.nodes) if nodes is None else nodes
        starts, sizes = graph.index.offsets[nodes], graph.index.offsets[nodes + 1] - graph.index.offsets[nodes]
        self._rows = repeat_in_chunks(np.arange(len(nodes)), sizes)
        self.links = np.arange(len(self._rows)) + (starts - np.cumsum(sizes) + sizes)[self._rows]
        self._probabilities, visits = graph.arrays.probability[self.links], graph.arrays.visits[nodes]
        self.counts = np.rint(self._probabilities * visits[self._rows])  # 0 in a computed row
        self._lost = visits.astype(float) - np.bincount(self._rows, self.counts, len(nodes))
        self.lag, self._generator = lag, np.random.default_rng(seed)
        loops = graph.arrays.source[self.links] == graph.arrays.target[self.links]
        stay = np.bincount(self._rows, self._probabilities * loops, len(nodes)) if some else np.ones(len(nodes))
        self._repeats = self.lag ** ((1 + stay) / 2)
        self.partly_computed = bool((graph.arrays.visits[graph.arrays.source] == 0).any())

    def __call__(self) -> Floats:
        weights, lost = self._weights()
        totals = np.bincount(self._rows, weights, len(lost)) + lost
        drawn = np.clip(weights / np.maximum(totals, 1e-300)[self._rows], 1e-100, 1.0)
        return np.asarray(np.where(self.counts > 0, drawn, self._probabilities))

    def _weights(self) -> tuple[Floats, Floats]:
        """Of the links, and of each row's losses."""
        return self._noisy(self.counts, self._repeats[self._rows]), self._noisy(self._lost, self._repeats)

    def _noisy(self, counts: Floats, repeats: Floats) -> Floats:
        events = 1 + np.maximum(counts - 1, 0) / repeats  # what was seen happened at least once
        return np.asarray(counts * self._generator.gamma(events) / events)

    def caveats(self, draws: int, unbounded: bool) -> list[Caveat]:
        found = {
            "partly_counted": self.partly_computed
            and "Only some rows of this network were counted. The intervals take the others as exact.",
            "few_draws": draws < _FEW_DRAWS and "So few `draws` give intervals that are too narrow. Use 200 or more.",
            "thin_counts": unbounded
            and "The counts don't bound an interval from above, as it hangs on a link that was seen once. Count more "
            "moves, or use larger cells.",
        }
        return [Caveat(code=code, detail=detail) for code, detail in found.items() if detail]


class TrackDraws(Draws):
    """Draws in which all moves of a track, or of a long block of one, get the same random weight.

    Unlike the draws of single rows, these don't take a track's moves for independent of each other.
    """

    def __init__(self, graph: StoredGraph, tracks: Tracks, lag: int, seed: int, budget: Budget) -> None:
        super().__init__(graph, lag, seed)
        # Blocks take turns in the groups, so that the memory doesn't grow with the number of tracks.
        self.block_count = min(int(tracks.blocks_of(np.array([len(tracks.cells) - 1]))[0]) + 1, _MOST_GROUPS)
        known = np.append(graph.arrays.source * np.int64(graph.nodes) + graph.arrays.target, graph.nodes**2)
        of_links = scipy.sparse.csr_array((len(known) - 1, self.block_count))
        of_losses = scipy.sparse.csr_array((graph.nodes, self.block_count))
        for rows, ahead, is_lost in tracks.moves(lag, budget):
            sources, targets = tracks.nodes_in(graph, rows), tracks.nodes_in(graph, ahead)
            goes_on, groups = ahead == rows + lag, tracks.blocks_of(rows) % self.block_count
            moves = sources * graph.nodes + targets
            links = known.searchsorted(moves)
            is_link = goes_on & (sources >= 0) & (targets >= 0) & (known[links] == moves)
            is_lost &= sources >= 0
            of_links += tally(links[is_link], groups[is_link], of_links.shape)
            of_losses += tally(sources[is_lost], groups[is_lost], of_losses.shape)
            budget.require(50 * of_links.nnz)
        self._link_shares, self._loss_shares = _row_shares(of_links), _row_shares(of_losses)

    def _weights(self) -> tuple[Floats, Floats]:
        change = self._generator.exponential(size=self.block_count) - 1
        return self.counts * (1 + self._link_shares @ change), self._lost * (1 + self._loss_shares @ change)


def tally(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    """A sparse matrix of how often each pair occurs."""
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def _row_shares(counts: Any) -> Any:
    return scipy.sparse.diags_array(1 / np.maximum(counts.sum(axis=1), 1)) @ counts
