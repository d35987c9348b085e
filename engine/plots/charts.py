"""Drawing the results that are no picture of a network."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ulamquest.engine.plots.phase_plane import PATH_COLOURS, draw_path, mark_point
from ulamquest.engine.search.survey import SurveyResult
from ulamquest.engine.steering.steer import SteerResult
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


def draw_steering(ax: Axes, result: SteerResult) -> None:
    """The orbit on the torus, and to its right the kicks."""
    reached = f"{result.steps} steps" if result.reached else "B not reached"
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="x", ylabel="p", aspect="equal", anchor="W")
    ax.set_title(f"K = {result.parameters['K']:g}: {reached}", fontsize="medium")
    draw_path(ax, result.orbit, 0, "orbit")
    mark_point(ax, "A", result.a)
    mark_point(ax, "B", result.b)
    kicks = ax.inset_axes((1.22, 0, 0.8, 1))
    kicks.bar(np.arange(1, result.steps + 1), result.kicks / result.max_kick, color=_BLUE)
    for level, style in ((-1, ":"), (0, "-"), (1, ":")):
        kicks.axhline(level, color="grey", lw=0.8, ls=style)
    kicks.set(xlabel="step", ylabel="kick / max_kick", ylim=(-1.1, 1.1))
    kicks.set_title(f"max_kick = {result.max_kick:g}", fontsize="medium")
    kicks.xaxis.set_major_locator(MaxNLocator(integer=True))
