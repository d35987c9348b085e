"""The limited surfer's search, run stop by stop."""

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.analyses.paths.path_result import Path, caption, make_paths, steps_table, thin_counts
from ulamquest.engine.core.options import Natural
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import locate_cell
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.search.corridor import find_corridor, read_cap
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.places import PlaceLike
from ulamquest.engine.surfers.effort import count_efforts
from ulamquest.engine.surfers.limited import run_limited

_ADVICE = "Use `effort`, which counts his stops without making them, or a greater `depth` or less `slack`"


class LimitedSurferResult(NetworkAnswer):
    """What the limited surfer's search took, and what it found.

    Attributes
    ----------
    depth
        He knew inverse numbers up to this.
    effort
        The number of times that his search stopped.
    known_cells
        The cells whose inverse number he knew.
    best
        The path of least resistance that he found; null if there is none.
    """

    a: Place
    b: Place
    erdos_number: int | None
    max_length: int | None
    depth: int | None
    effort: int
    known_cells: int
    path_count: int
    best: Path | None

    def _table(self) -> Columns:
        return steps_table([self.best] if self.best else [], len(self.a.cell))

    def _scene(self) -> Scene:
        best, unit = self.best, self._network.time_unit
        paths = [(caption(best.resistance, best.length, best.travel_time, unit), best.points)] if best else []
        return Scene(self._network, f"limited surfer: {self.effort:,} stops", self._places, paths=paths)


@analysis(**ENDS, slack=2)
def limited_surfer(
    network: Network,
    a: PlaceLike,
    b: PlaceLike,
    *,
    slack: Natural | None = None,
    max_length: Natural | None = None,
    depth: Natural | None = None,
    snap: bool = False,
) -> LimitedSurferResult:
    """Run the surfer who knows inverse Erdős numbers only up to some depth.

    He searches recursively. Arriving at u in step j, he stops if u is B, or if j ≥ max_length − depth and
    inverse(u) > max_length − j (Sec. IX of the paper).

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
    depth
        He knows inverse numbers up to this. By default, half of `max_length`.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    LimitedSurferResult
        His `effort`, and the `best` path that he found.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> round(uq.limited_surfer(network, (0.0159, 0.0159), (0.85, 0.4), slack=1).best.resistance, 2)
    54.27
    """
    graph, known, stops, count, routes = graph_of(network), 0, 0, 0, []
    (start, at_a), (goal, at_b) = locate_cell(graph, "a", a, snap), locate_cell(graph, "b", b, snap)
    with use_budget(_ADVICE) as budget:
        cap = read_cap(slack, max_length, budget)
        fewest, longest, corridor = find_corridor(graph, np.array([start]), np.array([goal]), cap, budget)
        if longest is not None:
            depth = longest // 2 if depth is None else depth
            counted = count_efforts(graph, start, corridor, longest, min(depth, longest), budget)[0]
            budget.limits.enforce("max_effort", counted, "His effort", _ADVICE)
            del corridor
            known, stops, count, nodes = run_limited(graph, start, goal, longest, depth, budget)
            routes = [(nodes, graph.probabilities_along(nodes))] if count else []
    best = make_paths(graph, routes, network.link_time)
    return LimitedSurferResult(
        network=reference(network),
        warnings=(*thin_counts(best), *model_warnings(network, routes[0][0] if routes else np.array([start]))),
        a=at_a,
        b=at_b,
        erdos_number=fewest,
        max_length=longest,
        depth=depth,
        effort=stops,
        known_cells=known,
        path_count=count,
        best=best[0] if best else None,
    )
