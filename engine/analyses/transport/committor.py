"""Through where the trips from A to B go."""

from typing import Literal

import numpy as np

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.transport.checked import CheckedAnswer
from ulamquest.engine.analyses.transport.error_bars import Headlines, default_intervals
from ulamquest.engine.analyses.transport.markov import CONDITIONED, SMALL, Markov, refuse_links_over_regions
from ulamquest.engine.analyses.transport.observed import ObservedTraffic
from ulamquest.engine.analyses.transport.observer import Observer
from ulamquest.engine.analyses.transport.refinement import on_fitting_cells
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import Caveat, FloatField, FloatList
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.network.intervals import Interval
from ulamquest.engine.observed.trips import Question
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Flags, Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import chance_to
from ulamquest.engine.transport.reactive_flux import ReactiveFlux, reactive_flux
from ulamquest.engine.transport.system import SWEEPS

Background = Literal["forward_committor", "backward_committor", "flux"]

_NO_TRIPS = Caveat(
    code="no_return",
    detail="No cycle passes both A and B, so in the long run there are no trips between them: the flux is 0. "
    "`forward_committor` holds, and `first_passage` describes the one-way trip.",
)


class CommittorResult(CheckedAnswer):
    """The trips from A to B that don't return to A on their way.

    Attributes
    ----------
    error_bound
        Bounds the solver's absolute error in both committors; null for a part that loses.
    total_flux
        The number of trips that start in a step.
    rate
        The same, for each step spent having come from A.
    transition_steps
        The mean links of a trip, from last leaving A to entering B; null if there are no trips.
    total_flux_interval, rate_interval, transition_steps_interval
        For an import: the 95 % interval of that value.
    forward_committor
        From each cell, the probability of meeting B before A.
    backward_committor
        In each cell, the probability of having come from A, not B; null outside A's part.
    flux
        The net flow of trips out of each cell.
    """

    a: Place | Region
    b: Place | Region
    total_flux: float
    rate: float
    transition_steps: float | None
    total_flux_interval: Interval | None = None
    rate_interval: Interval | None = None
    transition_steps_interval: Interval | None = None
    observed: ObservedTraffic | None
    forward_committor: FloatList
    backward_committor: FloatField
    flux: FloatList

    _by_cell = ("cells", "forward_committor", "backward_committor", "flux")
    _headline_names = ("total_flux", "rate", "transition_steps")

    def _scene(self, background: Background = "forward_committor") -> Scene:
        if background == "flux":
            title = self._beside_observed(f"flux, {self.total_flux:.4g} in all", "total_flux")
            return self._scene_of(title, self.flux, "net flux", "sum")
        meaning = "probability of " + ("B before A" if background == "forward_committor" else "coming from A")
        return self._scene_of(background.replace("_", " "), getattr(self, background), meaning)


@analysis(**SMALL, **ENDS)
def committor(
    network: Network | DynamicalMap,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    check: bool = True,
    tolerance: float = 0.05,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> CommittorResult:
    """Find through where the traffic from A to B goes.

    q⁺ = Pq⁺ is 0 on A and 1 on B, and q⁻ is its like for having come from A. The trips' flow along a link is
    f[u, v] = π[u]·q⁻[u]·P[u, v]·q⁺[v]. Where Sec. V of the paper takes the best path, this weighs all of them.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow. For a system, cells are chosen that fit.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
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
    CommittorResult
        Both committors and the `flux` for each of the `cells`, and the trips' `rate`.

    Raises
    ------
    InvalidRequest
        If `a` and `b` overlap.
    NotConverged
        If no answer of known accuracy can be had, or none within `tolerance`. `best` then has the best so far.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> walk = uq.from_trajectories([0, 1, 2, 3, 4, 3, 2, 1] * 20 + [0], M=5)
    >>> uq.committor(walk, [0], [4]).forward_committor.round(9).tolist()  # gambler's ruin
    [0.0, 0.25, 0.5, 0.75, 1.0]
    """

    def answer_on(network: Network) -> CommittorResult:
        instead = "`first_passage` with A as `absorb`: its `cell_probability` is the forward committor"
        refuse_links_over_regions(network, "`committor`", instead)
        with monitor_work(progress, "committor") as monitor:
            markov = Markov(network, None, 5 * SWEEPS, monitor)
            (start, a_echo), (goal, b_echo) = markov.cover("a", a, snap), markov.cover("b", b, snap)
            if start.overlaps(goal):
                raise InvalidRequest("`a` and `b` overlap, so a trip would end where it starts. Part them.", field="b")
            in_b = goal.by_node()
            in_a = np.minimum(start.by_node(), 1 - in_b)
            markov.set_goal(in_b)
            able = markov.able_to_arrive(in_b, in_a == 1)
            forward, trips = _solve(markov, in_a, in_b, able)
            answer = _headlines_of(trips)
            observer = Observer(markov, check, seed)
            checks = observer.nothing()
            if not observer.unobserved:
                checks = observer.traffic(_question(markov, start, goal), _question(markov, goal, start), answer)
            checks |= default_intervals(
                markov, check, seed, lambda twin: _headlines_of(_solve(twin, in_a, in_b, able)[1]), answer
            )
            return CommittorResult(
                **markov.common(np.flatnonzero(able | (in_a > 0)), trips.error),
                **checks,
                a=a_echo,
                b=b_echo,
                total_flux=trips.total,
                rate=trips.rate,
                transition_steps=trips.steps,
                forward_committor=forward,
                backward_committor=trips.backward,
                flux=trips.flux,
            )

    return on_fitting_cells(network, answer_on, {"a": a, "b": b}, tolerance, progress)


def _solve(markov: Markov, in_a: Floats, in_b: Floats, able: Flags) -> tuple[Floats, ReactiveFlux]:
    """The forward committor, and the flux with its fields on all nodes."""
    forward, error = chance_to(markov.chain_to_goal, in_b, in_a, able, markov.monitor)
    part = markov.part_around(np.flatnonzero(in_a))
    if part is None or not in_b[part.nodes].any():
        markov.caveats.append(_NO_TRIPS)
        backward = np.full(len(able), np.nan) if part is None else markov.spread(part, np.ones(len(part.nodes)), np.nan)
        return forward, ReactiveFlux(backward, np.zeros(len(able)), 0.0, 0.0, None, error)
    steady = steady_state(part.chain, markov.monitor)
    loses = steady.escape_rate > 0
    if loses:
        markov.caveats.append(CONDITIONED)
    known = None if loses else forward[part.nodes]
    trips = reactive_flux(steady, in_a[part.nodes], in_b[part.nodes], known, markov.monitor)
    return forward, trips._replace(
        backward=markov.spread(part, trips.backward, np.nan),
        flux=markov.spread(part, trips.flux, 0.0),
        error=None if trips.error is None else max(error, trips.error),
    )


def _headlines_of(trips: ReactiveFlux) -> Headlines:
    return {"total_flux": trips.total, "rate": trips.rate, "transition_steps": trips.steps}


def _question(markov: Markov, start: Coverage, goal: Coverage) -> Question:
    """By Kac's lemma, a return to the start takes about as many steps as there are nodes for each of its own."""
    density, _, by_volume = markov.start(start, "natural")
    return Question(density, start, not by_volume, markov.graph.nodes / start.shares.sum(), goal, hole=start)
