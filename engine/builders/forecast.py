"""Saying how long a long build will take, as soon as its first steps show their pace."""

import logging
import time

from ulamquest.engine.core.summary import fitting_unit
from ulamquest.engine.runtime.progress import Progress

log = logging.getLogger("ulamquest.build")

LONG = 120.0  # seconds
TIMED = 2.0  # seconds of steps, from which the pace is taken


class Forecast:
    """Passes progress on. Each round of a build has a new total, and gets a forecast of its own."""

    def __init__(self, name: str, progress: Progress, advice: str) -> None:
        self._name, self._progress, self._advice = name, progress, advice
        self._total = self._first = 0
        self._began: float | None = None
        self._is_due = False

    def __call__(self, done: int, total: int) -> None:
        self._progress(done, total)
        if total != self._total:
            self._total, self._first, self._began, self._is_due = total, done, None, True
        if not self._is_due or done <= self._first:
            return
        if self._began is None:  # only now are compiling and warming up over
            self._began, self._first = time.monotonic(), done
        elif (seconds := time.monotonic() - self._began) >= TIMED:
            self._is_due, left = False, seconds * (total - done) / (done - self._first)
            if left > LONG:
                unit, length = fitting_unit(left)
                log.warning(
                    "Building %s will take about %.0f %s, for %.2g steps. %s.",
                    self._name,
                    left / length,
                    unit,
                    total - done,
                    self._advice,
                )
