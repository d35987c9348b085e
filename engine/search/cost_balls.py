"""Dijkstra from both ends: balls bounded by cost instead of links, for paths of any length."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, Links, neighbours, prefetch_links
from ulamquest.engine.runtime.budget import WORK_PER_CALL, Budget
from ulamquest.engine.runtime.jit import Floats, Ints, inline, kernel, short_loops
from ulamquest.engine.search.bit_balls import BitBall
from ulamquest.engine.search.costs import link_cost
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, expect, position_of, room
from ulamquest.engine.search.subgraph import Subgraph, copy_out
from ulamquest.engine.search.waiting import (
    Waiting,
    all_waiting,
    begin_round,
    coming,
    end_round,
    least,
    offer,
    still_due,
    take,
    unreached,
    with_room,
)
from ulamquest.engine.space.ranges import NO_RANGES

# How far to grow: until the radii add up to the best path's cost, or to a bound; or one ball alone, through those
# nodes of the other that lie on a path within the bound.
_TO_BEST, _TO_BOUND, _FORWARD_THROUGH, _INVERSE_THROUGH = range(4)
_BATCH = 512  # links that wait for memory together


class _Front(NamedTuple):
    table: HashTable
    waiting: Waiting  # its least cost is the ball's radius
    hub: int  # the first so many positions


class _CostBall:
    """Every node that is cheaper than the radius has its final cost, and its links have been followed."""

    def __init__(self, network: Graph, hub: Ints, costs: Floats, usual: int, budget: Budget) -> None:
        self._budget, self._spare = budget, _BATCH + network.degree + 1
        self.members = NodeSet(hub, network.nodes, budget, usual + self._spare)
        self.front = _Front(self.members.table, all_waiting(costs, len(self.members.table.nodes), budget), len(hub))

    @property
    def costs(self) -> Floats:
        return self.front.waiting.costs[: len(self.members)]

    def costs_of(self, nodes: Ints) -> Floats:
        """The least found so far; infinite for a node that hasn't been reached."""
        positions = self.members.positions_of(nodes)
        return np.where(positions < 0, math.inf, self.front.waiting.costs[positions])

    def make_room(self) -> None:
        _, waiting, hub = self.front
        del self.front, _
        self.members.reserve(self._spare)
        self.front = _Front(self.members.table, with_room(waiting, len(self.members.table.nodes), self._budget), hub)


class CostBalls:
    """A ball from A and one backward from B. A path that costs less than their radii add up to lies in them."""

    def __init__(self, network: Graph, a: Ints, b: Ints, kind: int, budget: Budget) -> None:
        self._network, self._a, self._kind, self._budget = network, a, kind, budget
        usual = min(16 * math.isqrt(network.nodes), 20_000)
        self._forward, self._inverse = (_CostBall(network, hub, np.zeros(len(hub)), usual, budget) for hub in (a, b))
        self._batch = np.empty(_BATCH + network.degree, np.int64), np.empty(_BATCH + network.degree)
        self._best = math.inf

    def __len__(self) -> int:
        return len(self._forward.members) + len(self._inverse.members)

    def optimum(self) -> float:
        """The least cost of a path; infinite if there is none."""
        self._best = self._grow(self._forward, self._inverse, math.inf, _TO_BEST)
        return self._best

    def enclose(self, bound: float) -> tuple[Subgraph, Floats, float]:
        """A subgraph with every path that costs up to `bound`, its rows' costs to B, and that bound: infinite if it has
        all paths.

        Each such path passes the *seam*, where both balls have reached. Before that it lies in the forward ball, and
        after it in the inverse one. So two small balls from the seam, through those, collect the rest.
        """
        margin = bound * (1 + 1e-9)  # the two balls add up a path's costs in another order
        forward, inverse, network, budget = self._forward, self._inverse, self._network, self._budget
        self._best = self._grow(forward, inverse, margin, _TO_BOUND)
        if least(forward.front.waiting) + least(inverse.front.waiting) == math.inf:
            bound, margin = math.inf, float(np.finfo(float).max)
        to_b = inverse.costs_of(forward.members.nodes)
        at = np.flatnonzero(forward.costs + to_b <= margin)
        seam = forward.members.nodes[at]
        after, before = (_CostBall(network, seam, costs[at], 1000, budget) for costs in (forward.costs, to_b))
        self._grow(after, inverse, margin, _FORWARD_THROUGH)
        self._grow(forward, before, margin, _INVERSE_THROUGH)
        members = BitBall(network, np.union1d(before.members.nodes, after.members.nodes), True, budget)
        graph = copy_out(network, members, self._a, NO_RANGES, network.nodes + 1, budget).graph
        positions = inverse.members.positions_of(graph.nodes)
        costs = np.minimum(before.costs_of(graph.nodes), inverse.costs_of(graph.nodes))
        return graph._replace(goals=(positions >= 0) & (positions < inverse.front.hub)), costs, bound

    def _grow(self, forward: _CostBall, inverse: _CostBall, bound: float, goal: int) -> float:
        best = self._best
        while True:
            self._budget.poll()
            best, done = _dijkstra(
                self._network.links, forward.front, inverse.front, self._kind, bound, goal, best, *self._batch
            )
            if done:
                return best
            forward.make_room()
            inverse.make_room()


@kernel
def _dijkstra(
    links: Links,
    forward: _Front,
    inverse: _Front,
    kind: int,
    bound: float,
    goal: int,
    best: float,
    nodes: Ints,
    costs: Floats,
) -> tuple[float, bool]:
    """Grow the balls by rounds, while there is room. Returns the best path's cost so far, and if it is done."""
    short_loops()
    horizon = bound if goal > _TO_BOUND else math.inf  # balls that won't grow again can skip what lies beyond
    work = 0
    while work < WORK_PER_CALL:
        backward = _inverse_is_next(forward, inverse, goal)
        ball, other = (inverse, forward) if backward else (forward, inverse)
        # What the rest of a path costs at least, from a node whose cost the other ball doesn't know.
        beyond = least(other.waiting) if goal <= _TO_BOUND else math.inf
        if not still_due(ball.waiting):
            radius = least(ball.waiting)
            most = (best if goal == _TO_BEST else bound) - (beyond if goal <= _TO_BOUND else 0.0)
            if radius == math.inf or not radius <= most:
                return best, True
            work += begin_round(ball.waiting, most)
        while still_due(ball.waiting):
            if room(ball.table) <= len(nodes) or work >= WORK_PER_CALL:
                return best, False
            best = min(best, _follow_some(links, ball, other, backward, kind, horizon, beyond, nodes, costs))
            work += 2 * len(nodes)
        end_round(ball.waiting)
    return best, False


@inline
def _inverse_is_next(forward: _Front, inverse: _Front, goal: int) -> bool:
    """The cheaper ball grows. A stored link's probability is slow to find from its far end, so that counts double."""
    if still_due(forward.waiting) or still_due(inverse.waiting):
        return still_due(inverse.waiting) > 0
    return goal == _INVERSE_THROUGH or (goal <= _TO_BOUND and 2 * inverse.table.size[0] < forward.table.size[0])


@inline
def _follow_some(
    links: Links,
    ball: _Front,
    other: _Front,
    backward: bool,
    kind: int,
    horizon: float,
    beyond: float,
    nodes: Ints,
    costs: Floats,
) -> float:
    """Follow the links of some nodes that are due. Returns the cost of the best known path through them."""
    (table, waiting, _), best, count = ball, math.inf, 0
    ahead = min(still_due(waiting), NODES_AHEAD)
    for n in range(ahead):
        nodes[n] = table.nodes[np.uint64(coming(waiting, n))]
    prefetch_links(links, nodes[:ahead], backward, True)
    while ahead and count < _BATCH:
        ahead -= 1
        position = np.uint64(take(waiting))
        node, cost = table.nodes[position], waiting.costs[position]
        there = position_of(other.table, node)
        rest = other.waiting.costs[there] if there >= 0 else math.inf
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
        kept += cost + (min(other.waiting.costs[there], beyond) if there >= 0 else beyond) <= horizon
    for n in range(kept):
        expect(table, nodes[n])
    for n in range(kept):
        unreached(waiting, table.size[0])
        offer(waiting, add(table, nodes[n]), costs[n])
    return best
