"""Tracks that reach a region and are lost there, as on a coast.

A link spans `lag` rows. So of the moves in which a track strands, just one ends on the coast, and the others are
losses at sea. For a question about that coast they are arrivals, which the import's tracks can tell.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.network.draws import tally
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import Chain


class LostMoves:
    """The moves of the tracks that are losses. They are found once, and serve any goal."""

    def __init__(self, graph: StoredGraph, tracks: Tracks, lag: int, budget: Budget) -> None:
        budget.require(40 * len(tracks.cells))
        self._size, self._nodes = graph.nodes, tracks.nodes_in(graph)
        parts = []
        for rows, ahead, is_lost in tracks.moves(lag, budget):
            is_lost &= self._nodes[rows] >= 0
            parts.append((rows[is_lost], ahead[is_lost]))
        self._rows, self._ahead = map(np.concatenate, zip(*parts, strict=True))

    def shares_in(self, goal: Floats) -> Any:
        """[u, v] is the share of those from u whose last node in the goal is v."""
        nodes, rows = self._nodes, self._rows
        in_goal = np.append(-1, np.flatnonzero(np.append(goal > 0, False)[nodes]))  # −1 for none so far
        last = in_goal[in_goal.searchsorted(self._ahead, "right") - 1]
        arrivals = tally(nodes[rows[last > rows]], nodes[last[last > rows]], (self._size, self._size))
        losses = np.bincount(nodes[rows], minlength=self._size)
        return scipy.sparse.diags_array(1 / np.maximum(losses, 1)) @ arrivals


def with_lost_arrivals(chain: Chain, shares: Any) -> Chain:
    """These shares of each node's loss become links."""
    P = scipy.sparse.csr_array(chain.P + scipy.sparse.diags_array(chain.loss) @ shares).sorted_indices()
    return Chain(P, chain.loss * np.maximum(1 - shares.sum(axis=1).round(12), 0))
