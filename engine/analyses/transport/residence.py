"""How long the chain stays in a region."""

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.analyses.dated.residence import residence_in_currents
from ulamquest.engine.analyses.transport.checked import CheckedAnswer
from ulamquest.engine.analyses.transport.duration import span_text, time_of
from ulamquest.engine.analyses.transport.error_bars import Headlines, default_intervals
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, Weights
from ulamquest.engine.analyses.transport.observed import ObservedResidence
from ulamquest.engine.analyses.transport.observer import Observer
from ulamquest.engine.analyses.transport.refinement import on_fitting_cells
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import Caveat, FloatField
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network, has_currents
from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.network.intervals import Interval
from ulamquest.engine.observed.trips import Question
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import restrict, thin
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.residence import exit_times
from ulamquest.engine.transport.system import SWEEPS


class ResidenceResult(CheckedAnswer):
    """The stay in a region.

    Attributes
    ----------
    error_bound
        Bounds the solver's relative error in the mean steps.
    region
        The region.
    mean_steps
        The mean steps until it is left, which are at least 1 except on currents; null if some never leave.
    mean_steps_interval
        For an import: its 95 % interval.
    cell_mean_steps
        The same from each cell; null outside the region. Where some never leave, it is null in JSON and ∞ in Python.
    """

    region: Place | Region
    mean_steps: float | None
    mean_time: float | None
    mean_steps_interval: Interval | None = None
    observed: ObservedResidence | None
    cell_mean_steps: FloatField
    start: Date | None = None

    _optional = ("points", "start")
    _by_cell = ("cells", "cell_mean_steps")
    _headline_names = ("mean_steps",)

    def _scene(self) -> Scene:
        stay = span_text(self.mean_steps, self.link_time, self.time_unit) if self.mean_steps else "for ever"
        if any(each.code == "censored" for each in self.warnings) and not self.mean_steps:
            stay = "unknown, as some stay beyond the last date"
        title = self._beside_observed(
            f"mean stay: {stay}", "mean_steps", lambda steps: span_text(steps, self.link_time, self.time_unit)
        )
        return self._scene_of_steps(title, self.cell_mean_steps, "until leaving")


@analysis(**SMALL, region={"center": [0.5, 0.25], "radius": 0.2})
def residence(
    network: Network | DynamicalMap,
    region: PlaceLike | RegionLike,
    *,
    start: DateLike | None = None,
    weights: Weights = "natural",
    check: bool = True,
    tolerance: float = 0.05,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> ResidenceResult:
    """Find how long the chain stays in a region, until it first leaves or is lost.

    With Q the links within the region, the mean steps from each cell are t = 1 + Qt.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow. For a system, cells are chosen that fit.
    region
        A region, or a single cell.
    start
        On a dated network: when to start, such as "2002-03-01".
    weights
        How the start is spread over the region: natural, uniform or stationary.
    check
        Also measure the headline numbers on real orbits or the imported tracks, and give an import's intervals.
    tolerance
        For a system in place of a network: how near the answer must come to the real one, relatively.
    seed
        The seed of the orbits and of the resampling.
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
        If no answer of known accuracy can be had, or none within `tolerance`. `best` then has the best so far.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> round(uq.residence(uq.build("baker", M=4), uq.Box((0, 0), (0.5, 1))).mean_steps, 9)
    2.0
    """
    if has_currents(network):
        with question_on(network, "residence", weights, None, seed, snap, progress) as asked:
            return ResidenceResult(**residence_in_currents(asked, region, start, check))

    def answer_on(network: Network) -> ResidenceResult:
        with monitor_work(progress, "residence") as monitor:
            markov = Markov(network, None, 2 * SWEEPS, monitor)
            within, echo = markov.cover("region", region, snap)
            density, weights_error, by_volume = markov.start(within, weights)
            times, error = _exit_times(markov, within)
            mean_steps = _mean_of(density, times)
            if np.isinf(times).any():
                cell = markov.cells[np.isinf(times).argmax()].tolist()
                detail = f"From the cell {cell}, for one, some never leave the region, so their mean stay is infinite."
                markov.caveats.append(Caveat(code="never_left", detail=detail))

            def headlines_of(twin: Markov) -> Headlines:
                return {"mean_steps": _mean_of(twin.start(within, weights).density, _exit_times(twin, within)[0])}

            question = Question(density, within, not by_volume, mean_steps or 1000, within=within)
            checks = Observer(markov, check, seed).residence(question, mean_steps)
            checks |= default_intervals(markov, check, seed, headlines_of, {"mean_steps": mean_steps})
            return ResidenceResult(
                **markov.common(within.nodes, None if weights_error is None else error + 2 * weights_error),
                **checks,
                region=echo,
                mean_steps=mean_steps,
                mean_time=time_of(network, mean_steps),
                cell_mean_steps=times,
            )

    return on_fitting_cells(network, answer_on, {"region": region}, tolerance, progress)


def _exit_times(markov: Markov, within: Coverage) -> tuple[Floats, float]:
    shares = within.by_node()
    chain = restrict(thin(markov.chain, 1 - shares), shares > 0, markov.monitor.budget)
    times = np.full(markov.chain.size, np.nan)
    times[within.nodes], error = exit_times(chain, markov.monitor)
    return times, error


def _mean_of(density: Floats, times: Floats) -> float | None:
    mean = float(density[density > 0] @ times[density > 0])
    return mean if np.isfinite(mean) else None
