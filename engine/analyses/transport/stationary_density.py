"""Where the chain spends its time."""

from collections.abc import Sequence

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer
from ulamquest.engine.core.results import Caveat, FloatList
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.components import Component, enclosing_component
from ulamquest.engine.transport.cut import cut_of
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.quasi_stationary import survivors_of
from ulamquest.engine.transport.system import SWEEPS, total_error


class StationaryDensityResult(TransportAnswer):
    """The density that the chain keeps; or, where it loses, the one that keeps its shape.

    Attributes
    ----------
    error_bound
        Bounds the solver's error in `density`, summed over the cells; null for a part that loses.
    escape_rate
        −ln λ₀, the rate of loss in a step: 0 where nothing is lost.
    density
        Each cell's probability, adding up to 1. It is 0 outside the part.
    """

    escape_rate: float
    density: FloatList

    _by_cell = ("cells", "density")

    def _scene(self) -> Scene:
        title = "stationary density" + f", escape rate {self.escape_rate:.4g}" * (self.escape_rate > 0)
        return self._scene_of(title, self.density, "probability", "sum")


@analysis(**SMALL)
def stationary_density(
    network: Network,
    *,
    part: PlaceLike | RegionLike | None = None,
    absorb: Sequence[RegionLike] | None = None,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> StationaryDensityResult:
    """Find where the chain spends its time in the long run.

    πP = λ₀π with Σπ = 1, for the matrix P of Sec. III of the paper. λ₀ is 1 unless the part loses.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    part
        A place in the strongly connected part to use; by default the largest.
    absorb
        Regions where whatever enters is lost. If they cut the part into pieces, the survivors end up in the one that
        loses most slowly, unless `part` picks another.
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
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> uq.stationary_density(uq.build("cat", M=2)).density.round(9).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    with monitor_work(progress, "stationary density") as monitor:
        markov = Markov(network, absorb, 2 * SWEEPS, monitor)
        found = markov.part(part, snap)
        whole = enclosing_component(found, markov.chain, markov.absorbed, monitor.budget)
        if len(whole.nodes) > len(found.nodes):
            return _of_survivors(markov, whole, None if part is None else int(found.nodes[0]))
        steady = steady_state(found.chain, monitor, total_error)
        density = markov.spread(found, steady.density, 0.0)
        return StationaryDensityResult(
            **markov.common(found.nodes, steady.error), escape_rate=steady.escape_rate, density=density
        )


def _of_survivors(markov: Markov, whole: Component, node: int | None) -> StationaryDensityResult:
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
    return StationaryDensityResult(
        **markov.common(np.flatnonzero(density), None), escape_rate=survivors.escape_rate, density=density
    )
