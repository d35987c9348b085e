"""Mean exit times: how long the chain stays in a set of nodes."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ulamquest.engine.runtime.compiling.jit import Flags, Floats
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.transport.chain import Chain, restrict
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System


def exit_times(chain: Chain, monitor: Monitor) -> tuple[Floats, float]:
    """From each node, the mean steps until the chain loses the walker, and their relative error.

    They solve t = 1 + Pt. From a node that can lead to one which is never left, the mean is infinite.
    """
    trapped = ~leading_to(chain, chain.loss > 0)
    finite = ~leading_to(chain, trapped)
    times, error = np.full(chain.size, np.inf), 0.0
    if finite.any():
        times[finite], error = System(restrict(chain, finite, monitor.budget), monitor).solve(np.ones(finite.sum()))
    return times, error


def leading_to(chain: Chain, goal: Flags) -> Flags:
    """The nodes of the goal, and those with a path to it."""
    if not goal.any():
        return goal
    links = offload_if_large(dijkstra, chain.P.T, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(links))
