"""A path that the user brings."""

from collections.abc import Sequence

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.analyses.paths.path_result import caption, make_paths, steps_table, thin_counts
from ulamquest.engine.core import checks
from ulamquest.engine.core.results import CellList, FloatList, GappyList, IntList, PointList
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import locate_cell
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.places import PlaceLike


class PathResult(NetworkAnswer):
    """A given path. One with a missing link has no price.

    Attributes
    ----------
    places
        Its places, as they were understood.
    exists
        Whether all its links are in the network.
    missing
        Each step n with no link from `places[n]` to the next.
    length
        Its number of steps.
    resistance
        The sum of 1/probability over its links.
    log_probability
        The natural logarithm of the product of its links' probabilities.
    points
        The centres of its cells.
    probabilities
        Each link's probability; 0 for a missing one.
    counts
        How often each link was seen: null for one that was computed, and null as a whole if all were.
    """

    places: tuple[Place, ...]
    exists: bool
    missing: IntList
    length: int
    resistance: float | None
    log_probability: float | None
    travel_time: float | None
    time_unit: str | None
    cells: CellList
    points: PointList
    probabilities: FloatList
    counts: GappyList | None

    def _table(self) -> Columns:
        return steps_table([self], self.cells.shape[1])

    def _scene(self) -> Scene:
        title = (
            "no such path"
            if self.resistance is None
            else caption(self.resistance, self.length, self.travel_time, self.time_unit)
        )
        return Scene(self._network, title, {"A": self.places[0], "B": self.places[-1]}, paths=[(title, self.points)])


@analysis(places=[ENDS["a"], [0.14125, 0.12625], [0.87375, 0.01375]])
def path(network: Network, places: Sequence[PlaceLike], *, snap: bool = False) -> PathResult:
    """Check and price a given path.

    Its resistance is R = Σ 1/P[uₙ, uₙ₊₁], as in Sec. IV of the paper.

    Parameters
    ----------
    network
        The network.
    places
        Its points or cells in order, such as the points of a real orbit.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    PathResult
        Whether it `exists`, and its `resistance`.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> uq.path(uq.build("cat", M=8), [(0.1, 0.1), (0.3, 0.2), (0.8, 0.5)]).resistance
    8.0
    """
    graph, given = graph_of(network), checks.items("places", places, "a list of points or cells")
    if not given:
        checks.refuse("places", "at least one point or cell", given)
    with use_budget() as budget:
        budget.limits.enforce("max_length", len(given) - 1, "The path's length", "Check it in parts")
        located = []
        for n, place in enumerate(given):
            budget.poll()
            located.append(locate_cell(graph, f"places[{n}]", place, snap))
    nodes = np.array([node for node, _ in located])
    probabilities = graph.probabilities_along(nodes)
    missing = np.flatnonzero(probabilities == 0)
    with np.errstate(divide="ignore"):
        (found,) = make_paths(graph, [(nodes, probabilities)], network.link_time)
    return PathResult(
        network=reference(network),
        warnings=(*thin_counts((found,)), *model_warnings(network, nodes)),
        places=tuple(echo for _, echo in located),
        exists=not len(missing),
        missing=missing,
        resistance=None if len(missing) else found.resistance,
        log_probability=None if len(missing) else found.log_probability,
        travel_time=None if len(missing) else found.travel_time,
        time_unit=network.time_unit,
        **{name: getattr(found, name) for name in ("length", "cells", "points", "probabilities", "counts")},
    )
