"""The backward (Kolmogorov) equation: from every node at once, the chance of being in a set after some steps."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.transport.chain import Chain
from ulamquest.engine.transport.monitor import Monitor


def chance_after(chain: Chain, goal: Ints, steps: int, absorbed: Flags, monitor: Monitor, ever: bool = False) -> Floats:
    """Iterate h ← Ph, from 1 in the goal. With `ever`, it is the chance of entering the goal in any of those steps."""
    chance, lost = np.zeros(chain.size), np.flatnonzero(absorbed)
    if not ever:
        chance[goal] = 1.0
    for _ in range(steps):
        monitor.tick(chain.P.nnz)
        if ever:
            chance[goal] = 1.0
        chance[lost] = 0.0
        chance = chain.P @ chance
    return np.minimum(chance, 1.0)
