"""How likely the chain is to get from A to B, and how long it takes."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import dijkstra

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.dated.first_passage import first_passage_in_currents
from ulamquest.engine.analyses.dated.question import question_on, refuse_on_currents
from ulamquest.engine.analyses.transport.checked import CheckedAnswer
from ulamquest.engine.analyses.transport.duration import span_text, time_of
from ulamquest.engine.analyses.transport.error_bars import ErrorBars, Headlines, draws_by_default
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, Weights
from ulamquest.engine.analyses.transport.observed import ObservedPassage
from ulamquest.engine.analyses.transport.observer import Observer
from ulamquest.engine.analyses.transport.refinement import on_fitting_cells
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatField, FloatList
from ulamquest.engine.core.summary import date_text, time_text
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network, has_currents
from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.network.intervals import Interval
from ulamquest.engine.observed.trips import Question
from ulamquest.engine.plots.dates import draw_departures
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import EPSILON, chain_of, mask_of
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import evolve_density, passage_to
from ulamquest.engine.transport.system import SWEEPS

_LEAST_SHOWN = 0.001  # on a map of currents, cells with less of a chance are left as water


class FirstPassageResult(CheckedAnswer):
    """The first arrival in B, after at least one step. On currents it is the first touch, at any moment.

    Attributes
    ----------
    error_bound
        Bounds the solver's relative error in the mean steps and the probabilities, from A and from every cell.
    probability
        That of ever arriving, or on currents within `duration`. Being lost is not arriving. With `departures`, it
        is their mean.
    mean_steps
        The mean steps of those who arrive; null if none does.
    std_steps
        Their standard deviation.
    distribution
        The probability of arriving in step 1, 2, … up to `distribution_steps`.
    probability_interval, mean_steps_interval
        For an import, or with `draws`: the 95 % interval of that value. An end that the data don't bound is null.
    cell_probability
        From each cell, the probability of ever arriving.
    cell_mean_steps
        From each cell, the mean steps of those who arrive; null where none does.
    duration
        On currents: the time that was allowed, or with none given, that which was followed.
    departures
        On a dated network with no `start`: every date that leaves enough time.
    departure_probability, departure_mean_time
        That value for each of the `departures`.
    best_departure
        The one with the highest probability. The fields over cells are those of that date.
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
    observed: ObservedPassage | None
    cell_probability: FloatList
    cell_mean_steps: FloatField
    start: Date | None = None
    end: Date | None = None
    duration: float | None = None
    departures: tuple[Date, ...] | None = None
    departure_probability: FloatList | None = None
    departure_mean_time: FloatField | None = None
    best_departure: Date | None = None

    _optional = (
        *("points", "start", "end", "duration"),
        *("departures", "departure_probability", "departure_mean_time", "best_departure"),
    )
    _by_cell = ("cells", "cell_probability", "cell_mean_steps")
    _headline_names = ("probability", "mean_steps")

    def _scene(self, background: Literal["cell_mean_steps", "cell_probability"] = "cell_mean_steps") -> Scene:
        if self.network.method == "currents":
            return self._scene_in_currents(background)
        title = "no arrival"
        if self.mean_steps:
            title = f"{span_text(self.mean_steps, self.link_time, self.time_unit)}, probability {self.probability:.3g}"
        title = self._beside_observed(
            title, "mean_steps", lambda steps: span_text(steps, self.link_time, self.time_unit)
        )
        if background == "cell_probability":
            return self._scene_of(title, self.cell_probability, "probability of arriving")
        return self._scene_of_steps(title, self.cell_mean_steps, "to B")

    def _scene_in_currents(self, background: str) -> Scene:
        within = f" within {time_text(self.duration, self.time_unit)}" if self.duration else ""
        title = f"probability {self.probability:.3g}{within}"
        if self.departures and self.departure_probability is not None and self.best_departure is not None:
            best = f"probability {self.departure_probability.max():.3g}{within}"
            title = f"from {date_text(self.best_departure)}, the best date\n{best}"
            title += f"\nmean of all dates: {self.probability:.3g}"
            chart = partial(draw_departures, self.departures, self.departure_probability, self.best_departure)
        else:
            title += "" if self.mean_time is None else f", after {time_text(self.mean_time, self.time_unit)} on average"
            title, chart = self._beside_observed(title, "probability", "{:.3g}".format), None
        shown = np.where(self.cell_probability >= _LEAST_SHOWN, 1, np.nan)
        if background == "cell_probability":
            scene = self._scene_of(title, shown * self.cell_probability, "probability of arriving")
        else:
            scene = self._scene_of_steps(title, shown * self.cell_mean_steps, "to B")
        return scene._replace(beside=chart)


@analysis(**SMALL, **ENDS)
def first_passage(
    network: Network | DynamicalMap,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    start: DateLike | None = None,
    duration: DurationLike | None = None,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    distribution_steps: Natural = 0,
    draws: Natural = 0,
    check: bool = True,
    tolerance: float = 0.05,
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
        The network. A virtual one is made whole, if the limits allow. For a system, cells are chosen that fit.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
    start
        On a dated network: when to start, such as "2002-03-01". With none, every date is tried.
    duration
        On currents: the time within which to arrive, such as "30d". By default it is as long as the data go.
    weights
        How the start is spread over A: natural, as the system is found there; uniform, by volume; or stationary.
    absorb
        Regions where whatever enters is lost.
    distribution_steps
        Also give the probability of arriving in each of so many steps.
    draws
        Resample the counted probabilities so many times, for intervals. An import has up to 100 by default.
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
    FirstPassageResult
        The `probability` and `mean_steps` from A, and the same from every cell.

    Raises
    ------
    InvalidRequest
        If `b` overlaps `absorb`, or A has no stationary weight.
    NotConverged
        If no answer of known accuracy can be had, or none within `tolerance`. `best` then has the best so far.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> network = uq.build("cat", M=8)
    >>> round(uq.first_passage(network, (0.1, 0.1), (0.1, 0.1)).mean_steps, 6)  # Kac: 1 over the cell's mass
    64.0
    """
    if has_currents(network):
        refuse_on_currents(draws=draws)
        with question_on(network, "first passage", weights, absorb, seed, snap, progress) as asked:
            asked.monitor.budget.limits.enforce("max_steps", distribution_steps, "`distribution_steps`")
            fields = first_passage_in_currents(asked, a, b, start, duration, distribution_steps, check)
            return FirstPassageResult(**fields)
    if duration is not None:
        raise InvalidRequest("`duration` is for currents. Use `distribution_steps` here.", field="duration")

    def answer_on(network: Network) -> FirstPassageResult:
        with monitor_work(progress, "first passage") as monitor:
            monitor.budget.limits.enforce("max_steps", distribution_steps, "`distribution_steps`")
            markov = Markov(network, absorb, 2 * SWEEPS, monitor)
            (source, a_echo), (goal, b_echo) = markov.cover("a", a, snap), markov.cover("b", b, snap)
            passage = _Passage(markov, source, goal, weights)
            numbers = passage.solve(distribution_steps, Observer(markov, check, seed))
            if count := draws or draws_by_default(markov, check):
                numbers |= passage.intervals(ErrorBars(markov, count, seed), numbers)
            return FirstPassageResult(**markov.common(passage.used, passage.error), a=a_echo, b=b_echo, **numbers)

    return on_fitting_cells(network, answer_on, {"a": a, "b": b, "absorb": absorb}, tolerance, progress, ("a",))


class _Passage:
    def __init__(self, markov: Markov, start: Coverage, goal: Coverage, weights: Weights) -> None:
        if goal.overlaps(markov.hole):
            raise InvalidRequest("`b` overlaps `absorb`, where nothing arrives. Part them.", field="absorb")
        self.markov, self.start, self.goal, self.weights = markov, start, goal, weights
        self.shares = markov.arriving_shares(goal) * ~markov.absorbed
        markov.set_goal(self.shares)
        self.able = markov.able_to_arrive(self.shares, markov.absorbed)
        self.used = np.flatnonzero(self.able | mask_of(markov.chain.size, start.nodes))
        self.error: float | None = None

    def solve(self, distribution_steps: int, observer: Observer) -> dict[str, Any]:
        """The fields of the result, but for the intervals."""
        markov, monitor = self.markov, self.markov.monitor
        density, weights_error, by_volume = markov.start(self.start, self.weights)
        found = passage_to(markov.chain_to_goal, self.shares, self.able, monitor)
        self.error = None if weights_error is None else found.error + 2 * weights_error
        chance, steps, squares = (float(density[self.start.nodes] @ each[self.start.nodes]) for each in found[:3])
        probability = 1.0 if chance > 1 - 64 * EPSILON else chance
        mean_steps = std_steps = None
        if chance:
            mean_steps = steps / chance
            variance = squares / chance - mean_steps**2
            std_steps = math.sqrt(variance) if variance * chance > 1e-13 * squares else 0.0
        absorbed = np.flatnonzero(markov.absorbed)
        arrived = evolve_density(markov.chain_to_goal, density, distribution_steps, self.shares, absorbed, monitor)[2]
        question = Question(density, self.start, not by_volume, mean_steps or 1000, self.goal, markov.hole)
        with np.errstate(invalid="ignore"):
            cell_mean_steps = found.steps / found.chance
        return {
            "probability": probability,
            "mean_steps": mean_steps,
            "mean_time": time_of(markov.network, mean_steps),
            "std_steps": std_steps,
            "distribution": arrived,
            "cell_probability": found.chance,
            "cell_mean_steps": cell_mean_steps,
            **observer.passage(question, probability, mean_steps),
        }

    def intervals(self, bars: ErrorBars, numbers: dict[str, Any]) -> dict[str, Interval | None]:
        estimates = {name: numbers[name] for name in ("probability", "mean_steps")}
        seen = numbers["observed"].events if numbers["observed"] and numbers["probability"] else 0
        intervals = bars.intervals(self._headlines_of, estimates, seen, self._has_firm_way(bars.draw.counts))
        steps = intervals["mean_steps_interval"]
        self.markov.caveats += bars.draw.caveats(bars.count, steps is not None and steps[1] is None)
        return intervals

    def _headlines_of(self, twin: Markov) -> Headlines:
        """A draw has the same links, so the same nodes are able to arrive."""
        density = twin.start(self.start, self.weights).density
        found = passage_to(twin.chain_to_goal, self.shares, self.able, twin.monitor, squares=False)
        chance = float(density @ found.chance)
        return {"probability": chance, "mean_steps": float(density @ found.steps) / chance if chance else None}

    def _has_firm_way(self, counts: Floats) -> bool:
        """Whether B can be reached without the links that were seen only once."""
        firm = chain_of(self.markov.graph, (counts != 1) * 1.0).P @ diags_array((self.able | (self.shares > 0)) * 1.0)
        links = offload_if_large(dijkstra, firm.T, indices=self.goal.nodes, unweighted=True, min_only=True)
        return bool((firm @ np.isfinite(links))[self.start.nodes].any())
