"""Cells that a region cuts count by their share. The references are closed forms, Shapely and dense algebra."""

import numpy as np
import pytest
import shapely

import ulamquest as uq
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.network.coverage import cover_place

from support import virtual

A, B, HOLE = uq.Box((0.02, 0.03), (0.23, 0.31)), uq.Box((0.61, 0.33), (0.88, 0.52)), uq.Box((0.85, 0.55), (0.97, 0.83))


def shares(network, region):
    return cover_place(network, graph_of(network), "a", region, False)[0].by_node()


def by_shapely(network, outline):
    side, images = 1 / network.shape[0], [outline]
    if network.info().fold:
        images.append(shapely.transform(outline, lambda points: 1 - points))
    turns = [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    whole = shapely.union_all(
        [shapely.transform(each, lambda p, turn=turn: p + turn) for each in images for turn in turns]
    )
    low = network.cells * side
    return shapely.area(shapely.intersection(shapely.box(*low.T, *(low + side).T), whole)) / side**2


def disc(x, y, radius):
    return shapely.Point(x, y).buffer(radius, 256)


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize(
    ("region", "outline"),
    [
        (A, shapely.box(0.02, 0.03, 0.23, 0.31)),
        (uq.Box((0.93, 0.41), (0.12, 0.56)), shapely.box(0.93, 0.41, 1.12, 0.56)),
        (uq.Box((0.02, 0.2), (0.01, 0.3)), shapely.box(0.02, 0.2, 1.01, 0.3)),
        (uq.Circle((0.03, 0.47), 0.21), disc(0.03, 0.47, 0.21)),
        (uq.Polygon([(0.1, 0.1), (0.73, 0.22), (0.3, 0.64)]), shapely.Polygon([(0.1, 0.1), (0.73, 0.22), (0.3, 0.64)])),
        (A | uq.Circle((0.25, 0.3), 0.1), shapely.box(0.02, 0.03, 0.23, 0.31) | disc(0.25, 0.3, 0.1)),
    ],
)
def test_shares_are_the_areas_in_common(region, outline, fold):
    network = uq.virtual("standard", M=10, fold=fold)
    assert shares(network, region) == pytest.approx(by_shapely(network, outline), abs=0.01)


def test_edges_on_the_grid_cut_nothing_and_a_tiny_region_is_not_empty():
    network = uq.virtual("standard", M=10)
    assert sorted(shares(network, uq.Box((0.1, 0.3), (0.3, 0.6)))) == [0] * 94 + [1] * 6
    speck = uq.Circle((0.3, 0.52), 1e-6)
    assert shares(network, speck).sum() == pytest.approx(np.pi * 1e-10, rel=0.01)
    assert uq.first_passage(network, speck, speck, check=False).mean_steps == pytest.approx(1e12 / np.pi, rel=0.01)


def test_shares_on_the_earth_add_up_to_the_area():
    generator = np.random.default_rng(0)
    points = generator.uniform((0, 40), (20, 60), (40_000, 2))
    network = uq.from_trajectories(points, cell_size="200km", geographic=True, lag=1)
    for km in (1, 500):
        area = shares(network, uq.Circle((10, 50), f"{km}km")) @ network.volumes
        assert area == pytest.approx(np.pi * km**2, rel=0.06)


def test_the_states_of_a_matrix_are_points():
    network = uq.from_matrix(np.full((5, 5), 0.2), centers=np.arange(5.0))
    assert shares(network, uq.Box([1], [3])).tolist() == [0, 1, 1, 1, 0]


@pytest.fixture(scope="module")
def dense():
    network = uq.build(uq.StandardMap(K=3), M=8, method="exact")
    outlines = (shapely.box(*each.low, *each.high) for each in (A, B, HOLE))
    return network, network.to_scipy().toarray(), *(by_shapely(network, each) for each in outlines)


def test_passages_clouds_and_escape_equal_dense_algebra(dense):
    network, P, a, b, hole = dense
    start, eye = a / a.sum(), np.eye(len(P))
    Q = P * (1 - b - hole)
    chance = np.linalg.solve(eye - Q, P @ b)
    trip = uq.first_passage(network, A, B, absorb=[HOLE], distribution_steps=3, check=False)
    assert trip.probability == pytest.approx(start @ chance)
    assert trip.mean_steps == pytest.approx(start @ np.linalg.solve(eye - Q, chance) / (start @ chance))
    assert trip.distribution[2] == pytest.approx(start @ Q @ Q @ P @ b)
    stay = uq.residence(network, A, check=False).mean_steps
    assert stay == pytest.approx(start @ np.linalg.solve(eye - P * a, np.ones(len(P))))
    leaky = P * (1 - hole)
    assert uq.evolve(network, A, steps=2, absorb=[HOLE], check=False).density == pytest.approx(start @ leaky @ leaky)
    rate = uq.stationary_density(network, absorb=[HOLE], check=False).escape_rate
    assert rate == pytest.approx(-np.log(abs(np.linalg.eigvals(leaky)).max()))
    ever = uq.connectivity(network, [A, B], steps=2, ever=True, absorb=[HOLE]).matrix[0, 1]
    assert ever == pytest.approx(start @ (P + Q @ P) @ b)
    expected = (leaky @ P @ b) / (leaky @ P @ b).sum()
    assert uq.origin(network, B, steps=2, absorb=[HOLE]).density == pytest.approx(expected)


def test_the_committor_is_that_of_the_chain_whose_cut_cells_are_split(dense):
    network, P, a, b, _ = dense
    parts = np.concatenate([a, b, 1 - a - b])
    kept = np.flatnonzero(parts > 1e-9)
    split = uq.from_matrix(np.tile(P, (3, 3))[np.ix_(kept, kept)] * parts[kept])
    ends = (uq.Cells(np.flatnonzero(kept // len(P) == n)[:, None]) for n in (0, 1))
    expected, found = uq.committor(split, *ends), uq.committor(network, A, B, check=False)
    for name in ("rate", "total_flux", "transition_steps"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name))
    assert found.forward_committor == pytest.approx(
        np.bincount(kept % len(P), parts[kept] * expected.forward_committor)
    )


def test_regions_may_share_a_cell_but_not_overlap():
    network, left = virtual(7, 10), uq.Box((0.1, 0.1), (0.14, 0.2))
    assert uq.committor(network, left, uq.Box((0.14, 0.1), (0.2, 0.2)), check=False).rate > 0
    for ask in (uq.committor, lambda network, a, b: uq.first_passage(network, A, b, absorb=[a])):
        with pytest.raises(uq.InvalidRequest, match="overlap"):
            ask(network, left, uq.Box((0.12, 0.1), (0.2, 0.2)))
