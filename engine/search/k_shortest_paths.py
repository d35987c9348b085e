"""The k shortest paths of a subgraph, by deviations (Yen 1971, Lawler 1972).

Every path but the best leaves a better one at some link. So each path that is listed offers its deviations as
candidates: its own links up to some point, one other link, and the best completion from there. The deviations of
different paths never overlap, and the next path is the best candidate.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, inline, kernel_with, short_loops
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.cost_to_go import CostToGo, entry
from ulamquest.engine.search.costs import compare
from ulamquest.engine.search.subgraph import Subgraph


class Route(NamedTuple):
    cost: float
    nodes: Ints
    probabilities: Floats


@dataclass(slots=True, eq=False)
class _Deviation:
    cost: float
    links: Ints  # the first is the entry's
    nodes: Ints
    fixed: int  # links that its own deviations share with it
    parent: "_Deviation | None"
    taken: Flags | None = None  # which of its own deviations have been offered

    def __lt__(self, other: "_Deviation") -> bool:
        order = compare(self.cost, len(self.links), other.cost, len(other.links))
        return order < 0 if order else bool(self.nodes.tolist() < other.nodes.tolist())


def best_first(
    graph: Subgraph, cost_to_go: Callable[[Flags], CostToGo], simple: bool, budget: Budget, bound: float = math.inf
) -> Iterator[Route]:
    """Paths by cost, then length, then cells, up to a cost of `bound`.

    `cost_to_go` gives the table of least costs to B that avoid some banned rows.
    """
    table = cost_to_go(np.zeros(len(graph.nodes), np.bool_))
    longest = min(table.max_length, len(graph.nodes)) + 1  # a best completion has no loop
    scratch = np.empty((2, 2 * longest), np.int64)
    starts = int(graph.offsets[-1] - graph.offsets[-2])
    candidates: list[_Deviation] = []

    def offer(parent: _Deviation, table: CostToGo, forced: int = -1) -> None:
        nonlocal scratch
        if len(parent.links) + longest > scratch.shape[1]:
            scratch = np.empty((2, 2 * len(parent.links) + longest), np.int64)
        if parent.taken is None:
            parent.taken = np.zeros(starts + graph.degree * len(parent.links), np.bool_)
        cost, count, fixed = _write_deviation(graph, table, parent.links, parent.fixed, forced, parent.taken, scratch)
        if cost <= bound and count:
            both = scratch[:, :count].copy()
            heapq.heappush(candidates, _Deviation(cost, both[0], both[1], fixed, parent if forced < 0 else None))

    nowhere = np.empty(0, np.int64)
    offer(_Deviation(0.0, nowhere, nowhere, 0, None), table)
    while candidates:
        budget.poll()
        best = heapq.heappop(candidates)
        if simple and len(set(best.nodes.tolist())) < len(best.nodes):
            # Yen's step, taken only when needed: complete it again, around the rows that it has been to.
            *behind, last = graph.targets[best.links[: best.fixed]]
            if last not in behind:
                banned = np.zeros(len(graph.nodes), np.bool_)
                banned[behind] = True
                offer(best, cost_to_go(banned), forced=best.fixed)
        else:
            yield Route(best.cost, best.nodes, graph.probabilities[best.links[1:]])
            offer(best, table)
        if best.parent is not None:
            offer(best.parent, table)


@inline
def _row_before(graph: Subgraph, path: Ints, step: int) -> int:
    return graph.targets[path[step - 1]] if step else len(graph.nodes)


@kernel_with(nogil=False)  # it is over sooner than another thread could wake
def _write_deviation(
    graph: Subgraph, table: CostToGo, path: Ints, fixed: int, forced: int, taken: Flags, out: Ints
) -> tuple[float, int, int]:
    """Write the links and nodes of a path's best deviation that isn't taken yet, and take it.

    With `forced`, it is instead the completion of that many of the path's links. Returns its cost, its
    number of links (0 if there is none), and how many of them come before the completion.
    """
    short_loops()
    shared, turn = (forced - 1, path[forced - 1]) if forced >= 0 else _best_turn(graph, table, path, fixed, taken)
    count, cost, link = 0, 0.0, turn
    while link >= 0:
        link = path[count] if count < shared else (turn if count == shared else link)
        v = graph.targets[link]
        out[0, count], out[1, count] = link, graph.nodes[v]
        cost += table.link_costs[link]
        if count >= shared:
            at = entry(table, v, table.max_length - count)
            if table.cost[at] == math.inf:
                return math.inf, 0, 0
            link = table.link[at]
        count += 1
    return cost, count, shared + 1


@inline
def _best_turn(graph: Subgraph, table: CostToGo, path: Ints, fixed: int, taken: Flags) -> tuple[int, int]:
    cost, length, shared, turn, picked = math.inf, 0, 0, -1, -1
    spent, choice = 0.0, -1
    for step in range(max(len(path), 1)):
        u, left = _row_before(graph, path, step), table.max_length - step
        own = path[step] if len(path) else -1
        for link in range(graph.offsets[u], graph.offsets[u + 1] if step >= fixed else 0):
            v, choice = graph.targets[link], choice + 1
            if link == own or taken[choice] or table.fewest[v] > left:
                continue
            at = entry(table, v, left)
            through = spent + table.link_costs[link] + table.cost[at]
            order = compare(through, step + table.length[at], cost, length) if through < math.inf else 1
            if order == 0:  # the two part where the earlier one turns off
                rival = link if step == shared else path[shared]
                order = graph.nodes[graph.targets[rival]] - graph.nodes[graph.targets[turn]]
            if order < 0:
                cost, length, shared, turn, picked = through, step + table.length[at], step, link, choice
        spent += table.link_costs[own]
    if turn >= 0:
        taken[picked] = True
    return shared, turn
