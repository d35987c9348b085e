"""Rössler's flow, seen every τ."""

import math
from dataclasses import dataclass

from ulamquest.engine.maps.integration.flow import BuiltInFlow
from ulamquest.engine.maps.integration.runge_kutta import State, carry
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    (x, y, z), (a, b, c, _) = at, parameters
    return -y - z, x + a * y, b + z * (x - c)


@kernel
def _carry_rossler(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0, 0.0, 0.0), states, h, steps, parameters, increments)


@dataclass(frozen=True)
class RosslerMap(BuiltInFlow):
    """Where Rössler's flow carries a point in the time `tau`. Its bounds follow `c`.

    >>> RosslerMap().bounds
    ((-13.0, 13.0), (-13.0, 13.0), (0.0, 26.0))
    """

    a: float = 0.2
    b: float = 0.2
    c: float = 5.7
    tau: float = 1.0

    name = "rossler"
    formula = "dx/dt = −y − z, dy/dt = x + a·y, dz/dt = b + z·(x − c), over the time tau"
    axes = ("x", "y", "z")
    periodic = (False, False, False)
    methods = ("trajectory", "sampled")
    start = (1.0, 1.0, 0.1)
    positive = ("c", "tau")
    attractor_dimension = 1.8
    orbit_count = 256
    _carry = _carry_rossler

    def __post_init__(self) -> None:
        super().__post_init__()
        reach = float(math.ceil(min(2 * self.c + 1, 1e300)))
        object.__setattr__(self, "bounds", ((-reach, reach), (-reach, reach), (0.0, 2 * reach)))

    @property
    def link_time(self) -> float:
        return self.tau
