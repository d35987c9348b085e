"""Choosing when to set out, and how long to allow, where the caller leaves that open."""

import math

import numpy as np

from ulamquest.engine.currents.navigation.sweep import Course, Voyage, find_course, spacing_of
from ulamquest.engine.network.timeline import Timeline, Window
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.monitor import Monitor

_SURE = 0.99
_SLIGHT = 0.005  # a gain in probability that isn't worth twice the time
_LONGEST = 8  # times the time that is allowed at first, or that still water would need
_NEARLY_AS_SAFE = 0.95  # of the best probability: a quicker departure may be this much less sure
_PARTS = (1, 2, 3, 6, 12, 24, 72)  # of a lag, between departures. These keep the dates round.


def course_with_time_enough(
    voyage: Voyage, window: Window, starts: tuple[Floats, Floats], lag: float, monitor: Monitor
) -> Course:
    """Double the time until it is enough, with some to spare for those who are carried off, or the window ends.

    Too long a time is no good either, since it leaves less work for fine pixels. A weak swimmer mostly drifts.
    """
    least = min(lag, 8 * spacing_of(voyage.tracker.cells.mesh) / voyage.speed)
    length = 3 * max(voyage.straight_time * voyage.speed / max(voyage.speed, voyage.current / 3), least)
    longest, shorter = _LONGEST * max(length, voyage.straight_time), None
    while True:
        course = find_course(voyage, window._replace(end=min(window.start + length, window.end)), starts, monitor)
        chance, has_spare = course.chances_from_a[0], 2 * course.mean_times_from_a[0] <= length
        if shorter and chance < shorter.chances_from_a[0] + _SLIGHT:
            return shorter
        if (chance >= _SURE and has_spare) or course.window.end == window.end or length >= longest:
            return course
        length, shorter = 2 * length, course if has_spare and chance > 2 * _SLIGHT else None


def all_departures(
    voyage: Voyage, timeline: Timeline, length: float | None, starts: tuple[Floats, Floats], monitor: Monitor
) -> tuple[Floats, Floats, Floats, float]:
    """One sweep through the whole record. For each date its time, probability and mean time; and the best of them.

    The network's own dates would be too few: a tide turns several times between them.
    """
    end = timeline.last + (length or timeline.last - timeline.first) * (timeline.kind == "cyclic")
    timeline.departures(length or timeline.lag)  # refuses too long a time before the work
    span = timeline.last - timeline.first - (length or 0) * (timeline.kind == "finite")
    course = find_course(voyage, Window(timeline.first, end, 0.0), starts, monitor)
    apart = timeline.lag / max(parts for parts in _PARTS if parts == 1 or parts * course.step <= 1.5 * timeline.lag)
    dates = timeline.first + apart * np.arange(max(math.ceil(span / apart - 1e-9), 1))
    steps = np.minimum(np.rint((dates - timeline.first) / course.step).astype(np.int64), len(course.headings) - 1)
    chances, times = np.clip(course.chances_from_a[steps], 0, 1), course.mean_times_from_a[steps]
    is_safe = (chances >= _NEARLY_AS_SAFE * chances.max()) & (chances > 0)
    return dates, chances, times, float(dates[np.where(is_safe, times, math.inf).argmin()])
