"""Through where the trips from A to B go."""

from typing import Literal

import numpy as np

from ulamquest.engine.analyses.base import ENDS, analysis
from ulamquest.engine.analyses.transport.markov import CONDITIONED, SMALL, Markov, TransportAnswer
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat, FloatField, FloatList
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.space.ranges import ranges_of
from ulamquest.engine.transport.chain import mask_of
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.passage import able_to_arrive, chance_to
from ulamquest.engine.transport.reactive_flux import ReactiveFlux, reactive_flux
from ulamquest.engine.transport.system import SWEEPS

Background = Literal["forward_committor", "backward_committor", "flux"]

_NO_TRIPS = Caveat(
    code="no_return",
    detail="No cycle passes both A and B, so in the long run there are no trips between them: the flux is 0. "
    "`forward_committor` holds, and `first_passage` describes the one-way trip.",
)


class CommittorResult(TransportAnswer):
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
    forward_committor: FloatList
    backward_committor: FloatField
    flux: FloatList

    _by_cell = ("cells", "forward_committor", "backward_committor", "flux")

    def _scene(self, background: Background = "forward_committor") -> Scene:
        if background == "flux":
            return self._scene_of(f"flux, {self.total_flux:.4g} in all", self.flux, "net flux", "sum")
        meaning = "probability of " + ("B before A" if background == "forward_committor" else "coming from A")
        return self._scene_of(background.replace("_", " "), getattr(self, background), meaning)


@analysis(**SMALL, **ENDS)
def committor(
    network: Network,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> CommittorResult:
    """Find through where the traffic from A to B goes.

    q⁺ = Pq⁺ is 0 on A and 1 on B, and q⁻ is its like for having come from A. The trips' flow along a link is
    f[u, v] = π[u]·q⁻[u]·P[u, v]·q⁺[v]. Where Sec. V of the paper takes the best path, this weighs all of them.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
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
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> walk = uq.from_trajectories([0, 1, 2, 3, 4, 3, 2, 1] * 20 + [0], M=5)
    >>> uq.committor(walk, [0], [4]).forward_committor.round(9).tolist()  # gambler's ruin
    [0.0, 0.25, 0.5, 0.75, 1.0]
    """
    with monitor_work(progress, "committor") as monitor:
        markov = Markov(network, None, 5 * SWEEPS, monitor)
        start, goal = markov.locate("a", a, snap), markov.locate("b", b, snap)
        in_a, in_b = (mask_of(markov.chain.size, end.nodes) for end in (start, goal))
        if (in_a & in_b).any():
            raise InvalidRequest("`a` and `b` overlap, so a trip would end where it starts. Part them.", field="b")
        part = markov.part_around(start.nodes)
        able = able_to_arrive(markov.graph.without(ranges_of(start.nodes)), goal.nodes, monitor)
        forward, error = chance_to(markov.chain, in_b, able, monitor)
        backward, flux = np.full(len(able), np.nan), np.zeros(len(able))
        trips = ReactiveFlux(backward, flux, 0.0, 0.0, None, 0.0)
        if part and in_b[part.nodes].any():
            steady = steady_state(part.chain, monitor)
            markov.caveats += [CONDITIONED] * (loses := steady.escape_rate > 0)
            trips = reactive_flux(
                steady, in_a[part.nodes], in_b[part.nodes], None if loses else forward[part.nodes], monitor
            )
            backward[part.nodes], flux[part.nodes] = trips.backward, trips.flux
        else:
            markov.caveats.append(_NO_TRIPS)
            backward[part.nodes if part else []] = 1.0
        return CommittorResult(
            **markov.common(np.flatnonzero(able | in_a), None if trips.error is None else max(error, trips.error)),
            a=start.echo,
            b=goal.echo,
            total_flux=trips.total,
            rate=trips.rate,
            transition_steps=trips.steps,
            forward_committor=forward,
            backward_committor=backward,
            flux=flux,
        )
