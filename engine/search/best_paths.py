"""The k best paths between two sets of nodes, with or without a cap on their length.

1. Cut out a small subgraph that holds the paths: by bidirectional breadth-first search under a cap, and by
   bidirectional Dijkstra without one. A subgraph numbers its nodes anew, and calls them rows.
2. Compute the cost to go from each of its nodes to B.
3. List its paths in order of cost.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.search.bidirectional_dijkstra import BidirectionalDijkstra
from ulamquest.engine.search.corridor import DEFAULT_SLACK, Cap, Corridor, erdos_number, find_corridor
from ulamquest.engine.search.cost_to_go import capped_cost_to_go, uncapped_cost_to_go
from ulamquest.engine.search.costs import TOLERANCE
from ulamquest.engine.search.counting import count_paths
from ulamquest.engine.search.detours import double_graph, far_from
from ulamquest.engine.search.k_shortest_paths import Route, best_first
from ulamquest.engine.search.subgraph import Subgraph

_BYTES_PER_CELL = 400  # of a path, on its way to JSON
_FIRST_EXCESS = (4.0, 0.5, 0.5)  # how far above the least cost to look first, for each of COSTS: about half a link


class Findings(NamedTuple):
    routes: list[Route]
    erdos_number: int | None
    max_length: int | None = None
    intersection_size: int | None = None
    path_count: int | None = None
    optimal: bool | None = None
    beaten_rank: int | None = None  # the first rank at which a path beyond the cap is cheaper


def best_paths(
    network: Graph,
    a: Ints,
    b: Ints,
    k: int,
    cap: Cap | None,
    kind: int,
    simple: bool,
    budget: Budget,
    apart: float = 0.0,
) -> Findings:
    """The k best paths from the nodes `a` to the nodes `b`. `kind` is the position of the cost in `COSTS`.

    With a cap, the paths are compared with those of any length, to tell whether it hides a cheaper one.
    """

    def with_detour(graph: Subgraph, before: list[Route]) -> Subgraph:
        passed = np.concatenate([route.nodes for route in before])
        return double_graph(graph, far_from(network, graph.nodes, passed, apart, budget), budget)

    def of_any_length(count: int) -> list[Route]:
        searches = BidirectionalDijkstra(network, a, b, kind, budget)
        routes = _uncapped_paths(searches, searches.optimum(), 1 if apart else count, kind, simple, budget)
        while apart and len(routes) < count:
            more = _uncapped_paths(
                searches, routes[-1].cost, 1, kind, False, budget, partial(with_detour, before=routes)
            )
            if not more:
                break
            routes += more
        return routes

    if cap is None:
        fewest = erdos_number(network, a, b, budget)
        return Findings([], None) if fewest is None else Findings(of_any_length(k), fewest, optimal=True)
    fewest, longest, corridor = find_corridor(network, a, b, cap, budget)
    if corridor is None:
        return Findings([], fewest, longest, 0, 0)
    routes = _capped_paths(corridor, 1 if apart else k, kind, simple, budget)
    while apart and len(routes) < k:
        twice = Corridor(
            with_detour(corridor.graph, routes), np.repeat(corridor.inverse, 2), 2 * corridor.ends, corridor.max_length
        )
        more = _capped_paths(twice, 1, kind, False, budget)
        if not more:
            break
        routes += more
    found = Findings(routes, fewest, longest, len(corridor.inverse), count_paths(corridor, budget))
    del corridor
    try:
        beaten = _first_beaten(routes, of_any_length(len(routes)))
    except (LimitExceeded, MemoryError):
        return found
    return found._replace(optimal=beaten != 1, beaten_rank=beaten)


def with_intersection(found: Findings, network: Graph, a: Ints, b: Ints, budget: Budget) -> Findings:
    """Add the numbers of the paper's S_I to paths of any length. If S_I passes a limit, they stay None."""
    if found.erdos_number is None:
        return found._replace(intersection_size=0, path_count=0)
    try:
        _, longest, corridor = find_corridor(network, a, b, Cap(slack=DEFAULT_SLACK), budget)
        assert corridor, "the shortest path is within the cap"
        count = count_paths(corridor, budget)
    except (LimitExceeded, MemoryError):
        return found
    return found._replace(max_length=longest, intersection_size=len(corridor.inverse), path_count=count)


def _first_beaten(capped: list[Route], uncapped: list[Route]) -> int | None:
    for rank, (within, beyond) in enumerate(zip(capped, uncapped, strict=False), 1):
        if beyond.cost < within.cost * (1 - TOLERANCE):
            return rank
    return None


def _capped_paths(corridor: Corridor, k: int, kind: int, simple: bool, budget: Budget) -> list[Route]:
    cost_to_go = partial(capped_cost_to_go, corridor, kind, budget=budget)
    return _take(k, best_first(corridor.graph, cost_to_go, simple, budget), budget)


def _take(k: int, routes: Iterator[Route], budget: Budget) -> list[Route]:
    """Around a cycle each path is longer than the last, so the reply itself can be what doesn't fit."""
    taken, cells = [], 0
    for route in islice(routes, k):
        taken.append(route)
        cells += len(route.nodes)
        if cells > 10_000:
            with use_budget("Ask for fewer paths: a smaller `k`"):
                budget.require(cells * _BYTES_PER_CELL)
    return taken


def _uncapped_paths(
    searches: BidirectionalDijkstra,
    least: float,
    k: int,
    kind: int,
    simple: bool,
    budget: Budget,
    with_detour: Callable[[Subgraph], Subgraph] | None = None,
) -> list[Route]:
    """Look ever further above the `least` cost that a path can have, until there are k paths."""
    excess = _FIRST_EXCESS[kind] if k > 1 or with_detour else 0.0
    while True:
        graph, to_b, bound = searches.enclose((least + excess) * (1 + 4 * TOLERANCE))
        order = np.argsort(to_b)
        if with_detour:
            graph, order = with_detour(graph), np.concatenate([2 * order + 1, 2 * order])
        cost_to_go = partial(uncapped_cost_to_go, graph, order, kind, budget=budget)
        routes = _take(k, best_first(graph, cost_to_go, simple, budget, bound), budget)
        # A path that ties with the last may lie just beyond the bound.
        if bound == math.inf or (len(routes) == k and routes[-1].cost * (1 + 2 * TOLERANCE) <= bound):
            return routes
        excess = 2 * excess or _FIRST_EXCESS[kind]
