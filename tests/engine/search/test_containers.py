import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path

import ulamquest as uq
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.runtime.compiling.jit import kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bidirectional_dijkstra import BidirectionalDijkstra
from ulamquest.engine.search.nodeset import NodeSet, add_all, may_hold_run

from support import chain_network, virtual


@kernel
def add_and_sift(table, added, first):
    add_all(table, added)
    return may_hold_run(table, first)


@pytest.mark.parametrize("in_runs", [False, True])
@pytest.mark.parametrize(("universe", "spacing"), [(3000, 1), (10**9, 1), (10**9, 2**16), (2**62, 2**32)])
def test_a_node_set_is_a_dictionary_in_order_of_arrival(universe, spacing, in_runs):
    """From a slot for every node to hashing, and with nodes whose low 32 bits are all the same."""
    rng, expected = np.random.default_rng(0), {0: 0}
    members = NodeSet(np.array([0]), universe, Budget(), in_runs=in_runs)
    for size in (1, 5, 200, 3000, 9000):
        added, asked = rng.integers(min(universe // spacing, 8000), size=(2, size)) * spacing
        for node in added.tolist():
            expected.setdefault(node, len(expected))
        members.reserve(size + 1)
        first = max(int(added[0]) - 40, 0)
        sifted = add_and_sift(members.table, added, first)
        assert members.nodes.tolist() == list(expected)
        assert members.positions_of(asked).tolist() == [expected.get(node, -1) for node in asked.tolist()]
        assert not in_runs or all(sifted >> n & 1 for n in range(64) if first + n in expected)


def jumping(x, K):
    return K * x if x < 0.3 else K * (x - 1)


@pytest.mark.parametrize(
    "network",
    [
        lambda: virtual(7, 260),
        lambda: virtual(2.5, 131, fold=False),
        lambda: virtual(70, 140),
        lambda: uq.virtual(uq.KickedMap(jumping, parameters={"K": -3.5}), M=150),
    ],
    ids=["folded", "odd M", "runs longer than a word", "a jump"],
)
def test_balls_of_words_give_what_two_whole_searches_do(network):
    network, rng = network(), np.random.default_rng(0)
    matrix = network.to_scipy()
    for a, b in rng.integers(network.nodes, size=(4, 2)):
        result = uq.intersection(network, uq.Cell(*network.cells[a]), uq.Cell(*network.cells[b]), slack=2)
        forward, inverse = (shortest_path(m, unweighted=True, indices=end) for m, end in ((matrix, a), (matrix.T, b)))
        inside = np.flatnonzero(forward + inverse <= forward[b] + 2)
        assert np.array_equal(network.row_of(result.cells), inside)
        assert np.array_equal([result.forward, result.inverse], [forward[inside], inverse[inside]])


def test_rounds_find_the_least_cost_though_costs_differ_by_many_powers_of_ten():
    rng, size = np.random.default_rng(0), 3000
    for _ in range(10):
        links = np.repeat(np.arange(size), 3), rng.integers(size, size=3 * size)
        matrix = scipy.sparse.csr_array((10 ** -(12 * rng.random(3 * size) ** 4) / 3, links), shape=(size, size))
        balls = BidirectionalDijkstra(graph_of(chain_network(matrix)), np.array([0]), np.array([1]), 0, Budget())
        assert balls.optimum() == pytest.approx(shortest_path(matrix.power(-1.0), indices=0)[1], rel=1e-12)
