"""The stay in a region, in currents."""

from typing import Any

import numpy as np

from ulamquest.engine.analyses.dated.observer import ParticleObserver
from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.passage import Passage, passage_from
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Window

_ANY_END = tuple(Fate)[1:]
_MOST_UNFINISHED = 0.005  # of the cloud, for a mean to be given


def residence_in_currents(question: Question, region: object, start: object, check: bool) -> dict[str, Any]:
    found, lag = question.area("region", region), question.timeline.lag
    within, window = Area(found.footprint, found.echo), question.timeline.window_from(start, None)
    steps = question.steps(Watch(within.footprint, Fate.ARRIVED, leaving=True))
    passage, by_cell = passage_from(steps, within, window, _ANY_END, until_settled=True)
    if passage.stretches:
        window = window._replace(end=passage.stretches[-1].end)
    mean_time = passage.mean_time
    if passage.unfinished > _MOST_UNFINISHED:
        mean_time = None
        question.caveats.append(_no_mean(question, passage, window))
    is_known = (within.footprint.shares > 0) & (by_cell[:, 3] <= _MOST_UNFINISHED)
    fields = {
        "region": within.echo,
        "start": question.date_of(window.start, window),
        "mean_time": mean_time,
        "mean_steps": None if mean_time is None else mean_time / lag,
        "cell_mean_steps": np.divide(
            by_cell[:, 1], by_cell[:, 0] * lag, out=np.full(len(by_cell), np.nan), where=is_known
        ),
    }
    return (
        fields
        | ParticleObserver.releasing(question, steps, within, [window], check).stay(mean_time)
        | question.by_cell()
    )


def _no_mean(question: Question, passage: Passage, window: Window) -> Caveat:
    if not passage.stretches:
        return Caveat(code="never_left", detail="Some never leave the region, so their mean stay is infinite.")
    least = question.timeline.text_of(passage.moments[1] + passage.unfinished * (window.end - window.start))
    detail = (
        f"{passage.unfinished:.1%} is still in the region on {question.date_of(window.end, window)}, the last date "
        f"that was followed. So the mean stay isn't known, but it is over {least}."
    )
    return Caveat(code="censored", detail=detail)
