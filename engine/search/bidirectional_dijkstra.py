"""Bidirectional Dijkstra (Pohl 1971), for paths of any length.

1. Search forward from A and backward from B. A side's radius is the least key in its frontier. Once the two radii add
   up to the cost of the best path seen, that path is optimal.
2. For further paths, go on until the radii add up to a higher bound.
3. Copy out the nodes that lie on a path within that bound, as a subgraph whose paths can be listed.

The forward side delays each node by the least that its next link can cost, so the radii meet sooner. No path is lost:
the first node on it that the forward side hasn't followed is still within one link of the inverse side's radius.

Most nodes that a side reaches last lie on no good path. So the caller gives an *allowance*: how far above the least
cost its bounds are likely to go. Once a path is known, nodes that lie only on paths beyond that are left out. If a
bound passes the allowance after all, the search starts again without one.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, Links, likeliest, neighbours, prefetch_links
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.costs import MARGIN, least_link_cost, link_cost
from ulamquest.engine.search.enclosure import Enclosure, Reached, copy_within, overlap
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
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, may_hold, position_of, prefetch_node, room

# How far to grow: until the radii add up to the best path's cost, or to a bound; or one side alone, through those
# nodes of the other that lie on a path within the bound.
_TO_BEST, _TO_BOUND, _FORWARD_THROUGH, _INVERSE_THROUGH = range(4)
_BATCH = 512  # links whose cache misses overlap


class _Side(NamedTuple):
    table: HashTable
    frontier: Frontier  # its least key is the side's radius
    hub: int  # the number of nodes that it started from, which have the first positions


class _Dijkstra:
    """Every node whose key is below the radius has its final cost, and its links have been followed."""

    def __init__(self, network: Graph, hub: Ints, costs: Floats, usual: int, budget: Budget) -> None:
        self._budget, self._spare = budget, _BATCH + network.degree + 1
        self.members = NodeSet(hub, network.nodes, budget, usual + self._spare)
        self.side = _Side(self.members.table, new_frontier(costs, len(self.members.table.nodes), budget), len(hub))

    @property
    def reached(self) -> Reached:
        return Reached(self.side.table, self.side.frontier.costs, self.side.hub)

    def make_room(self) -> None:
        _, frontier, hub = self.side
        del self.side, _
        self.members.reserve(self._spare)
        self.side = _Side(self.members.table, with_room(frontier, len(self.members.table.nodes), self._budget), hub)


class BidirectionalDijkstra:
    """A search from A and one backward from B. A path that costs less than their radii add up to lies in them."""

    def __init__(
        self, network: Graph, a: Ints, b: Ints, kind: int, budget: Budget, allowance: float = math.inf
    ) -> None:
        self._network, self._hubs, self._kind, self._budget = network, (a, b), kind, budget
        self._batch = np.empty(_BATCH + network.degree, np.int64), np.empty(_BATCH + network.degree)
        self._best = math.inf
        self._start(allowance)

    def _start(self, allowance: float) -> None:
        self._allowance, usual = allowance, min(16 * math.isqrt(self._network.nodes), 20_000)
        self._forward, self._inverse = (
            _Dijkstra(self._network, hub, np.zeros(len(hub)), usual, self._budget) for hub in self._hubs
        )

    def __len__(self) -> int:
        return len(self._forward.members) + len(self._inverse.members)

    def optimum(self) -> float:
        """The least cost of a path; infinite if there is none."""
        self._best = self._grow(self._forward, self._inverse, math.inf, _TO_BEST)
        return self._best

    def enclose(self, bound: float) -> Enclosure:
        """A subgraph with every path that costs up to `bound`. Call `optimum` first.

        Each path passes a node that both sides have reached. It lies in the forward side before that node, and in the
        inverse side after it. So two small searches from those nodes, each confined to one side, collect the rest.
        """
        if bound > (self._best + self._allowance) * (1 + MARGIN):
            del self._forward, self._inverse
            self._start(math.inf)
        most = bound * (1 + MARGIN)
        forward, inverse, network, budget = self._forward, self._inverse, self._network, self._budget
        self._grow(forward, inverse, most, _TO_BOUND)
        if self._allowance == math.inf == least(forward.side.frontier) + least(inverse.side.frontier):
            bound, most = math.inf, sys.float_info.max
        shared, from_a, to_b = overlap(forward.reached, inverse.reached, most, budget)
        after, before = (_Dijkstra(network, shared, costs, 500, budget) for costs in (from_a, to_b))
        self._grow(after, inverse, most, _FORWARD_THROUGH)
        self._grow(forward, before, most, _INVERSE_THROUGH)
        sides = (forward.reached, after.reached), (inverse.reached, before.reached)
        return Enclosure(*copy_within(network, *sides, self._kind, most, budget), bound)

    def _grow(self, forward: _Dijkstra, inverse: _Dijkstra, bound: float, goal: int) -> float:
        best, links, allowance = self._best, self._network.links, self._allowance
        while True:
            self._budget.poll()
            best, done = _grow_sides(
                links, forward.side, inverse.side, self._kind, bound, goal, best, allowance, *self._batch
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
    allowance: float,
    nodes: Ints,
    costs: Floats,
) -> tuple[float, bool]:
    """Take buckets while there is room. Return the best path's cost so far, and whether the search is done."""
    short_loops()
    work = 0
    while work < WORK_PER_CALL:
        backward = _inverse_is_next(forward, inverse, goal)
        this, other = (inverse, forward) if backward else (forward, inverse)
        # What the rest of a path costs at least, after its delay, from a node that the other side hasn't reached.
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
            horizon = bound if goal > _TO_BOUND else (best + allowance) * (1 + 3 * MARGIN)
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
    """Relax the links of some nodes in the bucket. Return the cost of the best known path through those nodes.

    What lies only on paths that cost more than `horizon` is left out.
    """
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
        if not arrived and cost + min(rest, frontier.delays[position] + beyond) <= horizon:
            start = count
            count += neighbours(links, node, backward, nodes[start:], costs[start:])
            for n in range(start, count):
                costs[np.uint64(n)] = cost + link_cost(kind, costs[np.uint64(n)])
    likely = kept = 0
    for n in range(count):  # which go can't be predicted, so nothing branches on it
        node, cost = nodes[n], costs[n]
        nodes[np.uint64(likely)], costs[np.uint64(likely)] = node, cost
        likely += (cost + _delay(links, node, backward, kind) + beyond <= horizon) | may_hold(other.table, node)
    for n in range(likely):
        node, cost = nodes[n], costs[n]
        nodes[np.uint64(kept)], costs[np.uint64(kept)] = node, cost
        prefetch_node(table, node)
        there = position_of(other.table, node)
        through = cost + other.frontier.costs[there] if there >= 0 else math.inf
        best = min(best, through)
        kept += min(through, cost + beyond) <= horizon
    for n in range(kept):
        clear_position(frontier, table.size[0])
        offer(frontier, add(table, nodes[n]), costs[n], _delay(links, nodes[n], backward, kind))
    return best


@inline
def _delay(links: Links, node: int, backward: bool, kind: int) -> float:
    return 0.0 if backward else least_link_cost(kind, likeliest(links, node))
