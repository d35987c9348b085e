"""Trying a law on the real system."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.feedback.task import Task
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points
from ulamquest.engine.steering.plant import Plan

_LONGEST_RECORDED = 1000  # steps


class Trials(NamedTuple):
    """By start."""

    arrived: Flags
    under_way: Flags  # when the trial ended
    steps: Ints
    runs: list[Plan]  # of the first few


def try_law(
    task: Task, kicks: Floats, starts: Points, most_steps: int, recorded: int, seed: int, budget: Budget
) -> Trials:
    """`kicks` has one for each cell."""
    generator, points, numbers = np.random.default_rng([seed, 2]), starts, np.arange(len(starts))
    states, steps = task.grid.locate(starts), np.zeros(len(starts), np.int64)
    orbits, given = [[start] for start in starts[:recorded]], [list[float]() for _ in starts[:recorded]]
    for step in range(1, most_steps + 1):
        if not len(numbers):
            break
        budget.poll()
        chosen = kicks[states[numbers]]
        with np.errstate(all="ignore"):
            points = task.plant.step(points, chosen, generator)
        states[numbers], steps[numbers] = task.states_of(points), step
        for position, number in enumerate(numbers[: numbers.searchsorted(recorded)]):
            if step <= _LONGEST_RECORDED and np.isfinite(points[position]).all():
                orbits[number].append(points[position].copy())
                given[number].append(chosen[position])
        goes_on = states[numbers] < task.arrived
        points, numbers = points[goes_on], numbers[goes_on]
    runs = [Plan(np.array(orbit), np.array(each)) for orbit, each in zip(orbits, given, strict=True)]
    return Trials(states == task.arrived, states < task.arrived, steps, runs)
