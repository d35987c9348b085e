"""The double well's mean passage time to within 5 %, beside direct simulation, as the noise falls."""

import math
from collections.abc import Iterator

import numba
import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

import ulamquest as uq

from .harness import Row, duration, timed, times

PASSAGES = 400  # their mean has a standard error of 5 %
DT = 0.01
MOST_STEPS = 2 * 10**8  # of a simulation. The time of a longer one is scaled up from these.


def by_quadrature(D):
    x = np.linspace(-2.5, 1, 35_001)
    potential = x**4 / 4 - x**2 / 2
    behind, ahead = cumulative_trapezoid(np.exp(-potential / D), x, initial=0), x >= -1
    return trapezoid(np.exp(potential[ahead] / D) * behind[ahead], x[ahead]) / D


def by_network(D):
    network = uq.build(uq.DoubleWellMap(D), M=100, threads=1)
    return uq.first_passage(network, (-1,), uq.Box((1,), (2,)), check=False).mean_time


@numba.njit
def simulate(D, most, generator):
    """Euler–Maruyama, until `PASSAGES` are complete or `most` steps are made. Returns both counts."""
    x, size, passages, steps = -1.0, math.sqrt(2 * D * DT), 0, 0
    while passages < PASSAGES and steps < most:
        x += (x - x * x * x) * DT + size * generator.standard_normal()
        steps += 1
        if x >= 1:
            x, passages = -1.0, passages + 1
    return passages, steps


def run() -> Iterator[Row]:
    generator = np.random.default_rng(0)
    by_network(0.1), simulate(0.1, 1, generator)
    for D in (0.1, 0.05, 0.03, 0.02, 0.014):
        exact = by_quadrature(D)
        seconds, ours = timed(lambda D=D: by_network(D))
        assert abs(ours / exact - 1) < 0.05
        peer, (passages, steps) = timed(lambda D=D: simulate(D, MOST_STEPS, generator))
        if passages == PASSAGES:
            assert abs(steps * DT / passages / exact - 1) < 0.2
        else:
            peer *= PASSAGES * exact / DT / steps
        yield Row(
            f"Double well at D = {D}: a mean time of {exact:.3g}, on one thread",
            f"{duration(seconds)}, off by {100 * abs(ours / exact - 1):.1f} %",
            f"Numba, {PASSAGES} passages: {duration(peer)}{'' if passages == PASSAGES else ' (scaled up)'}",
            times(peer / seconds),
        )
