"""Networks of noisy systems, against quadrature, closed forms and finite volumes."""

import random

import numpy as np
import pytest
from plain_noise import double_well_time, muller_brown_time
from scipy.stats import norm

import ulamquest as uq

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
RIGHT_WELL = uq.Box((1,), (2,))


def codes(network):
    return {each.code for each in network.warnings}


def stationary_variance(network):
    density, x = uq.stationary_density(network).density, network.center_of(network.cells)[:, 0]
    return density @ x**2 - (density @ x) ** 2


def shrink(x):
    return 0.9 * x


def test_quadrature_gives_the_known_time():
    assert double_well_time(0.05) == pytest.approx(729.7, abs=0.05)
    assert double_well_time(0.014) > 1e8


@pytest.mark.parametrize("D", [0.05, 0.014])
def test_the_double_wells_passage_time_is_that_of_quadrature(D):
    network = uq.build("double-well", parameters={"D": D}, M=100)
    assert (network.name, network.link_time, network.warnings) == (f"double-well-D{D}-tau0.1-M100", 0.1, ())
    assert uq.first_passage(network, (-1,), RIGHT_WELL).mean_time == pytest.approx(double_well_time(D), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("D", "tau", "M"), [(0.014, 0.1, 95), (0.014, 1, 200), (0.008, 0.1, 200), (0.3, 0.01, 120)])
def test_so_it_is_on_the_coarsest_cells_and_with_other_steps(D, tau, M):
    network = uq.build(uq.DoubleWellMap(D, tau), M=M)
    found = uq.first_passage(network, (-1,), uq.Box((1,), (network.bounds[0][1],)))
    assert found.mean_time == pytest.approx(double_well_time(D), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [False, True])
def test_so_is_that_of_a_users_flow(vectorized):
    flow = uq.Flow(lambda t, x: x - x**3, [(-2, 2)], tau=0.2, noise=0.1**0.5, vectorized=vectorized)
    assert uq.first_passage(uq.build(flow, M=80), (-1,), RIGHT_WELL).mean_time == pytest.approx(729.7, rel=0.05)


@pytest.mark.slow
def test_so_is_that_of_counted_orbits_on_cells_that_add_a_tenth_to_the_noise():
    network = uq.build("double-well", M=50, method="trajectory", steps=4e7)
    assert uq.first_passage(network, (-1,), RIGHT_WELL).mean_time == pytest.approx(729.7, rel=0.05)


@pytest.mark.slow
def test_muller_browns_passage_time_is_that_of_finite_volumes():
    network, a, b = uq.build("muller-brown", M=64), (-0.558, 1.442), (0.623, 0.028)
    assert network.warnings == ()
    found = uq.first_passage(network, a, uq.Circle(b, 0.15))
    assert found.mean_time == pytest.approx(muller_brown_time(10, a, b, 0.15), rel=0.05)


@pytest.mark.parametrize("method", ["sampled", pytest.param("trajectory", marks=pytest.mark.slow)])
def test_the_cells_own_diffusion_is_taken_off(method):
    """These cells would add a tenth to the variance. Their centres have w²/12 less than the points."""
    noisy = uq.Map(shrink, [(-1.5, 1.5)], start=[0], vectorized=True, noise=0.1)
    network = uq.build(noisy, M=40, method=method, steps=2**19)
    assert stationary_variance(network) + 0.075**2 / 12 == pytest.approx(0.1**2 / (1 - 0.81), rel=0.02)


def test_moves_far_rarer_than_one_in_all_points_have_their_probability():
    forgetful = uq.Map(lambda x: 0 * x, [(-8, 8)], vectorized=True, noise=1)
    matrix = uq.build(forgetful, M=128, steps=2**18).to_scipy().toarray()
    assert matrix[:, -16:].sum(axis=1).mean() == pytest.approx(norm.sf(6 / (1 - 1 / 6 / 64) ** 0.5), rel=0.02)


def test_cells_too_coarse_for_the_noise_are_refused_or_warned_of():
    with pytest.raises(uq.Unsupported, match="`M` of at least 50"):
        uq.build("double-well", M=49)
    with pytest.raises(uq.Unsupported, match=r"at least 1250\.$"):  # it has no other method to offer
        uq.build("baker", noise=0.001, M=32)
    with pytest.raises(uq.Unsupported, match="needs a grid"):
        uq.build("double-well", centers=[[-1], [0], [1]])
    noisy = uq.Map(shrink, [(-1.5, 1.5)], start=[0], vectorized=True, noise=0.1)
    network = uq.build(noisy, M=10, steps=2**17)
    assert "noise_unresolved" in codes(network) & codes(uq.stationary_density(network))
    assert stationary_variance(network) - 0.3**2 / 12 == pytest.approx(0.1**2 / (1 - 0.81), rel=0.05)


def draws(x):
    return 0.5 * x + 0.1 * np.random.normal() + 0.01 * random.random()  # noqa: NPY002


def draws_arrays(x):
    return 0.5 * x + 0.1 * np.random.normal(size=x.shape) + 0.01 * random.random()  # noqa: NPY002


@pytest.mark.parametrize("method", ["sampled", pytest.param("trajectory", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "system",
    [
        uq.DoubleWellMap(D=0.25),
        uq.Map(draws_arrays, [(-1, 1)], start=[0], vectorized=True),
        pytest.param(uq.Map(draws, [(-1, 1)], start=[0]), marks=pytest.mark.slow),
        pytest.param(uq.Map(draws, [(-1, 1)], start=[0], noise=0.1), marks=pytest.mark.slow),
    ],
    ids=["noise", "vectorized", "compiled", "both"],
)
def test_a_build_follows_its_seed_on_any_number_of_threads(system, method):
    small = {"M": 40, "method": method, "steps": 1024 if method == "sampled" else 4}
    one, three, other = (uq.build(system, **small, **each) for each in ({"threads": 1}, {"threads": 3}, {"seed": 1}))
    assert one.fingerprint == three.fingerprint != other.fingerprint
    assert system.is_random
    assert not codes(one) & {"regular_region", "start_not_chaotic", "orbits_collapsed", "unseeded"}


def test_a_build_leaves_the_callers_random_numbers_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    uq.build(uq.Map(draws_arrays, [(-1, 1)], vectorized=True), M=8, steps=256)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_a_generator_that_no_seed_reaches_is_warned_of():
    own = uq.Map(lambda x: np.random.default_rng().random(x.shape), [(0, 1)], vectorized=True)
    assert codes(uq.build(own, M=8, steps=256)) == {"unseeded"}


def test_noisy_and_noiseless_networks_are_kept_apart(tmp_path):
    store, small = uq.Store(tmp_path), {"M": 8, "steps": 1024}
    noisy = store.build("cat", noise=[0.2, 0.3], **small)
    assert (noisy.name, noisy.recipe["noise"]) == ("cat-noise0.2_0.3-M8-steps1024", [0.2, 0.3])
    assert store.open(noisy.name).metadata.map == uq.CatMap().with_noise([0.2, 0.3]) != uq.CatMap()
    assert store.build(uq.CatMap(noise=(0.2, 0.3)), **small).created == noisy.created
    quiet = store.build("cat", noise=0, **small)
    assert quiet.name == "cat-M8-steps1024"
    for name, noise in ((noisy.name, None), (noisy.name, 0.2), (quiet.name, 0.2)):
        with pytest.raises(uq.NetworkExists, match="`noise`"):
            store.build("cat", noise=noise, name=name, **small)
    with pytest.raises(uq.NetworkNotFound, match=r"the `noise` 0\.2,0\.4"):
        store.open("cat-noise0.2_0.4-M8")


@pytest.mark.slow
def test_a_folded_noisy_network_is_the_whole_one_folded():
    noisy = uq.StandardMap(2).with_noise(0.16)
    whole, half = (uq.build(noisy, M=8, method="sampled", steps=2**21, fold=fold) for fold in (False, True))
    rows, matrix = whole.row_of(half.cells), whole.to_scipy().toarray()
    folded = matrix[rows][:, rows] + matrix[rows][:, whole.row_of(7 - half.cells)]
    assert half.to_scipy().toarray() == pytest.approx(folded, abs=0.01)


def test_what_would_leave_out_the_noise_is_refused():
    noisy = uq.StandardMap().with_noise(0.2)
    network = uq.build(noisy, M=8, method="sampled", steps=1024)
    for attempt in (
        lambda: uq.build(noisy, M=8, method="exact"),
        lambda: uq.build(noisy, M=8, method="hybrid"),
        lambda: uq.virtual(noisy, M=8),
        lambda: uq.steer(noisy, (0.1, 0.1), (0.8, 0.3), max_kick=0.01),
        network.coarsen,
        lambda: network.to_scipy(values="counts"),
    ):
        with pytest.raises(uq.Unsupported, match="nois"):
            attempt()
