"""Bidirectional Dijkstra (Pohl 1971), for paths of any length.

1. Search forward from A and backward from B. A side's radius is the least cost in its frontier. Once the two radii add
   up to the cost of the best path seen, that path is optimal.
2. For further paths, go on until the radii add up to a higher bound.
3. Copy out the nodes that lie on a path within that bound, as a subgraph whose paths can be listed.
"""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, Links, neighbours, prefetch_links
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.bidirectional_bfs import BitsetBFS
from ulamquest.engine.search.costs import link_cost
from ulamquest.engine.search.frontier import (
    Frontier,
    clear_position,
    close_bucket,
    least,
    left_in_bucket,
    new_frontier,
    offer,
    open_bucket,
    peek,
    take,
    with_room,
)
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, position_of, prefetch_node, room
from ulamquest.engine.search.subgraph import Subgraph, copy_out
from ulamquest.engine.space.ranges import NO_RANGES

# How far to grow: until the radii add up to the best path's cost, or to a bound; or one side alone, through those
# nodes of the other that lie on a path within the bound.
_TO_BEST, _TO_BOUND, _FORWARD_THROUGH, _INVERSE_THROUGH = range(4)
_BATCH = 512  # links whose cache misses overlap


class _Side(NamedTuple):
    table: HashTable
    frontier: Frontier  # its least cost is the side's radius
    hub: int  # the number of nodes that it started from, which have the first positions


class _Dijkstra:
    """Every node that is cheaper than the radius has its final cost, and its links have been followed."""

    def __init__(self, network: Graph, hub: Ints, costs: Floats, usual: int, budget: Budget) -> None:
        self._budget, self._spare = budget, _BATCH + network.degree + 1
        self.members = NodeSet(hub, network.nodes, budget, usual + self._spare)
        self.side = _Side(self.members.table, new_frontier(costs, len(self.members.table.nodes), budget), len(hub))

    @property
    def costs(self) -> Floats:
        return self.side.frontier.costs[: len(self.members)]

    def costs_of(self, nodes: Ints) -> Floats:
        """The least found so far; infinite for a node that hasn't been reached."""
        positions = self.members.positions_of(nodes)
        return np.where(positions < 0, math.inf, self.side.frontier.costs[positions])

    def make_room(self) -> None:
        _, frontier, hub = self.side
        del self.side, _
        self.members.reserve(self._spare)
        self.side = _Side(self.members.table, with_room(frontier, len(self.members.table.nodes), self._budget), hub)


class BidirectionalDijkstra:
    """A search from A and one backward from B. A path that costs less than their radii add up to lies in them."""

    def __init__(self, network: Graph, a: Ints, b: Ints, kind: int, budget: Budget) -> None:
        self._network, self._a, self._kind, self._budget = network, a, kind, budget
        usual = min(16 * math.isqrt(network.nodes), 20_000)
        self._forward, self._inverse = (_Dijkstra(network, hub, np.zeros(len(hub)), usual, budget) for hub in (a, b))
        self._batch = np.empty(_BATCH + network.degree, np.int64), np.empty(_BATCH + network.degree)
        self._best = math.inf

    def __len__(self) -> int:
        return len(self._forward.members) + len(self._inverse.members)

    def optimum(self) -> float:
        """The least cost of a path; infinite if there is none."""
        self._best = self._grow(self._forward, self._inverse, math.inf, _TO_BEST)
        return self._best

    def enclose(self, bound: float) -> tuple[Subgraph, Floats, float]:
        """Return a subgraph with every path that costs up to `bound`, its rows' costs to B, and the bound that holds.

        That bound is infinite if the subgraph has all paths. Each path passes a node that both sides have reached. It
        lies in the forward side before that node, and in the inverse side after it. So two small searches from those
        nodes, each confined to one side, collect the rest.
        """
        margin = bound * (1 + 1e-9)  # the two sides add up a path's costs in another order
        forward, inverse, network, budget = self._forward, self._inverse, self._network, self._budget
        self._best = self._grow(forward, inverse, margin, _TO_BOUND)
        if least(forward.side.frontier) + least(inverse.side.frontier) == math.inf:
            bound, margin = math.inf, float(np.finfo(float).max)
        to_b = inverse.costs_of(forward.members.nodes)
        at = np.flatnonzero(forward.costs + to_b <= margin)
        overlap = forward.members.nodes[at]
        after, before = (_Dijkstra(network, overlap, costs[at], 1000, budget) for costs in (forward.costs, to_b))
        self._grow(after, inverse, margin, _FORWARD_THROUGH)
        self._grow(forward, before, margin, _INVERSE_THROUGH)
        members = BitsetBFS(network, np.union1d(before.members.nodes, after.members.nodes), True, budget)
        graph = copy_out(network, members, self._a, NO_RANGES, network.nodes + 1, budget).graph
        positions = inverse.members.positions_of(graph.nodes)
        costs = np.minimum(before.costs_of(graph.nodes), inverse.costs_of(graph.nodes))
        return graph._replace(goals=(positions >= 0) & (positions < inverse.side.hub)), costs, bound

    def _grow(self, forward: _Dijkstra, inverse: _Dijkstra, bound: float, goal: int) -> float:
        best = self._best
        while True:
            self._budget.poll()
            best, done = _grow_sides(
                self._network.links, forward.side, inverse.side, self._kind, bound, goal, best, *self._batch
            )
            if done:
                return best
            forward.make_room()
            inverse.make_room()


@kernel
def _grow_sides(
    links: Links,
    forward: _Side,
    inverse: _Side,
    kind: int,
    bound: float,
    goal: int,
    best: float,
    nodes: Ints,
    costs: Floats,
) -> tuple[float, bool]:
    """Take buckets while there is room. Return the best path's cost so far, and whether the search is done."""
    short_loops()
    horizon = bound if goal > _TO_BOUND else math.inf  # sides that won't grow again can skip what lies beyond
    work = 0
    while work < WORK_PER_CALL:
        backward = _inverse_is_next(forward, inverse, goal)
        this, other = (inverse, forward) if backward else (forward, inverse)
        # What the rest of a path costs at least, from a node whose cost the other side doesn't know.
        beyond = least(other.frontier) if goal <= _TO_BOUND else math.inf
        if not left_in_bucket(this.frontier):
            radius = least(this.frontier)
            most = (best if goal == _TO_BEST else bound) - (beyond if goal <= _TO_BOUND else 0.0)
            if radius == math.inf or not radius <= most:
                return best, True
            work += open_bucket(this.frontier, most)
        while left_in_bucket(this.frontier):
            if room(this.table) <= len(nodes) or work >= WORK_PER_CALL:
                return best, False
            best = min(best, _relax_batch(links, this, other, backward, kind, horizon, beyond, nodes, costs))
            work += 2 * len(nodes)
        close_bucket(this.frontier)
    return best, False


@inline
def _inverse_is_next(forward: _Side, inverse: _Side, goal: int) -> bool:
    """Finish an open bucket, or else grow the smaller side. The inverse side counts double, as it is slower."""
    if left_in_bucket(forward.frontier) or left_in_bucket(inverse.frontier):
        return left_in_bucket(inverse.frontier) > 0
    return goal == _INVERSE_THROUGH or (goal <= _TO_BOUND and 2 * inverse.table.size[0] < forward.table.size[0])


@inline
def _relax_batch(
    links: Links,
    this: _Side,
    other: _Side,
    backward: bool,
    kind: int,
    horizon: float,
    beyond: float,
    nodes: Ints,
    costs: Floats,
) -> float:
    """Relax the links of some nodes in the bucket. Return the cost of the best known path through those nodes."""
    table, frontier, _ = this
    best, count = math.inf, 0
    ahead = min(left_in_bucket(frontier), NODES_AHEAD)
    for n in range(ahead):
        nodes[n] = table.nodes[np.uint64(peek(frontier, n))]
    prefetch_links(links, nodes[:ahead], backward, True)
    while ahead and count < _BATCH:
        ahead -= 1
        position = np.uint64(take(frontier))
        node, cost = table.nodes[position], frontier.costs[position]
        there = position_of(other.table, node)
        rest = other.frontier.costs[there] if there >= 0 else math.inf
        best = min(best, cost + rest)
        arrived = not backward and 0 <= there < other.hub  # a path ends where it first reaches B
        if not arrived and cost + min(rest, beyond) <= horizon:
            start = count
            count += neighbours(links, node, backward, nodes[start:], costs[start:])
            for n in range(start, count):
                costs[np.uint64(n)] = cost + link_cost(kind, costs[np.uint64(n)])
    kept = 0
    for n in range(count):
        node, cost = nodes[n], costs[n]
        there = position_of(other.table, node) if horizon < math.inf else -1
        nodes[np.uint64(kept)], costs[np.uint64(kept)] = node, cost
        kept += cost + (min(other.frontier.costs[there], beyond) if there >= 0 else beyond) <= horizon
    for n in range(kept):
        prefetch_node(table, nodes[n])
    for n in range(kept):
        clear_position(frontier, table.size[0])
        offer(frontier, add(table, nodes[n]), costs[n])
    return best
