"""A cloud of points, spreading from A."""

from collections.abc import Sequence

import numpy as np

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.transport.duration import span_text, steps_of, time_of
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer, Weights
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatList
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import EPSILON
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import evolve_density


class EvolveResult(TransportAnswer):
    """A cloud after some steps.

    Attributes
    ----------
    error_bound
        Bounds the rounding error in `density`, summed over the cells.
    steps
        How many steps it has made.
    survival
        What is left of it after step 1, 2, …
    density
        Each cell's probability at the end, adding up to what is left.
    """

    a: Place | Region
    steps: int
    duration: float | None
    survival: FloatList
    density: FloatList

    _by_cell = ("cells", "density")

    def _scene(self) -> Scene:
        title = (
            f"after {span_text(self.steps, self.link_time, self.time_unit)}, {100 * self.density.sum():.3g} % is left"
        )
        return self._scene_of(title, self.density, "probability", "sum")


@analysis(**SMALL, a=ENDS["a"], steps=2)
def evolve(
    network: Network,
    a: PlaceLike | RegionLike,
    *,
    steps: Natural | None = None,
    duration: DurationLike | None = None,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> EvolveResult:
    """Let a cloud spread from A, and see what is left of it.

    ρ ← ρP in each step, for the matrix P of Sec. III of the paper.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    a
        Where to start: a point, a cell or a region.
    steps
        How many steps to make.
    duration
        Instead of `steps`: for how long, such as "30d", or a number in the unit of `link_time`.
    weights
        How the start is spread over A: natural, as the system is found there; uniform, by volume; or stationary.
    absorb
        Regions where whatever enters is lost.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    EvolveResult
        The `survival` after each step, and the last `density`.

    Raises
    ------
    InvalidRequest
        If A has no stationary weight.
    LimitExceeded
        If the work would pass a limit on its steps, time or memory.

    Examples
    --------
    >>> cloud = uq.evolve(uq.build("baker", M=4), (0.1, 0.1), steps=2, absorb=[uq.Box((0.5, 0), (1, 1))])
    >>> cloud.survival.tolist()
    [1.0, 0.5]
    """
    with monitor_work(progress, "evolve") as monitor:
        steps = steps_of(network, steps, duration, monitor.budget)
        markov = Markov(network, absorb, steps, monitor)
        start = markov.locate("a", a, snap)
        first, error = markov.start(start.nodes, weights)
        density, left, _ = evolve_density(
            markov.chain, first, steps, start.nodes[:0], np.flatnonzero(markov.absorbed), monitor
        )
        rounding = steps * markov.graph.degree * EPSILON
        common = markov.common(np.flatnonzero(density + first), None if error is None else 2 * error + rounding)
        return EvolveResult(
            **common, a=start.echo, steps=steps, duration=time_of(network, steps), survival=left, density=density
        )
