"""Where the chain spends its time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.transport.checked import CheckedAnswer
from ulamquest.engine.analyses.transport.error_bars import default_intervals
from ulamquest.engine.analyses.transport.markov import SMALL, Markov
from ulamquest.engine.analyses.transport.observed import ObservedEscape
from ulamquest.engine.analyses.transport.observer import Observer
from ulamquest.engine.analyses.transport.refinement import on_fitting_cells
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import Caveat, FloatList
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.intervals import Interval
from ulamquest.engine.observed.trips import Question
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.components import Component, enclosing_component
from ulamquest.engine.transport.cut import cut_of
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.quasi_stationary import survivors_of
from ulamquest.engine.transport.system import SWEEPS, total_error


class StationaryDensityResult(CheckedAnswer):
    """The density that the chain keeps; or, where it loses, the one that keeps its shape.

    Attributes
    ----------
    error_bound
        Bounds the solver's error in `density`, summed over the cells; null for a part that loses.
    escape_rate
        −ln λ₀, the rate of loss in a step: 0 where nothing is lost.
    escape_rate_interval
        For an import: its 95 % interval.
    density
        Each cell's probability, adding up to 1. It is 0 outside the part.
    """

    escape_rate: float
    escape_rate_interval: Interval | None = None
    observed: ObservedEscape | None
    density: FloatList

    _by_cell = ("cells", "density")
    _headline_names = ("escape_rate",)

    def _has_no_limit(self) -> bool:
        return self.observed is not None and self.observed.exponential is False

    def _scene(self) -> Scene:
        title = "stationary density" + f", escape rate {self.escape_rate:.4g}" * (self.escape_rate > 0)
        return self._scene_of(self._beside_observed(title, "escape_rate"), self.density, "probability", "sum")


@analysis(**SMALL)
def stationary_density(
    network: Network | DynamicalMap,
    *,
    part: PlaceLike | RegionLike | None = None,
    absorb: Sequence[RegionLike] | None = None,
    check: bool = True,
    tolerance: float = 0.05,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> StationaryDensityResult:
    """Find where the chain spends its time in the long run.

    πP = λ₀π with Σπ = 1, for the matrix P of Sec. III of the paper. λ₀ is 1 unless the part loses.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow. For a system, cells are chosen that fit.
    part
        A place in the strongly connected part to use; by default the largest.
    absorb
        Regions where whatever enters is lost. If they cut the part into pieces, the survivors end up in the one that
        loses most slowly, unless `part` picks another.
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
    StationaryDensityResult
        The `density` of each of the `cells`, and the `escape_rate`.

    Raises
    ------
    InvalidRequest
        If the part has no cycle.
    NotConverged
        If no answer of known accuracy can be had, or none within `tolerance`. `best` then has the best so far.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> uq.stationary_density(uq.build("cat", M=2)).density.round(9).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """

    def answer_on(network: Network) -> StationaryDensityResult:
        with monitor_work(progress, "stationary density") as monitor:
            markov = Markov(network, absorb, 2 * SWEEPS, monitor)
            density, escape_rate, error = _solve(markov, part, snap)
            checks: dict[str, Any] = {"observed": None, "unobserved": "Nothing is lost, so there is no rate to check."}
            if escape_rate > 0:
                question = Question(density, None, False, 1 + 1 / escape_rate, hole=markov.hole)
                checks = Observer(markov, check, seed).escape(question, escape_rate)
                checks |= default_intervals(
                    markov,
                    check,
                    seed,
                    lambda twin: {"escape_rate": _solve(twin, part, snap)[1]},
                    {"escape_rate": escape_rate},
                )
            common = markov.common(np.flatnonzero(density), error)
            return StationaryDensityResult(**common, **checks, escape_rate=escape_rate, density=density)

    return on_fitting_cells(network, answer_on, {"part": part, "absorb": absorb}, tolerance, progress, ("part",))


def _solve(markov: Markov, part: object, snap: bool) -> tuple[Floats, float, float | None]:
    """The density, the escape rate, and the density's error."""
    found = markov.part(part, snap)
    whole = enclosing_component(found, markov.chain, markov.absorbed, markov.monitor.budget)
    if len(whole.nodes) > len(found.nodes):
        return *_of_survivors(markov, whole, None if part is None else int(found.nodes[0])), None
    steady = steady_state(found.chain, markov.monitor, total_error)
    return markov.spread(found, steady.density, 0.0), steady.escape_rate, steady.error


def _of_survivors(markov: Markov, whole: Component, node: int | None) -> tuple[Floats, float]:
    """For a part that reaches into `absorb`. `node` is in the piece that the caller picked."""
    cut = cut_of(whole, markov.absorbed, markov.monitor)
    survivors = survivors_of(cut, whole, node, markov.monitor)
    if node is None and survivors.emptied is not None:
        detail = (
            f"`absorb` cuts the network into pieces. That of the cell {markov.cells[survivors.emptied].tolist()} is "
            "outlasted by another, so in the long run none of the survivors is there. `part` picks it."
        )
        markov.caveats.append(Caveat(code="several_parts", detail=detail))
    density = np.zeros(markov.chain.size)
    density[cut.nodes] = survivors.density
    return density, survivors.escape_rate
