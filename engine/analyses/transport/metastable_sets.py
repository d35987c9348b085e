"""The sets that the chain seldom leaves."""

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.transport.markov import CONDITIONED, SMALL, Markov, TransportAnswer
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import FloatList, IntList, PointList
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.space.regions import Cells
from ulamquest.engine.transport.chain import scale_matrix
from ulamquest.engine.transport.density import steady_state
from ulamquest.engine.transport.metastable import metastable_labels
from ulamquest.engine.transport.monitor import monitor_work
from ulamquest.engine.transport.system import SWEEPS

_DEFAULT_K = 2


class MetastableSetsResult(TransportAnswer):
    """A part of the network, cut into sets that are seldom left.

    Attributes
    ----------
    masses
        Each set's share of the stationary density, the heaviest first.
    exchange
        `[i][j]` is the probability of being in set j one step after being in set i.
    labels
        Each cell's set, from 0.
    """

    masses: FloatList
    exchange: PointList
    labels: IntList

    _by_cell = ("cells", "labels")

    def region(self, n: int) -> Cells:
        """Set n, to be the A, B or `avoid` of another question."""
        if checks.integer("n", n) >= len(self.masses):
            checks.refuse("n", f"the number of a set, from 0 to {len(self.masses) - 1}", n)
        if self.truncated:
            raise Unsupported("This reply's cells were cut short, so its sets are not whole. Ask for the `whole` one.")
        return Cells(self.cells[self.labels == n])

    def _scene(self) -> Scene:
        return self._scene_of(f"{len(self.masses)} metastable sets", self.labels, "set")


@analysis(**SMALL)
def metastable_sets(
    network: Network,
    *,
    k: Count | None = None,
    part: PlaceLike | RegionLike | None = None,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> MetastableSetsResult:
    """Cut the network into sets that the chain seldom leaves.

    The sets Sᵢ are sought that make exchange[i, i] = Σ π[u]·P[u, v] / Σ π[u], over u and v in Sᵢ, large. Their borders
    are the barriers that make the paths of Sec. V of the paper long.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    k
        How many sets: by default 2, or 1 for a single node.
    part
        A place in the strongly connected part to use; by default the largest.
    seed
        The seed of the clustering.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    MetastableSetsResult
        The `labels` of the `cells`, and the sets' `masses` and `exchange`. A set is metastable only if its own entry
        of `exchange` is near 1.

    Raises
    ------
    InvalidRequest
        If the part has fewer nodes than a `k` that was given.
    NotConverged
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> wells = uq.from_trajectories(([0, 1] * 9 + [2, 3] * 3) * 20, M=4)
    >>> uq.metastable_sets(wells).labels.tolist()
    [0, 0, 1, 1]
    """
    with monitor_work(progress, "metastable sets") as monitor:
        monitor.budget.limits.enforce("max_k", k or _DEFAULT_K, "`k`")
        markov = Markov(network, None, 2 * SWEEPS + 200 * (k or _DEFAULT_K), monitor)
        found = markov.part(part, snap)
        if k is None:
            k = min(_DEFAULT_K, found.chain.size)
        if k > found.chain.size:
            checks.refuse("k", f"at most {found.chain.size:,}, the number of nodes in that part", k)
        _, escape_rate, chain, density, _ = steady_state(found.chain, monitor)
        markov.caveats += [CONDITIONED] * (escape_rate > 0)
        labels = metastable_labels(chain, density, k, seed, monitor)
        flows, masses = scale_matrix(chain.P, density, np.ones(chain.size)).tocoo(), np.bincount(labels, density)
        exchange = np.bincount(labels[flows.row] * k + labels[flows.col], flows.data, k * k).reshape(k, k)
        return MetastableSetsResult(
            **markov.common(found.nodes, None, found.nodes),
            masses=np.asarray(masses, float),
            exchange=exchange / masses[:, None],
            labels=labels,
        )
