"""Paths that differ: the cheapest through some cell that is far from all of the paths before it.

The subgraph is laid out twice. A path starts in the first copy, changes to the second on entering a far cell, and can
end only there. The best path of that graph is the one sought.

With no cap, the least costs from A and to B already tell which far cells that path may pass. So only the cheapest ways
to and from those are laid out.
"""

import math
from functools import partial

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.cost_to_go import uncapped_cost_to_go
from ulamquest.engine.search.costs import MARGIN, TOLERANCE, fill_link_costs
from ulamquest.engine.search.enclosure import Enclosure
from ulamquest.engine.search.k_shortest_paths import Route, best_first
from ulamquest.engine.search.subgraph import Subgraph


class Detours:
    """The best paths through chosen rows of an enclosure."""

    def __init__(self, enclosure: Enclosure, kind: int, budget: Budget) -> None:
        self._enclosure, self._kind, self._budget = enclosure, kind, budget
        graph, from_a, to_b, bound = enclosure
        through = from_a + to_b
        within = np.flatnonzero((through < math.inf) & (through * (1 + 4 * TOLERANCE) <= bound))
        self._through, self._within = through, within

        rows = len(graph.nodes)
        sources = np.repeat(np.arange(rows), np.diff(graph.offsets[:-1]))
        targets, costs = graph.targets[: len(sources)].astype(np.int64), budget.array(len(sources), np.float64)
        fill_link_costs(kind, graph.probabilities[: len(sources)], costs)
        rounding = MARGIN * through[within].max(initial=0)
        onward = costs + to_b[targets] <= to_b[sources] + rounding
        hither = from_a[sources] + costs <= from_a[targets] + rounding
        self._cheapest_ways = (
            _adjacency(sources[onward], targets[onward], rows),
            _adjacency(targets[hither], sources[hither], rows),
        )
        self._stack = budget.array(rows, np.int64)

    def best(self, far: Flags) -> Route | None:
        """The best path through a far row; None if that lies beyond the bound. No row may become far again."""
        graph, from_a, to_b, _ = self._enclosure
        self._within = self._within[far[self._within]]
        if not len(self._within):
            return None
        least = self._through[self._within].min()
        marked = np.tile(far & (self._through <= least * (1 + MARGIN)), (2, 1))
        for ways, marks in zip(self._cheapest_ways, marked, strict=True):
            _mark_reachable(*ways, marks, self._stack)
        rows = np.flatnonzero(marked[0] | marked[1])
        twice = double_graph(_part_of(graph, rows), far[rows], self._budget)
        order = np.concatenate([2 * to_b[rows].argsort() + 1, 2 * from_a[rows].argsort()[::-1]])
        cost_to_go = partial(uncapped_cost_to_go, twice, order, self._kind, budget=self._budget)
        return next(best_first(twice, cost_to_go, False, self._budget))


def _adjacency(sources: Ints, targets: Ints, rows: int) -> tuple[Ints, Ints]:
    """Offsets and targets, as in a subgraph."""
    order = sources.argsort()
    return sources[order].searchsorted(np.arange(rows + 1)), targets[order]


@kernel
def _mark_reachable(offsets: Ints, targets: Ints, marked: Flags, stack: Ints) -> None:
    """Mark all that can be reached from the marked rows."""
    size = 0
    for row in range(len(marked)):
        if marked[row]:
            stack[size] = row
            size += 1
    while size:
        size -= 1
        row = stack[size]
        for link in range(offsets[row], offsets[row + 1]):
            if not marked[targets[link]]:
                marked[targets[link]], stack[size] = True, targets[link]
                size += 1


def _part_of(graph: Subgraph, rows: Ints) -> Subgraph:
    """These rows, which are sorted, with the links among them."""
    sources = np.append(rows, len(graph.nodes))  # and the entry
    counts = graph.offsets[sources + 1] - graph.offsets[sources]
    ends = np.append(0, counts.cumsum())
    links = (graph.offsets[sources] - ends[:-1]).repeat(counts) + np.arange(ends[-1])
    targets = sources.searchsorted(graph.targets[links])
    kept = np.flatnonzero(sources[targets] == graph.targets[links])
    arrays = kept.searchsorted(ends), targets[kept].astype(np.int32), graph.probabilities[links[kept]]
    return Subgraph(graph.nodes[rows], graph.goals[rows], *arrays, graph.degree)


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
