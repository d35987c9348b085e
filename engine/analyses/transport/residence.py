"""How long the chain stays in a region."""

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.transport.duration import span_text, time_of
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer, Weights
from ulamquest.engine.core.results import Caveat, FloatField
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import mask_of, restrict
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.residence import exit_times
from ulamquest.engine.transport.system import SWEEPS


class ResidenceResult(TransportAnswer):
    """The stay in a region.

    Attributes
    ----------
    error_bound
        Bounds the solver's relative error in the mean steps.
    region
        The region.
    mean_steps
        The mean steps until it is left, which are at least 1; null if some never leave.
    cell_mean_steps
        The same from each cell; null outside the region. Where some never leave, it is null in JSON and ∞ in Python.
    """

    region: Place | Region
    mean_steps: float | None
    mean_time: float | None
    cell_mean_steps: FloatField

    _by_cell = ("cells", "cell_mean_steps")

    def _scene(self) -> Scene:
        stay = span_text(self.mean_steps, self.link_time, self.time_unit) if self.mean_steps else "for ever"
        return self._scene_of_steps(f"mean stay: {stay}", self.cell_mean_steps, "until leaving")


@analysis(**SMALL, region={"center": [0.5, 0.25], "radius": 0.2})
def residence(
    network: Network,
    region: PlaceLike | RegionLike,
    *,
    weights: Weights = "natural",
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> ResidenceResult:
    """Find how long the chain stays in a region, until it first leaves or is lost.

    With Q the links within the region, the mean steps from each cell are t = 1 + Qt.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    region
        A region, or a single cell.
    weights
        How the start is spread over the region: natural, uniform or stationary.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    ResidenceResult
        The `mean_steps` and `mean_time` of the region, and the same from each of its cells.

    Raises
    ------
    NotConverged
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> round(uq.residence(uq.build("baker", M=4), uq.Box((0, 0), (0.5, 1))).mean_steps, 9)
    2.0
    """
    with monitor_work(progress, "residence") as monitor:
        markov = Markov(network, None, 2 * SWEEPS, monitor)
        found = markov.locate("region", region, snap)
        density, weights_error = markov.start(found.nodes, weights)
        within = restrict(markov.chain, mask_of(markov.chain.size, found.nodes), monitor.budget)
        times = np.full(markov.chain.size, np.nan)
        times[found.nodes], error = exit_times(within, monitor)
        mean = float(density[density > 0] @ times[density > 0])
        if np.isinf(times).any():
            cell = markov.cells[np.isinf(times).argmax()].tolist()
            detail = f"From the cell {cell}, for one, some never leave the region, so their mean stay is infinite."
            markov.caveats.append(Caveat(code="never_left", detail=detail))
        mean_steps = mean if np.isfinite(mean) else None
        return ResidenceResult(
            **markov.common(found.nodes, None if weights_error is None else error + 2 * weights_error),
            region=found.echo,
            mean_steps=mean_steps,
            mean_time=time_of(network, mean_steps),
            cell_mean_steps=times,
        )
