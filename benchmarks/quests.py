"""The ten best paths at M = 400, beside the graph libraries."""

import itertools
from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import yen

import ulamquest as uq
from benchmarks.harness import Row, timed
from benchmarks.inputs import PAIRS, pairs, ratios, rows_of, spread, stored


def run() -> Iterator[Row]:
    network = stored(400)
    matrix, graph, digraph = network.to_scipy().power(-1.0), network.to_igraph(), network.to_networkx()
    weights = matrix.data.tolist()
    peers = {
        "SciPy `yen`": lambda a, b: yen(matrix, a, b, 10),
        "igraph": lambda a, b: [
            matrix.data[path].sum() for path in graph.get_k_shortest_paths(a, b, 10, weights=weights, output="epath")
        ],
        "NetworkX": lambda a, b: [
            nx.path_weight(digraph, path, "resistance")
            for path in itertools.islice(nx.shortest_simple_paths(digraph, a, b, "resistance"), 10)
        ],
    }
    choices = {"": {}, ", no cap": {"no_cap": True, "simple": True}}
    ours, answers = {}, {}
    for label, options in choices.items():
        # Other pairs first: the peers' links are in memory, and this maps ours in too.
        for pair in pairs(2 * PAIRS)[PAIRS:]:
            uq.quest(network, *pair, **options)
        ours[label], answers[label] = zip(
            *(timed(lambda p=pair, o=options: uq.quest(network, *p, **o)) for pair in pairs()), strict=True
        )
    for name, peer in peers.items():
        seconds = []
        for pair, capped, uncapped in zip(pairs(), *answers.values(), strict=True):
            took, resistances = timed(lambda peer=peer, pair=pair: peer(*rows_of(network, pair)))
            assert np.allclose(resistances, [path.resistance for path in uncapped.paths], rtol=1e-12)
            assert capped.optimal == np.isclose(resistances[0], capped.paths[0].resistance, rtol=1e-12)
            seconds.append(took)
        for label in choices:
            yield Row(
                f"10 best, M = 400{label}",
                spread(ours[label]),
                f"{name}: {spread(seconds)}",
                ratios(seconds, ours[label]),
            )
