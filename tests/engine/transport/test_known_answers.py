"""Closed forms, hard cases, and real networks."""

import functools
import io
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import ulamquest as uq
from ulamquest.engine.core.errors import Cancelled
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.outputs.pictures import as_npy
from ulamquest.engine.outputs.tables import csv_chunks
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import chain_of
from ulamquest.engine.transport.components import largest_component
from ulamquest.engine.transport.eigenvalues import leading_modes
from ulamquest.engine.transport.monitor import Monitor

from support import A, B, chain_network, codes, standard, virtual

START, GOAL = uq.Box((0, 0), (0.1, 0.1)), uq.Box((0.8, 0.35), (0.9, 0.45))
CALLS = {
    "stationary_density": uq.stationary_density,
    "spectrum": uq.spectrum,
    "metastable_sets": uq.metastable_sets,
    "first_passage": functools.partial(uq.first_passage, a=A, b=B),
    "committor": functools.partial(uq.committor, a=A, b=B),
    "evolve": functools.partial(uq.evolve, a=A, steps=5),
}


def walk(size, up, ends=True):
    """Steps of ±1. With `ends` those that would leave stay, and otherwise they are lost."""
    P = scipy.sparse.diags_array([np.full(size - 1, 1 - up), np.full(size - 1, up)], offsets=[-1, 1]).tolil()
    if ends:
        P[0, 0], P[-1, -1] = 1 - up, up
    return chain_network(P)


def test_kacs_lemma_and_the_flux_balance():
    network = standard(5, 100)
    inside = network.row_of(uq.erdos(network, GOAL, max_level=0, include_cells=True).layers[0])
    mass = uq.stationary_density(network).density[inside].sum()
    assert uq.first_passage(network, GOAL, GOAL, weights="stationary").mean_steps == pytest.approx(1 / mass, rel=1e-8)
    there, back = uq.committor(network, START, GOAL), uq.committor(network, GOAL, START)
    assert there.total_flux == pytest.approx(back.total_flux, rel=1e-8)


@pytest.mark.parametrize(("size", "up"), [(20, 0.3), (400, 0.4), (3000, 0.5), (3000, 0.51)])
def test_gamblers_ruin(size, up):
    network, n, odds = walk(size, up), np.arange(size), (1 - up) / up
    expected = n / n[-1] if up == 0.5 else np.expm1(n * math.log(odds)) / math.expm1(n[-1] * math.log(odds))
    result = uq.committor(network, uq.Cell(0), uq.Cell(size - 1))
    assert abs(result.forward_committor - expected).max() <= result.error_bound < 1e-5
    assert abs(result.backward_committor - (1 - expected)).max() <= result.error_bound  # it is reversible
    chances = uq.first_passage(network, uq.Cell(1), uq.Cell(size - 1), absorb=[uq.Box([0], [1])]).cell_probability
    assert chances[1:-1] == pytest.approx(expected[1:-1], rel=1e-6, abs=0)  # down to 1e-70


def test_a_drifting_walk_between_two_cliffs_keeps_its_known_shape():
    size, up = 200, 0.6
    result, n = uq.stationary_density(walk(size, up, ends=False)), np.arange(1, size + 1)
    shape = (up / (1 - up)) ** (n / 2) * np.sin(np.pi * n / (size + 1))
    assert result.density == pytest.approx(shape / shape.sum(), rel=1e-5, abs=0)
    assert math.exp(-result.escape_rate) == pytest.approx(2 * math.sqrt(up * (1 - up)) * math.cos(np.pi / (size + 1)))


@pytest.mark.parametrize("size", [2, 300])
def test_a_link_of_probability_1e_37(size):
    P = np.zeros((size + 1, size + 1))
    P[:size, :size], P[0, size], P[size, 0] = np.roll(np.eye(size), 1, axis=1), 1e-37, 1
    network, ends = chain_network(P), (uq.Cell(0), uq.Cell(size))
    result = uq.first_passage(network, *ends)
    assert (result.probability, result.mean_steps, result.std_steps) == pytest.approx((1, size * 1e37, size * 1e37))
    assert uq.stationary_density(network).density[-1] == pytest.approx(1e-37 / size, rel=1e-6, abs=0)
    assert uq.committor(network, *ends).total_flux == pytest.approx(1e-37 / size, rel=1e-6, abs=0)
    assert uq.stationary_density(
        network, absorb=[uq.Box([size], [size + 1])]
    ).escape_rate * size * 1e37 == pytest.approx(1)


def test_wells_that_doubles_cannot_tell_from_closed_ones():
    network = chain_network(np.array([[1, 1e-37], [3e-37, 1]]))
    assert uq.stationary_density(network).density == pytest.approx([0.75, 0.25])
    assert codes(uq.spectrum(network, k=2)) == ["ill_conditioned"]


def test_chances_below_the_smallest_double_are_refused():
    with pytest.raises(uq.NotConverged, match="span too many digits"):
        uq.first_passage(walk(400, 0.1, ends=False), uq.Cell(0), uq.Cell(399))


@pytest.mark.parametrize("size", [6, 700])
def test_a_pure_cycle(size):
    network = chain_network(scipy.sparse.eye_array(size, k=1) + scipy.sparse.eye_array(size, k=1 - size))
    modes, passage = uq.spectrum(network, k=5), uq.first_passage(network, uq.Cell(0), uq.Cell(0))
    assert modes.eigenvalues == pytest.approx(np.exp(2j * np.pi * np.array([0, 1, -1, 2, -2]) / size))
    assert (modes.to_dict()["timescales"], codes(modes)) == ([None] * 4, [])
    assert (passage.mean_steps, passage.std_steps) == (pytest.approx(size), 0)
    assert uq.stationary_density(network).density == pytest.approx(np.full(size, 1 / size))


@pytest.mark.long
def test_repeated_eigenvalues_are_all_found():
    """On three coordinates that move alike and independently, each eigenvalue comes three times."""
    one = np.random.default_rng(0).random((9, 9)) * 0.02 + np.eye(9) * np.linspace(0.2, 2, 9)
    one /= one.sum(axis=1, keepdims=True)
    P = np.kron(one, np.kron(one, one))
    expected = np.sort(abs(np.linalg.eigvals(P)))[::-1][:10]
    assert abs(uq.spectrum(chain_network(P)).eigenvalues) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("M", [8, 32, 64])
def test_the_bakers_eigenvalues_are_all_0_which_rounding_hides(M):
    try:
        result = uq.spectrum(uq.build("baker", M=M), k=4)
    except uq.NotConverged:
        return
    assert codes(result) == ["ill_conditioned"]


@pytest.mark.parametrize(
    ("K", "M", "fold"),
    [
        (1.25, 40, True),
        *(pytest.param(K, 100, fold, marks=pytest.mark.slow) for K in (1.25, 0.971635406) for fold in (True, False)),
    ],
)
def test_no_leading_eigenvalue_is_missed_from_any_start(K, M, fold):
    chain = chain_of(graph_of(standard(K, M, fold=fold, steps=10**8 if M < 100 else None)))
    chain = largest_component(chain, np.zeros(chain.size, bool), None, Budget()).chain
    values = np.linalg.eigvals(chain.P.toarray())
    expected = values[np.lexsort((-values.imag, -abs(values)))][:10]
    assert expected.imag.any()
    for seed in range(8):
        assert leading_modes(chain, 10, Monitor(Budget()), seed).values == pytest.approx(expected, abs=1e-9)


def test_an_exact_network_has_a_flat_density_and_says_that_it_leaks_into_islands():
    result = uq.stationary_density(virtual(5, 60))
    assert result.density == pytest.approx(np.full(1800, 1 / 1800), rel=1e-6)
    assert codes(result) == ["regular_region"]


def test_the_logistic_map_approaches_the_arcsine_law():
    for M, distance in ((100, 0.0995), (1000, 0.0401)):
        law = np.diff(2 / np.pi * np.arcsin(np.sqrt(np.linspace(0, 1, M + 1))))
        density = uq.stationary_density(uq.build("logistic", M=M, method="sampled")).density
        assert abs(density - law).sum() == pytest.approx(distance, rel=0.02)


def test_the_slowest_mode_at_K_7():
    for fold, modulus in ((True, 0.8911), (False, 0.8950)):
        assert abs(uq.spectrum(virtual(7, 100, fold=fold), k=2).eigenvalues[1]) == pytest.approx(modulus, abs=1e-4)


@pytest.mark.slow
def test_lorenz_has_two_wings():
    result = uq.metastable_sets(uq.build(uq.LorenzMap(tau=0.2), M=30))
    assert result.masses == pytest.approx([0.5, 0.5], abs=0.01)
    assert np.diag(result.exchange) == pytest.approx([0.916, 0.916], abs=0.005)
    assert (result.link_time, result.time_unit) == (0.2, None)


@pytest.mark.parametrize("size", [10, 300])
def test_planted_sets_are_found(size):
    rng, planted = np.random.default_rng(0), np.repeat([0, 1, 2], [3 * size, 2 * size, size])
    P = rng.random((6 * size,) * 2) * (rng.random((6 * size,) * 2) < 8 / size)
    P = (P + P.T) * np.where(planted == planted[:, None], 1, 1e-3)
    assert (uq.metastable_sets(chain_network(P / P.sum(axis=1, keepdims=True)), k=3).labels == planted).all()


def test_the_random_surfer_takes_as_long():
    network = standard(5, 60)
    exact, runs = uq.first_passage(network, A, GOAL), uq.random_surfer(network, A, GOAL, runs=20_000)
    assert runs.censored == 0
    assert runs.mean_length == pytest.approx(exact.mean_steps, abs=4 * exact.std_steps / 20_000**0.5)
    assert runs.lengths.std() == pytest.approx(exact.std_steps, rel=0.05)


def test_the_fold_halves_passage_times():
    folded, whole = (uq.first_passage(virtual(7, 60, fold=fold), A, B) for fold in (True, False))
    assert folded.mean_steps / whole.mean_steps == pytest.approx(0.5, abs=0.02)
    assert [any(each.code == "folded" for each in result.warnings) for result in (folded, whole)] == [True, False]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_limits_cancelling_and_progress(call):
    network, seen = standard(7, 100), []
    call(network, progress=lambda done, total: seen.append(done / total))
    assert (seen == sorted(seen), len(seen) > 5, seen[-1]) == (True, True, 1)
    for budget in (Budget(memory=100_000), Budget(seconds=0)):
        with budget.applied(), pytest.raises(uq.LimitExceeded):
            call(network)
    with Budget().applied() as budget, pytest.raises(Cancelled):
        call(network, progress=lambda *_: budget.cancel())
    with pytest.raises(uq.LimitExceeded, match="smaller M"):
        call(virtual(7, 10**6))


def commonest(labels):
    return np.bincount(labels[~np.isnan(labels)].astype(int)).argmax()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_fields_as_tables_arrays_and_pictures(dimensions):
    rng = np.random.default_rng(0)
    points = rng.random((3000, dimensions)) ** 2
    network = uq.from_trajectories(points[(points[:, 0] < 0.5) | (points[:, 0] > 0.75)], M=4, bounds=(0, 1), name="x")
    a, b = (uq.Cell(*network.cells[row]) for row in (0, -1))
    for result, field, pool in (
        (uq.stationary_density(network), "density", np.nansum),
        (uq.spectrum(network, k=3), "mode_real", np.nanmean),
        (uq.metastable_sets(network), "labels", commonest),
        (uq.first_passage(network, a, b), "cell_mean_steps", np.nanmean),
        (uq.committor(network, a, b), "forward_committor", np.nanmean),
        (uq.evolve(network, a, steps=2), "density", np.nansum),
    ):
        expected = np.full(network.shape, np.nan)
        expected[*result.cells.T] = getattr(result, field)
        np.testing.assert_array_equal(np.load(io.BytesIO(as_npy(result))), expected, strict=True)
        assert np.load(io.BytesIO(as_npy(result, size=1))).item() == pytest.approx(pool(expected))
        table = np.genfromtxt(io.BytesIO(b"".join(csv_chunks(result))), delimiter=",", names=True)
        assert table[field].tolist() == getattr(result, field).tolist()
        ax = uq.plot(result, Figure().add_subplot())
        drawn = ax.patches[0].get_data().values if dimensions == 1 else ax.images[1].get_array().filled(np.nan).T
        whole = np.ma.masked_invalid(expected.reshape(*expected.shape[:2], -1) if dimensions > 1 else expected[:, None])
        pooled = whole.sum(-1) if pool is np.nansum else whole.mean(-1)
        if field == "density":  # for a unit of length or of area
            pooled = pooled / (np.ptp(network.bounds, axis=1) / network.shape)[:2].prod()
        if field == "labels":  # the mean of two sets is no set, so a picture shows the commonest
            pooled = np.ma.array(np.argmax([(whole == n).sum(-1) for n in (0, 1)], axis=0), float, mask=pooled.mask)
        np.testing.assert_allclose(drawn, pooled.filled(np.nan))


def test_refusals():
    network = standard(7, 20)
    for call, says in (
        (lambda: uq.first_passage(network, A, B, absorb=[GOAL]), "overlaps"),
        (lambda: uq.spectrum(network, k=201), "at most 200"),
        (lambda: uq.spectrum(network, mode=200), "at most 199"),
        (lambda: uq.evolve(network, A, steps=-1), "`steps`"),
        (lambda: uq.evolve(network, A, steps=1, absorb=[A]), "`absorb`"),
        (lambda: uq.stationary_density(network, absorb=[uq.Box((0, 0), (1, 1))]), "no cycle outside `absorb`"),
    ):
        with pytest.raises(uq.InvalidRequest, match=says):
            call()


def test_blas_gets_its_threads_back():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def during_and_after():
        seen = []
        uq.spectrum(uq.build("cat", M=4), k=2, progress=lambda done, total: seen.append(min(threads())))
        return min(seen), threads()

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as as_in_a_service:
        assert during_and_after() == as_in_a_service.submit(during_and_after).result() == (1, {2})
