"""Initial guesses for steering any map, which need no inverse of the map.

1. Follow many free orbits, and find their passes: the points nearest to `b`.
2. Follow many randomly kicked orbits out of `a`.
3. With a k-d tree, join a kicked orbit to the stretch of a free orbit that leads up to a pass, where the gap is least.
"""

import threading
from collections.abc import Iterator

import numpy as np
from cachetools import LRUCache, cached

from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.runtime.compiling.jit import Floats, read_only
from ulamquest.engine.runtime.resources import heap
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points
from ulamquest.engine.steering.plant import Goal, Plan

MOST_STEPS = 400
_FREE_ORBITS, _LENGTH, _WARM_UP = 1024, 1000, 100  # of the free orbits
_NOISE = 1e-9  # of the bounds, at each step, so that rounding can't trap a free orbit
_KICKED_ORBITS, _PASSES = 4000, 2000
_LEVELS = np.array([-1, -1, -0.5, 0, 0.5, 1, 1])
_HEADROOM = 0.7  # of `max_kick`: the rest is for closing the join
_WILDEST = 0.02  # of the bounds: a random kick that moves further only throws orbits off the attractor
_WIDEST_JOIN = 0.1
_SPLITS, _JOINS = (0.25, 0.4, 0.55), 2  # the shares of the steps that a free orbit supplies, and the guesses for each

_recent: LRUCache[object, Floats] = LRUCache(1 << 27, lambda orbits: orbits.nbytes)
_recent_lock = threading.Lock()
heap.tables.append((_recent, _recent_lock))


def _key(map: DynamicalMap, origin: Points, _budget: Budget) -> object:
    return type(map), map.source, repr((map.parameters, map.recipe_details)), *origin.tolist()


@cached(_recent, key=_key, lock=_recent_lock)
def _free_orbits(map: DynamicalMap, origin: Points, budget: Budget) -> Floats:
    """[step, orbit, axis], from around a point."""
    generator = np.random.default_rng(0)
    orbits = budget.array((_LENGTH, _FREE_ORBITS, len(origin)), np.float64)
    points = origin + 1e-4 * map.spans * generator.uniform(-1, 1, orbits.shape[1:])
    for step in range(-_WARM_UP, _LENGTH):
        budget.poll()
        points = orbits[max(step, 0)] = map.images(points + _NOISE * map.spans * generator.uniform(-1, 1, points.shape))
    return read_only(orbits)


def _distances(goal: Goal, points: Floats, point: Points) -> Floats:
    gaps = goal.plant.gaps(points, point)
    return np.asarray(np.fmin(np.sqrt(np.einsum("...i,...i", gaps, gaps)), np.inf))  # a lost point is far from all


class GuessMaker:
    def __init__(self, goal: Goal, budget: Budget) -> None:
        self._goal, self._budget, self._generator = goal, budget, np.random.default_rng(0)
        self._free = self._orbits_of_a()
        distances = _distances(goal, self._free, goal.b).ravel()
        self._passes = np.argpartition(distances, _PASSES)[:_PASSES]
        self._offsets = distances[self._passes]
        self.nearest_pass = float(self._offsets.min())  # how near free orbits come to `b`
        some = np.vstack([goal.a, self._free[-1, :32]])
        effects = np.linalg.norm(goal.plant.slopes(some, np.zeros(len(some))).by_kick, axis=1)
        self.reach = goal.max_kick * float(effects[np.isfinite(effects)].max(initial=0))  # of one kick, at most
        self.amplitude = goal.max_kick * min(_HEADROOM, _WILDEST / max(self.reach, 1e-300))
        self._layers = [np.tile(goal.a, (_KICKED_ORBITS, 1))]  # the kicked orbits' points, by step
        self._kicks: list[Floats] = []

    def _orbits_of_a(self) -> Floats:
        """Free orbits on the attractor of `a`. The cached ones from the map's `start` serve if they are on it."""
        map, a = self._goal.plant.map, self._goal.a
        if map.start:
            orbits = _free_orbits(map, np.array(map.start), self._budget)
            if _distances(self._goal, orbits[::4], map.trail(a[None], _WARM_UP)[-1, 0]).min() < 0.01:
                return orbits
        return _free_orbits(map, a, self._budget)

    @property
    def spread(self) -> float:
        """How far apart the kicked orbits have come, or NaN if all are lost."""
        last = self._layers[-1][self._goal.plant.map.holds(self._layers[-1])]
        return float(_distances(self._goal, last, last[0]).max()) if len(last) else np.nan

    def guesses(self, steps: int) -> Iterator[Plan]:
        """Yield guesses of so many steps. Each leads from `a` to near `b`, with at most one gap on the way."""
        while len(self._layers) <= steps:
            self._budget.poll()
            self._kicks.append(self.amplitude * self._generator.choice(_LEVELS, _KICKED_ORBITS))
            self._layers.append(self._goal.plant.step(self._layers[-1], self._kicks[-1]))
        misses = _distances(self._goal, self._layers[steps], self._goal.b)
        if misses.min() < _WIDEST_JOIN + 2 * self.reach:
            yield self._guess(int(misses.argmin()), steps, np.empty((0, len(self._goal.a))))
        for free in sorted({round(share * steps) for share in _SPLITS} - {0, steps}):
            yield from self._joins(steps - free, free)

    def _joins(self, kicked: int, free: int) -> Iterator[Plan]:
        """The pairs whose gap, together with the pass's distance from `b`, is least."""
        from scipy.spatial import KDTree

        map = self._goal.plant.map
        times, pass_orbits = np.divmod(self._passes, _FREE_ORBITS)
        ahead, behind = self._layers[kicked], self._free[times - free, pass_orbits]
        orbits = np.flatnonzero(np.isfinite(ahead).all(axis=1))
        passes = np.flatnonzero((times >= free) & np.isfinite(self._offsets) & np.isfinite(behind).all(axis=1))
        if not len(orbits) or not len(passes):
            return

        def in_units(points: Points) -> Points:
            return np.where(map.periodic, points / map.spans % 1 % 1, points / map.spans)

        # One more coordinate adds the pass's distance from `b` to the gap.
        ends = np.column_stack([in_units(ahead[orbits]), np.zeros(len(orbits))])
        starts = np.column_stack([in_units(behind[passes]), self._offsets[passes]])
        tree = KDTree(starts, boxsize=[*map.periodic, 0] if any(map.periodic) else None)
        gaps, partners = tree.query(ends, distance_upper_bound=_WIDEST_JOIN + self.nearest_pass)
        order = np.argsort(gaps)[: np.isfinite(gaps).sum()]
        for best in order[np.sort(np.unique(partners[order], return_index=True)[1])[:_JOINS]]:
            time, free_orbit = times[passes[partners[best]]], pass_orbits[passes[partners[best]]]
            yield self._guess(orbits[best], kicked, self._free[time - free + 1 : time + 1, free_orbit])

    def _guess(self, orbit: int, kicked: int, tail: Points) -> Plan:
        points = np.vstack([[layer[orbit] for layer in self._layers[: kicked + 1]], tail])
        return Plan(points, np.pad([kicks[orbit] for kicks in self._kicks[:kicked]], (0, len(tail))))
