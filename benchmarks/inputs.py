"""The networks and pairs that benchmarks share: K = 7, the paper's folded builds, seeded pairs from the chaotic sea."""

import statistics
import tempfile
from collections.abc import Sequence
from functools import cache

import ulamquest as uq
from benchmarks.harness import duration, timed, times
from ulamquest.engine.analyses.paths.pairs import draw_pairs
from ulamquest.engine.runtime.resources.budget import Budget

MAP = uq.StandardMap(K=7)
PAIRS = 20
SCRATCH = tempfile.TemporaryDirectory(prefix="ulamquest-bench-")


@cache
def stored(M: int, map: uq.StandardMap | uq.LorenzMap = MAP) -> uq.Network:
    return uq.Store(SCRATCH.name).build(map, M=M, fold=map.folds)


def pairs(count: int = PAIRS, network: uq.Network | None = None) -> list[list[list[float]]]:
    return draw_pairs(network or uq.virtual(MAP, M=2), count, 0, Budget()).tolist()


def map_in(network: uq.Network, **options: bool) -> None:
    """Ask for other pairs first. The peers' links are in memory, and the system may have dropped our idle file's."""
    for pair in pairs(2 * PAIRS)[PAIRS:]:
        uq.quest(network, *pair, **options)


def rows_of(network: uq.Network, pair: Sequence[Sequence[float]]) -> list[int]:
    return network.row_of(network.cell_of(pair)).tolist()


@cache
def dijkstra_at_3200() -> tuple[float, list[float]]:
    """SciPy's median time, and the least resistances of the first pairs. It sweeps the network whatever the pair."""
    from scipy.sparse.csgraph import dijkstra

    matrix, found = stored(3200).to_scipy(), []
    matrix.data = 1 / matrix.data
    for a, b in (rows_of(stored(3200), pair) for pair in pairs()[:3]):
        seconds, distances = timed(lambda a=a: dijkstra(matrix, indices=a))
        found.append((seconds, distances[b]))
    return statistics.median(each[0] for each in found), [each[1] for each in found]


def spread(seconds: Sequence[float]) -> str:
    return f"{duration(statistics.median(seconds))}, worst {duration(max(seconds))}"


def ratios(peer: Sequence[float], ours: Sequence[float]) -> str:
    """Pair by pair."""
    each = [theirs / mine for theirs, mine in zip(peer, ours, strict=True)]
    return f"{times(statistics.median(each))}, worst {times(min(each))}"
