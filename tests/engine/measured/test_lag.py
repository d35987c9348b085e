import numba
import numpy as np
import pytest
from scipy.integrate import quad

import ulamquest as uq

from support import codes


@numba.njit
def double_well(kicks, dt):
    x = np.full(len(kicks), -1.0)
    for n in range(1, len(x)):
        x[n] = x[n - 1] + (x[n - 1] - x[n - 1] ** 3) * dt + kicks[n]
    return x


def standard_map(K, steps):
    points = [(0.0159, 0.0159)]
    for _ in range(steps):
        x, p = points[-1]
        p = (p + K / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1
        points.append(((x + p) % 1, p))
    return np.array(points)


@pytest.mark.long
@pytest.mark.slow
def test_a_finely_sampled_double_well_gives_its_passage_time():
    D, dt = 0.05, 0.01

    def weight(x, sign):
        return np.exp(sign * (x**4 / 4 - x**2 / 2) / D)

    exact = quad(lambda y: weight(y, 1) * quad(weight, -3, y, args=(-1,))[0], -1, 1)[0] / D
    x = double_well(np.random.default_rng(0).normal(0, np.sqrt(2 * D * dt), 20_000_000), dt)

    def passage_time(network):
        return uq.first_passage(network, [-1], uq.Box([1], [2])).mean_steps * network.report["lag"] * dt

    network = uq.from_trajectories(x, M=40, bounds=(-2, 2))
    assert passage_time(network) == pytest.approx(exact, rel=0.1)
    assert passage_time(uq.from_trajectories(x, M=40, bounds=(-2, 2), lag=1)) < exact / 2
    assert (network.recipe["lag"], codes(network)) == (network.report["lag"], ["lag_chosen"])


@pytest.mark.parametrize("K", [1.25, 2.5, 7])
def test_maps_keep_lag_1(K):
    orbit = standard_map(K, 50_000)
    assert {uq.from_trajectories(orbit, M=M, bounds=(0, 1), periodic=True).report["lag"] for M in (4, 10, 60)} == {1}
    assert uq.from_trajectories(orbit[:, 1], M=20, embed=2).report["lag"] == 1


@pytest.mark.parametrize("steps", [2_000, 200_000])
def test_a_slow_markov_chain_keeps_lag_1(steps):
    for seed in range(5):
        ring = np.random.default_rng(seed).integers(-1, 2, steps).cumsum() % 30 + 0.5
        assert uq.from_trajectories(ring, M=30, bounds=(0, 30), periodic=True).report["lag"] == 1


def test_tracks_too_short_for_their_lag_are_warned_of():
    rng = np.random.default_rng(0)
    walks = rng.random((20_000, 1, 1)) + rng.normal(0, 0.004, (20_000, 6, 1)).cumsum(axis=1)
    network = uq.from_trajectories(walks, M=10, bounds=(0, 1), periodic=True)
    assert (network.report["lag"], "lag_unsettled" in codes(network)) == (2, True)


@pytest.mark.parametrize("cells", [{"M": 16, "periodic": True}, {"clusters": 250}])
def test_steps_to_a_neighbouring_cell_are_those_of_a_flow(cells):
    """A step of half a cell mostly leaves it. The cells then add a third to the diffusion at lag 1."""
    walk = np.random.default_rng(0).normal(0, 0.03, (200_000, 2)).cumsum(axis=0)
    points = walk % 1 if "M" in cells else np.abs(walk % 2 - 1)
    assert uq.from_trajectories(points, bounds=(0, 1), **cells).report["lag"] > 1
