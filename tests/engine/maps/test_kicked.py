import math
import pickle
import random

import numpy as np
import pytest

import ulamquest as uq

from support import A, B, codes, standard, virtual


def sine(x, K):
    return K / (2 * math.pi) * math.sin(2 * math.pi * x)


def two_harmonics(x):
    return sine(x, 9) + sine(2 * x + 0.1, 2)


def broken(x):
    """Two jumps, inside columns."""
    return 2.7 * (x - 0.5) + 0.41 * ((x > 0.7123) - (x < 0.2877))


KICKS = {
    "harmonics": (uq.KickedMap(two_harmonics), two_harmonics),
    "sawtooth": (uq.SawtoothMap(2.5), lambda x: 2.5 * (x - 0.5)),
    "broken": (uq.KickedMap(broken, odd=True), broken),
    "cusp": (uq.KickedMap(cusp := lambda x: 2 * math.sqrt(abs(x - 0.3))), cusp),
}


@pytest.mark.parametrize(("K", "M", "fold"), [(7, 100, True), (7, 21, False), (1, 16, True), (40.5, 6, False)])
def test_the_sine_kick_is_the_standard_map(K, M, fold):
    own = uq.build(uq.KickedMap(sine, parameters={"K": K}, odd=True), M=M, fold=fold, method="exact")
    assert abs(own.to_scipy() - standard(K, M, "exact", fold=fold).to_scipy()).max() < 1e-9


@pytest.mark.slow
def test_so_it_is_on_a_fine_grid():
    own = uq.virtual(uq.KickedMap(sine, parameters={"K": 7}, odd=True), M=100_000, fold=True)
    ours, closed = (uq.quest(each, A, B).paths[0] for each in (own, virtual(7, 100_000)))
    assert np.array_equal(ours.cells, closed.cells)
    assert ours.resistance == pytest.approx(closed.resistance, rel=1e-8)


@pytest.mark.parametrize(("M", "fold"), [(20, None), (13, False)])
@pytest.mark.parametrize("name", KICKS)
@pytest.mark.long
def test_rows_match_sampled_points_and_keep_areas(name, M, fold):
    (map, kick), samples, rng = KICKS[name], 20_000, np.random.default_rng(0)
    network = uq.build(map, M=M, fold=fold, method="exact")
    matrix = network.to_scipy().toarray()
    for column in range(M):
        cell = np.array([column, column % 5])
        x, p = ((cell + rng.random((samples, 2))) / M).T
        p = (p + [kick(each) for each in x.tolist()]) % 1
        rows = network.row_of(network.cell_of(np.column_stack([(x + p) % 1, p])))
        seen, row = np.bincount(rows, minlength=network.nodes) / samples, matrix[network.row_of(cell)]
        assert np.abs(seen - row).max() < 5.5 * 0.5 / samples**0.5
        assert (row[seen > 0] > 0).all()
    assert np.abs(matrix.sum(axis=0) - 1).max() < 1e-9
    assert np.abs(matrix.sum(axis=1) - 1).max() < 1e-12


@pytest.mark.parametrize("name", KICKS)
@pytest.mark.slow
def test_virtual_equals_stored_from_both_ends(name):
    stored = uq.build(KICKS[name][0], M=60, method="exact")
    unbuilt = pickle.loads(pickle.dumps(uq.virtual(KICKS[name][0], M=60)))
    for direction in ("forward", "inverse"):
        here, there = (uq.erdos(each, (0.29, 0.2), direction=direction).to_dict() for each in (stored, unbuilt))
        assert here | {"network": 0} == there | {"network": 0}
    here, there = (uq.quest(each, (0.29, 0.2), B, k=20).paths for each in (stored, unbuilt))
    assert [path.resistance for path in here] == pytest.approx([path.resistance for path in there])


def test_a_jump_does_not_widen_the_stencil():
    assert KICKS["broken"][0].kick.width(20_001) <= 14


def test_different_kicks_have_different_fingerprints():
    assert len({uq.virtual(uq.KickedMap(kick, name="same"), M=8).fingerprint for kick in (broken, cusp)}) == 2


@pytest.mark.parametrize(
    ("map", "M", "fold"),
    [(KICKS["broken"][0], 10, True), (KICKS["broken"][0], 7, False), (uq.StandardMap(60), 7, False)],
)
def test_counted_moves_approach_the_areas(map, M, fold):
    counted = uq.build(map, M=M, fold=fold, method="trajectory", steps=4 * 10**6).to_scipy()
    noise = 0.5 / (4e6 / counted.shape[0]) ** 0.5
    assert abs(counted - uq.virtual(map, M=M, fold=fold).to_scipy()).max() < 5 * noise


def test_hybrid_leaves_out_islands_and_exact_says_that_it_has_them():
    own = uq.KickedMap(sine, parameters={"K": 2.5}, odd=True)
    hybrid = uq.build(own, M=40, steps=2 * 10**6, fold=True)
    assert hybrid.nodes == pytest.approx(standard(2.5, 40, steps=2 * 10**6).nodes, rel=0.02)
    assert 0.01 < hybrid.report["counted_share"] < 0.6
    assert "regular_region" in codes(uq.quest(uq.virtual(own, M=40), A, B))
    assert codes(uq.virtual(KICKS["broken"][0], M=40)) == []


@pytest.mark.parametrize("name", ["harmonics", "sawtooth", "broken"])
def test_steering_ends_on_b(name):
    (map, kick), (x, p) = KICKS[name], A
    result = uq.steer(map, A, B, max_kick=1e-2)
    for u in result.kicks.tolist():
        p = (p + kick(x) + u) % 1
        x = (x + p) % 1
    assert math.dist((x, p), B) < 1e-13
    assert result.largest_kick <= 1e-2


@pytest.mark.parametrize(
    ("kick", "says"),
    [
        (two_harmonics, "isn't odd"),
        (lambda x: math.nan, "one real number"),
        (lambda x: (x, x), "one real number"),
        (lambda x: math.tan(math.pi * x), "at most 1e"),
        (lambda x, K: x, r"kick\(x\)"),
        pytest.param(lambda x: random.random(), "random numbers", marks=pytest.mark.slow),
        (lambda x: float(abs(x - 0.500335) < 2e-5), "too narrow"),
    ],
)
def test_refusals(kick, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.virtual(uq.KickedMap(kick, odd=True), M=10)
