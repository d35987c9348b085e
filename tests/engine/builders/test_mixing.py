"""Builds of slowly mixing maps converge, or say that they didn't."""

import functools

import numpy as np
import pytest
from plain_orbits import separatrix, standard_counts, summary

import ulamquest as uq

from support import A, B, codes, standard, virtual

CRITICAL = 0.971635406
SEPARATRIX = {"bounds": [(0, 1), (-6, 6)], "periodic": [True, False], "parameters": {"strength": 3.1819316}}
# (K, M): cells and slowest decay rate, as `references` gives them. The slow test does so afresh.
RECORDED = {(1, 200): (11468, 0.00117), (1.25, 100): (3452, 0.0092)}


@functools.cache
def references(K):
    runs = [standard_counts(K, seed) for seed in range(3)]
    return {M: np.mean([summary(run[M]) for run in runs], axis=0)[:2] for M in (100, 200)}


def assert_converged(network, cells, rate):
    found, decay, peaks = summary(network.to_scipy())
    assert found == pytest.approx(cells, rel=0.01)
    assert decay == pytest.approx(rate, rel=0.1)
    assert peaks <= 0.01
    assert codes(network) == []


@pytest.mark.parametrize(
    ("K", "M", "method"), [(1, 200, "hybrid"), pytest.param(1.25, 100, "hybrid", marks=pytest.mark.slow)]
)
@pytest.mark.long
@pytest.mark.slow
def test_default_builds_equal_long_plain_orbits(K, M, method):
    assert_converged(standard(K, M, method), *RECORDED[K, M])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "trajectory"])
@pytest.mark.parametrize("M", [100, 200])
@pytest.mark.parametrize("K", [CRITICAL, 1, 1.1, 1.25])
def test_and_so_do_all_near_the_critical_K(K, M, method):
    assert_converged(standard(K, M, method), *references(K)[M])


def test_hybrid_invents_no_peak_beside_small_islands():
    density = np.linalg.matrix_power(standard(2.5, 40, steps=10**8).to_scipy().toarray(), 4096)[0]
    assert density.max() < 1.1 * np.median(density)


@pytest.mark.parametrize(("K", "steps"), [(1, 10**6), (1, 10**7), (CRITICAL, 3 * 10**7), (1.1, 10**7), (1.9, 10**4)])
def test_too_few_steps_are_warned_of_with_more_to_try(K, steps):
    network = standard(K, 100, "trajectory", steps=steps)
    (warning,) = (each for each in network.warnings if each.code == "not_mixed")
    assert "try 1e9" in warning.detail
    assert warning in uq.quest(network, A, B, snap=True, k=1).warnings


def test_spread_orbits_depend_on_neither_threads_nor_M():
    fine, coarse = (standard(1.2, M, "trajectory", steps=10**7, threads=threads) for M, threads in ((80, 1), (40, 3)))
    assert fine.coarsen().fingerprint == coarse.fingerprint


@pytest.mark.slow
def test_a_users_separatrix_map():
    """16 plain orbits of 4·10⁸ steps in all find 5525 cells, and a decay rate of 0.0111."""
    own = uq.Map(separatrix, **SEPARATRIX, start=(0.1, 0.1))
    assert "not_mixed" in codes(uq.build(own, M=100, steps=10**6))
    found, decay, _ = summary(uq.build(own, M=100, steps=5 * 10**7).to_scipy())
    assert (found, decay) == (pytest.approx(5525, rel=0.01), pytest.approx(0.0111, rel=0.1))


@pytest.mark.slow
def test_a_vectorised_one_has_shorter_orbits_and_says_that_they_drift():
    def step(points, strength):
        p = points[:, 1] + np.sin(2 * np.pi * points[:, 0])
        return np.column_stack([points[:, 0] + strength / (2 * np.pi) * np.log(np.abs(p)), p])

    own = uq.Map(step, **SEPARATRIX, start=(0.1, 0.1), vectorized=True)
    assert "not_mixed" in codes(uq.build(own, M=100, steps=10**7))


@pytest.mark.long
def test_short_lived_orbits_of_a_compiled_map_are_still_counted():
    leaky = uq.Map(lambda x: 4.00001 * x * (1 - x), [(0, 1)], start=[0.3])  # orbits live some 1,000 steps
    assert codes(uq.build(leaky, M=20, steps=10**5)) == ["left_bounds", "orbits_escaped"]


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("map", [*map(uq.StandardMap, (2.5, 5, 7)), "cat", "baker", "logistic", "henon"], ids=str)
@pytest.mark.long
def test_ordinary_builds_and_their_quests_get_no_warning_of_this_kind(map, count):
    network = uq.build(map, M=200 if count > 20 else 40)
    assert {*codes(network), *codes(uq.survey(network, random_pairs=count))} <= {"not_optimal", "thin_counts"}


@pytest.mark.long
def test_random_pairs_cover_a_slowly_mixing_sea():
    network = standard(1, 200, "hybrid")
    rows = uq.survey(network, random_pairs=200, max_length=0).rows
    beyond = np.mean(network.center_of(network.cells)[:, 1] > 0.4)
    assert np.mean([row[end] > 0.4 for row in rows for end in ("a_1", "b_1")]) == pytest.approx(beyond, abs=0.07)
    assert beyond > 0.15
    rows = uq.survey(virtual(1, 20), random_pairs=200, max_length=0).rows
    assert np.mean([abs(row[end] - 0.5) < 0.1 for row in rows for end in ("a_1", "b_1")]) == pytest.approx(
        beyond, abs=0.07
    )
