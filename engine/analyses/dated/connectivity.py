"""How much goes from site to site, in currents.

A cloud leaves each site as particles. Once it has spread, a backward sweep for each site gives its chances.
"""

from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.backward import chances_of_being_in, moments_of_ending
from ulamquest.engine.currents.transport.cloud import Cloud
from ulamquest.engine.currents.transport.steps import PARTICLES, Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Stretch
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows
from ulamquest.engine.space.sites import read_sites

_FEWEST_PARTICLES = 1 << 12  # from each of many sites


class _Departed(NamedTuple):
    """The particles from one site, when they are handed to the links."""

    stretches_left: int
    settled: Floats  # for each site, the share that counts for it already
    cells: Rows  # those of the particles that go on
    counted: list[Ints]  # for each site, those among them that count for it already
    released: int


def connectivity_in_currents(
    question: Question, sites: object, start: object, length: float, ever: bool
) -> dict[str, Any]:
    window, named = question.timeline.window_from(start, length), read_sites(sites, question.cells)
    areas = [question.area(f"sites[{name[:40]!r}]", site) for name, site in named.items()]
    stretches, steps = list(question.timeline.cut(window.start, window.end)), question.steps()
    question.monitor.expected *= len(areas)
    watches = tuple(Watch(area.footprint, Fate.ARRIVED) for area in areas)
    departed = [_depart(steps, area, window.start, stretches, watches, ever) for area in areas]
    matrix, longest = np.array([each.settled for each in departed]), max(each.stretches_left for each in departed)
    on_links = stretches[len(stretches) - longest :]
    for column, watch in enumerate(watches):
        if ever:
            sweep = (each[:, 0] for each in moments_of_ending(question.steps(watch), on_links, (Fate.ARRIVED,)))
        else:
            sweep = (each for each in chances_of_being_in(steps, on_links, watch.region.shares))
        for stretches_left, chances in enumerate(sweep):
            for row, each in enumerate(departed):
                if stretches_left and each.stretches_left == stretches_left:
                    matrix[row, column] += chances[np.delete(each.cells, each.counted[column])].sum() / each.released
    fields = {
        "names": tuple(named),
        "sites": tuple(area.echo for area in areas),
        "steps": len(stretches),
        "duration": length,
        "ever": ever,
        "matrix": np.minimum(matrix, 1.0),
    }
    return fields | question.dates_of(window) | question.common()


def _depart(
    steps: Steps, site: Area, start: float, stretches: list[Stretch], watches: tuple[Watch, ...], ever: bool
) -> _Departed:
    count = max(8 * PARTICLES // max(len(watches), 8), _FEWEST_PARTICLES)
    cloud, left = Cloud(steps, site, start, count, watches if ever else ()), len(stretches)
    while left and not cloud.is_spread:
        cloud.advance(stretches[-left])
        left -= 1
    particles = cloud.particles
    assert particles is not None
    outcome = particles.outcome(steps.watches)
    goes_on = outcome.fates == Fate.AFLOAT
    if ever:
        counts = [particles.touches[watch].times < outcome.times for watch in watches]
    else:
        counts = [goes_on & (not left and watch.region.holds(particles.positions)) for watch in watches]
    counted = [np.flatnonzero(each[goes_on]) for each in counts]
    return _Departed(left, np.mean(counts, axis=1), outcome.cells[goes_on].astype(np.int32), counted, len(goes_on))
