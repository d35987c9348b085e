"""Why whole Erdős layers are swept in bitmaps, and not listed in a hash table like every other breadth-first search."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, duration, timed, times
from benchmarks.inputs import stored
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bfs import BreadthFirstSearch
from ulamquest.engine.search.layers import find_layers


def run() -> Iterator[Row]:
    graph, hub = graph_of(stored(1600)), np.array([0])

    def grown() -> list[int]:
        search = BreadthFirstSearch(graph, hub, False, Budget())
        while search.frontier:
            search.grow()
        return search.ends[:-1]

    def swept() -> list[int]:
        return find_layers(graph, hub, False, None, Budget()).ends

    assert grown() == swept()
    sweep, search = (min(timed(work)[0] for _ in range(3)) for work in (swept, grown))
    yield Row(
        "whole Erdős layers, M = 1600", duration(sweep), f"in a hash table: {duration(search)}", times(search / sweep)
    )
