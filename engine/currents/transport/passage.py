"""When a cloud meets some fates: from A, and from every cell."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.backward import delayed, moments_of_ending, steady_moments
from ulamquest.engine.currents.transport.cloud import Cloud
from ulamquest.engine.currents.transport.steps import PARTICLES, Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Stretch, Window
from ulamquest.engine.runtime.compiling.jit import Floats

_SETTLED = 1e-4  # of the cloud: when less is under way, the rest of the record changes nothing
_MOST_CYCLES, _FEWEST_LINKS = 20, 2_000  # a cyclic record is followed for the longer of these


class Passage(NamedTuple):
    """`moments` are ⟨tⁿ; one of the fates⟩ for n = 0, 1 and 2, and the share that is still under way at the end."""

    moments: Floats
    by_stretch: Floats  # the probability of meeting one of the fates in each
    stretches: list[Stretch]

    @property
    def probability(self) -> float:
        return min(float(self.moments[0]), 1.0)

    @property
    def mean_time(self) -> float | None:
        return float(self.moments[1] / self.moments[0]) if self.moments[0] else None

    @property
    def std_time(self) -> float | None:
        return (
            None if self.mean_time is None else math.sqrt(max(self.moments[2] / self.moments[0] - self.mean_time**2, 0))
        )

    @property
    def unfinished(self) -> float:
        return float(self.moments[3])


def follow(
    steps: Steps, source: Area, window: Window, fates: tuple[Fate, ...], *, until_settled: bool, count: int = PARTICLES
) -> Passage:
    cloud, stretches, so_far = Cloud(steps, source, window.start, count), list[Stretch](), [0.0]
    most = max(_MOST_CYCLES * steps.timeline.links, _FEWEST_LINKS) if window.end == math.inf else math.inf
    for stretch in steps.timeline.cut(window.start, window.end):
        cloud.advance(stretch)
        stretches.append(stretch)
        so_far.append(cloud.moments[list(fates), 0].sum())
        if until_settled and (cloud.left < _SETTLED or len(stretches) >= most):
            break
    return Passage(np.append(cloud.moments[list(fates)].sum(axis=0), cloud.left), np.diff(so_far), stretches)


def passage_from(
    steps: Steps, source: Area, window: Window, fates: tuple[Fate, ...], *, until_settled: bool
) -> tuple[Passage, Floats]:
    """Also gives the moments from each cell, at the start."""
    if not (until_settled and steps.timeline.kind == "steady"):
        passage = follow(steps, source, window, fates, until_settled=until_settled)
        return passage, deque(moments_of_ending(steps, passage.stretches, fates), maxlen=1)[0]
    cloud, by_cell = Cloud(steps, source, window.start), steady_moments(steps, fates)
    for stretch in steps.timeline.cut(window.start, math.inf):
        if cloud.is_spread:
            break
        cloud.advance(stretch)
    moments = delayed(cloud.density @ by_cell, stretch.start - window.start)
    moments[:3] += cloud.moments[list(fates)].sum(axis=0)
    return Passage(moments, np.empty(0), []), by_cell
