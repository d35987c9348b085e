"""Mean exit times: how long the chain stays in a set of nodes."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ulamquest.engine.runtime.gil import on_links
from ulamquest.engine.runtime.jit import Flags, Floats
from ulamquest.engine.transport.chain import Chain, restrict
from ulamquest.engine.transport.system import System
from ulamquest.engine.transport.watch import Watch


def exit_times(chain: Chain, watch: Watch) -> tuple[Floats, float]:
    """From each node, the mean steps until the chain loses the walker, and their relative error.

    They solve t = 1 + Pt. From a node that can lead to one which is never left, the mean is infinite.
    """
    trapped = ~_leading_to(chain, chain.loss > 0)
    finite = ~_leading_to(chain, trapped)
    times, error = np.full(chain.size, np.inf), 0.0
    if finite.any():
        times[finite], error = System(restrict(chain, finite, watch.budget), watch).solve(np.ones(finite.sum()))
    return times, error


def _leading_to(chain: Chain, goal: Flags) -> Flags:
    """The nodes of the goal, and those with a path to it."""
    if not goal.any():
        return goal
    links = on_links(dijkstra, chain.P.T, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(links))
