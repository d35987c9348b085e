"""A cloud of points, spreading from A."""

from collections.abc import Sequence

import numpy as np

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.dated.evolve import evolve_in_currents
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.analyses.transport.checked import CheckedAnswer
from ulamquest.engine.analyses.transport.duration import span_text, steps_of, time_of
from ulamquest.engine.analyses.transport.error_bars import Headlines, default_intervals
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, Weights
from ulamquest.engine.analyses.transport.observed import ObservedSurvival
from ulamquest.engine.analyses.transport.observer import Observer
from ulamquest.engine.analyses.transport.refinement import on_fitting_cells
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatList, attach
from ulamquest.engine.core.summary import fates_text, time_text
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network, has_currents
from ulamquest.engine.network.intervals import Interval
from ulamquest.engine.observed.trips import Question
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import EPSILON
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import evolve_density


class EvolveResult(CheckedAnswer):
    """A cloud after some steps.

    Attributes
    ----------
    error_bound
        Bounds the rounding error in `density`, summed over the cells.
    steps
        How many steps it has made.
    survival
        What is left of it after step 1, 2, …
    survival_interval
        For an import: the 95 % interval of its last entry.
    density
        Each cell's probability at the end, adding up to what is left.
    times
        On currents: the time from the start to each entry of `survival`. A step ends on each of the network's dates.
    fates
        On currents: the shares that are `afloat`, `beached`, `left_west` and so on, and `absorbed`. They add up to 1.
    cell_beached
        With the `coast` beach: the probability of having beached from each cell.
    """

    a: Place | Region
    steps: int
    duration: float | None
    survival: FloatList
    survival_interval: Interval | None = None
    observed: ObservedSurvival | None
    density: FloatList
    start: Date | None = None
    end: Date | None = None
    times: FloatList | None = None
    fates: dict[str, float] | None = None
    cell_beached: FloatList | None = None

    _by_cell = ("cells", "density", "cell_beached")
    _optional = ("points", "start", "end", "times", "fates", "cell_beached")

    def _headlines(self) -> dict[str, float | None]:
        return {"survival": float(self.density.sum())}

    def _observation_of(self, name: str) -> tuple[float | None, Interval]:
        if self.observed is None or self.observed.survival is None or self.observed.survival_interval is None:
            return None, (None, None)
        return float(self.observed.survival[-1]), self.observed.survival_interval

    def _scene(self) -> Scene:
        if self.fates is not None and self.duration is not None:
            title = f"after {time_text(self.duration, self.time_unit)}: {fates_text(self.fates)}"
            title = self._beside_observed(title, "survival", lambda left: f"{100 * left:.3g} % afloat")
            return self._scene_of(title, self.density, "probability", "sum")._replace(beached=self.cell_beached)
        title = (
            f"after {span_text(self.steps, self.link_time, self.time_unit)}, {100 * self.density.sum():.3g} % is left"
        )
        title = self._beside_observed(title, "survival", lambda left: f"{100 * left:.3g} %")
        return self._scene_of(title, self.density, "probability", "sum")


@analysis(**SMALL, a=ENDS["a"], steps=2)
def evolve(
    network: Network | DynamicalMap,
    a: PlaceLike | RegionLike,
    *,
    steps: Natural | None = None,
    duration: DurationLike | None = None,
    start: DateLike | None = None,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    check: bool = True,
    tolerance: float = 0.05,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> EvolveResult:
    """Let a cloud spread from A, and see what is left of it.

    ρ ← ρP in each step, for the matrix P of Sec. III of the paper.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow. For a system, cells are chosen that fit.
    a
        Where to start: a point, a cell or a region.
    steps
        How many steps to make.
    duration
        Instead of `steps`: for how long, such as "30d", or a number in the unit of `link_time`.
    start
        On a dated network: when to start, such as "2002-03-01".
    weights
        How the start is spread over A: natural, as the system is found there; uniform, by volume; or stationary.
    absorb
        Regions where whatever enters is lost.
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
    EvolveResult
        The `survival` after each step, and the last `density`.

    Raises
    ------
    InvalidRequest
        If A has no stationary weight.
    NotConverged
        If no cells bring a system within `tolerance`. `best` then has the best so far.
    LimitExceeded
        If the work would pass a limit on its steps, time or memory.

    Examples
    --------
    >>> cloud = uq.evolve(uq.build("baker", M=4), (0.1, 0.1), steps=2, absorb=[uq.Box((0.5, 0), (1, 1))])
    >>> cloud.survival.tolist()
    [1.0, 0.5]
    """
    if has_currents(network):
        with question_on(network, "evolve", weights, absorb, seed, snap, progress) as asked:
            fields, frames = evolve_in_currents(asked, a, start, asked.length_of(steps, duration), check)
            return attach(EvolveResult(**fields), frames)

    def answer_on(network: Network) -> EvolveResult:
        with monitor_work(progress, "evolve") as monitor:
            count = steps_of(network, steps, duration, monitor.budget)
            markov = Markov(network, absorb, count, monitor)
            source, echo = markov.cover("a", a, snap)
            first, error, by_volume = markov.start(source, weights)
            density, left = _evolve(markov, first, count)

            def headlines_of(twin: Markov) -> Headlines:
                return {"survival": float(_evolve(twin, twin.start(source, weights).density, count)[0].sum())}

            question = Question(first, source, not by_volume, float(left.sum()) + 1, hole=markov.hole, most_steps=count)
            checks = Observer(markov, check, seed).survival(question, left)
            trials = _trials_in(checks["observed"], float(density.sum()))
            checks |= default_intervals(markov, check, seed, headlines_of, {"survival": float(density.sum())}, trials)
            rounding = count * markov.graph.degree * EPSILON
            return EvolveResult(
                **markov.common(np.flatnonzero(density + first), None if error is None else 2 * error + rounding),
                **checks,
                a=echo,
                steps=count,
                duration=time_of(network, count),
                survival=left,
                density=density,
            )

    return on_fitting_cells(network, answer_on, {"a": a, "absorb": absorb}, tolerance, progress, ("a",))


def _evolve(markov: Markov, density: Floats, steps: int) -> tuple[Floats, Floats]:
    no_goal, absorbed = np.zeros(len(density)), np.flatnonzero(markov.absorbed)
    return evolve_density(markov.chain, density, steps, no_goal, absorbed, markov.monitor)[:2]


def _trials_in(observed: ObservedSurvival | None, survival: float) -> int:
    """How many independent tracks bore out that all survive, or that none does."""
    if observed is None:
        return 0
    return observed.survivors if survival > 0.5 else observed.events
