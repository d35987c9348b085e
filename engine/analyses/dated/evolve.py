"""A cloud in currents."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ulamquest.engine.analyses.dated.observer import ParticleObserver
from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.currents.transport.cloud import Cloud
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.plots.scenes import Frame

_MOST_FRAMES = 120


def evolve_in_currents(
    question: Question, a: object, start: object, length: float, check: bool
) -> tuple[dict[str, Any], list[Frame]]:
    """Also gives the cloud on its way, for an animation."""
    window, source, steps = question.timeline.window_from(start, length), question.area("a", a), question.steps()
    cloud, stretches = Cloud(steps, source, window.start), list(question.timeline.cut(window.start, window.end))
    survival, stride = np.empty(len(stretches)), len(stretches) // _MOST_FRAMES + 1

    def fates() -> dict[str, float]:
        return question.by_fate(np.where(np.arange(len(Fate)) == Fate.AFLOAT, cloud.left, cloud.moments[:, 0]))

    def frame_at(time: float) -> Frame:
        cells = np.flatnonzero(cloud.density)
        return Frame(question.date_of(time, window), time - window.start, cells, cloud.density[cells], fates())

    def frames() -> Iterator[Frame]:
        yield frame_at(window.start)
        for number, stretch in enumerate(stretches, 1):
            cloud.advance(stretch)
            survival[number - 1] = cloud.left
            if number % stride == 0 or number == len(stretches):
                yield frame_at(stretch.end)

    on_the_way = list(frames())
    ages = np.array([stretch.end - window.start for stretch in stretches])
    checks = ParticleObserver.releasing(question, steps, source, [window], check).cloud(cloud.density, fates(), ages)
    fields = {
        "a": source.echo,
        "steps": len(stretches),
        "duration": length,
        "survival": survival,
        "times": ages,
        "density": cloud.density,
        "fates": fates(),
        "cell_beached": cloud.beached if steps.currents.motion.beach else None,
    }
    return fields | checks | question.dates_of(window) | question.by_cell(), on_the_way
