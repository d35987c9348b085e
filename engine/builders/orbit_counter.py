"""Counting the moves of any map's orbits, and leaving out those that rounding has trapped.

Doubles are finitely many, so an orbit can land exactly on an unstable cycle, or on another orbit, and stay there.
No true orbit does. Each stretch of the orbits is looked at before it is counted, and such an orbit is dropped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulamquest.engine.builders.clusters import with_clusters
from ulamquest.engine.builders.mixing import frontier_share, not_mixed, occupancy_of, slots_of
from ulamquest.engine.builders.moves import Mark, MoveCounter, count_marks, network_of_moves, with_losses
from ulamquest.engine.builders.noise import counted_trail, unresolved_noise
from ulamquest.engine.builders.orbits import ORBITS, not_chaotic, still_finding
from ulamquest.engine.builders.pair_counter import PairCounter
from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.shards import Shard, Work, add_up, shards_of
from ulamquest.engine.builders.trial import WAY_OUT, Trial, collapse_error, escape_error, repels, try_orbits
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.base import Network
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, inline, kernel
from ulamquest.engine.space.partition import MISSING

STRETCH = 64 * ORBITS  # moves between looks at the orbits
_SAMPLES = 1 << 15  # points of each shard by which mixing is judged
_ABSENCE = 64  # steps outside the bounds, after which an orbit has escaped
_STANDSTILL = 16  # steps without a change, after which a restless coordinate may be stuck
_CHANCE_MEETINGS = 0.01  # of the orbits: they start so close that now and then two are the same doubles


def build_from_orbits(recipe: Recipe, work: Work) -> Network:
    trial = try_orbits(recipe, work.budget)
    if recipe.clusters:
        recipe = with_clusters(recipe, trial, work.budget)
    counter, shards = OrbitCounter(recipe, trial), shards_of(recipe.steps, recipe.seed)
    pairs = add_up(counter, shards, work).pairs()
    escaped, collapsed = (int(count_marks(pairs, mark).sum()) for mark in (Mark.ESCAPED, Mark.COLLAPSED))
    occupancy = occupancy_of(pairs.source[pairs.target == Mark.SAMPLED], count_marks(pairs, Mark.SAMPLED))
    frontier = frontier_share(*(pairs.source[pairs.target == mark] for mark in (Mark.EARLY, Mark.LATE)))
    caveats = not_mixed(recipe, occupancy, frontier) if counter.trial.chaotic else [not_chaotic(recipe.start)]
    if escaped:
        detail = (
            f"{escaped:,} orbits left the bounds for good or turned NaN, and the others made up their steps. "
            f"Choose a `start` on the attractor, or use {WAY_OUT}."
        )
        caveats.append(Caveat(code="orbits_escaped", detail=detail))
    if collapsed:
        detail = (
            f"{collapsed:,} orbits fell exactly onto a cycle or onto each other, as rounding can make them. They were "
            f"dropped there, and the others made up their steps. If they are many, use {WAY_OUT}."
        )
        caveats.append(Caveat(code="orbits_collapsed", detail=detail))
    caveats += still_finding(recipe.map, count_marks(pairs, Mark.FOUND), len(shards)) + unresolved_noise(recipe)
    report = {"orbits_escaped": escaped, "orbits_collapsed": collapsed}
    return network_of_moves(recipe, pairs, work.budget, report, caveats)


class _Stretch(NamedTuple):
    points: Floats  # [step, orbit, axis], without the orbits that collapsed
    cells: Ints  # on the grid, which is quick to ask whether a point is within the bounds
    escaped: int
    collapsed: int


@dataclass(frozen=True)
class OrbitCounter(MoveCounter):
    trial: Trial

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        generator, left, orbit_count = shard.generator(), shard.steps, self.trial.orbit_count
        halves = {Mark.EARLY: self.empty(), Mark.LATE: self.empty()}
        while left:
            before, steps, escaped, collapsed = left, 0, 0, 0
            for stretch in self._stretches(generator, orbit_count):
                escaped, collapsed, made = escaped + stretch.escaped, collapsed + stretch.collapsed, 0
                warm, steps = steps >= self.trial.warm_up, steps + len(stretch.cells) - 1
                if warm:
                    made = self._count(stretch, shard, left, halves)
                elif steps >= self.trial.warm_up and collapsed <= _CHANCE_MEETINGS * orbit_count:
                    collapsed = 0  # none of their moves was counted
                tick(made)
                if not (left := left - made):
                    break
            if left and before - left < STRETCH:  # they don't live long, so their number is what counts
                if orbit_count == ORBITS:
                    raise (collapse_error if collapsed > escaped else escape_error)(self.recipe)
                orbit_count = ORBITS
            for mark, orbits in ((Mark.ESCAPED, escaped), (Mark.COLLAPSED, collapsed)):
                moves.add(np.zeros(orbits, np.int64), np.full(orbits, mark))
        visited = {}
        for mark, half in halves.items():
            moves.add(*(pairs := half.pairs()))
            visited[mark] = np.unique(pairs.source[pairs.target <= Mark.NOT_FINITE])
        for mark, cells in (*visited.items(), (Mark.FOUND, np.union1d(*visited.values()))):
            moves.add(cells, np.full(len(cells), mark))

    def _count(self, stretch: _Stretch, shard: Shard, left: int, halves: dict[Mark, PairCounter]) -> int:
        """Count up to `left` moves of a stretch, and return how many."""
        cells = self.recipe.locate(stretch.points, stretch.cells)
        source, target = cells[:-1].ravel(), cells[1:].ravel()
        inside = np.flatnonzero(source >= 0)[:left]
        for moves, part in zip(halves.values(), np.split(inside, [max(left - shard.steps // 2, 0)]), strict=True):
            moves.add(source[part], with_losses(target[part]))
        spacing, grid = shard.steps // _SAMPLES | 1, self.recipe.grid
        sampled = np.arange(left % spacing, len(inside), spacing)
        points = stretch.points.reshape(-1, grid.dimensions)[inside[sampled]]
        slots = slots_of(grid, shard.number, 2 * (left - sampled) <= shard.steps, points)
        halves[Mark.LATE].add(slots, np.full(len(slots), Mark.SAMPLED))
        return len(inside)

    def _stretches(self, generator: np.random.Generator, orbit_count: int) -> Iterator[_Stretch]:
        """Follow a fresh batch of orbits, for as long as any is left."""
        grid, done = self.recipe.grid, 0
        points = anchors = self.recipe.map.around(self.recipe.start, orbit_count, generator)
        while len(points):
            steps = min(STRETCH // orbit_count, self.trial.warm_up << min(done, 16))
            trail = counted_trail(self.recipe, points, steps, generator)
            cells = grid.locate(trail.reshape(-1, grid.dimensions)).reshape(len(trail), -1)
            escaped = (cells[-1] == MISSING) | (cells[-_ABSENCE - 1 :] < 0).all(axis=0)
            collapsed = self._trapped(trail, anchors) & ~escaped
            kept = ~collapsed if collapsed.any() else slice(None)
            yield _Stretch(trail[:, kept], cells[:, kept], int(escaped.sum()), int(collapsed.sum()))
            alive, done = ~(escaped | collapsed), done + 1
            points = trail[-1, alive]
            # Brent's method: a point kept from ever longer ago is met again on a cycle of any length.
            anchors = points if done.bit_count() == 1 else anchors[alive]

    def _trapped(self, trail: Floats, anchors: Floats) -> Flags:
        """The orbits that came back to a point of their own, are stuck along an axis, or end where another does."""
        trapped = np.zeros(len(anchors), np.bool_)
        if not self.trial.chaotic or self.recipe.map.is_random:  # then cycles are the map's own
            return trapped
        _mark_returns(trail, np.ascontiguousarray(anchors), trapped)
        stuck = (trail[-_STANDSTILL:] == trail[-1]).all(axis=0) & self.trial.restless
        for axis in np.flatnonzero(stuck.any(axis=0)).tolist():
            trapped[stuck[:, axis]] |= repels(self.recipe, trail[-1, stuck[:, axis]], axis)
        order = np.lexsort(trail[-1].T)
        ends = trail[-1, order]
        trapped[order[1:]] |= (ends[1:] == ends[:-1]).all(axis=1)
        return trapped


@inline
def _same(points: Floats, others: Floats, orbit: int) -> bool:
    axis, count = 0, len(points[orbit])
    while axis < count and points[orbit, axis] == others[orbit, axis]:
        axis += 1
    return axis == count


@kernel
def _mark_returns(trail: Floats, anchors: Floats, trapped: Flags) -> None:
    for step in range(1, len(trail)):
        before, after, last = trail[step - 1], trail[step], trail[-1]
        for orbit in range(len(anchors)):
            if _same(before, last, orbit) or _same(after, anchors, orbit):
                trapped[orbit] = True
