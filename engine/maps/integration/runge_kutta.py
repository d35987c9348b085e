"""The classical Runge–Kutta method with a fixed step, over a given time or up to a Poincaré section.

A system is a function `velocity(t, state, parameters)`. In compiled code a state is a tuple, and the argument `like` is
any tuple of that length. In plain Python a state is a (dimensions, n) array. The functions for one step serve both.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, by_type, inline, tuple_with

State = Any
Velocity = Callable[[Any, State, Any], State]
Section = tuple[int, float]  # an axis of the state, and its value on the plane

NO_NOISE = np.empty((0, 0, 0))

_NEWTON_STEPS = 6  # so many, since they converge slowly where an orbit grazes the plane.
_SHORTEST = 1 / 256  # of a step


def _euler_on_tuple(at: State, velocity: State, time: Any) -> State:
    for axis in range(len(at)):
        at = tuple_with(at, axis, at[axis] + time * velocity[axis])
    return at


@by_type(lambda *_types: _euler_on_tuple)
def _euler(at: State, velocity: State, time: Any) -> State:
    return at + time * velocity


@inline
def step(velocity: Velocity, t: float, at: State, h: Any, parameters: Any) -> State:
    k1 = velocity(t, at, parameters)
    k2 = velocity(t + h / 2, _euler(at, k1, h / 2), parameters)
    k3 = velocity(t + h / 2, _euler(at, k2, h / 2), parameters)
    k4 = velocity(t + h, _euler(at, k3, h), parameters)
    return _euler(_euler(_euler(_euler(at, k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)


@inline
def step_to_turn(velocity: Velocity, at: State, after: State, h: float, section: Section, parameters: Any) -> Any:
    """`h`, or less if the orbit turns near the plane: it could cross and come back within one step, unseen."""
    axis, value = section
    first, last = velocity(0.0, at, parameters)[axis], velocity(0.0, after, parameters)[axis]
    turns = (first * last < 0) & (np.abs(at[axis] - value) < h * np.abs(first - last))
    return h * np.fmin(np.fmax(np.fmax(first / (first - last), _SHORTEST), 1.0 - turns), 1.0)


@inline
def section_crossing(velocity: Velocity, at: State, after: State, h: Any, section: Section, parameters: Any) -> State:
    """Where the step from `at` to `after` crosses the plane: Newton's method on the step's length."""
    axis, value = section
    time = h * (value - at[axis]) / (after[axis] - at[axis])
    for _ in range(_NEWTON_STEPS):
        after = step(velocity, 0.0, at, time, parameters)
        time = np.fmin(np.fmax(time - (after[axis] - value) / velocity(0.0, after, parameters)[axis], 0.0), h)
    return after


@inline
def _state_in(states: Floats, n: int, like: State) -> State:
    for axis in range(len(like)):
        like = tuple_with(like, axis, states[axis, n])
    return like


@inline
def _add_noise(states: Floats, increments: Floats, number: int) -> None:
    if len(increments):
        for axis in range(states.shape[0]):
            for n in range(states.shape[1]):
                states[axis, n] += increments[number, axis, n]


@inline
def carry(
    velocity: Velocity, like: State, states: Floats, h: float, steps: int, parameters: Any, increments: Floats
) -> None:
    """Compiled: move (dimensions, n) states on from t = 0. The inner loop is over them, so that LLVM vectorises it.

    `increments` is `NO_NOISE`, or (steps + 1, dimensions, n): what noise adds before each step, and after the last.
    """
    for done in range(steps):
        _add_noise(states, increments, done)
        for n in range(states.shape[1]):
            after = step(velocity, done * h, _state_in(states, n, like), h, parameters)
            for axis in range(len(like)):
                states[axis, n] = after[axis]
    _add_noise(states, increments, steps)


@inline
def follow(
    velocity: Velocity, like: State, states: Floats, h: float, steps: int, parameters: Any, trail: Floats
) -> None:
    """Compiled: `carry` the states on without noise, once for each row of the (rows, n, dimensions) `trail`."""
    for row in range(len(trail)):
        carry(velocity, like, states, h, steps, parameters, trail[:0])
        for n in range(states.shape[1]):
            for axis in range(len(like)):
                trail[row, n, axis] = states[axis, n]


@inline
def carry_to_section(
    velocity: Velocity, like: State, states: Floats, h: float, most: int, section: Section, parameters: Any
) -> int:
    """Compiled: move states to their next upward crossing, or make them NaN. Returns the steps of all that crossed."""
    axis, value = section
    total = 0
    for n in range(states.shape[1]):
        at = _state_in(states, n, like)
        for each in range(len(like)):
            states[each, n] = math.nan
        for done in range(most):
            after = step(velocity, 0.0, at, h, parameters)
            if not math.isfinite(after[axis]):
                break
            length = step_to_turn(velocity, at, after, h, section, parameters)
            if length < h:
                after = step(velocity, 0.0, at, length, parameters)
            if at[axis] < value <= after[axis]:
                after = section_crossing(velocity, at, after, length, section, parameters)
                total += done + 1
                for each in range(len(like)):
                    states[each, n] = after[each]
                break
            at = after
    return total


def carry_arrays(velocity: Velocity, states: Floats, h: float, steps: int, increments: Floats) -> None:
    """`carry`, for a velocity that takes arrays."""
    for done in range(steps):
        if len(increments):
            states += increments[done]
        states[:] = step(velocity, done * h, states, h, None)
    if len(increments):
        states += increments[steps]


def carry_arrays_to_section(velocity: Velocity, states: Floats, h: float, most: int, section: Section) -> int:
    """`carry_to_section`, for a velocity that takes arrays."""
    axis, value = section
    total = 0
    at, ends = states.copy(), np.full_like(states, np.nan)
    active = np.arange(states.shape[1])
    lengths = np.empty(len(active))  # of the steps that cross
    for done in range(most):
        after = step(velocity, 0.0, at, h, None)
        length = step_to_turn(velocity, at, after, h, section, None)
        if (short := length < h).any():
            after[:, short] = step(velocity, 0.0, at[:, short], length[short], None)
        finite = np.isfinite(after[axis])
        crossing = finite & (at[axis] < value) & (value <= after[axis])
        if (ended := crossing | ~finite).any():
            states[:, active[crossing]], ends[:, active[crossing]] = at[:, crossing], after[:, crossing]
            lengths[active[crossing]] = length[crossing]
            after, active = after[:, ~ended], active[~ended]
            total += (done + 1) * int(crossing.sum())
        if not len(active):
            break
        at = after
    if (crossed := np.isfinite(ends[axis])).any():
        ends[:, crossed] = section_crossing(
            velocity, states[:, crossed], ends[:, crossed], lengths[crossed], section, None
        )
    states[:] = ends
    return total
