"""The ten best paths where the search is at its worst."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

import ulamquest as uq
from benchmarks.harness import Row, timed
from benchmarks.inputs import PAIRS, pairs, ratios, rows_of, spread, stored


def run() -> Iterator[Row]:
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
