"""The set S_I itself, and its box dimension."""

import math

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, by_axis, reference
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import CellList, IntList, Result
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import locate
from ulamquest.engine.plots.scenes import Field, Scene
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.search.corridor import CORRIDOR_ADVICE, find_corridor, members_of, read_cap
from ulamquest.engine.search.counting import count_paths, log10_of
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import CellRows, Partition
from ulamquest.engine.space.places import PlaceLike, RegionLike

THROUGH = "fewest links from A to B through the cell"


class Dimension(Result):
    """The fit log₁₀(box_counts) = intercept − value·log₁₀(box_sizes).

    Attributes
    ----------
    value
        The box dimension.
    error
        Its standard error.
    intercept
        The fit's constant.
    box_sizes
        The boxes' sides, in cells.
    box_counts
        For each size, the boxes that hold a cell of the set.
    """

    value: float
    error: float
    intercept: float
    box_sizes: IntList
    box_counts: IntList


class IntersectionResult(NetworkAnswer):
    """The set S_I.

    Attributes
    ----------
    dimension
        Its box dimension; null for an empty set, off a grid, or on a grid with under three box sizes.
    forward
        For each cell, the fewest links from A.
    inverse
        For each cell, the fewest links to B.
    """

    a: Place | Region
    b: Place | Region
    erdos_number: int | None
    max_length: int | None
    intersection_size: int
    path_count: int
    log10_path_count: float | None
    dimension: Dimension | None
    cells: CellList
    forward: IntList
    inverse: IntList
    truncated: bool = False

    _by_cell = ("cells", "forward", "inverse")

    def _table(self) -> Columns:
        return {**by_axis("cell", self.cells), "forward": self.forward, "inverse": self.inverse}

    def _scene(self) -> Scene:
        field = Field(self._network.partition.index_of(self.cells), self.forward + self.inverse, THROUGH)
        return Scene(self._network, f"$S_I$: {self.intersection_size:,} cells", self._places, field)


@analysis(**ENDS, slack=2)
def intersection(
    network: Network,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    slack: Natural | None = None,
    max_length: Natural | None = None,
    snap: bool = False,
) -> IntersectionResult:
    """Find the set S_I between A and B, and its box dimension.

    S_I = {u : forward(u) + inverse(u) ≤ max_length}, with the fewest links from A to u and from u to B (Sec. IV of
    the paper). Where B has several cells, no way from A is followed beyond it. It takes about ε^−D boxes of side ε to
    cover the set (Sec. VI).

    Parameters
    ----------
    network
        The network.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
    slack
        A path may have this many links more than the fewest. With no other cap it is 4.
    max_length
        Instead of `slack`: a path may have this many links.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    IntersectionResult
        Its `cells` with their `forward` and `inverse` numbers, and its `dimension`.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> uq.intersection(network, (0.0159, 0.0159), (0.85, 0.4), slack=0).erdos_number
    6
    """
    with use_budget(CORRIDOR_ADVICE) as budget:
        graph, cap = graph_of(network), read_cap(slack, max_length, budget)
        start, goal = locate(graph, "a", a, snap), locate(graph, "b", b, snap)
        fewest, longest, corridor = find_corridor(graph, start.nodes, goal.nodes, cap, budget)
        count = count_paths(corridor, budget) if corridor else 0
        nodes, forward, inverse = members_of(corridor)
        cells = graph.cells_at(nodes)
        return IntersectionResult(
            network=reference(network),
            warnings=model_warnings(network, nodes),
            a=start.echo,
            b=goal.echo,
            erdos_number=fewest,
            max_length=longest,
            intersection_size=len(nodes),
            path_count=count,
            log10_path_count=log10_of(count),
            dimension=box_dimension(graph.partition, cells, budget),
            cells=cells,
            forward=forward,
            inverse=inverse,
        )


def box_dimension(grid: Partition, cells: CellRows, budget: Budget) -> Dimension | None:
    """Box sizes are the divisors of the grid's shortest side. Each squared residual is weighted 1/size."""
    if not isinstance(grid, Grid):
        return None
    side = min(grid.shape)
    small = [size for size in range(1, math.isqrt(side) + 1) if side % size == 0]
    sizes = np.unique([*small, *(side // size for size in small)])
    if len(sizes) < 3 or not len(cells):
        return None
    counts = np.empty_like(sizes)
    for n, size in enumerate(sizes):
        budget.poll()
        counts[n] = 1 + np.count_nonzero(np.diff(np.sort(grid.index_of(cells // size))))
    (slope, intercept), covariance = np.polyfit(np.log10(sizes), np.log10(counts), 1, w=sizes**-0.5, cov=True)
    error = math.sqrt(max(covariance[0, 0], 0))
    return Dimension(
        value=0.0 - float(slope), error=error, intercept=float(intercept), box_sizes=sizes, box_counts=counts
    )
