"""The kicked map in plain Python, rounding exactly as the formula that users are given."""

import sys
from math import hypot, inf, remainder
from typing import NamedTuple

import numpy as np

from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.runtime.compiling.jit import Floats

Point = tuple[float, float]


class KickedOrbit(NamedTuple):
    kicks: list[float]
    orbit: list[Point]
    miss: float


def image(force: Kick, point: Point, kick: float = 0.0) -> Point:
    x, p = point
    p = (p + force(x) + kick) % 1
    return (x + p) % 1, p


def preimage(force: Kick, point: Point, kick: float = 0.0) -> Point:
    x, p = point
    x = (x - p) % 1
    return x, (p - force(x) - kick) % 1


class Task(NamedTuple):
    map: DynamicalMap
    force: Kick
    a: Point
    b: Point
    max_kick: float

    def follow(self, positions: list[float]) -> KickedOrbit:
        """The orbit from `a` whose kicks aim x at each position in turn.

        Kicks fixed beforehand would let the map stretch rounding errors. These undo each as it arises.
        """
        kicks, orbit = [], [self.a]
        for target in positions:
            wanted = remainder(target - image(self.force, orbit[-1])[0], 1)
            kicks.append(min(max(wanted, -self.max_kick), self.max_kick))
            orbit.append(image(self.force, orbit[-1], kicks[-1]))
        miss = hypot(*(remainder(got - goal, 1) for got, goal in zip(orbit[-1], self.b, strict=True)))
        return KickedOrbit(kicks, orbit, miss)

    def lands(self, kicked: KickedOrbit) -> bool:
        """Whether the miss is no more than the rounding of the last steps."""
        return kicked.miss <= 4 * (self.force.steepest + 4) * sys.float_info.epsilon


def sensitivity(force: Kick, orbit: list[Point]) -> float:
    """The spectral norm of the orbit's Jacobian, or the largest double if it is beyond that."""
    jacobian: Floats = np.eye(2)
    scale = 1.0
    for slope in force.slopes(np.array(orbit)[:-1, 0]):
        jacobian = np.array([[1 + slope, 1], [slope, 1]]) @ jacobian
        largest = float(np.abs(jacobian).max())
        jacobian, scale = jacobian / largest, scale * largest
        if scale == inf:
            break
    return min(scale * float(np.linalg.norm(jacobian, 2)), sys.float_info.max)
