"""The cost to go: the least cost from each row of a subgraph to B, by dynamic programming.

Under a cap it depends on how many links are left, and the table is filled for 0, 1, 2 … links in turn. Without a cap
there is one entry for each row, found by the Bellman–Ford algorithm.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, inline, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.corridor import Corridor
from ulamquest.engine.search.costs import compare, fill_link_costs
from ulamquest.engine.search.subgraph import Subgraph

UNCAPPED = 2**40  # links left, where there is no cap


class CostToGo(NamedTuple):
    """Row u has the entries base[u] … base[u + 1], for fewest[u] links left and upward.

    Under a cap that band is at most slack + 1 wide. With no cap it is one entry.
    """

    link_costs: Floats
    max_length: int
    fewest: Ints
    base: Ints
    cost: Floats
    length: Rows
    link: Ints  # the first link to take


@inline
def entry(table: CostToGo, u: Any, left: int) -> int:
    row, following = np.uint64(u), np.uint64(u + 1)
    return min(table.base[row] + left - table.fewest[row], table.base[following] - 1)  # type: ignore[no-any-return]


def capped_cost_to_go(corridor: Corridor, kind: int, banned: Flags, budget: Budget) -> CostToGo:
    ends = corridor.ends
    base = budget.array(len(corridor.inverse) + 1, np.int64, zeroed=True)
    layer_sizes = np.concatenate([ends[:1], ends[1:] - ends[:-1]])
    most_left = (corridor.max_length - np.arange(len(ends))).repeat(layer_sizes)
    (most_left - corridor.inverse + 1).cumsum(out=base[1:])
    table = _empty_table(corridor.graph, kind, corridor.max_length, corridor.inverse, base, budget)
    left = 0
    while left <= corridor.max_length:
        budget.poll()
        left = _fill(corridor.graph, corridor.ends, table, banned, left)
    return table


def uncapped_cost_to_go(graph: Subgraph, order: Ints, kind: int, banned: Flags, budget: Budget) -> CostToGo:
    """Bellman–Ford. With the rows in `order` of their cost to B, one sweep does nearly all of it."""
    rows = len(graph.nodes)
    table = _empty_table(graph, kind, UNCAPPED, np.zeros(rows, np.int64), np.arange(rows + 1), budget)
    table.cost[:], table.length[:] = math.inf, 0
    while _sweep(graph, order, table, banned):
        budget.poll()
    return table


def _empty_table(graph: Subgraph, kind: int, max_length: int, fewest: Ints, base: Ints, budget: Budget) -> CostToGo:
    link_costs, size = budget.array(len(graph.targets), np.float64), int(base[-1])
    budget.require(size * 20)
    fill_link_costs(kind, graph.probabilities, link_costs)
    link_costs[graph.offsets[-2] :] = 0  # the links of the entry row cost nothing
    entries = budget.array(size, np.float64), budget.array(size, np.int32), budget.array(size, np.int64)
    return CostToGo(link_costs, max_length, fewest, base, *entries)


@inline
def _relax(graph: Subgraph, table: CostToGo, banned: Flags, u: int, left: int) -> bool:
    """Work out one entry from those of the row's successors. Returns whether it changed."""
    cost, length, chosen = (0.0 if graph.goals[u] else math.inf), 0, -1
    if not (graph.goals[u] or banned[u]):
        for link in range(graph.offsets[u], graph.offsets[u + 1]):
            v = np.uint64(graph.targets[np.uint64(link)])
            if table.fewest[v] < left:
                onward = np.uint64(entry(table, np.int64(v), left - 1))
                through = table.link_costs[np.uint64(link)] + table.cost[onward]
                order = compare(through, table.length[onward] + 1, cost, length)
                if order < 0 or (order == 0 and graph.nodes[v] < graph.nodes[graph.targets[chosen]]):
                    cost, length, chosen = through, table.length[onward] + 1, link
    at = entry(table, u, left)
    changed = table.cost[at] != cost or table.length[at] != length
    table.cost[at], table.length[at], table.link[at] = cost, length, chosen
    return changed  # type: ignore[no-any-return]


@kernel
def _fill(graph: Subgraph, ends: Ints, table: CostToGo, banned: Flags, left: int) -> int:
    short_loops()
    work = 0
    while left <= table.max_length and work < WORK_PER_CALL:
        rows = ends[min(table.max_length - left, len(ends) - 1)]
        for u in range(rows):
            if table.fewest[u] <= left:
                _relax(graph, table, banned, u, left)
        work += rows + graph.offsets[rows]
        left += 1
    return left


@kernel
def _sweep(graph: Subgraph, order: Ints, table: CostToGo, banned: Flags) -> bool:
    short_loops()
    changed = False
    for u in order:
        changed |= _relax(graph, table, banned, u, UNCAPPED)
    return changed
