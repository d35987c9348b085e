"""Guesses for `steer` where only kicks lead to `b`, as to a pendulum's upright position: runs under a law."""

from collections.abc import Iterator

import numpy as np

from ulamquest.engine.feedback.closed_loop import try_law
from ulamquest.engine.feedback.iteration import best_law
from ulamquest.engine.feedback.moves import landings
from ulamquest.engine.feedback.task import Task, Zone, kick_levels
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.regions import Box
from ulamquest.engine.steering.guesses import MOST_STEPS
from ulamquest.engine.steering.plant import Goal, Plan
from ulamquest.engine.transport.monitor import Monitor

SIDES = {1: (400, 3200), 2: (100, 200), 3: (32,)}  # of the grids, by dimension
_SHARES = (0.7, 0.95)  # of `max_kick`: the rest is for closing the gap to `b`
_WAITS = (0, 2, 6)  # steps to stay at `b`, which give the closing more kicks to work with
_NO_CELLS = np.empty(0, np.int64)


def guesses_by_feedback(goal: Goal, budget: Budget) -> Iterator[Plan]:
    """Orbits from `a` that end within a cell or two of `b`."""
    plant = goal.plant
    for share in _SHARES:
        for M in SIDES.get(len(goal.a), ()):
            grid = plant.map.grid(M)
            near_b = Zone(grid, [Box((goal.b - grid.widths).tolist(), (goal.b + grid.widths).tolist())], _NO_CELLS)
            task = Task(
                plant,
                grid,
                kick_levels(share * goal.max_kick, 3),
                0.0,
                10 * MOST_STEPS,
                near_b,
                Zone(grid, [], _NO_CELLS),
            )
            law = best_law(task, landings(task, 0, Monitor(budget)), Monitor(budget))
            trial = try_law(task, law.kicks, goal.a[None], min(MOST_STEPS, budget.limits.max_length), 1, 0, budget)
            for wait in _WAITS if trial.arrived[0] else ():
                orbit, kicks = trial.runs[0]
                yield Plan(np.vstack([orbit, *[goal.b] * wait]), np.pad(kicks, (0, wait)))
