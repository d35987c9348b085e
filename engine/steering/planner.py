"""Targeting for a kicked map (Shinbrot et al. 1990), with paths on an Ulam network as the first guesses.

1. Try joining the free orbit out of `a` to the free orbit into `b`.
2. Otherwise search a virtual network for short paths, and look for a kicked orbit that shadows one of them.
3. If their kicks are too large, double M and search again.
"""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import variable
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.steering.beam_search import BeamSearch
from ulamquest.engine.steering.replay import KickedOrbit, Point, Task, image, preimage
from ulamquest.engine.steering.shadow import shadow

_CELLS_PER_KICK = 4
_SPLICED_STEPS = 8
_GRIDS = 4
_LAYERS = 3  # tried on one grid: later layers have more paths to choose from


def find_kicks(task: Task, budget: Budget) -> KickedOrbit | str:
    """A kicked orbit that lands on `b`, or the reason why none was found."""
    if kicked := _splice_free_orbits(task, budget):
        return kicked
    finest = budget.limits.max_virtual_m // 2 * 2
    # With fewer cells than the kick's slope, a cell's centre says nothing about where its points go.
    M = 2 * math.ceil(min(max(_CELLS_PER_KICK / task.max_kick, 2 * task.force.steepest, 16), finest) / 2)
    for _ in range(_GRIDS):
        if outcome := _on_network(task, M, budget):
            return outcome
        if finest == M:
            return (
                f"The paths found on the finest grid allowed, M = {M:,}, need kicks above {task.max_kick:g}. "
                f"Use a larger `max_kick`, or raise {variable('max_virtual_m')}."
            )
        M = min(2 * M, finest)
    return f"The paths found on {_GRIDS} ever finer grids need kicks above {task.max_kick:g}. Use a larger `max_kick`."


def _splice_free_orbits(task: Task, budget: Budget) -> KickedOrbit | None:
    """Join the free orbit from `a` to the one into `b`. That is enough for near points and for strong kicks."""
    ahead, behind = [task.a], [preimage(task.force, task.b)]
    for steps in range(min(_SPLICED_STEPS, budget.limits.max_length) + 1):
        if steps < 2:  # too few kicks to set both coordinates
            kicked = task.follow([task.b[0]] * steps)
            if task.lands(kicked):
                return kicked
            continue
        if landed := shadow(task, np.array([x for x, _ in ahead[1:] + behind[:0:-1]]), budget):
            return landed
        if steps % 2:
            behind.append(preimage(task.force, behind[-1]))
        else:
            ahead.append(image(task.force, ahead[-1]))
    return None


def _on_network(task: Task, M: int, budget: Budget) -> KickedOrbit | str | None:
    """None if there are paths of cells, but their kicks are too large."""
    grid = task.map.grid(M, False)
    network = VirtualGraph(task.force, grid)
    budget.require(8 * M * network.degree)  # the network's own refusal would advise a smaller M, which nobody gave
    start = _cells_one_step_from(task, grid, image, task.a)
    goal = _cells_one_step_from(task, grid, preimage, task.b)
    search = BeamSearch(network, start, goal, budget)
    met = False
    for paths in islice(search.meetings(budget.limits.max_length - 2), _LAYERS):
        met = True
        for path in paths:
            if kicked := shadow(task, grid.center_of(grid.cell_at(path[:-1]))[:, 0], budget):
                return kicked
    return None if met else _failure_reason(search, budget.limits.max_length)


def _cells_one_step_from(task: Task, grid: Grid, step: Callable[[Kick, Point, float], Point], end: Point) -> Ints:
    """The cells that one step reaches with up to half of `max_kick`. The other half is kept for corrections.

    The end's own cell would be a worse start, since the map stretches the offset within it by K before a kick can act.
    """
    kicks = np.linspace(-0.5, 0.5, 33) * min(task.max_kick, 1)
    return np.unique(grid.index_of(grid.cell_of([step(task.force, end, kick) for kick in kicks])))


def _failure_reason(search: BeamSearch, max_length: int) -> str:
    if search.links + 2 > max_length:
        limit, way_out = f"of at most {max_length:,} steps", f", or raise {variable('max_length')}"
    else:
        limit, way_out = f"among {search.cells:,} cells", ""
    ahead, behind = search.forward.radius, search.inverse.radius
    slow = "`a`" if ahead > 2 * behind else "`b`" if behind > 2 * ahead else "`a` and `b`"
    return (
        f"No way was found {limit}. Orbits near {slow} spread too slowly, as they do in an island or between "
        f"invariant curves. Use a larger `max_kick` or points in the chaotic sea{way_out}."
    )
