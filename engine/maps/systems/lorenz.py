"""The Lorenz flow, seen every τ."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.maps.integration.flow import BuiltInFlow
from ulamquest.engine.maps.integration.runge_kutta import State, carry, follow
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel
from ulamquest.engine.space.partition import Points

MOST_SUBSTEPS = 2000
_COUNTING_SHARE = 1 / 3  # of the substeps. On the attractor they err by a hundredth of a cell at M = 900.


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    (x, y, z), (sigma, rho, beta, _) = at, parameters
    return sigma * (y - x), x * (rho - z) - y, x * y - beta * z


@kernel
def _carry_lorenz(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0, 0.0, 0.0), states, h, steps, parameters, increments)


@kernel
def _follow_lorenz(states: Floats, h: float, steps: int, parameters: tuple[float, ...], trail: Floats) -> None:
    follow(_velocity, (0.0, 0.0, 0.0), states, h, steps, parameters, trail)


@dataclass(frozen=True)
class LorenzMap(BuiltInFlow):
    """Where the Lorenz flow carries a point in the time `tau`. Its bounds follow `rho` and `beta`.

    >>> LorenzMap().bounds
    ((-30.0, 30.0), (-30.0, 30.0), (0.0, 60.0))
    """

    sigma: float = 10.0
    rho: float = 28.0
    beta: float = 8 / 3
    tau: float = 0.1

    name = "lorenz"
    formula = "dx/dt = sigma·(y − x), dy/dt = x·(rho − z) − y, dz/dt = x·y − beta·z, over the time tau"
    axes = ("x", "y", "z")
    periodic = (False, False, False)
    methods = ("trajectory", "sampled")
    start = (1.0, 1.0, 1.0)
    positive = ("sigma", "rho", "beta", "tau")
    attractor_dimension = 2.1
    # Its rim has no edge: twice the steps find 1 % more cells, and change no passage time.
    attractor_visits = 8000
    late_cells = 3e-3
    _carry = _carry_lorenz

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tau * self._rate > MOST_SUBSTEPS:
            longest = MOST_SUBSTEPS / self._rate
            detail = f"One step would take over {MOST_SUBSTEPS} Runge–Kutta steps. Keep `tau` below {longest:.3g}."
            raise LimitExceeded(detail, limit=longest, setting=None)
        # On the attractor y² + (z − ρ)² stays below this radius squared, and x follows y.
        radius = self.rho * (self.beta / (2 * math.sqrt(self.beta - 1)) if self.beta > 2 else 1)
        reach = 5 * max(float(np.ceil(radius / 5)), 1.0)
        object.__setattr__(self, "bounds", ((-reach, reach), (-reach, reach), (0.0, 2 * reach)))

    @property
    def _rate(self) -> float:
        """Runge–Kutta steps in a unit of time. The faster the flow, the more."""
        return 5 * (self.sigma + self.rho + self.beta + 1)

    @property
    def link_time(self) -> float:
        return self.tau

    def _default_substeps(self) -> int:
        return math.ceil(self.tau * self._rate)

    def trail(self, points: Points, steps: int, generator: np.random.Generator | None = None) -> Points:
        """In one call of a kernel: a step of a few orbits takes less time than a call."""
        if self.noise:
            return super().trail(points, steps, generator)
        trail, substeps = np.empty((steps + 1, *points.shape)), self.substeps_taken
        trail[0] = points
        _follow_lorenz(trail[0].T.copy(), self.tau / substeps, substeps, tuple(self.parameters.values()), trail[1:])
        return trail

    def for_counting(self) -> Self:
        if self.substeps or self.noise:
            return self
        return self._taking(math.ceil(self.substeps_taken * _COUNTING_SHARE))
