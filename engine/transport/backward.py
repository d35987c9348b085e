"""The backward (Kolmogorov) equation: from every node at once, the chance of being in a set after some steps."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats
from ulamquest.engine.transport.chain import Chain
from ulamquest.engine.transport.monitor import Monitor


def chance_after(
    chain: Chain, goal: Floats, steps: int, absorbed: Flags, monitor: Monitor, ever: bool = False
) -> Floats:
    """Iterate h ← Ph, from the goal's shares. With `ever`, it is the chance of entering it in any of those steps."""
    chance = np.zeros(chain.size) if ever else goal.copy()
    lost, touched = np.flatnonzero(absorbed), np.flatnonzero(goal)
    for _ in range(steps):
        monitor.tick(chain.P.nnz)
        if ever:
            chance[touched] += goal[touched] * (1 - chance[touched])
        chance[lost] = 0.0
        chance = chain.P @ chance
    return np.minimum(chance, 1.0)
