"""The paper's figures. Those of phase space are filled in network by network, so that only one is open at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ulamquest.engine.analyses.base import Answer
from ulamquest.engine.analyses.paths.quest import QuestResult
from ulamquest.engine.outputs.plot import plot
from ulamquest.engine.paper import printed
from ulamquest.engine.paper.measure import Measured, fit_of
from ulamquest.engine.space.regions import Box

CAPTIONS = {
    "1": "The best path over the cells within max_length links of A.",
    "2": "The best path over the set S_I.",
    "3": "As Fig. 1, for K = 7 at other M.",
    "4": "As Fig. 2, for K = 7 at other M. From M = 1600 up, the surroundings of step 4.",
    "5": "Box counting of S_I at the largest M, with the weighted fits.",
    "6": "Left: the ten best resistances. Right: the mean best resistance of random pairs, with no cap, and its fit.",
    "7": "The limited surfer's effort for each path found, by his depth.",
    "S1": "The number of paths within the cap.",
    "S2": "The size of S_I.",
    "S3": "The best path over the cells within max_length links before B.",
    "S4": "As Fig. 3, for K = 5.",
    "S5": "As Fig. 3, for K = 2.5.",
    "S6": "As Fig. 4, for K = 5.",
    "S7": "As Fig. 4, for K = 2.5.",
    "S8": "The 2nd, 8th and 10th best paths for K = 7.",
    "S9": "The naive surfer's route for K = 5.",
    "S10": "Left: the naive surfer's length from A to B. Right: its median and 10–90 % range over random pairs.",
    "S11": "The limited surfer's effort above its least value.",
}

_STYLE: dict[float, dict[str, Any]] = {
    7.0: {"color": "#0072b2", "marker": "*"},
    5.0: {"color": "#cc79a7", "marker": "x"},
    2.5: {"color": "#d55e00", "marker": "+"},
}
_BY_M = {7.0: ("3", "4"), 5.0: ("S4", "S6"), 2.5: ("S5", "S7")}  # forward layers, and S_I
_ZOOM_FROM, _ZOOM = 1600, np.array([0.06, 0.03])
_NODES = "nodes $N$"


def _figure(panels: int, columns: int = 1, inches: tuple[float, float] = (7.2, 3.6)) -> Figure:
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    figure = Figure((inches[0] * columns, inches[1] * rows), 150, layout="constrained")
    for panel in range(panels):
        ax = figure.add_subplot(rows, columns, panel + 1)
        if panels > 1:
            ax.set_title(f"({'abcd'[panel]})", loc="left")
    return figure


class PhaseFigures:
    def __init__(self, Ms: list[int]) -> None:
        self._main = min(400, Ms[-1])
        self._others = [M for M in Ms if M != 400]
        self._naive = [M for M in Ms if M in printed.NAIVE_LENGTH]
        self.figures = {name: _figure(3) for name in ("1", "2", "S3", "S8")} | {"S9": _figure(len(self._naive))}
        self.figures |= {name: _figure(len(self._others), 2) for names in _BY_M.values() for name in names}
        self._panels = {name: list(figure.axes) for name, figure in self.figures.items()}

    def draw(self, K: float, M: int, quest: QuestResult, naive: Answer) -> None:
        panels = self._panels
        if self._main == M:
            for name, background in (("1", "forward"), ("2", "intersection"), ("S3", "inverse")):
                plot(quest, panels[name][printed.KS.index(K)], background=background)
            for ax, rank in zip(panels["S8"], printed.RANKED if K == 7 else (), strict=False):
                plot(quest, ax, ranks=rank)
        if K == 5 and M in self._naive:
            plot(naive, panels["S9"][self._naive.index(M)])
        if M in self._others:
            layers, corridors = (panels[name] for name in _BY_M[K])
            panel, window = self._others.index(M), None
            if M >= _ZOOM_FROM:
                low = np.clip(quest.paths[0].points[4] - _ZOOM, 0, (1, 0.5) - 2 * _ZOOM)
                window = Box(low.tolist(), (low + 2 * _ZOOM).tolist())
                corridors[self._others.index(800)].add_patch(Rectangle(low, *2 * _ZOOM, fill=False, lw=0.8, zorder=4))
            plot(quest, layers[panel], background="forward")
            plot(quest, corridors[panel], window=window)


def chart_figures(cases: list[Measured]) -> Iterator[tuple[str, Figure]]:
    charts: dict[str, list[Callable[[Axes, list[Measured]], None]]] = {
        "5": [_dimension],
        "6": [_against_size("resistance $R$", lambda case: case.resistances, "linear"), _mean_resistance],
        "7": [_by_depth(r"$N_S / N_T$", lambda case: [each / case.path_count for each in case.efforts])],
        "S1": [_against_size("paths $N_T$", lambda case: [case.path_count])],
        "S2": [_against_size("cells in $S_I$, $N_I$", lambda case: [case.intersection_size])],
        "S10": [_naive_length, _naive_spread],
        "S11": [
            _by_depth(
                r"$N_S - N_{S,\min}$", lambda case: [each - case.efforts[-1] or math.nan for each in case.efforts]
            )
        ],
    }
    for name, panels in charts.items():
        figure = _figure(len(panels), 2, (6.0, 4.2))
        for ax, draw in zip(figure.axes, panels, strict=True):
            for K in printed.KS:
                draw(ax, [case for case in cases if case.K == K])
            ax.legend(fontsize="small")
        yield name, figure


def _against_size(
    label: str, values: Callable[[Measured], list[Any]], scale: str = "log"
) -> Callable[[Axes, list[Measured]], None]:
    def draw(ax: Axes, cases: list[Measured]) -> None:
        points = np.array([(case.nodes, value) for case in cases for value in values(case)], float)
        ax.plot(*points.T, ls="", label=f"K = {cases[0].K:g}", **_STYLE[cases[0].K])
        ax.set(xscale="log", yscale=scale, xlabel=_NODES, ylabel=label)

    return draw


def _by_depth(label: str, values: Callable[[Measured], list[float]]) -> Callable[[Axes, list[Measured]], None]:
    def draw(ax: Axes, cases: list[Measured]) -> None:
        for case, line in zip(cases, ("-", "--"), strict=False):
            ax.semilogy(values(case), ls=line, lw=1, label=f"K = {case.K:g}, M = {case.M}", **_STYLE[case.K])
        ax.set(xlabel="depth $l_S$", ylabel=label)

    return draw


def _dimension(ax: Axes, cases: list[Measured]) -> None:
    case = cases[-1]
    fit, style = case.dimension, _STYLE[case.K]
    ax.loglog(
        fit.box_sizes, fit.box_counts, ls="", label=f"K = {case.K:g}: D = {fit.value:.3f} ± {fit.error:.3f}", **style
    )
    ax.loglog(fit.box_sizes, 10**fit.intercept * fit.box_sizes**-fit.value, lw=0.8, color=style["color"])
    ax.set(xlabel="box size ε, in cells", ylabel="boxes that cover $S_I$", title=f"M = {case.M}")


def _mean_resistance(ax: Axes, cases: list[Measured]) -> None:
    nodes, label, style = np.array([case.nodes for case in cases]), f"K = {cases[0].K:g}", _STYLE[cases[0].K]
    if fit := fit_of(cases):
        ax.plot(nodes, fit["intercept"] + fit["slope"] * np.log(nodes), lw=0.8, color=style["color"])
        label += f": {fit['slope']:.2f} ln N {fit['intercept']:+.1f}".replace(" -", " − ").replace(" +", " + ")
    means, errors = np.array([(case.mean_resistance, case.mean_error) for case in cases]).T
    ax.errorbar(nodes, means, errors, ls="", capsize=2, label=label, **style)
    ax.set(xscale="log", xlabel=_NODES, ylabel=f"mean best resistance of {cases[0].pairs} pairs")


def _naive_length(ax: Axes, cases: list[Measured]) -> None:
    _against_size("length", lambda case: [case.naive_length])(ax, cases)
    if cases[0].K == 5:
        known = np.array(
            [(case.nodes, printed.NAIVE_LENGTH[case.M]) for case in cases if case.M in printed.NAIVE_LENGTH]
        )
        ax.plot(*known.T, "ks", mfc="none", label="the paper, K = 5")
        nodes = [case.nodes for case in cases]
        ax.plot(nodes, nodes, "k", lw=0.8, label="length = N")


def _naive_spread(ax: Axes, cases: list[Measured]) -> None:
    K, nodes = cases[0].K, np.array([case.nodes for case in cases])
    low, median, high = np.array([case.naive_quantiles for case in cases]).T / nodes
    beside = nodes * 1.08 ** (printed.KS.index(K) - 1)  # so that the bars don't cover each other
    ax.errorbar(beside, median, [median - low, high - median], ls="", capsize=2, label=f"K = {K:g}", **_STYLE[K])
    if K == 5:
        known = [
            (case.nodes, printed.NAIVE_LENGTH[case.M] / case.nodes) for case in cases if case.M in printed.NAIVE_LENGTH
        ]
        ax.plot(*np.array(known).T, "ks", mfc="none", label="the paper's pair, K = 5")
    ax.set(xscale="log", yscale="log", xlabel=_NODES, ylabel="length / N")
