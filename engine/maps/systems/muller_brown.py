"""Brownian motion in the potential of Müller and Brown (1979), the usual test of methods for reaction paths."""

import math
from dataclasses import dataclass

from ulamquest.engine.maps.integration.runge_kutta import State, carry
from ulamquest.engine.maps.systems.gradient import GradientFlow
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel

# V is the sum of height·exp(a·dx² + b·dx·dy + c·dy²), with dx and dy counted from (x, y).
_TERMS = (  # height, a, b, c, x, y
    (-200.0, -1.0, 0.0, -10.0, 1.0, 0.0),
    (-100.0, -1.0, 0.0, -10.0, 0.0, 0.5),
    (-170.0, -6.5, 11.0, -6.5, -0.5, 1.5),
    (15.0, 0.7, 0.6, 0.7, -1.0, 1.0),
)
_HOTTEST_CONFINED = 10  # up to this D, under 1 % of the orbits leave the bounds before they cross to the far minimum


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    along_x = along_y = 0.0
    for height, a, b, c, x, y in _TERMS:
        dx, dy = at[0] - x, at[1] - y
        term = height * math.exp(a * dx * dx + b * dx * dy + c * dy * dy)
        along_x -= term * (2 * a * dx + b * dy)
        along_y -= term * (b * dx + 2 * c * dy)
    return along_x, along_y


@kernel
def _carry_muller(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0, 0.0), states, h, steps, parameters, increments)


@dataclass(frozen=True)
class MullerBrownMap(GradientFlow):
    """Brownian motion over the time `tau`, among minima near (−0.56, 1.44), (−0.05, 0.47) and (0.62, 0.03).

    >>> MullerBrownMap().parameters
    {'D': 10.0, 'tau': 0.0002}
    """

    D: float = 10.0
    tau: float = 2e-4

    name = "muller-brown"
    formula = "d(x, y) = −∇V dt + √(2D) dW, with the Müller–Brown potential V, over the time tau"
    axes = ("x", "y")
    bounds = ((-2.0, 1.2), (-0.5, 2.3))
    periodic = (False, False)
    start = (-0.558, 1.442)
    _carry = _carry_muller

    @property
    def is_confined(self) -> bool:
        return self.D <= _HOTTEST_CONFINED
