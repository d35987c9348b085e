"""A cloud that is carried forward in time.

It begins as particles in A's true shape, since the error of a few links would decide the fate of a small cloud. Once
it has spread over many cells, it goes on along the links.
"""

import numpy as np

from ulamquest.engine.currents.particles.tracker import Outcome, Particles, Watch
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.steps import PARTICLES, Steps
from ulamquest.engine.network.currents import Bytes, Fate
from ulamquest.engine.network.timeline import Stretch
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows

_SPREAD = 64  # cells, as 1/Σρ²
_MOST_STRETCHES = 32  # as particles
_PER_CELL, _MOST_PARTICLES = 16, 1 << 20  # for a large A


class Cloud:
    """Its `density` is what is under way in each cell.

    Attributes
    ----------
    moments
        (fates, 3): ⟨tⁿ; this fate⟩ for n = 0, 1 and 2, with t the time from the start to the end.
    beached
        What has beached in each cell.
    particles
        Until it goes on along the links. They also note their touches of the regions `also_watched`.
    """

    density: Floats

    def __init__(
        self, steps: Steps, source: Area, start: float, count: int = PARTICLES, also_watched: tuple[Watch, ...] = ()
    ) -> None:
        self._steps, self._start, self._stretches = steps, start, 0
        self._generator = np.random.default_rng([steps.seed, 2])
        count = max(count, min(_PER_CELL * int(np.count_nonzero(source.footprint.areas)), _MOST_PARTICLES))
        positions = source.positions(count, self._generator)
        self.particles: Particles | None = Particles(steps.cells, *positions, start, steps.watches + also_watched)
        self._take_stock(self.particles.outcome(steps.watches))

    @property
    def left(self) -> float:
        return min(float(self.density.sum()), 1.0)

    @property
    def is_spread(self) -> bool:
        is_wide = self._stretches > 0 and float(self.density @ self.density) * _SPREAD <= 1
        return is_wide or self._stretches >= _MOST_STRETCHES

    def advance(self, stretch: Stretch) -> None:
        if self.particles and not self.is_spread:
            steps = self._steps
            steps.tracker.carry(self.particles, stretch.end, self._generator, steps.monitor.budget, from_cells=False)
            self._take_stock(self.particles.outcome(steps.watches))
        else:
            step, self.particles = self._steps.over(stretch, self.density > 0), None
            source, fate, cell, probability, time = step.endings
            self._add_ended(
                fate, cell, self.density[source] * probability, stretch.start - self._start + time.astype(float)
            )
            self.density = self.density @ step.P
        self._stretches += 1

    def _take_stock(self, outcome: Outcome) -> None:
        count, has_ended = self._steps.cells.count, outcome.fates > 0
        self.density = np.bincount(outcome.cells[~has_ended], minlength=count) / len(has_ended)
        self.moments, self.beached = np.zeros((len(Fate), 3)), np.zeros(count)
        shares = np.full(has_ended.sum(), 1 / len(has_ended))
        self._add_ended(outcome.fates[has_ended], outcome.cells[has_ended], shares, outcome.times[has_ended])

    def _add_ended(self, fates: Bytes, cells: Ints | Rows, shares: Floats, times: Floats) -> None:
        for n in range(3):
            self.moments[:, n] += np.bincount(fates, shares * times**n, len(Fate))
        self.beached += np.bincount(cells, shares * (fates == Fate.BEACHED), len(self.beached))
