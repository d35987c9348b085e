"""The limited surfer's effort at every depth."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import IntList, as_json
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import fold_warning
from ulamquest.engine.network.locate import locate_cell
from ulamquest.engine.plots.scenes import BLUE, RED
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.search.corridor import CORRIDOR_ADVICE, find_corridor, read_cap
from ulamquest.engine.search.counting import count_paths, log10_of
from ulamquest.engine.search.layers import find_layers
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.places import PlaceLike
from ulamquest.engine.surfers.effort import count_efforts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EffortResult(NetworkAnswer):
    """The limited surfer's effort by his depth, from 0 to `max_length`.

    Attributes
    ----------
    efforts
        By depth, the number of times that his search stops, exactly.
    known_cells
        By depth, the cells whose inverse number he knows.
    """

    a: Place
    b: Place
    erdos_number: int | None
    max_length: int | None
    path_count: int
    log10_path_count: float | None
    efforts: IntList
    known_cells: IntList

    def _table(self) -> Columns:
        efforts = [as_json(each).decode() for each in self.efforts.tolist()]
        return {"depth": range(len(efforts)), "effort": efforts, "known_cells": self.known_cells}

    def to_frame(self) -> Any:
        """The table of its CSV, as a pandas data frame. Efforts are exact, however large."""
        frame = super().to_frame()
        frame["effort"] = type(frame["effort"])(self.efforts, dtype=self.efforts.dtype)
        return frame

    def _chart(self, ax: "Axes") -> None:
        for values, label, colour in ((self.efforts, "effort $N_S$", BLUE), (self.known_cells, "known cells", RED)):
            ax.plot([math.log10(each) if each else math.nan for each in values.tolist()], "o-", label=label, c=colour)
        if self.log10_path_count is not None:
            ax.axhline(self.log10_path_count, color="grey", ls=":", label="paths $N_T$")
        ax.set(xlabel="depth $l_S$", ylabel=r"$\log_{10}$ of the number")
        ax.locator_params("x", integer=True)
        ax.legend()


@analysis(**ENDS)
def effort(
    network: Network,
    a: PlaceLike,
    b: PlaceLike,
    *,
    slack: Natural | None = None,
    max_length: Natural | None = None,
    snap: bool = False,
) -> EffortResult:
    """Count the limited surfer's effort at every depth, without running him.

    His stops, N_S in Sec. IX of the paper, follow from the number of ways to be at each cell in each step:
    ways[j + 1, v] = Σ ways[j, u] over the links u → v.

    Parameters
    ----------
    network
        The network.
    a
        Where to start: a point or a cell.
    b
        Where to arrive: a point or a cell.
    slack
        A path may have this many links more than the fewest. With no other cap it is 4.
    max_length
        Instead of `slack`: a path may have this many links.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    EffortResult
        The `efforts` are exact. Past 2⁶³ their array holds Python integers.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> efforts = uq.effort(network, (0.0159, 0.0159), (0.85, 0.4)).efforts
    >>> len(efforts), bool(efforts[0] > 1000 * efforts[-1])
    (11, True)
    """
    graph = graph_of(network)
    (start, at_a), (goal, at_b) = locate_cell(graph, "a", a, snap), locate_cell(graph, "b", b, snap)
    with use_budget(CORRIDOR_ADVICE) as budget:
        cap = read_cap(slack, max_length, budget)
        fewest, longest, corridor = find_corridor(graph, np.array([start]), np.array([goal]), cap, budget)
        efforts, known = [], np.empty(0, np.int64)
        if longest is not None:
            ends = find_layers(graph, np.array([goal]), True, longest, budget).ends[1:]
            known = np.pad(ends, (0, longest + 1 - len(ends)), "edge")
            efforts = count_efforts(graph, start, corridor, longest, 0, budget)
        count = count_paths(corridor, budget) if corridor else 0
    return EffortResult(
        network=reference(network),
        warnings=fold_warning(network),
        a=at_a,
        b=at_b,
        erdos_number=fewest,
        max_length=longest,
        path_count=count,
        log10_path_count=log10_of(count),
        efforts=np.array(efforts, np.int64 if max(efforts, default=0) < 2**63 else object),
        known_cells=known,
    )
