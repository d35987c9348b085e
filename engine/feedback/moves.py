"""Ulam's method with a control: where some points of every cell land, under every kick."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ulamquest.engine.feedback.task import Task
from ulamquest.engine.runtime.compiling.jit import Floats, Rows
from ulamquest.engine.transport.monitor import Monitor

_POINTS_AT_ONCE = 1 << 15


def points_per_cell(dimensions: int) -> int:
    return 16 if dimensions <= 2 else 32


def landings(task: Task, seed: int, monitor: Monitor) -> Rows:
    """(cells, kicks, points): the states in which they land.

    All kicks get the same points and the same noise, so that chance doesn't make one of them look better.
    """
    grid, count = task.grid, points_per_cell(task.grid.dimensions)
    found = monitor.budget.array((grid.size, len(task.kicks), count), np.int32)
    lattice, batch = _lattice(count, grid.dimensions), _POINTS_AT_ONCE // count

    def land(first: int) -> int:
        shared.poll()
        cells = grid.cell_at(np.arange(first, min(first + batch, grid.size)))
        within = lattice + np.random.default_rng([seed, first, 0]).random((len(cells), 1, grid.dimensions))
        within -= np.floor(within)
        points = (grid.center_of(cells - 0.5)[:, None] + within * grid.widths).reshape(-1, grid.dimensions)
        with np.errstate(all="ignore"):
            for number, images in enumerate(task.plant.under_each(points, task.kicks, [seed, first, 1])):
                found[first : first + batch, number] = task.states_of(images).reshape(-1, count)
        return found[first : first + batch].size

    with ThreadPoolExecutor(monitor.budget.limits.threads) as pool, monitor.budget.branch() as shared:
        for moves in pool.map(land, range(0, grid.size, batch)):
            monitor.tick(moves)
    return found


def _lattice(count: int, dimensions: int) -> Floats:
    """Evenly spread points in the unit cube: equal steps along the first axis, and irrational ones along the others."""
    irrational = [(5**0.5 - 1) / 2] if dimensions == 2 else np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][: dimensions - 1])
    return np.asarray(np.arange(count)[:, None] * np.append(1 / count, irrational) % 1)
