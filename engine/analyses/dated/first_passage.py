"""Touching B in currents, from one date or from all."""

import math
from typing import Any

import numpy as np

from ulamquest.engine.analyses.dated.observer import ParticleObserver
from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.passage import Passage, follow, passage_from
from ulamquest.engine.currents.transport.steps import Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Window

_ARRIVED = (Fate.ARRIVED,)
_PARTICLES = 1 << 12  # for each of many departures
_NOTICEABLE = 0.005  # of the cloud


def first_passage_in_currents(
    question: Question, a: object, b: object, start: object, duration: object, distribution_steps: int, check: bool
) -> dict[str, Any]:
    timeline, source, goal = question.timeline, question.area("a", a), question.area("b", b)
    length = None if duration is None else question.length_of(None, duration)
    steps = question.steps(Watch(goal.footprint, Fate.ARRIVED))
    if start is None and timeline.kind != "steady":
        if length is None:
            raise InvalidRequest("Give a `start`, or for every departure a `duration`, or both.", field="duration")
        windows = timeline.departures(length)
        passage, window, fields = _from_every_date(question, steps, source, windows)
        by_cell = passage_from(steps, source, window, _ARRIVED, until_settled=False)[1]
    else:
        window = timeline.window_from(start, length)
        passage, by_cell = passage_from(steps, source, window, _ARRIVED, until_settled=length is None)
        if length is None and passage.stretches:
            window = window._replace(end=passage.stretches[-1].end)
            _warn_of_unfinished(question, passage, window)
        windows, fields = [window], question.dates_of(window)
    distribution = passage.by_stretch
    if distribution_steps and window.end == math.inf:
        first_links = window._replace(end=window.start + distribution_steps * timeline.lag)
        distribution = follow(steps, source, first_links, _ARRIVED, until_settled=False).by_stretch
    inside = goal.footprint.shares
    cell_probability = np.minimum(inside + (1 - inside) * by_cell[:, 0], 1.0)
    with np.errstate(invalid="ignore"):
        cell_mean_steps = (1 - inside) * by_cell[:, 1] / cell_probability / timeline.lag
    fields |= {
        "a": source.echo,
        "b": goal.echo,
        "duration": length or (window.end - window.start if window.end < math.inf else None),
        "probability": passage.probability,
        "mean_time": passage.mean_time,
        "mean_steps": None if passage.mean_time is None else passage.mean_time / timeline.lag,
        "std_steps": None if passage.std_time is None else passage.std_time / timeline.lag,
        "distribution": np.append(distribution, np.zeros(distribution_steps))[:distribution_steps],
        "cell_probability": cell_probability,
        "cell_mean_steps": cell_mean_steps,
    }
    observer = ParticleObserver.releasing(question, steps, source, windows, check)
    endless = passage.unfinished if window.end == math.inf else 1.0
    return fields | observer.passage(passage.probability, passage.mean_time, endless) | question.by_cell()


def _from_every_date(
    question: Question, steps: Steps, source: Area, windows: list[Window]
) -> tuple[Passage, Window, dict[str, Any]]:
    """The passage for a departure on any of the dates, the best window, and the fields that tell the dates apart."""
    question.monitor.expected *= len(windows) + 2
    each = [follow(steps, source, window, _ARRIVED, until_settled=False, count=_PARTICLES) for window in windows]
    probabilities = np.array([passage.probability for passage in each])
    mean_times = np.array([np.nan if passage.mean_time is None else passage.mean_time for passage in each])
    best = windows[int(np.lexsort((mean_times, -probabilities))[0])]
    fields = {
        "departures": tuple(question.date_of(window.start, window) for window in windows),
        "departure_probability": probabilities,
        "departure_mean_time": mean_times,
        "best_departure": question.date_of(best.start, best),
    }
    moments = np.mean([passage.moments for passage in each], axis=0)
    by_stretch = np.mean([passage.by_stretch for passage in each], axis=0)
    return Passage(moments, by_stretch, []), best, fields


def _warn_of_unfinished(question: Question, passage: Passage, window: Window) -> None:
    if passage.unfinished > _NOTICEABLE:
        why = "the data end" if question.timeline.kind == "finite" else "the search ends"
        detail = (
            f"{passage.unfinished:.1%} is still under way when {why}, on {question.date_of(window.end, window)}. "
            "The answer counts only what arrives until then."
        )
        question.caveats.append(Caveat(code="censored", detail=detail))
