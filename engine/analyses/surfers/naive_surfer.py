"""The naive surfer's route from A to B."""

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, by_axis, reference
from ulamquest.engine.analyses.paths.path_result import sum_in_order, waits_before
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import CellList
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import locate, locate_cell
from ulamquest.engine.plots.scenes import Field, Scene
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.surfers.naive import goal_of, run_naive


class NaiveSurferResult(NetworkAnswer):
    """Where the naive surfer went.

    Attributes
    ----------
    reached
        Whether he got to B.
    length
        The links of his final route.
    steps
        All his forward moves.
    back_steps
        His moves back out of dead ends.
    longest_retreat
        The most of those in a row.
    first_revisit
        The first forward move at which the cell nearest to B had been visited; null if there was none.
    resistance, travel_time
        Those of his final route, as for a path; null if he didn't get to B.
    cells
        His final route.
    """

    a: Place
    b: Place | Region
    reached: bool
    length: int
    steps: int
    back_steps: int
    longest_retreat: int
    first_revisit: int | None
    resistance: float | None
    travel_time: float | None
    time_unit: str | None
    cells: CellList
    truncated: bool = False

    _by_cell = ("cells",)

    def _table(self) -> Columns:
        return {"step": range(len(self.cells)), **by_axis("cell", self.cells)}

    def _scene(self) -> Scene:
        title = f"naive surfer: {self.length:,} links" if self.reached else "naive surfer: B not reached"
        field = Field(self._network.partition.index_of(self.cells), np.arange(len(self.cells)), "step")
        return Scene(self._network, title, self._places, field)


@analysis(**ENDS)
def naive_surfer(network: Network, a: PlaceLike, b: PlaceLike | RegionLike, *, snap: bool = False) -> NaiveSurferResult:
    """Send the naive surfer, who always heads for B, from A.

    From u he moves to the unvisited successor v with the least |v − B|, the lowest of equally near ones, and steps
    back where there is none. His route has a length of the order of the network's size (Sec. VIII of the paper).
    For a region, B is its cell nearest to v.

    Parameters
    ----------
    network
        The network.
    a
        Where to start: a point or a cell.
    b
        Where to arrive: a point, a cell or a region.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    NaiveSurferResult
        His final route's `cells`, `length` and `resistance`, and how he got there.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> uq.naive_surfer(network, (0.0159, 0.0159), (0.85, 0.4)).reached
    True
    """
    graph = graph_of(network)
    if not graph.partition.has_distances:
        raise Unsupported("These states have no distances, so the naive surfer can't head for B. Give them `centers`.")
    (start, at_a), goal = locate_cell(graph, "a", a, snap), locate(graph, "b", b, snap)
    with use_budget("His route is about as long as the network is large: use a smaller M") as budget:
        echo, blocks = goal.echo, None
        if (
            isinstance(graph.partition, Grid)
            and isinstance(echo, Region)
            and echo.low is not None
            and echo.high is not None
        ):
            blocks = graph.partition.blocks_in(echo.low, echo.high)
        walk = run_naive(graph, start, goal_of(graph, goal.nodes, blocks, budget), budget)
        budget.require((length := len(walk.probabilities)) * 24 * graph.partition.dimensions)
        waits = waits_before(graph, walk.route[:-1], walk.route[1:], network.link_time)
    reached = bool(walk.route[-1] in goal.nodes)
    return NaiveSurferResult(
        network=reference(network),
        warnings=model_warnings(network, walk.route),
        a=at_a,
        b=goal.echo,
        reached=reached,
        length=length,
        steps=walk.steps,
        back_steps=walk.steps - length,
        longest_retreat=walk.longest_retreat,
        first_revisit=walk.first_revisit or None,
        resistance=sum_in_order(1 / walk.probabilities) if reached else None,
        travel_time=sum_in_order(waits) if reached else None,
        time_unit=network.time_unit,
        cells=graph.cells_at(walk.route),
    )
