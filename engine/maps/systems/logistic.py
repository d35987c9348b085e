"""The logistic map."""

from dataclasses import dataclass

from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.space.partition import Points


@dataclass(frozen=True)
class LogisticMap(BuiltInMap):
    """The logistic map of the unit interval, with growth rate `r`. Above r = 4 points leave the interval."""

    r: float = 4.0

    name = "logistic"
    formula = "x' = r·x·(1 − x)"
    axes = ("x",)
    bounds = ((0.0, 1.0),)
    periodic = (False,)
    methods = ("trajectory", "sampled")
    start = (0.3,)
    positive = ("r",)

    def advance(self, points: Points) -> Points:
        return self.r * points * (1 - points)
