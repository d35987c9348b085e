"""Paths that differ: the cheapest through some cell that is far from all of the paths before it.

The subgraph is laid out twice. A path starts in the first copy, changes to the second on entering a far cell, and can
end only there. The best path of that graph is the one sought.
"""

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.subgraph import Subgraph


def far_from(network: Graph, nodes: Ints, passed: Ints, apart: float, budget: Budget) -> Flags:
    centers, far = network.centers_at(nodes), np.arange(len(nodes))
    for center in network.centers_at(np.unique(passed)):
        budget.poll()
        far = far[network.partition.distance_in_cells(center, centers[far]) >= apart - 1e-6]
    return np.isin(np.arange(len(nodes)), far)


def double_graph(graph: Subgraph, far: Flags, budget: Budget) -> Subgraph:
    """Row 2u is u before the detour, and row 2u + 1 is u after it, so rows stay in the order of their steps from A."""
    links = int(graph.offsets[-2] + graph.offsets[-1])
    goals, offsets = np.repeat(graph.goals, 2), np.zeros(2 * len(far) + 2, np.int64)
    goals[::2] = False
    targets, probabilities = budget.array(links, np.int32), budget.array(links, np.float64)
    _lay_out(graph, far, offsets, targets, probabilities)
    used = offsets[-1]
    return Subgraph(np.repeat(graph.nodes, 2), goals, offsets, targets[:used], probabilities[:used], graph.degree)


@kernel
def _lay_out(graph: Subgraph, far: Flags, offsets: Ints, targets: Rows, probabilities: Floats) -> None:
    filled = 0
    for row in range(len(offsets) - 1):  # the last is the entry
        u, after = row // 2, row % 2
        if u == len(far) or not graph.goals[u]:  # a path ends at B, with or without its detour
            for link in range(graph.offsets[u], graph.offsets[u + 1]):
                v = graph.targets[link]
                targets[filled], probabilities[filled] = 2 * v + (after | far[v]), graph.probabilities[link]
                filled += 1
        offsets[row + 1] = filled
