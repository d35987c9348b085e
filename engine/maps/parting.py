"""Telling chaotic orbits from regular ones: neighbours part exponentially, not linearly."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ulamquest.engine.maps.base import PATIENCE, SPREAD, DynamicalMap
from ulamquest.engine.maps.flow import LEAP_SUBSTEPS, Integrated
from ulamquest.engine.maps.kick import kick_at, slope_at
from ulamquest.engine.maps.pieces import Pieces
from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.runtime.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.space.grid import Points

_CHAOTIC_STRETCH = 16  # as a natural logarithm. Regular orbits part linearly: ln(3000) is 8.


def parting_time(map: DynamicalMap, start: tuple[float, ...], budget: Budget, most: int = PATIENCE) -> int | None:
    """The steps in which neighbours of `start` part, if they do so exponentially."""
    points = map.around(start, 8, np.random.default_rng(0))
    return next((step for step, parted, _ in _partings(map, points, most, budget) if len(parted)), None)


def regular_groups(map: DynamicalMap, groups: Points, budget: Budget) -> Flags:
    """For (groups, members, dimensions) points: whether the orbits of all members stay in bounds and are regular."""
    regular = np.ones(len(groups), np.bool_)
    if map.kick:
        for start, stop in budget.spans(len(groups), PATIENCE):
            _mark_regular(map.kick.compiled, groups[start:stop], regular[start:stop])
        return regular
    low, high = np.array(map.bounds).T
    for _, parted, lost in _partings(map, groups.reshape(-1, len(low)), map.patience, budget, (low, high)):
        regular[parted // groups.shape[1]] = regular[lost // groups.shape[1]] = False
    return regular


def _partings(
    map: DynamicalMap, points: Points, most: int, budget: Budget, bounds: tuple[Points, Points] | None = None
) -> Iterator[tuple[int, Ints, Ints]]:
    """Benettin's method. Gives each step, with the points whose neighbour has just parted, and those just lost."""
    spans, numbers, stretch = np.ptp(map.bounds, axis=1), np.arange(len(points)), np.zeros(len(points))
    slant = 1 / np.arange(1, len(spans) + 1) ** 0.5  # along no axis or diagonal, which a map might keep
    gaps = np.tile(SPREAD * slant / np.linalg.norm(slant), (len(points), 1))
    leap, advance = _leaps_of(map)
    for step in range(leap, leap * most + 1, leap):
        if not len(points):
            return
        budget.poll()
        with np.errstate(all="ignore"):
            images = advance(np.concatenate([points, points + gaps * spans]))
            points, grown = images[: len(points)], (images[len(points) :] - images[: len(points)]) / spans
            grown -= np.rint(grown) * map.periodic
            growth = np.sqrt((grown * grown).sum(axis=1)) / SPREAD
            stretch += np.log(growth)
            gaps = np.where(growth[:, None] > 0, grown / growth[:, None], gaps)
        lost = ~np.isfinite(growth)
        if bounds:
            lost |= ((points < bounds[0]) | (points > bounds[1])).any(axis=1)
        if (ended := lost | (stretch > _CHAOTIC_STRETCH)).any():
            yield step, numbers[ended & ~lost], numbers[lost]
            points, gaps, stretch, numbers = (each[~ended] for each in (points, gaps, stretch, numbers))


def _leaps_of(map: DynamicalMap) -> tuple[int, Callable[[Points], Points]]:
    """A flow that is seen at short intervals parts so little in one step that it is tested many steps at a time."""
    if isinstance(map, Integrated) and (steps := map.steps_in_a_leap()) > 1:
        return steps, partial(map.integrate, substeps=LEAP_SUBSTEPS, steps=steps)
    return 1, map.advance


@kernel
def _mark_regular(kick: float | Pieces, groups: Floats, regular: Flags) -> None:
    """The same for a kicked map, whose tangent map is known."""
    for group in range(len(groups)):
        for x, p in groups[group]:
            dx, dp, steps = 0.8, 0.6, 0
            while steps < PATIENCE and dx * dx + dp * dp < math.exp(2 * _CHAOTIC_STRETCH):
                x -= np.rint(x)
                dp += slope_at(kick, x) * dx
                p += kick_at(kick, x)
                x, p, dx, steps = x + p, p - np.rint(p), dx + dp, steps + 1
            if steps < PATIENCE:
                regular[group] = False
                break
