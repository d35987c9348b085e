"""Releasing independent particles in the stored field. They know nothing of cells or links, and so can check them."""

import math
from collections.abc import Sequence

import numpy as np

from ulamquest.engine.currents.particles.tracker import Outcome, Particles
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.steps import Steps
from ulamquest.engine.network.timeline import Window

MOST_STEPS = 20_000  # of the integrator
_FEWEST, _MOST = 500, 4_000  # particles
_WORK = 2 * 10**7  # steps of all particles together


def release(steps: Steps, source: Area, windows: Sequence[Window]) -> Outcome | None:
    """The same number at the start of each window, in order. None if following them to its end takes too many steps.

    An endless window is followed as far as the steps go. With several windows, only fates and times are valid.
    """
    tracker, first, generator = steps.tracker, windows[0].start, np.random.default_rng([steps.seed, 3])
    longest = MOST_STEPS * tracker.motion.step
    if longest < windows[-1].end - first < math.inf:
        return None
    last = min(windows[-1].end, first + longest)
    count = min(max(round(_WORK * tracker.motion.step / (last - first)), _FEWEST), _MOST)
    each = -(-count // len(windows))
    positions = source.positions(each * len(windows), generator, evenly=False)
    particles, waiting = Particles(steps.cells, *positions, first, steps.watches), list(enumerate(windows))[1:]
    for stretch in steps.timeline.cut(first, last):
        while waiting and steps.timeline.on_or_before(waiting[0][1].start) <= stretch.number:
            group = slice(waiting[0][0] * each, (waiting.pop(0)[0] + 1) * each)
            particles.release_again(group, positions[0][group], positions[1][group])
        tracker.carry(particles, stretch.end, generator, steps.monitor.budget, from_cells=False)
        if not waiting and particles.outcome().fates.all():
            break
    fates, times, cells = particles.outcome()
    starts, ends = np.repeat([window[:2] for window in windows], each, axis=0).T
    times = np.maximum(times - (starts - first), 0.0)
    in_time = times <= ends - starts
    return Outcome(fates * in_time, np.where(in_time, times, np.inf), cells)
