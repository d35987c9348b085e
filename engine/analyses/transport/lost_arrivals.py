"""Tracks that reach a region and are lost there, as on a coast.

A link spans `lag` rows. So of the moves in which a track strands, just one ends on the coast, and the others are
losses at sea. For a question about that coast they are arrivals, which the import's tracks can tell.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import Chain

_CHUNK = 1 << 19


def shares_lost_in(goal: Floats, graph: StoredGraph, tracks: Tracks, lag: int, budget: Budget) -> Any:
    """[u, v] is the share of the lost moves from u whose last node in the goal is v."""
    budget.require(40 * len(tracks.cells))
    nodes = tracks.nodes_in(graph)
    in_goal = np.flatnonzero(np.append(goal > 0, False)[nodes])
    arrivals, losses = scipy.sparse.csr_array((graph.nodes, graph.nodes)), np.zeros(graph.nodes)
    for start in range(0, len(nodes) if len(in_goal) else 0, _CHUNK):
        budget.poll()
        rows = np.arange(start, min(start + _CHUNK, len(nodes)))
        ahead, is_lost = tracks.moves_from(rows, lag)
        rows, ahead = (each[is_lost & (nodes[rows] >= 0)] for each in (rows, ahead))
        last = in_goal[in_goal.searchsorted(ahead, "right") - 1]
        arrives = (rows < last) & (last <= ahead)
        links = nodes[rows[arrives]], nodes[last[arrives]]
        arrivals += scipy.sparse.csr_array((np.ones(arrives.sum()), links), arrivals.shape)
        losses += np.bincount(nodes[rows], minlength=graph.nodes)
    return scipy.sparse.diags_array(1 / np.maximum(losses, 1)) @ arrivals


def with_lost_arrivals(chain: Chain, shares: Any) -> Chain:
    """These shares of each node's loss become links."""
    P = scipy.sparse.csr_array(chain.P + scipy.sparse.diags_array(chain.loss) @ shares).sorted_indices()
    return Chain(P, chain.loss * np.maximum(1 - shares.sum(axis=1).round(12), 0))
