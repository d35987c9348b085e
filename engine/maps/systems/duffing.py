"""Duffing's forced oscillator, seen once a period."""

import math
from dataclasses import dataclass

from ulamquest.engine.maps.integration.flow import BuiltInFlow
from ulamquest.engine.maps.integration.runge_kutta import State, carry
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    (x, v), (delta, gamma, omega) = at, parameters
    return v, x - x * x * x - delta * v + gamma * math.cos(omega * t)


@kernel
def _carry_duffing(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0, 0.0), states, h, steps, parameters, increments)


@dataclass(frozen=True)
class DuffingMap(BuiltInFlow):
    """A damped ball in a double well, after one period of the force. Its bounds grow with `gamma`.

    >>> DuffingMap().bounds
    ((-2.0, 2.0), (-1.5, 1.5))
    """

    delta: float = 0.25
    gamma: float = 0.4
    omega: float = 1.0

    name = "duffing"
    formula = "dx/dt = v, dv/dt = x − x³ − delta·v + gamma·cos(omega·t), over the period 2π/omega"
    axes = ("x", "v")
    periodic = (False, False)
    methods = ("trajectory", "sampled")
    start = (0.1, 0.1)
    positive = ("omega",)
    attractor_dimension = 1.4
    orbit_count = 128
    _carry = _carry_duffing

    def __post_init__(self) -> None:
        super().__post_init__()
        size = math.ceil(math.sqrt(max(2 * abs(self.gamma), 1)))
        object.__setattr__(self, "bounds", ((-2.0 * size, 2.0 * size), (-1.5 * size**2, 1.5 * size**2)))

    @property
    def link_time(self) -> float:
        return math.tau / self.omega
