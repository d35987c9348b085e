"""The ten best paths at M = 3200, and on the virtual network of M = 10⁵, beside SciPy's `dijkstra` at M = 3200."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ulamquest as uq
from benchmarks.harness import Row, duration, timed
from benchmarks.inputs import MAP, dijkstra_at_3200, map_in, pairs, ratios, spread, stored


def run() -> Iterator[Row]:
    seconds, least = dijkstra_at_3200()
    peer = f"one path at M = 3200, SciPy `dijkstra`: {duration(seconds)}"

    def quests(network: uq.Network) -> tuple[tuple[float, ...], tuple[uq.QuestResult, ...]]:
        return tuple(zip(*(timed(partial(uq.quest, network, *pair)) for pair in pairs()), strict=True))

    map_in(stored(3200))
    ours, results = quests(stored(3200))
    assert np.allclose([each.paths[0].resistance for each in results[: len(least)]], least, rtol=1e-12)
    yield Row("10 best, M = 3200", spread(ours), peer, ratios([seconds] * len(ours), ours))

    virtual = uq.virtual(MAP, M=10**5, fold=True)
    uq.quest(virtual, (0.1, 0.1), (0.2, 0.2))
    ours, results = quests(virtual)
    assert all(each.intersection_size for each in results)
    assert all(uq.path(virtual, each.paths[0].points).resistance == each.paths[0].resistance for each in results)
    yield Row("10 best, virtual M = 100,000", spread(ours), peer, ratios([seconds] * len(ours), ours))
