"""Feedback: a law of kicks beside value iteration with SciPy, and a glider's 40 days."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

import ulamquest as uq

from .currents import eddying_sea
from .harness import Row, duration, timed, times

M, POINTS, KICKS, NOISE, B, RADIUS = 400, 16, np.linspace(-0.01, 0.01, 5), 0.001, (0.85, 0.4), 0.01


def plain_matrices():
    generator, sources = np.random.default_rng(0), np.arange(M * M).repeat(POINTS)
    x, p = (np.divmod(sources, M) + generator.random((2, len(sources)))) / M
    noise, matrices = NOISE * generator.normal(size=(2, len(sources))), []
    p = p + 7 / (2 * np.pi) * np.sin(2 * np.pi * x)
    for kick in KICKS:
        new_x, new_p = (np.array([x + p + kick, p + kick]) + noise) % 1
        away = np.hypot(new_x - B[0], new_p - B[1]) > RADIUS
        targets = (new_x * M).astype(int) * M + (new_p * M).astype(int)
        shares = np.full(away.sum(), 1 / POINTS)
        matrices.append(scipy.sparse.csr_array((shares, (sources[away], targets[away])), (M * M, M * M)))
    return matrices


def value_iteration(matrices):
    """To the same change in a sweep at which `policy` stops."""
    steps, change = np.zeros(M * M), np.inf
    while change > 1e-4:
        before, steps = steps, 1 + np.min([P @ steps for P in matrices], axis=0)
        change = np.abs(steps - before).max()
    return steps


def run() -> Iterator[Row]:
    def policy(M):
        return uq.policy(uq.StandardMap(7).with_noise(NOISE), uq.Circle(B, RADIUS), max_kick=0.01, M=M, check=False)

    policy(20)
    seconds, law = min((timed(lambda: policy(M)) for _ in range(3)), key=lambda each: each[0])
    counting, matrices = timed(plain_matrices)
    iterating, steps = timed(lambda: value_iteration(matrices))
    assert (
        abs(law.cell_mean_steps.mean() / steps.mean() - 1) < 0.15
    )  # random points are luckier than evenly spread ones
    yield Row(
        f"A policy on {M * M:,} cells with five kicks, counting included",
        duration(seconds),
        f"NumPy and SciPy: {duration(counting)} to count, {duration(iterating)} of value iteration",
        times((counting + iterating) / seconds),
    )

    def navigate(days):
        goal = uq.Circle((31, -36), "25km")
        return uq.navigate(sea, (20, -34), goal, speed="0.25m/s", start="2002-01-01", duration=f"{days}d")

    sea = uq.from_currents(eddying_sea(40))
    navigate(1)
    seconds, voyage = min((timed(lambda: navigate(40)) for _ in range(3)), key=lambda each: each[0])
    assert voyage.reached
    yield Row("A glider's law for 40 days on 81 × 41 nodes, with its trials", duration(seconds), "", "")
