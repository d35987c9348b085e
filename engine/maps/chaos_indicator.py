"""A chaos indicator: neighbouring orbits diverge exponentially if they are chaotic, and linearly if they are regular.

As for the largest Lyapunov exponent (Benettin et al. 1980), each orbit is followed with a close neighbour. After each
step the gap is scaled back to its first size, and the logarithm of its growth is added to a sum. The orbit counts as
chaotic once that sum passes a threshold.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ulamquest.engine.maps.base import CHAOS_TEST_STEPS, SPREAD, DynamicalMap
from ulamquest.engine.maps.integration.flow import STRIDE_SUBSTEPS, FlowMap
from ulamquest.engine.maps.kicks.kick import kick_at, slope_at
from ulamquest.engine.maps.kicks.piecewise import Pieces
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points

_CHAOTIC_STRETCH = 16  # the threshold. A regular orbit reaches about ln(3000), which is 8.


def divergence_time(
    map: DynamicalMap, start: tuple[float, ...], budget: Budget, most: int = CHAOS_TEST_STEPS
) -> int | None:
    """The steps after which a neighbour of `start` has diverged exponentially, or None if none does."""
    points = map.around(start, 8, np.random.default_rng(0))
    return next((step for step, diverged, _ in _follow_neighbours(map, points, most, budget) if len(diverged)), None)


def regular_groups(map: DynamicalMap, groups: Points, budget: Budget) -> Flags:
    """For (groups, members, dimensions) points: whether the orbits of all members stay in bounds and are regular."""
    regular = np.ones(len(groups), np.bool_)
    if map.kick:
        for start, stop in budget.spans(len(groups), CHAOS_TEST_STEPS):
            _mark_regular(map.kick.compiled, groups[start:stop], regular[start:stop])
        return regular
    low, high = np.array(map.bounds).T
    for _, diverged, lost in _follow_neighbours(
        map, groups.reshape(-1, len(low)), map.chaos_test_steps, budget, (low, high)
    ):
        regular[diverged // groups.shape[1]] = regular[lost // groups.shape[1]] = False
    return regular


def _follow_neighbours(
    map: DynamicalMap, points: Points, most: int, budget: Budget, bounds: tuple[Points, Points] | None = None
) -> Iterator[tuple[int, Ints, Ints]]:
    """Yield the step, the points whose neighbour diverged in it, and the points that were lost in it."""
    spans = map.spans
    numbers, stretch = np.arange(len(points)), np.zeros(len(points))
    slant = 1 / np.arange(1, len(spans) + 1) ** 0.5  # along no axis or diagonal, which a map might keep
    gaps = np.tile(SPREAD * slant / np.linalg.norm(slant), (len(points), 1))
    stride, advance = _stride_of(map)
    for step in range(stride, stride * most + 1, stride):
        if not len(points):
            return
        budget.poll()
        with np.errstate(all="ignore"):
            images = advance(np.concatenate([points, points + gaps * spans]))
            points, neighbours = np.split(images, 2)
            grown = (neighbours - points) / spans
            grown -= np.rint(grown) * map.periodic
            growth = np.sqrt((grown * grown).sum(axis=1)) / SPREAD
            stretch += np.log(growth)
            gaps = np.where(growth[:, None] > 0, grown / growth[:, None], gaps)
        lost = ~np.isfinite(growth)
        if bounds:
            lost |= ((points < bounds[0]) | (points > bounds[1])).any(axis=1)
        ended = lost | (stretch > _CHAOTIC_STRETCH)
        if ended.any():
            yield step, numbers[ended & ~lost], numbers[lost]
            points, gaps, stretch, numbers = (each[~ended] for each in (points, gaps, stretch, numbers))


def _stride_of(map: DynamicalMap) -> tuple[int, Callable[[Points], Points]]:
    """The steps to take at once, and a function that takes them. A flow's short steps stretch too little singly."""
    if isinstance(map, FlowMap) and (steps := map.stride()) > 1:
        return steps, partial(map.integrate, substeps=STRIDE_SUBSTEPS, steps=steps)
    return 1, map.advance


@kernel
def _mark_regular(kick: float | Pieces, groups: Floats, regular: Flags) -> None:
    """The same for a kicked map, whose tangent map is known."""
    for group in range(len(groups)):
        for x, p in groups[group]:
            dx, dp, steps = 0.8, 0.6, 0
            while steps < CHAOS_TEST_STEPS and dx * dx + dp * dp < math.exp(2 * _CHAOTIC_STRETCH):
                x -= np.rint(x)
                dp += slope_at(kick, x) * dx
                p += kick_at(kick, x)
                x += p
                p -= np.rint(p)
                dx += dp
                steps += 1
            if steps < CHAOS_TEST_STEPS:
                regular[group] = False
                break
