import math

import numpy as np
import pytest

import ulamquest as uq

from support import ISLAND, A, B, standard, virtual


def echo(place, network=None, **choices):
    return uq.quest(network or virtual(7, 400), A, place, k=1, **choices).b


def test_every_form_of_a_place_names_the_same_cell():
    first = echo(B)
    assert first.to_dict() == {
        "cell": [340, 160],
        "center": [0.85125, 0.40125],
        "mirrored": False,
        "snap_distance": 0.0,
    }
    for place in (
        uq.Cell(340, 160),
        {"cell": (340, 160), "low": None},
        first,
        first.to_dict(),
        np.array(B),
        (-0.15, -0.6),
    ):
        assert echo(place) == first
    for place in (uq.Cell(59, 239), (0.149, 0.599)):
        assert echo(place).to_dict() == first.to_dict() | {"mirrored": True}


@pytest.mark.parametrize(
    ("place", "error", "says"),
    [
        ([math.nan, 0], uq.InvalidRequest, "finite"),
        ([0.1], uq.InvalidRequest, "needs 2 coordinates"),
        (uq.Cell(1, 2, 3), uq.InvalidRequest, "needs 2 cell indices"),
        ({"cell": [0.5, 1]}, uq.InvalidRequest, "whole number"),
        ({"cel": [0, 1]}, uq.InvalidRequest, "a point such as"),
        ("0.1,0.2", uq.InvalidRequest, "a point such as"),
        (np.array([0, 0]), uq.InvalidRequest, r"uq.Cell\(\*row\)"),
        ([340, 160], uq.PointOutsideGrid, "cell indices"),
        (uq.Cell(400, 0), uq.PointOutsideGrid, r"\[399, 399\]"),
        (uq.Cell(-1, 0), uq.PointOutsideGrid, "`b`"),
        (uq.Box((0, 0), (340, 160)), uq.PointOutsideGrid, "cell indices"),
        (uq.Box((0.1, 0.1), (0.1001, 0.1001)), uq.CellNotInNetwork, "no node"),
    ],
)
def test_bad_places(place, error, says):
    with pytest.raises(error, match=says):
        echo(place)


def test_an_island_names_the_nearest_node_and_snap_uses_it():
    network = standard(5, 400)
    with pytest.raises(uq.CellNotInNetwork, match="snap") as caught:
        echo(ISLAND, network)
    distances = np.linalg.norm(network.cells - network.cell_of(ISLAND), axis=1) / 400
    snapped = echo(ISLAND, network, snap=True)
    assert snapped.to_dict() == caught.value.nearest
    assert snapped.cell.tolist() == network.cells[distances.argmin()].tolist()
    assert snapped.snap_distance == pytest.approx(distances.min())


def test_a_box_is_echoed_with_its_size_and_accepted_again():
    region = echo(uq.Box((0.83, 0.38), (0.87, 0.42)))
    assert region.size == 16 * 16
    assert echo(region) == echo(region.to_dict()) == region
    assert echo(uq.Box((0.99, 0.2), (0.01, 0.21))).size == 8 * 4


def test_an_avoided_end_is_no_node():
    with pytest.raises(uq.CellNotInNetwork, match="avoid"):
        echo(B, avoid=[uq.Box((0.8, 0.3), (0.9, 0.5))])


def test_conversions_agree():
    network = standard(5, 40, "trajectory", steps=10**6)
    matrix, graph, digraph = network.to_scipy(), network.to_igraph(), network.to_networkx()
    assert (graph.get_adjacency_sparse("probability") != matrix).nnz == 0
    assert dict(matrix.todok().items()) == {(u, v): p for u, v, p in digraph.edges(data="probability")}
    assert graph.vs["cell"] == np.ravel_multi_index(network.cells.T, network.shape).tolist()
    assert network.row_of(network.cell_of(network.center_of(network.cells))).tolist() == list(range(network.nodes))
    assert (virtual(5, 40).to_scipy() != standard(5, 40, "exact").to_scipy()).nnz == 0
    with pytest.raises(uq.Unsupported, match="trajectory"):
        standard(5, 40, "exact").to_scipy(values="counts")
