"""Hénon's map."""

from dataclasses import dataclass

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.space.partition import Points


@dataclass(frozen=True)
class HenonMap(BuiltInMap):
    """Hénon's map of the plane. Its bounds follow `a` and `b`, and hold every orbit that doesn't escape.

    >>> HenonMap().bounds
    ((-1.5, 1.5), (-0.45, 0.45))
    """

    a: float = 1.4
    b: float = 0.3

    name = "henon"
    formula = "x' = 1 − a·x² + y, y' = b·x"
    axes = ("x", "y")
    periodic = (False, False)
    methods = ("trajectory", "sampled")
    start = (0.0, 0.0)
    positive = ("a",)
    attractor_dimension = 1.3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.b == 0:
            checks.refuse("b", "above or below 0", self.b)
        # The largest |x| of a bounded orbit has a·x² ≤ 1 + (1 + |b|)·|x|.
        slope = 1 + abs(self.b)
        width = float(np.ceil((slope + (slope * slope + 4 * self.a) ** 0.5) / self.a)) / 2
        height = float(f"{abs(self.b) * width:.12g}")
        object.__setattr__(self, "bounds", ((-width, width), (-height, height)))

    def advance(self, points: Points) -> Points:
        x, y = points.T
        return np.column_stack([1 - self.a * x * x + y, self.b * x])
