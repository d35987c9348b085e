"""Drawing the results that are numbers, not places."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ulamquest.engine.plots.phase_plane import PATH_COLOURS
from ulamquest.engine.search.survey import SurveyResult
from ulamquest.engine.surfers.effort import EffortResult
from ulamquest.engine.surfers.random import RandomSurferResult

_BLUE = PATH_COLOURS[3]


def draw_effort(ax: Axes, result: EffortResult) -> None:
    for values, label, colour in (
        (result.efforts, "effort $N_S$", _BLUE),
        (result.known_cells, "known cells", PATH_COLOURS[0]),
    ):
        ax.plot(
            [math.log10(value) if value else math.nan for value in values.tolist()], "o-", label=label, color=colour
        )
    if result.log10_path_count is not None:
        ax.axhline(result.log10_path_count, color="grey", ls=":", label="paths $N_T$")
    ax.set(xlabel="depth $l_S$", ylabel=r"$\log_{10}$ of the number")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()


def draw_random_surfer(ax: Axes, result: RandomSurferResult) -> None:
    ax.hist(result.lengths[result.lengths >= 0], "sturges", color=_BLUE)
    ax.set(
        xlabel="steps from A to B", ylabel="runs", title=f"random surfer: {result.arrivals:,} of {result.runs:,} arrive"
    )


def draw_survey(ax: Axes, result: SurveyResult) -> None:
    found = np.array([(row["length"], row["resistance"]) for row in result.rows if row["status"] == "ok"]).reshape(
        -1, 2
    )
    ax.scatter(found[:, 0], found[:, 1], s=12, alpha=0.4, linewidths=0, color=_BLUE)
    ax.set(
        xlabel="length of the best path", ylabel="its resistance", title=f"{len(found):,} of {len(result.rows):,} pairs"
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
