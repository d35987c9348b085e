"""How long the random surfer takes from A to B."""

from typing import TYPE_CHECKING

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import Caveat, GappyList
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import locate, locate_cell
from ulamquest.engine.plots.scenes import BLUE
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.space.ranges import ranges_of
from ulamquest.engine.surfers.random import LOST, STOPPED, run_random

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_STEPS, _STEPS_PER_NODE, _MOST_NODES = 10**6, 20, 10**6


class RandomSurferResult(NetworkAnswer):
    """The random surfer's runs.

    Attributes
    ----------
    runs
        How many times he was sent.
    max_steps
        A run was given up after this many steps.
    arrivals
        The runs that got to B.
    censored
        The runs that `max_steps` stopped.
    mean_length
        The arrivals' mean number of steps; null if there are none, or if any run was stopped.
    lengths
        Each run's steps to B; null where he didn't arrive.
    """

    a: Place
    b: Place | Region
    runs: int
    seed: int
    max_steps: int
    arrivals: int
    censored: int
    mean_length: float | None
    lengths: GappyList

    def _table(self) -> Columns:
        return {"run": range(self.runs), "length": self.to_dict()["lengths"]}

    def _chart(self, ax: "Axes") -> None:
        ax.hist(self.lengths[self.lengths >= 0], "sturges", color=BLUE)
        title = f"random surfer: {self.arrivals:,} of {self.runs:,} arrive"
        ax.set(xlabel="steps from A to B", ylabel="runs", title=title)


@analysis(**ENDS, runs=10)
def random_surfer(
    network: Network,
    a: PlaceLike,
    b: PlaceLike | RegionLike,
    *,
    runs: Count = 100,
    seed: Natural = 0,
    max_steps: Natural | None = None,
    snap: bool = False,
) -> RandomSurferResult:
    """Send the random surfer from A, many times, and count his steps to B.

    From u he moves to v with the probability P[u, v], as in Sec. I of the paper. A run ends without arriving after
    `max_steps`, at a dead end, or where points leave the grid.

    Parameters
    ----------
    network
        The network.
    a
        Where to start: a point or a cell.
    b
        Where to arrive: a point, a cell or a region.
    runs
        How many times to send him.
    seed
        The seed of the random numbers.
    max_steps
        Give a run up after this many steps. By default a million; on a network of up to a million nodes, at least 20
        a node.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    RandomSurferResult
        Each run's length, and their mean.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> uq.random_surfer(uq.build("cat", M=8), (0.1, 0.1), (0.8, 0.3), runs=20).arrivals
    20
    """
    graph = graph_of(network)
    if max_steps is None:
        max_steps = _default_max_steps(graph.nodes)
    (start, at_a), goal = locate_cell(graph, "a", a, snap), locate(graph, "b", b, snap)
    with use_budget("Use fewer `runs` or `max_steps`") as budget:
        budget.limits.enforce("max_pairs", runs, "`runs`")
        lengths = run_random(graph, start, ranges_of(goal.nodes), runs, max_steps, seed, budget)
    arrived, censored = lengths[lengths >= 0], int(np.count_nonzero(lengths == STOPPED))
    detail = (
        f"{censored:,} of the {runs:,} runs were stopped at `max_steps`. They would have been the longest, so there "
        "is no `mean_length`. Raise `max_steps`, or use `first_passage`, which needs no runs."
    )
    return RandomSurferResult(
        network=reference(network),
        warnings=(*[Caveat(code="censored", detail=detail)] * (censored > 0), *model_warnings(network)),
        a=at_a,
        b=goal.echo,
        runs=runs,
        seed=seed,
        max_steps=max_steps,
        arrivals=len(arrived),
        mean_length=float(arrived.mean()) if len(arrived) and not censored else None,
        censored=censored,
        lengths=np.maximum(lengths, LOST),
    )


def _default_max_steps(nodes: int) -> int:
    """A trip to one cell takes about a step for each node, and 20 times as long in one run of 500 million.

    On a larger network even typical runs take too long to wait for.
    """
    return max(_MAX_STEPS, _STEPS_PER_NODE * nodes) if nodes <= _MOST_NODES else _MAX_STEPS
