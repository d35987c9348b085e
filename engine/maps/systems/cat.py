"""Arnold's cat map."""

from dataclasses import dataclass

import numpy as np

from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.space.partition import Points


@dataclass(frozen=True)
class CatMap(BuiltInMap):
    """Arnold's cat map on the unit torus. Every cell has four links of probability ¼."""

    name = "cat"
    formula = "x' = 2x + y, y' = x + y, both modulo 1"
    axes = ("x", "y")
    bounds = ((0.0, 1.0), (0.0, 1.0))
    periodic = (True, True)
    methods = ("sampled", "trajectory")
    hyperbolic = True
    start = (0.1, 0.2)

    def advance(self, points: Points) -> Points:
        x, y = points.T
        images = np.column_stack([2 * x + y, x + y])
        return np.asarray(images - np.floor(images))
