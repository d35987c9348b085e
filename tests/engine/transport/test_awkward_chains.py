"""Repeated eigenvalues, tiny networks, and parts that `absorb` cuts up, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse

import ulamquest as uq
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import Chain
from ulamquest.engine.transport.eigenvalues import leading_modes
from ulamquest.engine.transport.lanczos import largest_symmetric
from ulamquest.engine.transport.monitor import Monitor

from support import chain_network, codes, network_of


def holes(*nodes):
    return [uq.Box([node + 0.5], [node + 0.5]) for node in nodes]


def walk(size, right=0.3, left=0.3):
    """On a line with reflecting ends."""
    P = np.diag(np.full(size - 1, right), 1) + np.diag(np.full(size - 1, left), -1)
    return P + np.diag(1 - P.sum(axis=1))


def long_run(P, gone):
    """The stationary density after 2²⁴ steps with the nodes `gone` absorbing, and its escape rate."""
    lazy = (P + np.eye(len(P))) / 2  # it has the same eigenvectors, and no period
    kept = ~np.isin(range(len(P)), gone)
    start, power = np.linalg.matrix_power(lazy, 2**20)[0] * kept, lazy * kept
    for _ in range(24):
        power = power @ power
        power /= power.max()
    density = start @ power / (start @ power).sum()
    return density, -np.log((density @ P) @ kept)


@pytest.mark.parametrize(("M", "k"), [(32, 4), (32, 5), (24, 9), (25, 3)])
def test_the_sets_rest_on_every_copy_of_a_repeated_eigenvalue(M, k):
    P = uq.build("cat", M=M).to_scipy()
    symmetric = scipy.sparse.csr_array((P + P.T) / 2)
    vectors = largest_symmetric(symmetric, k, False, np.random.default_rng(0), Monitor(Budget()))[1]
    assert vectors.T @ vectors == pytest.approx(np.eye(k), abs=1e-7)
    found = np.linalg.eigvalsh(vectors.T @ symmetric @ vectors)
    assert found == pytest.approx(np.linalg.eigvalsh(symmetric.toarray())[-k:], abs=1e-9)


def test_equal_wells_are_each_a_set():
    wells, size = 5, 120
    P = 0.99 * np.kron(np.eye(wells), 0.95 * walk(size) + 0.05 / size)
    P += 0.01 * np.kron(np.full((wells, wells), 1 / wells), np.eye(size))
    result = uq.metastable_sets(chain_network(P), k=wells)
    labels = result.labels.reshape(wells, size)
    assert (labels == labels[:, :1]).all()
    assert np.diag(result.exchange) == pytest.approx(0.992)


@pytest.mark.parametrize(("M", "k"), [(32, 2), (24, 4), (24, 10), (25, 2)])
def test_spectra_have_every_copy_and_no_false_warning(M, k):
    network = uq.build("cat", M=M)
    moduli = np.sort(abs(np.linalg.eigvals(network.to_scipy().toarray())))[::-1][:k]
    result = uq.spectrum(network, k=k)
    assert abs(result.eigenvalues) == pytest.approx(moduli, abs=1e-10)
    assert codes(result) == []
    assert uq.timescales([network], k=k - 1).timescales[0] == pytest.approx(-1 / np.log(moduli[1:]))


@pytest.mark.slow
def test_dozens_of_eigenvalues_with_one_modulus_are_resolved_from_every_start():
    P = uq.build("cat", M=24).to_scipy()
    moduli = np.sort(abs(np.linalg.eigvals(P.toarray())))[::-1][:4]
    for seed in range(0, 30, 2):
        found = leading_modes(Chain(P, np.zeros(P.shape[0])), 4, Monitor(Budget()), seed)
        assert abs(found.values) == pytest.approx(moduli, abs=1e-10)


def test_a_default_k_gives_what_there_is():
    three, one = chain_network(walk(3)), chain_network(np.ones((1, 1)))
    assert uq.spectrum(three).eigenvalues == pytest.approx([1, 0.7, 0.1])
    assert uq.timescales([three]).timescales[0] == pytest.approx(-1 / np.log([0.7, 0.1]))
    alone = uq.spectrum(one)
    assert (alone.eigenvalues.tolist(), alone.mode, alone.timescales.tolist()) == ([1], 0, [])
    assert uq.metastable_sets(one).labels.tolist() == [0]
    with pytest.raises(uq.InvalidRequest, match="no time scale"):
        uq.timescales([one])
    with pytest.raises(uq.InvalidRequest, match="below the 3"):
        uq.timescales([three], k=3)


def test_time_scales_are_as_many_as_the_poorest_lag_has():
    series = [0, 1, 2, 3] * 50  # at lag 2 it falls apart into two cycles of two cells
    assert uq.timescales([uq.from_trajectories(series, M=4, lag=lag) for lag in (1, 2)]).timescales.shape == (2, 1)


def test_the_survivors_are_on_the_side_that_loses_more_slowly_even_if_it_is_smaller():
    P = walk(12, right=0.1, left=0.4)  # it drifts away from the hole on the left, and into it on the right
    result, (density, rate) = uq.stationary_density(chain_network(P), absorb=holes(4)), long_run(P, [4])
    assert (result.density, result.escape_rate) == (pytest.approx(density, abs=1e-8), pytest.approx(rate))
    assert result.density[:4].sum() == pytest.approx(1)
    assert codes(result) == ["several_parts"]
    assert "[5]" in result.warnings[0].detail
    other = uq.stationary_density(chain_network(P), absorb=holes(4), part=uq.Cell(5))
    assert other.escape_rate == pytest.approx(-np.log(np.linalg.eigvals(P[5:, 5:]).real.max()))
    assert (other.density[5:].sum(), codes(other)) == (pytest.approx(1), [])


def test_sides_that_lose_alike_share_the_survivors():
    even = uq.stationary_density(chain_network(walk(11)), absorb=holes(5))
    assert (even.density, codes(even)) == (pytest.approx(even.density[::-1]), [])
    P = walk(11)
    P[5] = 0
    P[5, [4, 6]] = 0.2, 0.8  # the sides are the same, but one starts with four times as much
    uneven = uq.stationary_density(chain_network(P), absorb=holes(5))
    assert uneven.density == pytest.approx(long_run(P, [5])[0], abs=1e-7)
    assert uneven.density[6:].sum() == pytest.approx(0.8)


def test_of_equal_pieces_in_line_the_last_has_the_survivors():
    P = (np.eye(4) + np.roll(np.eye(4), 1, axis=1)) / 2
    assert uq.stationary_density(chain_network(P), absorb=holes(0)).density == pytest.approx([0, 0, 0, 1])
    P = np.eye(5) / 2  # two lines, 0 → 1 → 2 and 0 → 3 → 4, of which the second passes on less
    P[[0, 0, 1, 2, 3, 3, 4], [1, 3, 2, 0, 4, 0, 0]] = 0.25, 0.25, 0.5, 0.5, 0.1, 0.4, 0.5
    result = uq.stationary_density(chain_network(P), absorb=holes(0))
    assert result.density == pytest.approx(long_run(P, [0])[0], abs=1e-5)


@pytest.mark.long
def test_random_cuts():
    rng, several = np.random.default_rng(0), 0
    for size in [6, 10, 20, 40] * 10 + [300]:
        P = np.roll(np.eye(size), 1, axis=1) + (rng.random((size, size)) < 0.7 / size)
        P = (P + np.diag(rng.random(size) < 0.3) + np.diag(rng.random(size - 1) < 0.5, -1)) * rng.random((size, size))
        P /= P.sum(axis=1, keepdims=True)
        gone = rng.choice(size, size // 5, replace=False)
        values = np.linalg.eigvals(np.delete(np.delete(P, gone, 0), gone, 1))
        if abs(values).max() == 0:
            continue
        network = chain_network(P)
        result, (density, rate) = uq.stationary_density(network, absorb=holes(*gone)), long_run(P, gone)
        assert abs(result.density - density).sum() < 1e-6
        assert result.escape_rate == pytest.approx(rate, rel=1e-6)
        modes = uq.spectrum(network, absorb=holes(*gone))
        moduli = np.sort(abs(values))[::-1][: len(modes.eigenvalues)]
        assert abs(modes.eigenvalues)[moduli > 0.1] == pytest.approx(moduli[moduli > 0.1], abs=1e-7)
        nodes, vector = modes.cells[:, 0], modes.mode_real + 1j * modes.mode_imag
        assert vector @ P[np.ix_(nodes, nodes)] == pytest.approx(modes.eigenvalues[modes.mode] * vector, abs=1e-8)
        several += "several_parts" in codes(result)
    assert several > 5


def test_cells_that_lead_only_into_the_hole_hold_survivors_too():
    network, hole = uq.build("cat", M=16), [uq.Box((0, 0), (0.4, 0.4))]
    cloud = uq.evolve(network, uq.Box((0, 0), (1, 1)), steps=200, absorb=hole)
    result = uq.stationary_density(network, absorb=hole)
    assert result.density == pytest.approx(cloud.density / cloud.density.sum(), abs=1e-9)


def test_there_is_no_mean_length_without_the_longest_runs():
    network, ends = network_of([[99, 1], [0, 1]]), (uq.Cell(0), uq.Cell(1))
    stopped = uq.random_surfer(network, *ends, runs=2000, max_steps=50)
    assert (stopped.arrivals > 0, stopped.mean_length, codes(stopped)) == (True, None, ["censored"])
    assert uq.random_surfer(network, *ends, runs=2000).mean_length == pytest.approx(100, abs=4 * 100 / 2000**0.5)


def test_the_random_surfer_is_given_longer_on_a_larger_network():
    network = uq.virtual(uq.StandardMap(7), M=400, fold=False)
    assert uq.random_surfer(network, (0.1, 0.1), (0.8, 0.3), runs=1).max_steps == 20 * 400**2
