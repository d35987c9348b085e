"""Trips on seeded orbits of a map, within a bound on the work that is counted in steps."""

import numpy as np

from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.chaos_indicator import regular_groups
from ulamquest.engine.maps.integration.flow import FlowMap
from ulamquest.engine.maps.kicks.kick import kick_at
from ulamquest.engine.maps.kicks.piecewise import Pieces
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.observed.trips import Outcome, Question, Trips, outcomes_of
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points

STEPS = 2_500_000  # of a map; a flow makes fewer, as its Runge–Kutta steps count too
_SUBSTEPS_IN_A_STEP = 8
_FEWEST_TRIPS, _MOST_TRIPS = 30, 10_000
_MOST_RETURNS = 100_000  # trips that end on return to the start: nearly all do so at once
_PATIENCE = 50  # expected lengths, after which a trip is censored. Orbits that stick to islands need so many.
_LONGEST_TRIP = 25_000  # steps, which can't be made side by side
_SETTLING_STEPS = 128  # take a point from anywhere in a cell onto the attractor
_STRETCH = 8  # steps between two jitters, for a map that may lose digits
_LONGEST_STRETCH, _POINTS_AT_ONCE = 1024, 1 << 17  # between two looks at the trips
_CROWD = 0.5  # of the steps: the running trips times their age. Trips that end at the expected rate stay below 1/e.
_JITTER = 1e-9  # of the bounds. Without it, a map such as x → 2x runs out of digits and sticks at 0.
_TRIES = 24  # to hit the start from a box around it


class Orbits:
    """`effort` multiplies the bound on the work."""

    def __init__(self, system: DynamicalMap, graph: StoredGraph, seed: int, effort: int, budget: Budget) -> None:
        self.system, self.graph, self.budget, self.effort = system, graph, budget, effort
        self.generator = np.random.default_rng([seed, 1])  # not the stream of a build with the same seed
        self._kick = None if system.is_random else system.kick
        cost = 1 + system.substeps_taken / _SUBSTEPS_IN_A_STEP if isinstance(system, FlowMap) else 1
        self.steps = int(STEPS * effort / cost)
        self.longest = int(_LONGEST_TRIP * effort / cost**0.5)

    def trips(self, question: Question, network: Network) -> Trips | None:
        """None if they would take too long."""
        expected = max(min(question.expected_steps, question.most_steps or np.inf), 1)
        most = _MOST_RETURNS if question.hole is question.start else _MOST_TRIPS
        count = int(min(self.steps / expected, most * self.effort))
        if count < _FEWEST_TRIPS or expected > self.longest / (1 if question.most_steps else 2):
            return None
        with np.errstate(all="ignore"):
            points, groups = self._starts(question, count)
            patience = np.inf if self._kick else _PATIENCE * self.effort * expected + 1000  # its steps are cheap
            longest = question.most_steps or int(min(patience, self.longest))
            lengths, outcomes, weights = self._follow(points, question, longest)
        if self._kick and network.metadata.start and question.most_steps is None:
            # The network is the chaotic sea alone, but its cells on a shore hold some of the island too.
            unfinished = np.flatnonzero((outcomes == Outcome.CENSORED) & (weights > 0))
            if weights[unfinished].sum() < count / 2:
                weights[unfinished] *= ~regular_groups(self.system, points[unfinished, None], self.budget)
        kept = weights > 0
        return Trips(lengths[kept], outcomes[kept], weights[kept], groups[kept], np.ones(kept.sum(), np.bool_))

    def _starts(self, question: Question, count: int) -> tuple[Points, Ints]:
        if question.natural and not self._kick:  # a kicked map keeps areas, so its density is flat
            return self._visits(question, count)
        points = self._release(question, count)
        return points, np.arange(len(points))

    def _release(self, question: Question, count: int) -> Points:
        """Evenly within the part of each cell that the start holds."""
        nodes = self.generator.choice(self.graph.nodes, count, p=question.density)
        if question.start is None:
            return self.graph.partition.sample(self.graph.index_at(nodes), self.generator)
        points, missing = np.empty((count, self.graph.partition.dimensions)), np.arange(count)
        for _ in range(_TRIES):
            self.budget.poll()
            points[missing] = question.start.sample_near(nodes[missing], self.generator)
            missing = missing[~question.start.holds(points[missing])]
            if not len(missing):
                break
        return np.delete(points, missing, axis=0)

    def _visits(self, question: Question, count: int) -> tuple[Points, Ints]:
        """Points at which settled orbits are in the start, and which orbit each is on."""
        assert question.start is not None
        visits, orbit_count = self.graph.arrays.visits, int(np.clip(self.steps // 2048, 64, 1024))
        nodes = self.generator.choice(len(visits), orbit_count, p=visits / visits.sum() if visits.all() else None)
        points = self.graph.partition.sample(self.graph.index_at(nodes), self.generator)
        points = self._advance(points, _SETTLING_STEPS)[-1]
        found, orbits = [], []
        for _ in range(max(self.steps // (2 * orbit_count * _SETTLING_STEPS), 1)):
            trail = self._advance(points, _SETTLING_STEPS)
            points, flat = trail[-1], trail.reshape(-1, trail.shape[-1])
            inside = np.flatnonzero(self._in_bounds(flat))
            inside = inside[question.start.holds(flat[inside])]
            found.append(flat[inside])
            orbits.append(inside % orbit_count)
            if sum(map(len, found)) > 8 * count:  # enough to keep few that follow each other
                break
        chosen = self.generator.permutation(sum(map(len, found)))[:count]
        return np.concatenate(found)[chosen], np.concatenate(orbits)[chosen]

    def _follow(self, points: Points, question: Question, longest: int) -> tuple[Ints, Ints, Floats]:
        """The trips' lengths, outcomes and weights.

        Where too many last long, some are dropped at random and the others take their weight (Russian roulette). So
        each doubling of their age takes a bounded number of steps, and the longest trips are still seen.
        """
        lengths, outcomes = np.zeros(len(points), np.int64), np.zeros(len(points), np.int64)
        weights, running, done = np.ones(len(points)), np.arange(len(points)), 0
        while len(running) and done < longest:
            if len(running) > max(_CROWD * self.steps / (done + 1), _FEWEST_TRIPS):
                kept = self.generator.permutation(len(running)) < len(running) * 3 // 4
                weights[running] *= kept / kept.mean()
                running, points = running[kept], points[kept]
            steps = min(max(done // 4, 2), _POINTS_AT_ONCE // len(running) + 1, _LONGEST_STRETCH, longest - done)
            trail = self._advance(points, steps)
            arrived, lost = (each.reshape(steps, -1) for each in self._events(trail, question))
            ends = arrived | lost
            goes_on = ~ends.any(axis=0)
            ended = np.flatnonzero(~goes_on)
            first = ends[:, ended].argmax(axis=0)
            outcomes[running[ended]] = outcomes_of(arrived[first, ended], lost[first, ended])
            lengths[running[ended]] = done + first + 1
            running, points, done = running[goes_on], trail[-1].compress(goes_on, axis=0), done + steps
        lengths[running] = done
        return lengths, outcomes, weights

    def _events(self, trail: Points, question: Question) -> tuple[Flags, Flags]:
        """Which points have arrived, and which are lost."""
        points = trail.reshape(-1, trail.shape[-1])
        lost = ~self._in_bounds(points)
        points = np.where(lost[:, None], np.mean(self.system.bounds, axis=1), points) if lost.any() else points
        if question.hole:
            lost |= question.hole.holds(points)
        if question.within:
            lost |= ~question.within.holds(points)
        return question.goal.holds(points) if question.goal else np.zeros_like(lost), lost

    def _in_bounds(self, points: Points) -> Flags:
        inside = np.ones(len(points), np.bool_)
        for column, (low, high), wraps in zip(points.T, self.system.bounds, self.system.periodic, strict=True):
            inside &= np.isfinite(column) if wraps else (column >= low) & (column <= high)
        return inside

    def _advance(self, points: Points, steps: int) -> Points:
        """(steps, n, dimensions): the images of the points."""
        stretch, parts = _SETTLING_STEPS if self.system.kick or isinstance(self.system, FlowMap) else _STRETCH, []
        for done in range(0, steps, stretch):
            self.budget.poll()
            jittered = points + _JITTER * self.system.spans * self.generator.uniform(-1, 1, points.shape)
            points = np.where(self._in_bounds(jittered)[:, None], jittered, points)
            parts.append(self._images(points, min(stretch, steps - done)))
            points = parts[-1][-1]
        return np.concatenate(parts)

    def _images(self, points: Points, steps: int) -> Points:
        if not self._kick:
            return self.system.trail(points, steps, self.generator)[1:]
        trail = np.empty((steps, *points.shape))
        _follow_kicked(self._kick.compiled, points[:, 0].copy(), points[:, 1].copy(), trail)
        return trail


@kernel
def _follow_kicked(kick: float | Pieces, xs: Floats, ps: Floats, trail: Floats) -> None:
    for step in range(len(trail)):
        for n in range(len(xs)):
            p = ps[n] + kick_at(kick, xs[n] - np.rint(xs[n]))
            x = xs[n] + p
            xs[n], ps[n] = x - np.floor(x), p - np.floor(p)
        for n in range(len(xs)):
            trail[step, n, 0], trail[step, n, 1] = xs[n], ps[n]
