import math
import warnings

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.builders.stencil_counter import advance
from ulamquest.engine.maps.kicks.kick import sine
from ulamquest.engine.paper import printed
from ulamquest.engine.runtime.compiling.jit import kernel

from support import ISLAND, standard


def paper_cases():
    return [pytest.param(K, M, marks=[pytest.mark.slow] * (M > 800)) for K, M in printed.BEST]


@pytest.mark.parametrize(("K", "M"), paper_cases())
@pytest.mark.long
def test_folded_builds_give_the_papers_results(K, M):
    result = uq.quest(uq.build(uq.StandardMap(K), M=M, fold=True), printed.A, printed.B[K], slack=4)
    resistance, erdos_number, length = printed.BEST[K, M]
    assert result.paths[0].resistance == pytest.approx(resistance, rel=1e-3 if M <= 1600 else 6e-3)
    assert (result.erdos_number, result.paths[0].length) == (erdos_number, length)


def test_the_polynomial_is_a_sine_to_rounding():
    xs, compiled = np.linspace(-0.5, 0.5, 20_001), kernel(lambda x: sine(x))
    assert max(abs(compiled(x) * math.tau - math.sin(math.tau * x)) for x in xs) < 1e-15


@pytest.mark.parametrize("height", [10, 20])
def test_a_step_is_the_standard_map_and_edges_stay_in_range(height):
    edges = [-0.5, -1e-17, 0.0, 0.25, 0.5]
    points = np.vstack([np.random.default_rng(0).uniform(-0.5, 0.5, (999, 2)), [(x, p) for x in edges for p in edges]])
    (x, p), slots = np.ascontiguousarray(points.T), np.zeros(len(points))
    advance(x, p, slots, 7.0, 20, height, 18)
    folded = points * np.where((points[:, 1:] < 0) & (height == 10), -1, 1)
    gaps = np.column_stack([x, p]) - uq.StandardMap(7).advance(folded)
    assert np.abs(gaps - np.rint(gaps)).max() < 1e-14
    assert ((slots >= 2.0**52) & (slots < 2.0**52 + 20 * height * 18)).all()


@pytest.mark.parametrize(("K", "fold"), [(7, True), (7, False), (60, True)])
def test_trajectory_approaches_exact_as_one_over_root_steps(K, fold):
    exact, errors = standard(K, 20, "exact", fold=fold).to_scipy(), []
    for steps in (10**6, 10**8):
        network = standard(K, 20, "trajectory", steps=steps, fold=fold)
        counts = network.to_scipy(values="counts")
        assert counts.sum() == steps
        assert (exact.toarray()[counts.nonzero()] > 0).all()
        # The median row: the few cells that hold an island differ for good, as `exact` includes it.
        errors.append(np.median(np.linalg.norm((network.to_scipy() - exact).toarray(), axis=1)))
    assert 8 < errors[0] / errors[1] < 12.5


@pytest.mark.parametrize("method", ["trajectory", "hybrid"])
def test_orbits_keep_out_of_islands(method):
    network = standard(5, 200, method, steps=10**8)
    assert network.row_of(network.cell_of(ISLAND)) == -1
    assert network.nodes / 20_000 == pytest.approx(13982 / 0.7096 / 20_000, abs=2e-3)  # from the paper's Fig. S9
    assert np.abs(network.to_scipy().sum(axis=1) - 1).max() < 1e-12


def test_hybrid_does_not_leak_through_invariant_curves():
    network = standard(0.5, 100, steps=10**7)
    assert network.center_of(network.cells)[:, 1].max() < 0.26
    assert 0 < network.report["counted_share"] <= 1


@pytest.mark.parametrize("fold", [True, False])
def test_coarsening_gives_the_counts_of_the_same_orbits(fold):
    fine, coarse = (standard(2.5, M, "trajectory", steps=3_000_001, fold=fold) for M in (120, 30))
    twice = fine.coarsen().coarsen()
    assert (twice.to_scipy(values="counts") != coarse.to_scipy(values="counts")).nnz == 0
    assert twice.fingerprint == coarse.fingerprint
    assert twice.name == coarse.name + "-from120"


@pytest.mark.long
@pytest.mark.slow
def test_counters_too_many_for_the_cache_count_the_same():
    recipe = {"method": "trajectory", "steps": 16 * 3_000_001}  # enough to fill the trays
    assert (
        uq.build("standard", M=1408, **recipe).coarsen().fingerprint
        == uq.build("standard", M=704, **recipe).fingerprint
    )


def test_what_cannot_be_coarsened():
    for network in (standard(7, 20), standard(7, 30, "trajectory", steps=1000)):
        with pytest.raises(uq.Unsupported):
            network.coarsen()


def test_the_seed_decides_and_the_threads_do_not():
    prints = [
        standard(5, 60, steps=10**6, threads=threads, seed=seed).fingerprint
        for threads, seed in [(1, 1), (2, 1), (5, 1), (2, 2)]
    ]
    assert prints[0] == prints[1] == prints[2] != prints[3]


@pytest.mark.parametrize(
    ("K", "choices", "codes"),
    [
        (5, {}, []),
        (0.9, {"steps": 10**8, "M": 20}, []),
        (5, {"start": ISLAND}, ["start_not_chaotic"]),
        (0.3, {"start": (0.5, 0.3), "steps": 10**7}, ["start_not_chaotic"]),
        (7, {"steps": 10_000}, ["still_finding_cells"]),
    ],
)
def test_warnings(K, choices, codes):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = uq.build(uq.StandardMap(K), **{"M": 100} | choices)
    assert [each.code for each in network.warnings] == [each.message.code for each in caught] == codes
    assert all(each.filename == __file__ for each in caught)


def test_progress_runs_up_to_the_steps():
    seen = []
    uq.build("standard", M=20, steps=10**7, progress=lambda *now: seen.append(now))
    assert seen == sorted(seen)
    assert seen[-1] == (10**7, 10**7)


@pytest.mark.parametrize(
    ("choices", "name"),
    [
        ({"parameters": {"K": 2.5}}, "standard-K2.5-M4"),
        ({"parameters": {"K": 1e-5}, "method": "exact", "fold": True}, "standard-K1e-5-M4-exact-folded"),
        ({"method": "trajectory", "steps": 2.5e5, "seed": 3}, "standard-K7-M4-trajectory-steps2.5e5-seed3"),
        ({"method": "hybrid", "steps": 10**7, "seed": 0, "start": (0.1, 0.2)}, "standard-K7-M4-start0.1_0.2"),
    ],
)
def test_default_names(choices, name):
    assert uq.build("standard", M=4, **choices).name == name


@pytest.mark.parametrize(
    ("choices", "error", "says"),
    [
        ({"M": 401, "fold": True}, uq.InvalidRequest, "even"),
        ({"M": True}, uq.InvalidRequest, "`M`"),
        ({"M": 10**6}, uq.LimitExceeded, "smaller M"),
        ({"M": 10**6, "method": "exact"}, uq.LimitExceeded, "virtual"),
        ({"parameters": {"K": math.nan}}, uq.InvalidRequest, "finite"),
        ({"parameters": {"K": 0}}, uq.InvalidRequest, "above 0"),
        ({"parameters": {"k": 1}}, uq.InvalidRequest, "takes: K"),
        ({"method": "exact", "steps": 5}, uq.InvalidRequest, "`steps`"),
        ({"start": (3, 3)}, uq.PointOutsideGrid, "radians"),
        ({"name": "../up"}, uq.InvalidRequest, "`name`"),
    ],
)
def test_refusals_leave_the_store_as_it_was(store, choices, error, says):
    before = sorted(store.folder.rglob("*"))
    with pytest.raises(error, match=says):
        store.build("standard", **{"M": 20} | choices)
    assert sorted(store.folder.rglob("*")) == before
