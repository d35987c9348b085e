"""Telling whoever waits how far long work has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from ulamquest.engine.core import checks

Progress = Callable[[int, int], None]  # called with the units done and their total


def silent(done: int, total: int) -> None:
    """Progress that nobody watches."""


@contextmanager
def report_progress(progress: object, label: str, unit: str | None = "steps") -> Iterator[Progress]:
    """A callback for `progress`: itself, a bar on standard error for True, or nothing."""
    if callable(progress):
        yield progress
    elif checks.flag("progress", progress):
        with _notebook_bar(label) if in_notebook() else _bar(label, unit) as callback:
            yield callback
    else:
        yield silent


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def _notebook_bar(label: str) -> Iterator[Progress]:
    """Plain HTML, which every notebook shows without widgets."""
    share = 0.0
    began = shown_at = time.monotonic()

    def bar() -> dict[str, str]:
        text = f"{share:.0%}, {time.monotonic() - began:,.0f} s"
        html = f'{escape(label)} <progress value="{share:.3f}"></progress> {text}'
        return {"text/html": html, "text/plain": f"{label} {text}"}

    handle = sys.modules["IPython.display"].display(bar(), raw=True, display_id=True)

    def update(done: int, total: int) -> None:
        nonlocal share, shown_at
        share = done / max(total, 1)
        if time.monotonic() > shown_at + 0.2:
            handle.update(bar(), raw=True)
            shown_at = time.monotonic()

    yield update
    share = 1.0
    handle.update(bar(), raw=True)


@contextmanager
def _bar(label: str, unit: str | None) -> Iterator[Progress]:
    import rich.console
    import rich.progress as bars
    import rich.text

    class RateColumn(bars.ProgressColumn):
        def render(self, task: Any) -> rich.text.Text:
            rate = task.finished_speed or task.speed
            if not (rate and unit):
                return rich.text.Text("")
            return rich.text.Text(f"{rate / 1e6:,.0f} M {unit}/s" if rate >= 1e6 else f"{rate:,.1f} {unit}/s")

    console = rich.console.Console(stderr=True, force_jupyter=False)
    title = bars.TextColumn("{task.description}", markup=False)
    columns = (title, bars.BarColumn(), bars.TaskProgressColumn(), RateColumn(), bars.TimeRemainingColumn(), "left")
    with bars.Progress(*columns, console=console, redirect_stdout=False) as bar:
        task = bar.add_task(label if len(label) <= 30 else label[:29] + "…", total=None)
        started, printed = False, 0.0

        def update(done: int, total: int) -> None:
            nonlocal started, printed
            if not started:  # work taken over from a checkpoint is no part of the rate
                bar.reset(task, total=total, completed=done)
                started = True
            bar.update(task, completed=done, total=total)
            elapsed = bar.tasks[0].elapsed or 0.0
            if not console.is_interactive and elapsed > printed + 10:
                console.print(bar.get_renderable())  # a log can't be redrawn, so it gets a line now and then
                printed = elapsed

        yield update
