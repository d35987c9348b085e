"""Dates in pictures. They may be of any calendar, or plain numbers, so they are handled as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.summary import date_text
from ulamquest.engine.plots.scenes import BLUE, RED
from ulamquest.engine.runtime.compiling.jit import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def period_text(start: Date | None, end: Date | None) -> str:
    if start is None:
        return ""
    return f"from {date_text(start)}" if end is None else f"{date_text(start)} to {date_text(end)}"


def few_dates(dates: Sequence[Date], most: int) -> dict[int, str]:
    """By position, some that are evenly spread, each as short as still tells it from the others."""
    chosen = {at: dates[at] for at in range(0, len(dates), -(-len(dates) // most))}
    if not isinstance(dates[0], str):
        return {at: date_text(date) for at, date in chosen.items()}
    texts = {at: str(date) for at, date in chosen.items()}
    spans_years = str(dates[-1]) >= f"{int(dates[0][:4]) + 1:04}{dates[0][4:]}"
    shares_days = len({text[:10] for text in texts.values()}) < len(texts)
    return {
        at: f"{int(text[8:10])} {_MONTHS[int(text[5:7]) - 1]}"
        + f" {text[:4]}" * spans_years
        + f" {text[11:16]}" * shares_days
        for at, text in texts.items()
    }


def draw_departures(departures: Sequence[Date], probabilities: Floats, best: Date, ax: "Axes") -> None:
    ax.fill_between(np.arange(len(departures)), probabilities, color=BLUE, alpha=0.25, lw=0)
    ax.plot(probabilities, color=BLUE, lw=1)
    ax.plot(at := departures.index(best), probabilities[at], "o", color=RED, ms=5, clip_on=False)
    ticks = few_dates(departures, 6)
    ax.set_xticks(list(ticks), list(ticks.values()), rotation=45, ha="right", rotation_mode="anchor")
    ax.set(ylim=(0, None), xlabel="departure", box_aspect=1)
    ax.set_title("probability of arriving", fontsize="medium")
    ax.tick_params(labelsize="small")
