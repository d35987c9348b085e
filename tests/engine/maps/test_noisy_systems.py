"""Systems with noise, and the period of a flow's force."""

import math

import numpy as np
import pytest

import ulamquest as uq


def test_a_maps_step_gains_the_noise_of_each_axis():
    points = np.tile([0.3, 0.1], (40_000, 1))
    gains = uq.HenonMap().with_noise([0.1, 0]).images(points, np.random.default_rng(0)) - uq.HenonMap()(points)
    assert gains.std(axis=0) == pytest.approx([0.1, 0], rel=0.02)
    assert gains.mean(axis=0) == pytest.approx([0, 0], abs=0.002)


@pytest.mark.parametrize("tau", [0.1, 10])
def test_a_flow_with_noise_has_the_moments_of_ornstein_and_uhlenbeck(tau):
    flow = uq.Flow(lambda t, x: -x, [(-3, 3)], tau=tau, noise=0.5, vectorized=True)
    images = flow.images(np.ones((20_000, 1)), np.random.default_rng(0))
    assert images.mean() == pytest.approx(math.exp(-tau), abs=0.01)
    assert images.var() == pytest.approx(0.125 * (1 - math.exp(-2 * tau)), rel=0.04)


@pytest.mark.parametrize("info", uq.maps(), ids=lambda info: info.name)
def test_every_built_in_system_takes_noise_and_keeps_it(info):
    from ulamquest.engine.maps.registry import map_of, resolve_map

    noisy = resolve_map(info.name).with_noise(0.01)
    assert noisy.is_random
    assert noisy.with_parameters(noisy.parameters).noise == pytest.approx((0.01,) * len(info.axes))
    assert map_of({"map": info.name, "parameters": noisy.parameters, "noise": list(noisy.noise)}) == noisy


def test_a_noisy_orbit_follows_its_seed():
    one, same, other = (uq.CatMap(noise=0.3).orbit((0.1, 0.2), 50, seed=seed) for seed in (1, 1, 2))
    assert one.tolist() == same.tolist() != other.tolist()
    assert 0 <= one.min() < one.max() <= 1


@pytest.mark.parametrize("noise", [-1, [0.1, 0.1, 0.1], [], "0.1", math.nan, True])
def test_bad_noise_is_refused(noise):
    with pytest.raises(uq.InvalidRequest, match="`noise` must be"):
        uq.HenonMap().with_noise(noise)


def test_noise_is_refused_where_it_means_nothing():
    with pytest.raises(uq.Unsupported, match="in place of `section`"):
        uq.Flow(lambda t, z: (z[1], -z[0]), [(0, 1)], section=(0, 0), noise=0.1)
    with pytest.raises(uq.InvalidRequest, match="either it or `D`"):
        uq.build("double-well", parameters={"D": 0.1}, noise=0.3, M=100)
    with pytest.raises(uq.InvalidRequest, match="draws random numbers"):
        uq.Flow(lambda t, x: np.random.default_rng().random(x.shape), [(0, 1)], tau=1, vectorized=True)([0.5])


@pytest.mark.parametrize(
    ("force", "tau"),
    [
        (np.cos, 1),
        (np.cos, math.pi),
        (np.cos, 6.28),
        (lambda t: 1e-6 * np.sin(t), 1),
        (lambda t: np.cos(t) + np.cos(2**0.5 * t), math.tau),
        (lambda t: 0.001 * t, 1),
        (lambda t: float(t > 50), 1),
    ],
)
def test_a_tau_that_is_no_period_of_the_force_is_refused(force, tau):
    flow = uq.Flow(lambda t, x: force(t) - x, [(-2, 2)], tau=tau, vectorized=True)
    for use in (lambda: uq.build(flow, M=8), lambda: flow.orbit([0], 2)):
        with pytest.raises(uq.InvalidRequest, match="doesn't repeat after `tau`"):
            use()


@pytest.mark.parametrize("tau", [math.tau, 2 * math.tau, 6.2832])
def test_a_period_or_a_multiple_is_taken(tau):
    flow = uq.Flow(lambda t, x: np.cos(t) - x, [(-2, 2)], tau=tau, vectorized=True)
    assert flow([0.5]) == pytest.approx(0.5, abs=1e-3)  # on the cycle (cos t + sin t)/2


@pytest.mark.slow
def test_the_period_of_a_compiled_force_is_checked_for_each_parameter():
    flow = uq.Flow(
        lambda t, x, omega: math.cos(omega * t) - math.sqrt(x), [(-1, 9)], tau=math.tau, parameters={"omega": 1}
    )
    flow([8])
    with pytest.raises(uq.InvalidRequest, match="doesn't repeat after `tau`"):
        flow.with_parameters({"omega": 1.1})([8])
