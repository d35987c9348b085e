"""Steered steps beside the wait for a free orbit to come within `max_kick` of b."""

import math
from collections.abc import Iterator
from statistics import median

import numba
import numpy as np

import ulamquest as uq

from .harness import Row, duration, timed, times

PAIRS = 25


def sea_pairs(K, count):
    """Points of two orbits in the chaotic sea. On one orbit, the wait would end at b itself."""
    x, p = uq.StandardMap.start
    pair = (x, p), (x + 1e-9, p)
    for _ in range(count):
        for _ in range(1000):
            pair = tuple(step(K, *point, 0.0) for point in pair)
        yield pair


def step(K, x, p, kick):
    p = (p + K / (2 * math.pi) * math.sin(2 * math.pi * x) + kick) % 1
    return (x + p) % 1, p


compiled_step = numba.njit(step)


@numba.njit
def distance(x, p, b):
    return math.hypot((x - b[0] + 0.5) % 1 - 0.5, (p - b[1] + 0.5) % 1 - 0.5)


@numba.njit
def wait(K, a, b, radius, most):
    """The steps until the free orbit from a is within `radius` of b, or `most`."""
    (x, p), steps = a, 0
    while steps < most and distance(x, p, b) > radius:
        x, p = compiled_step(K, x, p, 0.0)
        steps += 1
    return steps


def steered(K, a, b, max_kick):
    seconds, result = timed(lambda: uq.steer(uq.StandardMap(K=K), a, b, max_kick=max_kick))
    x, p = a
    for kick in result.kicks.tolist():
        x, p = step(K, x, p, kick)
    assert distance(x, p, b) < 1e-9
    assert np.abs(result.kicks).max() <= max_kick
    return seconds, result.steps


def run() -> Iterator[Row]:
    for K in (2.5, 5.0, 7.0):
        pairs = list(sea_pairs(K, PAIRS))
        for max_kick in (1e-2, 1e-3, 1e-4):
            steered(K, *pairs[0], max_kick)
            seconds, steps = map(median, zip(*(steered(K, a, b, max_kick) for a, b in pairs), strict=True))
            most = int(1 / max_kick**2)  # about four median waits; cutting off longer ones leaves the median as it is
            waited = median(wait(K, a, b, max_kick, most) for a, b in pairs)
            assert waited < most
            yield Row(
                f"Steer at K = {K:g}, `max_kick` = {max_kick:g} (median of {PAIRS} pairs)",
                f"{steps} steps, found in {duration(seconds)}",
                f"unsteered: {waited:,} steps",
                times(waited / steps),
            )
