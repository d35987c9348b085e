"""How likely the chain is to get from A to B, and how long it takes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit, logit

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.transport.duration import span_text, time_of
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer, Weights
from ulamquest.engine.core.errors import InvalidRequest, NotConverged
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatField, FloatList
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.draws import Draws, Interval, interval_of, symmetric_interval
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import EPSILON, chain_of, mask_of
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import able_to_arrive, evolve_density, passage_to
from ulamquest.engine.transport.system import SWEEPS


class FirstPassageResult(TransportAnswer):
    """The first arrival in B, after at least one step.

    Attributes
    ----------
    error_bound
        Bounds the solver's relative error in the mean steps and the probabilities, from A and from every cell.
    probability
        That of ever arriving. Being lost is not arriving.
    mean_steps
        The mean steps of those who arrive; null if none does.
    std_steps
        Their standard deviation.
    distribution
        The probability of arriving in step 1, 2, … up to `distribution_steps`.
    probability_interval, mean_steps_interval
        With `draws`, the central 95 % of that value; an end that the counts don't bound is null.
    cell_probability
        From each cell, the probability of ever arriving.
    cell_mean_steps
        From each cell, the mean steps of those who arrive; null where none does.
    """

    a: Place | Region
    b: Place | Region
    probability: float
    mean_steps: float | None
    mean_time: float | None
    std_steps: float | None
    distribution: FloatList
    probability_interval: Interval | None = None
    mean_steps_interval: Interval | None = None
    cell_probability: FloatList
    cell_mean_steps: FloatField

    _by_cell = ("cells", "cell_probability", "cell_mean_steps")

    def _scene(self, background: Literal["cell_mean_steps", "cell_probability"] = "cell_mean_steps") -> Scene:
        title = "no arrival"
        if self.mean_steps:
            title = f"{span_text(self.mean_steps, self.link_time, self.time_unit)}, probability {self.probability:.3g}"
        if background == "cell_probability":
            return self._scene_of(title, self.cell_probability, "probability of arriving")
        return self._scene_of_steps(title, self.cell_mean_steps, "to B")


@analysis(**SMALL, **ENDS)
def first_passage(
    network: Network,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    distribution_steps: Natural = 0,
    draws: Natural = 0,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> FirstPassageResult:
    """Find how likely the trip from A to B is, and how long it takes by chance.

    With Q the links that don't enter B, the chance of arriving is h = P·1_B + Qh, and the mean steps are g/h with
    g = h + Qg. That is the random surfer of Sec. I of the paper, without running him. With `a` equal to `b` it is the
    time of return.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
    weights
        How the start is spread over A: natural, as the system is found there; uniform, by volume; or stationary.
    absorb
        Regions where whatever enters is lost.
    distribution_steps
        Also give the probability of arriving in each of so many steps.
    draws
        Draw the counted probabilities so many times, such as 200, for intervals of the probability and mean steps.
    seed
        The seed of the draws.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    FirstPassageResult
        The `probability` and `mean_steps` from A, and the same from every cell.

    Raises
    ------
    InvalidRequest
        If `b` overlaps `absorb`, or A has no stationary weight.
    NotConverged
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> network = uq.build("cat", M=8)
    >>> round(uq.first_passage(network, (0.1, 0.1), (0.1, 0.1)).mean_steps, 6)  # Kac: 1 over the cell's mass
    64.0
    """
    with monitor_work(progress, "first passage") as monitor:
        monitor.budget.limits.enforce("max_steps", distribution_steps, "`distribution_steps`")
        markov = Markov(network, absorb, 2 * SWEEPS * (1 + draws) + distribution_steps, monitor)
        start, goal = markov.locate("a", a, snap), markov.locate("b", b, snap)
        if markov.absorbed[goal.nodes].any():
            raise InvalidRequest("`b` overlaps `absorb`, where nothing arrives. Part them.", field="absorb")
        density, weights_error = markov.start(start.nodes, weights)
        able = able_to_arrive(markov.open, goal.nodes, monitor)
        found = passage_to(markov.chain, mask_of(len(able), goal.nodes), able, monitor)
        chance, steps, squares = (float(density[start.nodes] @ each[start.nodes]) for each in found[:3])
        variance = squares / chance - (steps / chance) ** 2 if chance else 0.0
        error = None if weights_error is None else found.error + 2 * weights_error
        bars = _error_bars(markov, start.nodes, goal.nodes, able, weights, draws, seed, chance, steps) if draws else {}
        with np.errstate(invalid="ignore"):
            return FirstPassageResult(
                **markov.common(np.flatnonzero(able | (density > 0)), error),
                a=start.echo,
                b=goal.echo,
                probability=1.0 if chance > 1 - 64 * EPSILON else chance,
                mean_steps=steps / chance if chance else None,
                mean_time=time_of(network, steps / chance if chance else None),
                std_steps=(math.sqrt(variance) if variance * chance > 1e-13 * squares else 0.0) if chance else None,
                distribution=evolve_density(
                    markov.chain, density, distribution_steps, goal.nodes, np.flatnonzero(markov.absorbed), monitor
                )[2],
                **bars,
                cell_probability=found.chance,
                cell_mean_steps=found.steps / found.chance,
            )


def _error_bars(
    markov: Markov, a: Ints, b: Ints, able: Flags, weights: Weights, count: int, seed: int, chance: float, total: float
) -> dict[str, Any]:
    """A draw has the same links, so who is `able` to arrive stays the same."""
    markov.monitor.budget.limits.enforce("max_pairs", count, "`draws`")
    markov.monitor.budget.require(100 * markov.graph.link_count)
    draw, goal = Draws(markov.graph, markov.network.metadata.lag, seed), mask_of(len(able), b)
    chances, means = np.zeros(count), np.full(count, np.inf)
    for n in range(count):
        twin = markov.with_probabilities(draw())
        with suppress(NotConverged):  # it then counts as the worst case
            density, found = (
                twin.start(a, weights)[0],
                passage_to(twin.chain, goal, able, markov.monitor, squares=False),
            )
            chances[n] = density @ found.chance
            means[n] = density @ found.steps / chances[n] if chances[n] else np.inf
    # Without the links that were seen once, is there still a way?
    firm = chain_of(markov.graph, (draw.counts != 1) * 1.0).P @ diags_array((able | goal) * 1.0)
    near = np.isfinite(offload_if_large(dijkstra, firm.T, indices=b, unweighted=True, min_only=True))
    steps = interval_of(means, bool((firm @ near)[a].any()))
    markov.caveats += draw.caveats(count, bool(chances.any()) and steps[1] is None)
    return {
        "probability_interval": symmetric_interval(interval_of(np.minimum(chances, 1.0)), chance, logit, expit),
        "mean_steps_interval": symmetric_interval(steps, total / chance, np.log, np.exp)
        if chance and chances.any()
        else None,
    }
