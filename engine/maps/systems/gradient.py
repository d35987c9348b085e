"""What the noisy gradient flows share."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

from ulamquest.engine.core import checks
from ulamquest.engine.maps.integration.flow import BuiltInFlow
from ulamquest.engine.maps.noise import NoiseLike


@dataclass(frozen=True)
class GradientFlow(BuiltInFlow):
    """dx = −∇V dt + √(2D) dW, seen every `tau`. Its noise is its parameter `D`."""

    noise: tuple[float, ...] = field(default=(), init=False, repr=False)
    D: float
    tau: float

    methods = ("sampled", "trajectory")
    positive = ("D", "tau")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "noise", (math.sqrt(2 * self.D),) * len(self.axes))

    @property
    def link_time(self) -> float:
        return self.tau

    @property
    def added_noise(self) -> tuple[float, ...]:
        return ()

    def with_noise(self, noise: NoiseLike) -> Self:
        """A copy with D = noise²/2."""
        sizes = self._checked_noise(noise)
        if len(set(sizes)) != 1:
            checks.refuse("noise", f"one number above 0 for {self.name}, where it stands for √(2D)", noise)
        return self if sizes == self.noise else replace(self, D=float(f"{sizes[0] ** 2 / 2:.15g}"))
