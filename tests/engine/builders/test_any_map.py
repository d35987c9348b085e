import math

import cloudpickle
import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.builders.moves import network_of_moves
from ulamquest.engine.builders.orbit_counter import OrbitCounter
from ulamquest.engine.builders.recipe import recipe_of
from ulamquest.engine.builders.shards import shards_of
from ulamquest.engine.builders.trial import try_orbits
from ulamquest.engine.runtime.resources.budget import Budget

from support import codes, standard

LINE, SQUARE = [(0, 1)], [(0, 1), (0, 1)]
GOLDEN = (math.sqrt(5) - 1) / 2


def on_arrays(step, bounds, **choices):
    return uq.Map(lambda points: np.column_stack(step(*points.T)), bounds, vectorized=True, **choices)


@pytest.mark.parametrize("fold", [True, False])
def test_sampled_approaches_exact_areas_faster_than_random_points_would(fold):
    exact = standard(7, 20, "exact", fold=fold).to_scipy()
    points = 8192
    sampled = standard(7, 20, "sampled", fold=fold, steps=points * exact.shape[0]).to_scipy()
    random_error = np.sqrt((exact.data * (1 - exact.data)).sum() / points)
    assert np.linalg.norm((sampled - exact).data) < random_error / 2
    assert (exact.toarray()[sampled.nonzero()] > 0).all()


@pytest.mark.parametrize("method", ["sampled", "trajectory"])
@pytest.mark.long
def test_steps_are_the_moves_counted_whatever_the_threads(method):
    networks = [
        uq.build("henon", M=30, method=method, steps=100_000, threads=threads, seed=seed)
        for threads, seed in [(1, 1), (3, 1), (3, 2)]
    ]
    assert networks[0].fingerprint == networks[1].fingerprint != networks[2].fingerprint
    assert networks[0].to_scipy(values="counts").sum() + networks[0].report["left_bounds"] == 100_000


@pytest.mark.long
def test_shards_survive_pickling_and_add_up_in_any_order():
    own = uq.Map(lambda x, r: r * x * (1 - x), LINE, parameters={"r": 3.9}, start=[0.3])
    recipe = recipe_of(own, M=32, steps=10**5)
    counter = OrbitCounter(recipe, try_orbits(recipe, Budget()))
    tally = counter.empty()
    for shard in reversed(shards_of(recipe.steps, 0)):
        counter.add(tally, cloudpickle.loads(cloudpickle.dumps(counter)).count(shard, lambda _steps: None))
        arrays, tally = tuple(tally.pairs()), counter.empty()
        counter.add(tally, arrays)
    expected = uq.build(own, M=32, steps=10**5)
    assert network_of_moves(recipe, tally.pairs(), Budget()).fingerprint == expected.fingerprint


def test_lost_points_are_reported_and_survive_coarsening_and_the_store(store):
    # From [0, ¼) the image is NaN, and from (⅝, 1] it is past the top.
    leaky = on_arrays(lambda x: [x + 0.375 + 0 * np.sqrt(x - 0.25)], LINE)
    with pytest.warns(uq.UlamQuestWarning):
        network = store.build(leaky, M=4, steps=4000, coarsen_to=2)
    assert network.report == {"left_bounds": 1500, "not_finite": 1000}
    assert codes(network) == ["left_bounds", "not_finite"]
    assert network.to_scipy(values="counts").toarray().tolist() == [[0] * 4, [0, 0, 500, 500], [0, 0, 0, 500], [0] * 4]
    assert network.to_scipy().sum(axis=1).tolist() == [0, 1, 0.5, 0]
    coarse = store.open(network.name.replace("M4", "M2") + "-from4")
    assert coarse.to_scipy().toarray().tolist() == [[0, 0.5], [0, 0.25]]
    assert coarse.to_scipy(values="counts").sum() == 1500


def test_a_map_that_loses_everything_is_refused():
    with pytest.raises(uq.InvalidRequest, match="No move"):
        uq.build(on_arrays(lambda x: [x + 2], LINE), M=4)


@pytest.mark.long
def test_orbits_that_leave_and_return_are_not_clamped():
    network = uq.build(on_arrays(lambda x: [3.99 * x * (1 - x)], [(0, 0.75)], start=[0.3]), M=30, steps=10**6)
    assert codes(network) == ["left_bounds"]
    assert network.to_scipy(values="counts").sum() + network.report["left_bounds"] == 10**6
    middle = network.row_of(network.cell_of([[0.3], [0.5], [0.7]]))  # all mapped above 0.75
    assert network.to_scipy().sum(axis=1)[middle].tolist() == [0, 0, 0]


@pytest.mark.long
def test_orbits_that_escape_one_by_one_are_reported():
    network = uq.build(uq.LogisticMap(4 + 1e-6), M=20, steps=10**6)
    assert codes(network) == ["left_bounds", "orbits_escaped"]
    assert 0 < network.report["left_bounds"] < network.report["orbits_escaped"]


@pytest.mark.parametrize(
    "map",
    [
        on_arrays(lambda x: [2 * np.minimum(x, 1 - x)], LINE, start=[0.3]),
        on_arrays(lambda x: [2 * x], LINE, periodic=True, start=[0.3]),
        on_arrays(lambda x, y: [2 * x % 1, (y + np.floor(2 * x)) / 2], SQUARE, start=[0.3, 0.3]),
        on_arrays(lambda x, y: [2 * x, y + GOLDEN], SQUARE, periodic=True, start=[0.3, 0.3]),
    ],
    ids=["tent", "doubling", "baker", "doubling beside a rotation"],
)
def test_collapsing_orbits_are_refused(map):
    with pytest.raises(uq.Unsupported, match=r"collapse.*`sampled`"):
        uq.build(map, M=16, steps=1000)
    assert uq.build(map, M=16, method="sampled", steps=10**4).warnings == ()


def coarse_logistic(x):
    """As in doubles, but the window that is rounded onto 1, and then 0, is wide enough to meet in a short run."""
    return np.where(np.abs(x - 0.5) < 1e-4, 1.0, 4 * x * (1 - x))


@pytest.mark.parametrize(
    "map",
    [
        on_arrays(lambda x: [coarse_logistic(x)], LINE, start=[0.3]),
        on_arrays(lambda x, y: [coarse_logistic(x), (y + GOLDEN) % 1], SQUARE, start=[0.3, 0.3]),
    ],
)
@pytest.mark.long
def test_orbits_that_fall_onto_zero_are_dropped(map):
    network = uq.build(map, M=10, steps=2 * 10**6)
    assert codes(network) == ["orbits_collapsed"]
    visits = network.to_scipy(values="counts").sum(axis=1)
    first_tenth = visits[network.cells[:, 0] == 0].sum() / visits.sum()
    assert first_tenth == pytest.approx(2 / math.pi * math.asin(math.sqrt(0.1)), abs=3e-3)


@pytest.mark.long
@pytest.mark.slow
def test_cat_orbits_on_a_lattice_are_not_returned_in_silence():
    def on_lattice(x, y):
        return np.rint(np.array([2 * x + y, x + y]) * 256) / 256

    network = uq.build(on_arrays(on_lattice, SQUARE, periodic=True, start=[0.1, 0.2]), M=16, steps=10**4)
    assert codes(network) == ["start_not_chaotic"]


@pytest.mark.long
def test_cat_orbits_from_a_periodic_point_leave_it():
    network = uq.build("cat", M=8, method="trajectory", start=(0.5, 0.5), steps=10**6)
    assert network.warnings == ()
    assert network.to_scipy().data == pytest.approx(np.full(256, 0.25), abs=0.02)


@pytest.mark.long
def test_an_attracting_cycle_is_the_maps_own():
    network = uq.build(uq.LogisticMap(3.2), M=100, steps=10**5)
    assert codes(network) == ["start_not_chaotic"]
    assert network.cells.tolist() == [[51], [79]]  # (r + 1 ± √((r − 3)(r + 1)))/2r


@pytest.mark.long
def test_a_coordinate_that_contracts_to_a_value_is_no_collapse():
    settling = on_arrays(lambda x, y: [3.9 * x * (1 - x), y / 8], SQUARE, start=[0.3, 0.3])
    assert uq.build(settling, M=10, steps=10**5).warnings == ()
