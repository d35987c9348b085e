"""The ten best paths at M = 400, beside the graph libraries; and the cases where the search is at its worst."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra, yen

import ulamquest as uq
from benchmarks.harness import Row, timed
from benchmarks.inputs import PAIRS, map_in, pairs, ratios, rows_of, spread, stored


def run() -> Iterator[Row]:
    yield from worst_cases()
    yield from beside_libraries()


def worst_cases() -> Iterator[Row]:
    """Where orbits stick, or the network is small, the two searches visit much of it."""
    slow, mixed, islands = (stored(400, uq.StandardMap(K)) for K in (1.25, 2.5, 5))
    shore = uq.cell(islands, (0.68, 0.35), snap=True).at.center.tolist()
    lorenz = stored(128, uq.LorenzMap())
    ashore = [[shore, b] if n % 2 else [a, shore] for n, (a, b) in enumerate(pairs(PAIRS, islands))]
    yield beside_dijkstra("K = 1.25, M = 400", slow)
    yield beside_dijkstra("K = 1.25, M = 400, without S_I", slow, no_cap=True)
    yield beside_dijkstra("K = 2.5, M = 400, without S_I", mixed, no_cap=True)
    yield beside_dijkstra("K = 5, M = 400, one end on an island's shore", islands, ashore)
    yield beside_dijkstra("Lorenz's flow, M = 128", lorenz)
    yield beside_dijkstra("Lorenz's flow, M = 128, without S_I", lorenz, no_cap=True)


def beside_dijkstra(case: str, network: uq.Network, ends: list[Any] | None = None, no_cap: bool = False) -> Row:
    """Each time is the least of three rounds of the pairs, as one interruption would decide the worst pair."""
    matrix, ends = network.to_scipy().power(-1.0), ends or pairs(PAIRS, network)
    rows, ours, theirs = [rows_of(network, pair) for pair in ends], [], []
    for _ in range(3):
        seconds, results = zip(*(timed(partial(uq.quest, network, *pair, no_cap=no_cap)) for pair in ends), strict=True)
        took, distances = zip(*(timed(partial(dijkstra, matrix, indices=a)) for a, _ in rows), strict=True)
        ours.append(seconds)
        theirs.append(took)
    for result, least, (_, b) in zip(results, distances, rows, strict=True):
        assert np.isclose(result.paths[0].resistance, least[b], rtol=1e-12)
    ours, theirs = np.min(ours, axis=0), np.min(theirs, axis=0)
    return Row(f"10 best, {case}", spread(ours), f"one path, SciPy `dijkstra`: {spread(theirs)}", ratios(theirs, ours))


def beside_libraries() -> Iterator[Row]:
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
    choices = {"": {}, ", simple and without S_I": {"no_cap": True, "simple": True}}
    ours, answers = {}, {}
    for label, options in choices.items():
        map_in(network, **options)
        ours[label], answers[label] = zip(
            *(timed(lambda p=pair, o=options: uq.quest(network, *p, **o)) for pair in pairs()), strict=True
        )
    for name, peer in peers.items():
        seconds = []
        for pair, default, simple in zip(pairs(), *answers.values(), strict=True):
            took, resistances = timed(lambda peer=peer, pair=pair: peer(*rows_of(network, pair)))
            assert np.allclose(resistances, [path.resistance for path in simple.paths], rtol=1e-12)
            assert np.isclose(resistances[0], default.paths[0].resistance, rtol=1e-12)
            seconds.append(took)
        for label in choices:
            yield Row(
                f"10 best, M = 400{label}",
                spread(ours[label]),
                f"{name}: {spread(seconds)}",
                ratios(seconds, ours[label]),
            )
