"""The k best routes through currents, from one date or from the best."""

import math
from typing import Any

import numpy as np

from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.analyses.paths.path_result import Path, sum_in_order
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.currents.transport.areas import read_union
from ulamquest.engine.currents.transport.routes import DatedRoute, RouteSearch
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Window

_OF_S_I = ("max_length", "intersection_size", "path_count", "log10_path_count")


def quest_in_currents(
    question: Question,
    a: object,
    b: object,
    avoid: object,
    start: object,
    duration: object,
    k: int,
    kind: int,
    apart: float,
) -> dict[str, Any]:
    timeline, source, goal = question.timeline, question.area("a", a), question.area("b", b)
    is_steady = timeline.kind == "steady"
    if start is None and duration is not None and not is_steady:
        raise InvalidRequest("A quest's `duration` counts from its `start`. Give both, or neither.", field="start")
    window = Window(timeline.first, timeline.last if timeline.kind == "finite" else math.inf, 0.0)
    if start is not None or is_steady:
        window = timeline.window_from(start, None if duration is None else question.length_of(None, duration))
    avoided, echoes = read_union(question.network, "avoid", avoid, question.monitor.budget)
    if avoided and source.point is not None and avoided.holds(np.stack(source.middle())).all():
        raise InvalidRequest("`a` lies within `avoid`, so no route can start there. Part them.", field="avoid")
    watches = [Watch(goal.footprint, Fate.ARRIVED), *([Watch(avoided, Fate.ABSORBED)] if avoided else [])]
    shares = source.footprint.shares
    sources, departures = np.flatnonzero(shares >= min(shares.max(), 0.5)), timeline.links if start is None else 1
    search = RouteSearch(question.steps(*watches), timeline.cut(window.start, window.end), sources, departures, kind)
    paths = tuple(_path(question, window, rank, route) for rank, route in enumerate(search.best(k, apart), 1))
    fields = {"a": source.echo, "b": goal.echo, "avoid": echoes, "erdos_number": search.erdos_number, "paths": paths}
    return fields | dict.fromkeys(_OF_S_I) | {"optimal": True if paths else None} | question.common()


def _path(question: Question, window: Window, rank: int, route: DatedRoute) -> Path:
    dates = tuple(question.timeline.date_of(time + window.shift) for time in route.times)
    return Path(
        rank=rank,
        length=len(route.probabilities),
        resistance=sum_in_order(1 / route.probabilities),
        log_probability=sum_in_order(np.log(route.probabilities)),
        travel_time=float(route.times[-1] - route.times[0]),
        cells=route.cells[:, None],
        points=question.cells.centers(route.cells),
        dates=None if question.timeline.kind == "steady" else dates,
        probabilities=route.probabilities,
        counts=None,
    )
