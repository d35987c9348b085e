"""Limits, cancelling and progress for work whose length isn't known beforehand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ulamquest.engine.runtime.parallel.blas import one_thread
from ulamquest.engine.runtime.parallel.gil import offload, offload_long
from ulamquest.engine.runtime.progress import Progress, report_progress, silent
from ulamquest.engine.runtime.resources.budget import Budget, use_budget

R = TypeVar("R")

_TOTAL = 1000
_QUICK_UP_TO = 250  # nodes
_FEW_EIGENVALUES = 200


class Monitor:
    """Polls the budget and reports progress, as the links read over those that a quickly mixing chain would need."""

    def __init__(self, budget: Budget, progress: Progress = silent) -> None:
        self.budget, self._progress = budget, progress
        self.expected = 1.0
        self._done = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """Offloaded work gets a silent copy, since this process times and cancels it."""
        return _silent_monitor, ()

    def eigenproblem(self, solve: Callable[..., R], size: int, k: int, *arguments: Any) -> R:
        """LAPACK and ARPACK can't be polled, and hold the GIL for seconds when `k` is large."""
        if k > _FEW_EIGENVALUES and size > 3 * _QUICK_UP_TO:
            return offload_long(solve, *arguments, self)
        return offload(solve, *arguments, self) if size > _QUICK_UP_TO else solve(*arguments, self)

    def tick(self, links: float) -> None:
        """Count links as read. Past four fifths of the expected number, progress nears its end ever more slowly."""
        self.budget.poll()
        self._done += links
        share = self._done / max(self.expected, 1)
        self._progress(int(_TOTAL * (share if share < 0.8 else 1 - 0.16 / share)), _TOTAL)


def _silent_monitor() -> Monitor:
    return Monitor(Budget())


@contextmanager
def monitor_work(progress: object, label: str) -> Iterator[Monitor]:
    with (
        use_budget("Use a network with fewer cells") as budget,
        report_progress(progress, label, None) as callback,
        one_thread(),
    ):
        yield Monitor(budget, callback)
        callback(_TOTAL, _TOTAL)
