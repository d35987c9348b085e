"""Where what is found in B came from."""

from collections.abc import Sequence

import numpy as np

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.dated.origin import origin_in_currents
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.analyses.transport.duration import duration_text, steps_of, time_of
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer, Weights
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatList
from ulamquest.engine.network.base import Network, has_currents
from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.backward import chance_after
from ulamquest.engine.transport.chain import EPSILON
from ulamquest.engine.transport.monitor import monitor_work


class OriginResult(TransportAnswer):
    """Where what is now in B was before.

    Attributes
    ----------
    error_bound
        Bounds the solver's error in `density`, summed over the cells.
    b
        Where it is now.
    prior
        The region in which it is known to have been; null for anywhere.
    steps
        How many steps before.
    probability
        That a start from the prior is in B after so many steps.
    density
        Each cell's probability of being the origin, adding up to 1.
    """

    b: Place | Region
    prior: Place | Region | None
    steps: int
    duration: float | None
    probability: float
    density: FloatList
    start: Date | None = None
    end: Date | None = None

    _optional = ("points", "start", "end")
    _by_cell = ("cells", "density")

    def _scene(self) -> Scene:
        title = f"origin, {duration_text(self.steps, self.duration, self.time_unit, self.network.method)} before"
        return self._scene_of(title, self.density, "probability", "sum")


@analysis(**SMALL, b=ENDS["b"], steps=2)
def origin(
    network: Network,
    b: PlaceLike | RegionLike,
    *,
    steps: Natural | None = None,
    duration: DurationLike | None = None,
    end: DateLike | None = None,
    prior: PlaceLike | RegionLike | None = None,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> OriginResult:
    """Find where what is now in B was some time before.

    By Bayes' rule, the origin u has a probability in proportion to prior[u]·Pⁿ[u, B].

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    b
        Where it is now: a point, a cell or a region.
    steps
        How many steps before.
    duration
        Instead of `steps`: how long before, such as "30d", or a number in the unit of `link_time`.
    end
        On a dated network: when it is in `b`, such as "2002-04-01".
    prior
        A region in which it is known to have been. By default it may have been anywhere.
    weights
        How likely each cell of the prior is beforehand: natural, uniform or stationary.
    absorb
        Regions where whatever enters is lost.
    seed
        On currents: the seed of the particles.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    OriginResult
        The `density` of the origin over the `cells`.

    Raises
    ------
    InvalidRequest
        If nothing from the prior can be in B then.
    LimitExceeded
        If the work would pass a limit on its steps, time or memory.

    Examples
    --------
    >>> uq.origin(uq.build("baker", M=2), uq.Cell(0, 0), steps=1).density.round(9).tolist()
    [0.5, 0.5, 0.0, 0.0]
    """
    if has_currents(network):
        with question_on(network, "origin", weights, absorb, seed, snap, progress) as asked:
            return OriginResult(**origin_in_currents(asked, b, prior, end, asked.length_of(steps, duration)))
    with monitor_work(progress, "origin") as monitor:
        steps = steps_of(network, steps, duration, monitor.budget)
        markov = Markov(network, absorb, steps, monitor)
        goal, b_echo = markov.cover("b", b, snap)
        candidates, prior_echo = Coverage.of(markov.graph, [], np.arange(markov.chain.size)), None
        if prior is not None:
            candidates, prior_echo = markov.cover("prior", prior, snap)
        likelihood = chance_after(markov.chain, markov.arriving_shares(goal), steps, markov.absorbed, monitor)
        beforehand, error, _ = markov.start(candidates, weights)
        if weights == "natural" and not beforehand @ likelihood:  # B is met only on the way to where the system stays
            beforehand, error, _ = markov.start(candidates, "uniform")
        probability = float(beforehand @ likelihood)
        if not probability:
            problem = (
                f"Nothing {'from `prior` ' if prior_echo else ''}is in `b` after {steps:,} steps, so it has no origin."
            )
            raise InvalidRequest(f"{problem} Try another time, or larger regions.", field="b")
        density = beforehand * likelihood / probability
        rounding = steps * markov.graph.degree * EPSILON
        return OriginResult(
            **markov.common(np.flatnonzero(density), None if error is None else 4 * error + 2 * rounding),
            b=b_echo,
            prior=prior_echo,
            steps=steps,
            duration=time_of(network, steps),
            probability=probability,
            density=density,
        )
