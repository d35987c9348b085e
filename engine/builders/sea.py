"""The open sea of a kicked map, and orbits that start spread evenly over it.

Near K = 1 a cantorus holds an orbit for millions of steps, so orbits from one point don't fill the sea in any usual
number of steps. But a kicked map keeps areas, so their density in the end is known: flat. A few long orbits find the
sea, and those that are counted start from points drawn evenly from it.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.shards import Shard, Work, add_up
from ulamquest.engine.builders.stencil_counter import LANES, StencilCounter
from ulamquest.engine.maps.chaos_indicator import regular_groups
from ulamquest.engine.runtime.compiling.jit import Flags
from ulamquest.engine.runtime.progress import silent
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points

_CHART_M = 256  # not the network's, so that the orbits don't depend on that
_CHART_LANES, _CHART_SHARDS = 8, 2
_MOST_CHART_STEPS = 10**10
_RIM = 0.03  # of the cells: so many are found or missed by chance
_STARTS = 64 * LANES


def away_from_shores(grid: Grid, visited: Flags) -> Flags:
    """The visited cells whose eight neighbours were all visited too."""
    torus = visited.reshape(grid.shape)
    if grid.fold:
        torus = np.hstack([torus, torus[::-1, ::-1]])
    for axis in (0, 1):
        torus = torus & np.roll(torus, 1, axis) & np.roll(torus, -1, axis)
    return torus[:, : grid.shape[1]].flatten()


class Sea(NamedTuple):
    points: Points | None = None  # None if it is too thin to draw from
    frontier: float = 0.0  # the share of its cells that only one of two independent searches found, if that is much


def find_sea(recipe: Recipe, work: Work) -> Sea:
    assert recipe.kick
    chart, steps = recipe.map.grid(_CHART_M, recipe.grid.fold), min(recipe.steps // 5, _MOST_CHART_STEPS)
    shards = [Shard(recipe.seed, 2**32 + n, steps // _CHART_SHARDS + 1) for n in range(_CHART_SHARDS)]
    counter = StencilCounter(recipe.map, recipe.kick, chart, recipe.start, orbit_count=_CHART_LANES)
    finders = add_up(counter, shards, Work(work.budget, work.threads, silent)).finders
    cells = recipe.grid.locate(chart.center_of(chart.cell_at(np.arange(chart.size))))
    found_once = 1 - len(np.unique(cells[finders > 1])) / len(np.unique(cells[finders > 0]))
    frontier = found_once if found_once > _RIM else 0.0
    if not len(cells := np.flatnonzero(away_from_shores(chart, finders > 0))):
        return Sea(None, frontier)
    generator = np.random.default_rng(recipe.seed)
    points = chart.center_of(
        chart.cell_at(generator.choice(cells, _STARTS)) + generator.uniform(-0.5, 0.5, (_STARTS, 2))
    )
    points = points[~regular_groups(recipe.map, points[:, None], work.budget)]  # islands too small for the chart
    return Sea(points if len(points) > _STARTS // 2 else None, frontier)
