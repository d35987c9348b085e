"""A particle in a double well, shaken by noise."""

import math
from dataclasses import dataclass

from ulamquest.engine.maps.integration.runge_kutta import State, carry
from ulamquest.engine.maps.systems.gradient import GradientFlow
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel

_WALL = 30  # the least height of the potential at the bounds, above the barrier and in units of D


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    return (at[0] - at[0] * at[0] * at[0],)


@kernel
def _carry_well(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0,), states, h, steps, parameters, increments)


@dataclass(frozen=True)
class DoubleWellMap(GradientFlow):
    """Brownian motion over the time `tau`, in wells at ±1 with a barrier of ¼ between them. Its bounds grow with `D`.

    >>> DoubleWellMap().bounds
    ((-2.0, 2.0),)
    """

    D: float = 0.05
    tau: float = 0.1

    name = "double-well"
    formula = "dx = (x − x³) dt + √(2D) dW, over the time tau"
    axes = ("x",)
    periodic = (False,)
    start = (-1.0,)
    is_confined = True
    _carry = _carry_well

    def __post_init__(self) -> None:
        super().__post_init__()
        wall = math.sqrt(1 + math.sqrt(1 + 4 * _WALL * min(self.D, 1e300)))
        reach = float(math.ceil(wall))
        object.__setattr__(self, "bounds", ((-reach, reach),))
