"""The k best paths between two sets of nodes, with or without a cap on their length.

1. Cut out a small subgraph that holds the paths: by bidirectional breadth-first search under a cap, and by
   bidirectional Dijkstra without one. A subgraph numbers its nodes anew, and calls them rows.
2. Compute the cost to go from each of its nodes to B.
3. List its paths in order of cost.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.runtime.resources.heap import reuse_freed_memory
from ulamquest.engine.search.bidirectional_bfs import BidirectionalBFS
from ulamquest.engine.search.bidirectional_dijkstra import BidirectionalDijkstra
from ulamquest.engine.search.corridor import Cap, Corridor, find_corridor
from ulamquest.engine.search.cost_to_go import capped_cost_to_go, uncapped_cost_to_go
from ulamquest.engine.search.costs import TOLERANCE
from ulamquest.engine.search.counting import count_paths
from ulamquest.engine.search.detours import Detours, double_graph
from ulamquest.engine.search.distant import Distant
from ulamquest.engine.search.enclosure import Enclosure
from ulamquest.engine.search.k_shortest_paths import Route, best_first

_BYTES_PER_CELL = 400  # of a path, on its way to JSON

# These decide only the speed. On the paper's networks, the tenth path is mostly within one excess of the least cost,
# and for over nine pairs in ten within two.
_FIRST_EXCESS = (6.0, 1.0, 0.5)  # how far above the least cost to look first, for each of COSTS: over half a link
_FEW_PATHS = 20


class Findings(NamedTuple):
    routes: list[Route]
    erdos_number: int | None
    max_length: int | None = None
    intersection_size: int | None = None
    path_count: int | None = None
    optimal: bool | None = None
    beaten_rank: int | None = None  # the first rank at which a path beyond the cap is cheaper
    met: BidirectionalBFS | None = None  # what found the Erdős number, if it can go on to S_I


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

    def of_any_length(count: int) -> list[Route]:
        if apart and count > 1:
            return _uncapped_apart(network, a, b, count, kind, apart, budget)
        return _uncapped_paths(network, a, b, count, kind, simple, budget)

    reuse_freed_memory()
    if cap is None:
        searches = BidirectionalBFS(network, a, b, budget)
        fewest = searches.meet()
        return Findings([], None) if fewest is None else Findings(of_any_length(k), fewest, optimal=True, met=searches)
    fewest, longest, corridor = find_corridor(network, a, b, cap, budget)
    if corridor is None:
        return Findings([], fewest, longest, 0, 0)
    if apart:
        routes = _capped_apart(network, corridor, k, kind, apart, budget)
    else:
        routes = _capped_paths(corridor, k, kind, simple, budget)
    found = Findings(routes, fewest, longest, len(corridor.inverse), count_paths(corridor, budget))
    del corridor
    try:
        beaten = _first_beaten(routes, of_any_length(len(routes)))
    except (LimitExceeded, MemoryError):
        return found
    return found._replace(optimal=beaten != 1, beaten_rank=beaten)


def _first_beaten(capped: list[Route], uncapped: list[Route]) -> int | None:
    for rank, (within, beyond) in enumerate(zip(capped, uncapped, strict=False), 1):
        if beyond.cost < within.cost * (1 - TOLERANCE):
            return rank
    return None


def _capped_paths(corridor: Corridor, k: int, kind: int, simple: bool, budget: Budget) -> list[Route]:
    cost_to_go = partial(capped_cost_to_go, corridor, kind, budget=budget)
    return _take(k, best_first(corridor.graph, cost_to_go, simple, budget), budget)


def _capped_apart(network: Graph, corridor: Corridor, k: int, kind: int, apart: float, budget: Budget) -> list[Route]:
    routes, distant = (
        _capped_paths(corridor, 1, kind, False, budget),
        Distant(network, corridor.graph.nodes, apart, budget),
    )
    inverse, ends = np.repeat(corridor.inverse, 2), 2 * corridor.ends
    while len(routes) < k:
        distant.pass_through(routes[-1].nodes)
        twice = Corridor(double_graph(corridor.graph, distant.far, budget), inverse, ends, corridor.max_length)
        if not (more := _capped_paths(twice, 1, kind, False, budget)):
            break
        routes += more
    return routes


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


def _enclosures(searches: BidirectionalDijkstra, excess: float, kind: int) -> Iterator[Enclosure]:
    """Look ever further above the least cost, until all paths are enclosed."""
    least, bound = searches.optimum(), 0.0
    while bound < math.inf:
        enclosure = searches.enclose((least + excess) * (1 + 4 * TOLERANCE))
        yield enclosure
        bound, excess = enclosure.bound, 2 * excess or _FIRST_EXCESS[kind]


def _uncapped_paths(network: Graph, a: Ints, b: Ints, k: int, kind: int, simple: bool, budget: Budget) -> list[Route]:
    excess = _FIRST_EXCESS[kind] if k > 1 else 0.0
    searches = BidirectionalDijkstra(network, a, b, kind, budget, 2 * excess if k <= _FEW_PATHS else math.inf)
    for graph, _, to_b, bound in _enclosures(searches, excess, kind):
        cost_to_go = partial(uncapped_cost_to_go, graph, to_b.argsort(), kind, budget=budget)
        routes = _take(k, best_first(graph, cost_to_go, simple, budget, bound), budget)
        # A path that ties with the last may lie just beyond the bound.
        if len(routes) == k and routes[-1].cost * (1 + 2 * TOLERANCE) <= bound:
            break
    return routes


def _uncapped_apart(network: Graph, a: Ints, b: Ints, k: int, kind: int, apart: float, budget: Budget) -> list[Route]:
    routes: list[Route] = []
    for enclosure in _enclosures(BidirectionalDijkstra(network, a, b, kind, budget), _FIRST_EXCESS[kind], kind):
        detours, distant = Detours(enclosure, kind, budget), Distant(network, enclosure.graph.nodes, apart, budget)
        distant.pass_through(np.concatenate([a[:0], *(route.nodes for route in routes)]))
        while route := detours.best(distant.far):
            routes.append(route)
            if len(routes) == k:
                return routes
            distant.pass_through(route.nodes)
    return routes
