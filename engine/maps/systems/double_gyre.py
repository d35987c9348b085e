"""The double gyre: two vortices whose border sways, seen once a period."""

import math
from dataclasses import dataclass

import numpy as np

from ulamquest.engine.maps.integration.flow import BuiltInFlow
from ulamquest.engine.maps.integration.runge_kutta import State, carry
from ulamquest.engine.maps.kicks.kick import sine
from ulamquest.engine.runtime.compiling.jit import Floats, inline, kernel


@inline
def _sin_cos(x: float) -> tuple[float, float]:
    """Of πx, by the sine that vectorises."""
    turns = x / 2 - np.rint(x / 2)
    return math.tau * sine(turns), math.tau * sine(0.25 - abs(turns))


@inline
def _velocity(t: float, at: State, parameters: tuple[float, ...]) -> State:
    (x, y), (A, epsilon, period) = at, parameters
    sway = epsilon * _sin_cos(2 * t / period)[0]
    (sin_f, cos_f), (sin_y, cos_y) = _sin_cos(x + sway * x * (x - 2)), _sin_cos(y)
    return -math.pi * A * sin_f * cos_y, math.pi * A * cos_f * sin_y * (1 + 2 * sway * (x - 1))


@kernel
def _carry_gyre(states: Floats, h: float, steps: int, parameters: tuple[float, ...], increments: Floats) -> None:
    carry(_velocity, (0.0, 0.0), states, h, steps, parameters, increments)


@dataclass(frozen=True)
class DoubleGyreMap(BuiltInFlow):
    """Where the double gyre carries a point in one `period`. It keeps areas; for square cells, give a `shape` of 2 : 1.

    >>> DoubleGyreMap().bounds
    ((0.0, 2.0), (0.0, 1.0))
    """

    A: float = 0.1
    epsilon: float = 0.25
    period: float = 10.0

    name = "double-gyre"
    formula = (
        "dx/dt = −∂ψ/∂y, dy/dt = ∂ψ/∂x, ψ = A·sin(πf)·sin(πy), f = x + epsilon·sin(2πt/period)·x·(x − 2), "
        "over one period"
    )
    axes = ("x", "y")
    bounds = ((0.0, 2.0), (0.0, 1.0))
    periodic = (False, False)
    methods = ("sampled", "trajectory")
    start = (1.0, 0.5)
    positive = ("period",)
    orbit_count = 64
    _carry = _carry_gyre

    @property
    def link_time(self) -> float:
        return self.period
