"""The grids on which a law is sought, from coarse to fine."""

import math

import numpy as np

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.steering.plant import Plant

MOST_CELLS = 2_100_000
_COARSEST = {1: 200, 2: 50, 3: 16}
_SAMPLE = 256


def ever_finer_sides(plant: Plant, max_kick: float) -> list[int]:
    """Values of M. The first has cells that the largest kick can cross, if that many are allowed."""
    dimensions, low = len(plant.map.axes), np.array(plant.map.bounds)[:, 0]
    sides = [M for M in _COARSEST.get(dimensions, 8) * 2 ** np.arange(16) if int(M) ** dimensions <= MOST_CELLS]
    if not sides:
        detail = f"A law needs a grid, and in {dimensions} dimensions even a coarse one has over {MOST_CELLS:,} cells."
        raise LimitExceeded(f"{detail} Use `steer`, or give a `shape`.", limit=MOST_CELLS, setting=None)
    points = low + plant.map.spans * np.random.default_rng(0).random((_SAMPLE, dimensions))
    with np.errstate(all="ignore"):
        effects = np.abs(plant.gaps(*plant.under_each(points, np.array([-max_kick, max_kick]), [0]))).max(axis=1) / 2
    reach = float(np.median(effects[np.isfinite(effects)])) if np.isfinite(effects).any() else math.inf
    return [int(M) for M in sides if M * reach >= 0.5 or sides[-2:][0] <= M]
