"""Sweeps backward in time, which answer for every cell at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from ulamquest.engine.currents.transport.steps import PARTICLES, Step, Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Stretch
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.chain import Chain, restrict
from ulamquest.engine.transport.residence import leading_to
from ulamquest.engine.transport.system import System, error_beside_greatest

_FEW_CELLS = PARTICLES // 16
_POINTS = 64  # in each of so few cells


def chances_of_being_in(steps: Steps, stretches: Sequence[Stretch], shares: Floats) -> Iterator[Floats]:
    """From each cell, that of ending in a region with these `shares` of the cells: at the end, then at each start.

    While few cells have a chance, it would rest on few of their points. They are then carried again with more.
    """
    chances = shares
    yield chances
    for stretch in reversed(stretches):
        step = steps.over(stretch)
        if np.count_nonzero(chances) <= _FEW_CELLS:
            candidates = np.flatnonzero(step.P @ steps.cells.widened(chances > 0))
            step = steps.carried(stretch, candidates, _POINTS) if len(candidates) <= 2 * _FEW_CELLS else step
        chances = step.P @ chances
        yield chances


def moments_of_ending(steps: Steps, stretches: Sequence[Stretch], fates: tuple[Fate, ...]) -> Iterator[Floats]:
    """(cells, 4): ⟨tⁿ; one of these fates⟩ for n = 0, 1 and 2, and the chance of being still under way at the end.

    They are given for the end, and then for the start of each stretch.
    """
    moments = np.zeros((steps.cells.count, 4))
    moments[:, 3] = 1
    yield moments
    for stretch in reversed(stretches):
        step = steps.over(stretch)
        moments = delayed(step.P @ moments, stretch.end - stretch.start)
        moments[:, :3] += step.ending_as(fates)
        yield moments


def delayed(moments: Floats, delay: float) -> Floats:
    """The moments of t + `delay`, from those of t."""
    later = moments.copy()
    later[..., 1] += delay * moments[..., 0]
    later[..., 2] += 2 * delay * moments[..., 1] + delay**2 * moments[..., 0]
    return later


def steady_moments(steps: Steps, fates: tuple[Fate, ...]) -> Floats:
    """As `moments_of_ending` in a steady field with no end, where they solve linear equations."""
    lag = steps.timeline.lag
    step: Step = steps.over(next(steps.timeline.cut(0, lag)))
    chain, at_once = Chain(step.P, step.ending_as(tuple(Fate))[:, 0]), step.ending_as(fates)
    moments = np.zeros((chain.size, 4))
    moments[:, 3] = leading_to(chain, ~leading_to(chain, chain.loss > 0))
    if (able := leading_to(chain, at_once[:, 0] > 0)).any():
        system = System(restrict(chain, able, steps.monitor.budget), steps.monitor)
        for n in range(3):  # the higher moments are still 0, so this is what the lower ones add
            known = at_once[:, n] + delayed(step.P @ moments, lag)[:, n]
            moments[able, n] = system.solve(known[able], error_beside_greatest)[0]
    return moments
