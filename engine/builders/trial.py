"""A trial run of a map's orbits, which tells what is the map's own doing and what is rounding's.

A cycle or a value that attracts is the map's own. Orbits that sit on one that repels were put there by rounding.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.builders.mixing import boxes_of
from ulamquest.engine.builders.orbits import ORBITS, WARM_UP
from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.maps.base import CHAOS_TEST_STEPS, SPREAD
from ulamquest.engine.maps.chaos_indicator import divergence_time
from ulamquest.engine.runtime.compiling.jit import Flags
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points

WAY_OUT = "the method `sampled`, which follows no orbits"
_LONGEST_PARTING = 20_000  # steps; a flow seen at short intervals parts slowly
_NUDGED_STEPS = 100
_SLOW_LANES = 16  # where orbits are still spreading after the trial, their length is worth more than speed
_NOISY_LANES = 128  # noise is added to arrays, which is slow on few points
_LANES_OFF_GRID = 128  # such builds count few moves, and more orbits would spend most of their steps warming up


class Trial(NamedTuple):
    chaotic: bool  # or random: either way, orbits that start together part
    warm_up: int  # steps after which orbits that started together count different moves
    restless: tuple[bool, ...]  # by axis: whether the coordinate keeps changing on most orbits
    orbit_count: int  # orbits to follow side by side


def try_orbits(recipe: Recipe, budget: Budget) -> Trial:
    generator, seen = np.random.default_rng(0), []
    count = ORBITS // 4 if recipe.map.chaos_test_steps < CHAOS_TEST_STEPS else ORBITS  # such a flow's steps are costly
    points = before = recipe.map.around(recipe.start, count, generator)
    with np.errstate(all="ignore"):
        for step in range(WARM_UP):
            budget.poll()
            before, points = points, recipe.map.images(points, generator)
            if step >= WARM_UP // 3 and step % 5 == 0:
                seen.append(boxes_of(recipe.grid, points))
        inside = recipe.grid.locate(points) >= 0
        if not np.isfinite(points).all(axis=1).any():
            raise escape_error(recipe)
        axes = () if recipe.map.is_random else range(recipe.grid.dimensions)
        if any(_has_collapsed(recipe, points[inside], axis, generator) for axis in axes):
            raise collapse_error(recipe)
    longest = _LONGEST_PARTING * recipe.map.chaos_test_steps // CHAOS_TEST_STEPS
    first_inside = tuple(points[np.argmax(inside)])
    parting = 1 if recipe.map.is_random else divergence_time(recipe.map, first_inside, budget, longest)
    restless = (points != before).mean(axis=0) > 0.5
    early, late = (np.unique(half) for half in np.array_split(seen, 2))
    spreading = parting is not None and len(late) > 1.01 * len(early) + 2
    slow_lanes = _NOISY_LANES if recipe.map.noise else _SLOW_LANES
    orbit_count = min(recipe.map.orbit_count, slow_lanes) if spreading else recipe.map.orbit_count
    if not recipe.on_grid:
        orbit_count = min(orbit_count, _LANES_OFF_GRID)
    return Trial(parting is not None, max(WARM_UP, 3 * (parting or 0)), tuple(restless.tolist()), orbit_count)


def repels(recipe: Recipe, points: Points, axis: int) -> Flags:
    """Where one step makes a nudge along the axis grow."""
    nudged = _nudge(recipe, points, axis, 1.0)
    gaps = recipe.map.images(nudged) - recipe.map.images(points)
    return np.asarray(np.abs(gaps[:, axis]) > 1.001 * np.abs(nudged - points)[:, axis])


def _nudge(recipe: Recipe, points: Points, axis: int, sizes: Points | float) -> Points:
    """The points moved a little along an axis, toward its middle so that they stay in bounds."""
    (low, high), nudged = recipe.grid.domain[axis], points.copy()
    nudged[:, axis] += np.where(points[:, axis] < (low + high) / 2, 1, -1) * SPREAD * (high - low) * sizes
    return nudged


def _has_collapsed(recipe: Recipe, points: Points, axis: int, generator: np.random.Generator) -> bool:
    """Whether a coordinate is down to a few values, and fans out from them when nudged. The others may still move."""
    low, high = recipe.grid.domain[axis]
    if len(np.unique(points[:, axis])) >= len(points) // 8:
        return False
    points = _nudge(recipe, points, axis, generator.random(len(points)))
    for _ in range(_NUDGED_STEPS):
        points = recipe.map.images(points)
        if len(np.unique(np.round((points[:, axis] - low) / (high - low), 4))) > len(points) // 2:
            return True
    return False


def _orbits(recipe: Recipe) -> str:
    return f"The orbits of {recipe.map.name} from `start` {list(recipe.start)}"


def collapse_error(recipe: Recipe) -> Unsupported:
    return Unsupported(
        f"{_orbits(recipe)} collapse: rounding puts them exactly onto values that no true orbit stays on, and counting "
        f"them would give a wrong network. Use {WAY_OUT}, or try another `start`.",
        field="method",
    )


def escape_error(recipe: Recipe) -> Unsupported:
    return Unsupported(
        f"{_orbits(recipe)} escape: they leave the bounds {[list(pair) for pair in recipe.grid.domain]} or turn NaN. "
        f"Choose another `start`, other parameters or wider `bounds`, or use {WAY_OUT}.",
        field="start",
    )
