"""Choosing when to set out, and how long to allow, where the caller leaves that open."""

import math

import numpy as np

from ulamquest.engine.currents.navigation.sweep import Course, Voyage, find_course
from ulamquest.engine.network.timeline import Timeline, Window
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.monitor import Monitor

_SURE = 0.99
_DOUBLINGS = 4
_NEARLY_AS_SAFE = 0.95  # of the best probability: a quicker departure may be this much less sure


def course_with_time_enough(
    voyage: Voyage, window: Window, starts: tuple[Floats, Floats], lag: float, monitor: Monitor
) -> Course:
    """Double the time until it is enough, with some to spare for those who are carried off, or the window ends."""
    length = 3 * max(voyage.straight_time, lag)
    for _ in range(_DOUBLINGS):
        course = find_course(voyage, window._replace(end=min(window.start + length, window.end)), starts, monitor)
        is_enough = course.chances_from_a[0] >= _SURE and 2 * course.mean_times_from_a[0] <= length
        if is_enough or course.window.end == window.end:
            break
        length *= 2
    return course


def all_departures(
    voyage: Voyage, timeline: Timeline, length: float | None, starts: tuple[Floats, Floats], monitor: Monitor
) -> tuple[Floats, Floats, Floats, float]:
    """One sweep through the whole record. For each date its time, probability and mean time; and the best of them."""
    end = timeline.last + (length or timeline.last - timeline.first) * (timeline.kind == "cyclic")
    course = find_course(voyage, Window(timeline.first, end, 0.0), starts, monitor)
    dates = np.array([window.start for window in timeline.departures(length or timeline.lag)])
    steps = np.minimum(np.rint((dates - timeline.first) / course.step).astype(np.int64), len(course.headings) - 1)
    chances, times = np.clip(course.chances_from_a[steps], 0, 1), course.mean_times_from_a[steps]
    is_safe = (chances >= _NEARLY_AS_SAFE * chances.max()) & (chances > 0)
    return dates, chances, times, float(dates[np.where(is_safe, times, math.inf).argmin()])
