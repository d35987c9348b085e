"""Regions of every kind, against a test of each cell's centre."""

import numpy as np
import pytest
import shapely
from matplotlib.path import Path

import ulamquest as uq
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.grid import Grid

from support import A, B, standard, virtual

TRIANGLE = [(0.81, 0.113), (1.17, 0.231), (0.93, 0.442)]  # across the edge x = 1


def held(network, region):
    return uq.erdos(network, region, max_level=0, include_cells=True).layers[0].tolist()


def where(network, test):
    """The cells whose centre, or an image of it, passes a test."""
    centers = network.center_of(network.cells)
    images = [each + shift for each in (centers, 1 - centers)[: 1 + network.info().fold] for shift in np.ndindex(2, 1)]
    return network.cells[np.any([test(each) for each in images], axis=0)].tolist()


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("make", [virtual, lambda K, M, fold: standard(K, M, fold=fold)], ids=["virtual", "stored"])
def test_circles_polygons_cells_and_unions(make, fold):
    network, center = make(5, 40, fold), np.array([0.95, 0.42])

    def in_circle(points):
        return np.linalg.norm(points - center, axis=1) <= 0.17

    in_triangle, some = Path(TRIANGLE).contains_points, network.cells[[3, 50, 51]]
    assert held(network, uq.Circle(center, 0.17)) == where(network, in_circle)
    for polygon in (uq.Polygon(TRIANGLE), shapely.Polygon(TRIANGLE), uq.Polygon(shapely.Polygon(TRIANGLE))):
        assert held(network, polygon) == where(network, in_triangle)
    assert held(network, uq.Cells(some[::-1])) == some.tolist()
    union = uq.Circle(center, 0.17) | uq.Polygon(TRIANGLE) | uq.Cells(some) | uq.Cell(*some[0])
    expected = {*map(tuple, where(network, lambda points: in_circle(points) | in_triangle(points)) + some.tolist())}
    assert held(network, union) == sorted(map(list, expected))
    result = uq.erdos(network, union, max_level=0)
    again = uq.ErdosResult.from_dict(result.to_dict())
    assert (again, again.hub.size, held(network, again.hub)) == (result, len(expected), held(network, union))


def test_holes_and_collections_of_geojson():
    network, ring = virtual(7, 20, False), shapely.box(0.1, 0.1, 0.5, 0.5) - shapely.box(0.2, 0.2, 0.4, 0.4)
    features = [
        {"type": "Feature", "geometry": each.__geo_interface__} for each in (ring, shapely.box(0.8, 0.8, 0.9, 0.9))
    ]
    assert len(held(network, ring)) == 64 - 16
    assert len(held(network, {"type": "FeatureCollection", "features": features})) == 64 - 16 + 4


def test_any_region_can_be_avoided_absorb_and_be_surfed_to():
    network, circle = standard(7, 40, "exact", fold=False), uq.Circle((0.3, 0.3), 0.2)
    cells = uq.Cells(held(network, circle))
    matrix = network.to_scipy().toarray()
    matrix[:, network.row_of(cells.cells)] = 0
    survival = np.linalg.matrix_power(matrix, 3)[network.row_of(network.cell_of(A))].sum()
    assert uq.evolve(network, A, steps=3, absorb=cells).survival[-1] == pytest.approx(survival)
    paths = [
        uq.quest(each, A, B, avoid=[region]).paths
        for each in (network, virtual(7, 40, False))
        for region in (circle, cells)
    ]
    assert paths[0] == paths[1] == paths[2] == paths[3] != uq.quest(network, A, B).paths
    assert min(np.linalg.norm(path.points - 0.3, axis=1).min() for path in paths[0]) > 0.2
    assert uq.naive_surfer(network, B, circle).cells[-1].tolist() in cells.cells
    assert uq.random_surfer(network, B, circle).mean_length == uq.random_surfer(network, B, cells).mean_length > 1


def test_a_large_box_on_a_huge_virtual_network_takes_little_memory():
    with Budget(memory=150_000_000).applied():
        result = uq.quest(virtual(7, 100_000), A, B, k=1, no_cap=True, avoid=[uq.Box((0.3, 0.1), (0.5, 0.3))])
    assert result.avoid[0].size == 20_000**2
    x, p = result.paths[0].points.T
    assert not ((abs(x - 0.4) < 0.1) & (abs(p - 0.2) < 0.1)).any()


def test_a_found_set_is_a_region():
    wells = uq.from_trajectories(([0, 1] * 9 + [2, 3] * 3) * 20, M=4)
    sets = uq.metastable_sets(wells)
    assert [held(wells, sets.region(n)) for n in (0, 1)] == [[[0], [1]], [[2], [3]]]
    with pytest.raises(uq.InvalidRequest, match="from 0 to 1"):
        sets.region(2)


@pytest.fixture(scope="module", params=[(0, 1), (1, 0)], ids=["lon first", "lat first"])
def pacific(request):
    order = request.param
    ordered = [[pair[axis] for axis in order] for pair in ((40, 70), ((160.0, 200.0), (20.0, 90.0)), ("lon", "lat"))]
    grid = Grid(tuple(ordered[0]), tuple(ordered[1]), (False, False), False, tuple(ordered[2]), order)
    loops = counted_arrays(np.arange(grid.size), np.eye(grid.size, dtype=int))
    return stored_network(grid, loops, "pacific", {"method": "measured"}), list(order)


@pytest.mark.parametrize("center", [(-178.3, 50.2), (181.7, 50.2), (10, 88)])
def test_a_circle_on_the_earth_goes_by_great_circles(pacific, center):
    network, order = pacific
    (lon, lat), (lons, lats) = np.radians(center), np.radians(network.center_of(network.cells)[:, order].T)
    km = 6371.0088 * np.arccos(np.sin(lat) * np.sin(lats) + np.cos(lat) * np.cos(lats) * np.cos(lons - lon))
    assert held(network, uq.Circle(np.array(center, float)[order], "600km")) == network.cells[km <= 600].tolist()


def test_boxes_and_polygons_cross_the_date_line(pacific):
    network, order = pacific
    box = held(network, uq.Box(*np.array([(175.0, 30), (-177, 35)])[:, order]))
    assert len(box) == 8 * 5
    assert held(network, shapely.box(175, 30, 183, 35)) == box
    assert held(network, shapely.box(175, 30, 180, 35) | shapely.box(-180, 30, -177, 35)) == box
    with pytest.raises(uq.InvalidRequest, match="write 190"):
        held(network, shapely.box(175, 30, -177, 35))
    with pytest.raises(uq.InvalidRequest, match="20km"):
        held(network, uq.Circle(np.array([180.0, 50])[order], 3))


@pytest.mark.parametrize(
    ("region", "says"),
    [
        (uq.Circle((0.1, 0.1), "20km"), "not on the Earth"),
        (uq.Circle((0.1, 0.1), -1), "above 0"),
        (uq.Circle((0.1,), 1), "needs 2 coordinates"),
        (uq.Polygon([(0, 0), (0.5, 0.5)]), "three or more"),
        (uq.Polygon([(0, 0), (0.5, 0.5), (0.5, 0), (0, 0.5)]), "no clear inside"),
        (uq.Cells([[0.5, 1]]), "whole numbers"),
        (uq.Cells([]), "one or more cells"),
        ({"any": []}, "one or more regions"),
        ({"type": "Point", "coordinates": [0, 0]}, "polygons"),
        ({"type": "Polygon"}, "GeoJSON"),
    ],
)
def test_refusals(region, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.erdos(virtual(7, 20), region)
