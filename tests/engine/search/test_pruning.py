"""What the searches leave out to save time must hold no answer."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import yen

import ulamquest as uq
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.distant import Distant

from support import chain_network, network_of, virtual


@pytest.mark.parametrize(("K", "M", "fold"), [(7, 24, True), (0.3, 12, True), (40, 6, True), (2.5, 15, False)])
def test_no_link_of_a_virtual_network_is_likelier_than_its_bound(K, M, fold):
    network = virtual(K, M, fold=fold)
    links, bounds = network.to_scipy().tocoo(), graph_of(network).links.likeliest
    assert (links.data <= bounds[network.cells[links.row, 0]] * (1 + 1e-12)).all()


@pytest.mark.parametrize("k", [1, 10])
def test_virtual_quests_give_what_yen_does(k):
    network = virtual(7, 60)
    matrix = network.to_scipy().power(-1.0)
    for a, b in np.random.default_rng(0).integers(network.nodes, size=(20, 2)):
        paths = uq.quest(network, uq.Cell(*network.cells[a]), uq.Cell(*network.cells[b]), k=k, simple=True).paths
        assert [path.resistance for path in paths] == pytest.approx(yen(matrix, a, b, k), rel=1e-12)


def test_a_second_path_far_beyond_the_allowance_is_found():
    matrix = np.zeros((5, 5))
    matrix[0, 1], matrix[0, 2], matrix[2, 3], matrix[3, 4], matrix[1, 4], matrix[4, 4] = 0.999, 0.001, 1, 1, 1, 1
    paths = uq.quest(chain_network(scipy.sparse.csr_array(matrix)), uq.Cell(0), uq.Cell(4), k=3).paths
    assert [path.resistance for path in paths] == pytest.approx([1 / 0.999 + 1, 1002])


@pytest.mark.parametrize("apart", [1, 2.5, 9])
@pytest.mark.parametrize("make", [lambda: virtual(7, 60), lambda: network_of(np.ones((200, 200), int))])
def test_pivots_find_the_far_nodes_that_all_distances_do(make, apart):
    graph, rng = graph_of(make()), np.random.default_rng(0)
    nodes = rng.permutation(graph.nodes)[: graph.nodes // 2]
    distant, far = Distant(graph, nodes, apart, Budget()), np.ones(len(nodes), bool)
    for count in (1, 5, 150):
        passed = rng.integers(graph.nodes, size=count)
        distant.pass_through(passed)
        for center in graph.centers_at(passed):
            far &= graph.partition.distance_in_cells(center, graph.centers_at(nodes)) >= apart - 1e-6
        assert np.array_equal(distant.far, far)
