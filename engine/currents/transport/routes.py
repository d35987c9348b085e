"""The best routes through the layers of a dated network.

Links lead only to the next date, so one sweep forward gives the least cost from A to every node, and one sweep backward
the least cost from there to B. Layers are added until no route that is still under way could be among the best.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.transport.steps import Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Stretch
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.search.costs import fill_link_costs
from ulamquest.engine.search.distant import far_from

_ARRIVAL = -1  # in place of a next cell


class DatedRoute(NamedTuple):
    """Its last link is the arrival: it ends where and when B is touched."""

    cost: float
    cells: Ints
    times: Floats
    probabilities: Floats


class _Layer(NamedTuple):
    stretch: Stretch
    from_a: Floats  # the least cost to each cell
    arriving: Floats  # the probability of touching B in this stretch


class RouteSearch:
    """Routes may set out from the `sources` at the start of each of the first `departures` stretches."""

    def __init__(self, steps: Steps, stretches: Iterator[Stretch], sources: Ints, departures: int, kind: int) -> None:
        self._steps, self._stretches, self._kind = steps, stretches, kind
        self._sources, self._departures = sources, departures
        self._layers: list[_Layer] = []
        self._to_b: list[Floats] = []
        self._frontier, self._hops = np.full((2, steps.cells.count), np.inf)
        self._least = math.inf
        self._seen: dict[int, Flags] = {}  # by layer of a cycle
        self._idle = 0  # layers since a node was first reached
        self.erdos_number: int | None = None

    def best(self, k: int, apart: float) -> list[DatedRoute]:
        while (len(self._layers) < self._departures or self._frontier.min() < self._least) and self._grow():
            pass
        while True:
            self._sweep_backward()
            routes = list(islice(self._far_apart(apart) if apart else self._in_order(), k))
            before, bound = len(self._layers), routes[-1].cost if len(routes) == k else math.inf
            while len(self._layers) < 2 * before and self._frontier.min() < bound and self._grow(bound < math.inf):
                pass
            if len(self._layers) == before:
                return routes

    def _costs(self, probabilities: Floats) -> Floats:
        costs = np.empty(len(probabilities))
        with np.errstate(divide="ignore"):
            fill_link_costs(self._kind, np.minimum(probabilities, 1.0), costs)
        return np.where(probabilities > 0, costs, np.inf)

    def _grow(self, must: bool = False) -> bool:
        """Add a layer. A cyclic record has no end, but a whole cycle that reaches no new node is as good as one."""
        steps, number = self._steps, len(self._layers)
        is_saturated = self._idle > steps.timeline.links and not must
        if is_saturated or (stretch := next(self._stretches, None)) is None:
            return False
        steps.monitor.budget.limits.enforce("max_length", number, "The length of these routes", "Give a `duration`")
        steps.monitor.budget.require(32 * steps.cells.count * number)
        if number < self._departures:
            self._frontier[self._sources] = self._hops[self._sources] = 0
        step, is_reached = steps.over(stretch), self._frontier < np.inf
        arriving = step.ending_as((Fate.ARRIVED,))[:, 0] * is_reached
        self._layers.append(_Layer(stretch, self._frontier, arriving))
        if arriving.any():
            self._least = min(self._least, (self._frontier + self._costs(arriving)).min())
            hops = int(self._hops[arriving > 0].min()) + 1
            self.erdos_number = min(self.erdos_number or hops, hops)
        seen = self._seen.setdefault(stretch.number % steps.timeline.links, np.zeros(len(is_reached), np.bool_))
        self._idle = 0 if (is_reached & ~seen).any() else self._idle + 1
        seen |= is_reached

        links = step.P[is_reached]
        lengths, frontier, fewest = np.diff(links.indptr), *np.full((2, len(is_reached)), np.inf)
        np.minimum.at(frontier, links.indices, self._frontier[is_reached].repeat(lengths) + self._costs(links.data))
        np.minimum.at(fewest, links.indices, self._hops[is_reached].repeat(lengths) + 1)
        self._frontier, self._hops = frontier, fewest
        return True

    def _sweep_backward(self) -> None:
        self._to_b = [np.full(self._steps.cells.count, np.inf)]
        for layer in reversed(self._layers):
            links, to_b = self._steps.over(layer.stretch).P, self._costs(layer.arriving)
            rows = np.flatnonzero(np.diff(links.indptr))
            if len(rows) and self._to_b[-1].min() < np.inf:
                onward = np.minimum.reduceat(
                    self._costs(links.data) + self._to_b[-1][links.indices], links.indptr[rows]
                )
                to_b[rows] = np.minimum(to_b[rows], onward)
            self._to_b.append(to_b)
        self._to_b.reverse()

    def _choices(self, number: int, cell: int) -> tuple[Ints, Floats, Floats]:
        """The ways on from a node: their next cells, their probabilities, and their least costs to B."""
        layer = self._layers[number]
        links = self._steps.over(layer.stretch).P
        row = slice(links.indptr[cell], links.indptr[cell + 1])
        probabilities = np.append(layer.arriving[cell], links.data[row])
        costs = self._costs(probabilities) + np.append(0.0, self._to_b[number + 1][links.indices[row]])
        return np.append(_ARRIVAL, links.indices[row]), probabilities, costs

    def _in_order(self) -> Iterator[DatedRoute]:
        """Each route is the best completion of a prefix. Every choice that it passes over becomes another prefix."""
        order, departures = count(), range(min(self._departures, len(self._layers)))
        starts = ((self._to_b[first][cell], first, cell) for first in departures for cell in self._sources.tolist())
        waiting = [(cost, next(order), first, [cell]) for cost, first, cell in starts if cost < math.inf]
        heapq.heapify(waiting)
        while waiting:
            cost, _, first, cells = heapq.heappop(waiting)
            cells = list(cells)
            while cells[-1] != _ARRIVAL:
                targets, _, costs = self._choices(first + len(cells) - 1, cells[-1])
                best = int(costs.argmin())
                for other in np.flatnonzero(costs < np.inf):
                    if other != best:
                        detour = cost + costs[other] - costs[best]
                        heapq.heappush(waiting, (detour, next(order), first, [*cells, int(targets[other])]))
                cells.append(int(targets[best]))
            yield self._route(first, cells[:-1])

    def _far_apart(self, apart: float) -> Iterator[DatedRoute]:
        """Each is the best route through a cell that is far from all of the routes before it."""
        steps = self._steps
        least, when = np.full(steps.cells.count, np.inf), np.zeros(steps.cells.count, np.int64)
        for number, layer in enumerate(self._layers):
            through = layer.from_a + self._to_b[number]
            when, least = np.where(through < least, number, when), np.minimum(through, least)
        candidates = np.flatnonzero(least < np.inf)
        while len(candidates):
            cell = int(candidates[least[candidates].argmin()])
            yield (route := self._through(int(when[cell]), cell))
            candidates = candidates[far_from(steps.graph, candidates, route.cells, apart, steps.monitor.budget)]
            candidates = candidates[candidates != cell]

    def _through(self, number: int, cell: int) -> DatedRoute:
        first, cells = number, [cell]
        while not (first < self._departures and cells[0] in self._sources):
            first -= 1
            layer = self._layers[first]
            links = self._steps.over(layer.stretch).P
            entering = np.flatnonzero(links.indices == cells[0])
            before = links.indptr.searchsorted(entering, "right") - 1
            cells.insert(0, int(before[(layer.from_a[before] + self._costs(links.data[entering])).argmin()]))
        while cells[-1] != _ARRIVAL:
            targets, _, costs = self._choices(first + len(cells) - 1, cells[-1])
            cells.append(int(targets[costs.argmin()]))
        return self._route(first, cells[:-1])

    def _route(self, first: int, cells: list[int]) -> DatedRoute:
        stretches, found = [layer.stretch for layer in self._layers[first : first + len(cells)]], []
        for number, (cell, target) in enumerate(zip(cells, [*cells[1:], _ARRIVAL], strict=True), first):
            targets, probabilities, _ = self._choices(number, cell)
            found.append(min(probabilities[targets == target][0], 1.0))
        source, fate, place, probability, time = self._steps.over(stretches[-1]).endings
        touches = np.flatnonzero((source == cells[-1]) & (fate == Fate.ARRIVED))
        arrival = stretches[-1].start + np.average(time[touches], weights=probability[touches])
        return DatedRoute(
            float(self._costs(np.array(found)).sum()),
            np.array([*cells, place[touches[probability[touches].argmax()]]], np.int64),
            np.array([*(stretch.start for stretch in stretches), arrival]),
            np.array(found),
        )
