"""The ten best paths at M = 400, beside the graph libraries."""

import itertools
from collections.abc import Iterator

import networkx as nx

from benchmarks.harness import Row
from benchmarks.inputs import PAIRS, stored
from benchmarks.quests import beside


def run() -> Iterator[Row]:
    network = stored(400)
    resistances, graph, digraph = network.to_scipy().power(-1.0).data, network.to_igraph(), network.to_networkx()
    weights = resistances.tolist()

    def by_igraph(a: int, b: int) -> list[float]:
        paths = graph.get_k_shortest_paths(a, b, 10, weights=weights, output="epath")
        return [resistances[path].sum() for path in paths]

    def by_networkx(a: int, b: int) -> list[float]:
        paths = itertools.islice(nx.shortest_simple_paths(digraph, a, b, "resistance"), 10)
        return [nx.path_weight(digraph, path, "resistance") for path in paths]

    yield from beside("igraph", by_igraph, PAIRS // 2)
    yield from beside("NetworkX", by_networkx, PAIRS // 2)
