"""The baker's map."""

from dataclasses import dataclass

import numpy as np

from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.space.partition import Points


@dataclass(frozen=True)
class BakerMap(BuiltInMap):
    """The baker's map of the unit square. Every cell has two links of probability ½.

    It has no method `trajectory`: each step shifts one binary digit out of x, so orbits in doubles end at x = 0.
    """

    name = "baker"
    formula = "x' = 2x − ⌊2x⌋, y' = (y + ⌊2x⌋)/2"
    axes = ("x", "y")
    bounds = ((0.0, 1.0), (0.0, 1.0))
    periodic = (False, False)
    methods = ("sampled",)
    hyperbolic = True

    def advance(self, points: Points) -> Points:
        x, y = points.T
        right = x >= 0.5
        return np.column_stack([2 * x - right, (y + right) / 2])
