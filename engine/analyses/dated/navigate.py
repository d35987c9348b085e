"""A voyage through currents."""

import math
import re
from typing import Any

import numpy as np

from ulamquest.engine.analyses.control.heading_law import HeadingLaw
from ulamquest.engine.analyses.dated.observer import ParticleObserver
from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.navigation.chart import Ground
from ulamquest.engine.currents.navigation.departure import all_departures, course_with_time_enough
from ulamquest.engine.currents.navigation.sweep import Course, Voyage, find_course
from ulamquest.engine.currents.navigation.swimmers import by_the_law, straight_for_b, swim
from ulamquest.engine.currents.reading.units import metres_a_second_in
from ulamquest.engine.currents.transport.areas import read_union
from ulamquest.engine.currents.transport.steps import tracker_of
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Window
from ulamquest.engine.runtime.compiling.jit import Floats

_SWIMMERS = 1000
_SPEED = re.compile(r"\s*(\d*\.?\d+(?:e[+-]?\d{1,2})?)\s*(.{0,40})")
_CUT_OFF = "Land or `avoid` cuts it off from `a`, at any speed"
_WHY_NOT = {
    Fate.AFLOAT: "The time runs out first. Give a longer `duration` if the data allow it, or a higher `speed`",
    Fate.BEACHED: "The current beaches it first. Give a higher `speed`",
    Fate.ABSORBED: "The current carries it into `avoid` first. Avoid less, or give a higher `speed`",
}


def navigate_in_currents(
    question: Question, a: object, b: object, avoid: object, speed: object, start: object, duration: object, check: bool
) -> tuple[dict[str, Any], HeadingLaw]:
    network, timeline, mesh, monitor = question.network, question.timeline, question.cells.mesh, question.monitor
    source, goal = question.area("a", a), question.area("b", b)
    avoided, echoes = read_union(network, "avoid", avoid, monitor.budget)
    if avoided and avoided.holds(np.stack(goal.footprint.sea_pixels[:2])).all():
        raise InvalidRequest("`b` lies within `avoid`, where nothing arrives. Part them.", field="avoid")
    given_speed, metres = _read_speed(question, speed)
    middle = source.middle()
    origin, target = (mesh.points_at(*each)[0] for each in (middle, goal.middle()))
    speeds = given_speed / metres, network.report["speed"] / metres
    voyage = Voyage(tracker_of(network), *speeds, origin, target, goal.footprint, avoided)
    starts = source.positions(_SWIMMERS, np.random.default_rng([question.seed, 5]), evenly=False)
    if avoided and avoided.holds(np.stack(starts)).all():
        raise InvalidRequest("`a` lies within `avoid`, so every start has failed already. Part them.", field="avoid")
    length = None if duration is None else question.length_of(None, duration)

    fields: dict[str, Any] = {}
    if start is None and timeline.kind != "steady":
        dates, chances, times, best = all_departures(voyage, timeline, length, starts, monitor)
        fields = {"departures": tuple(map(timeline.date_of, dates)), "departure_probability": chances}
        fields["departure_mean_time"] = np.where(chances > 0.01, times, np.nan)
        start = timeline.date_of(math.ceil(best) if timeline.calendar else best)
    window = timeline.window_from(start, length)
    if length is None:
        course = course_with_time_enough(voyage, window, starts, timeline.lag, monitor)
    else:
        course = find_course(voyage, window, starts, monitor)

    probability = min(max(float(course.chances_from_a[0]), 0.0), 1.0)
    fields |= {"a": source.echo, "b": goal.echo, "avoid": echoes, "speed": given_speed, "probability": probability}
    fields |= {"duration": course.window.end - window.start}
    fields["mean_time"] = float(course.mean_times_from_a[0]) if probability > 0.01 else None
    fields |= _planned(question, voyage, course, middle) | _by_cell(question, course)
    fields |= _tried(question, voyage, course, starts if check else None, probability, fields["mean_time"])
    return fields | question.dates_of(course.window) | question.by_cell(), _law_of(question, course)


def _read_speed(question: Question, speed: object) -> tuple[float, float]:
    """The speed in m/s, and the metres in the mesh's unit of length. Data without units have neither."""
    metres = 1.0 if question.cells.lonlat else question.network.metadata.metres
    parts = _SPEED.fullmatch(str(speed))
    if metres is None:
        if not parts or parts[2] or not float(parts[1]):
            checks.refuse("speed", "a plain number above 0, as these data have no units", speed)
        return float(parts[1]), 1.0
    if not parts or not float(parts[1]) or not (unit := metres_a_second_in(parts[2])):
        checks.refuse("speed", 'a speed above 0 with its unit, such as "0.25m/s" or "2knots"', speed)
    return float(parts[1]) * unit, metres


def _dates_of(question: Question, window: Window, times: Floats) -> tuple[Any, ...] | None:
    if question.timeline.kind == "steady":
        return None
    return tuple(question.date_of(window.start + time, window) for time in times)


def _planned(question: Question, voyage: Voyage, course: Course, middle: tuple[Floats, Floats]) -> dict[str, Any]:
    helm, budget = by_the_law(course, question.timeline.kind == "steady"), question.monitor.budget
    outcome, (track,) = swim(voyage, course, helm, middle, None, budget)
    fate, reason = Fate(outcome.fates[0]), None
    if fate != Fate.ARRIVED:
        edge = question.fate_names.get(fate, "").removeprefix("left_")
        leaves = f"The current carries it over the {edge} edge of the data first. Give a higher `speed`"
        is_joined = course.chart.joins_goal(int(course.chart.pixels_at(*middle)[0]))
        chance = float(course.chances_from_a[0])
        reason = f"No way to `b` was found. {_WHY_NOT.get(fate, leaves) if is_joined else _CUT_OFF}."
        reason += f" With diffusion, or from elsewhere in `a`, about {chance:.0%} arrive." * (chance > 0.01)
    return {
        "reached": reason is None,
        "reason": reason,
        "time": None if reason else float(outcome.times[0]),
        "track": track.points,
        "times": track.times,
        "dates": _dates_of(question, course.window, track.times),
        "headings": track.headings,
        "naive_track": swim(voyage, course, straight_for_b(voyage), middle, None, budget)[1][0].points,
    }


def _tried(
    question: Question,
    voyage: Voyage,
    course: Course,
    starts: tuple[Floats, Floats] | None,
    probability: float,
    mean_time: float | None,
) -> dict[str, Any]:
    if starts is None:
        return {"observed": None, "unobserved": "`check` is false.", "naive": None, "runs": ()}
    helms = by_the_law(course, question.timeline.kind == "steady"), straight_for_b(voyage)
    (outcome, runs), (naive, _) = (
        swim(voyage, course, helm, starts, question.seed, question.monitor.budget) for helm in helms
    )
    return ParticleObserver(question, outcome, "Go by `observed`.").passage(probability, mean_time) | {
        "naive": ParticleObserver(question, naive).passage(None, None)["observed"],
        "runs": tuple(each.points for each in runs),
    }


def _by_cell(question: Question, course: Course) -> dict[str, Any]:
    """Each value is the mean over four points around the cell's centre, which may lie between pixels."""
    around = question.cells.middles[:, None] + 1e-3 * np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])[..., None]
    pixels = course.chart.pixels_at(*np.maximum(around, 0))
    chances = np.clip(course.chances[pixels].mean(axis=0), 0, 1)
    return {
        "cell_time": np.where(chances >= 0.5, course.mean_times[pixels].mean(axis=0), np.nan),
        "cell_probability": chances,
        "cell_heading": course.headings[0, pixels[0]].astype(float),
    }


def _law_of(question: Question, course: Course) -> HeadingLaw:
    sea = np.flatnonzero(course.chart.ground != Ground.LAND)
    dates = _dates_of(question, course.window, course.step * np.arange(len(course.headings), dtype=float)) or ()
    return HeadingLaw(
        points=question.cells.with_own_longitudes(course.chart.points_of(sea)),
        dates=dates,
        end=question.date_of(course.window.end, course.window),
        calendar=question.timeline.calendar,
        geographic=course.chart.mesh.geographic,
        headings=course.headings[: len(dates) or 1].take(sea, axis=1),  # type: ignore[arg-type]
    )
