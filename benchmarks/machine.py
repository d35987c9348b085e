"""How far the hot loops are from the machine's limit. A ratio is our time over that of the bare work."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

import ulamquest as uq
from benchmarks.harness import Row, timed, times
from benchmarks.inputs import MAP, pairs, rows_of, stored
from ulamquest.engine.builders.shards import shards_of
from ulamquest.engine.builders.stencil_counter import LANES, StencilCounter
from ulamquest.engine.maps.kicks.kick import sine
from ulamquest.engine.network.base import graph_of
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, kernel, kernel_with, prefetch
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits
from ulamquest.engine.search.bidirectional_bfs import BidirectionalBFS
from ulamquest.engine.search.bidirectional_dijkstra import BidirectionalDijkstra
from ulamquest.engine.search.corridor import DEFAULT_SLACK

READS = 1_000_000


@kernel
def _read_in_turn(memory: Ints, places: Ints) -> int:
    """The memory holds zeros, but each read must wait for the last to know its place."""
    found = 0
    for place in places:
        found = memory[place + found]
    return found


@kernel
def _read_ahead(memory: Ints, places: Ints) -> int:
    found = 0
    for n in range(len(places) - 32):
        prefetch(memory, places[n + 32])
        found += memory[places[n]]
    return found


@kernel_with(fastmath={"contract", "nnan", "ninf", "nsz"})
def _map_alone(xs: Floats, ps: Floats, K: float, rounds: int) -> None:
    for _ in range(rounds):
        for n in range(len(xs)):
            p = ps[n] + K * sine(xs[n])
            x = xs[n] + p
            xs[n], ps[n] = x - np.rint(x), p - np.rint(p)


def least(work: Callable[[], object]) -> float:
    return min(timed(work)[0] for _ in range(3))


def nanoseconds(seconds: float) -> str:
    return f"{seconds * 1e9:.{0 if seconds > 1e-8 else 2}f} ns"


@cache
def random_reads() -> tuple[float, float]:
    """The time of one in 512 MB, without prefetch and with it."""
    memory, generator = np.full(1 << 26, 0), np.random.default_rng(0)
    rounds = generator.integers(len(memory), size=(2, 3, READS))  # new places each time, which no cache has
    waiting, ahead = (
        min(timed(lambda read=read, places=places: read(memory, places))[0] for places in each) / READS
        for read, each in zip((_read_in_turn, _read_ahead), rounds, strict=True)
    )
    return waiting, ahead


def beside_reads(work: str, each: float, reads: int, what: str) -> Row:
    limit = reads * random_reads()[1]
    return Row(work, nanoseconds(each), f"{what}, at random with prefetch: {nanoseconds(limit)}", times(each / limit))


def per_item(network: uq.Network, count: int, search: Callable[[Ints, Ints], int]) -> float:
    """The time of a search over some pairs, for each item that it says it handled."""
    ends = [np.array(rows_of(network, pair))[:, None] for pair in pairs(count)]
    seconds, items = min(timed(lambda: sum(search(a, b) for a, b in ends)) for _ in range(3))
    return seconds / items


def breadth_first_searches(network: uq.Network, count: int) -> float:
    def search(a: Ints, b: Ints) -> int:
        both = BidirectionalBFS(graph_of(network), a, b, Budget())
        both.widen((longest := both.meet() + DEFAULT_SLACK) - 1)
        both.continue_inverse(longest)
        return both.forward.followed + both.inverse.followed

    return per_item(network, count, search)


def dijkstra_searches(network: uq.Network, count: int) -> float:
    def search(a: Ints, b: Ints) -> int:
        (both := BidirectionalDijkstra(graph_of(network), a, b, 0, Budget())).optimum()
        return len(both)

    return per_item(network, count, search)


def searching() -> Iterator[Row]:
    waiting, ahead = random_reads()
    yield Row(
        "a random read in 512 MB, waited for",
        nanoseconds(waiting),
        f"with prefetch: {nanoseconds(ahead)}",
        times(waiting / ahead),
    )
    network, huge = stored(3200), uq.virtual(MAP, M=10**5)
    followed = (
        f"breadth-first search, M = 3200, for each node whose {network.links / network.nodes:.0f} links are followed"
    )
    yield beside_reads(followed, breadth_first_searches(network, 20), 3, "reading its offset and two lines of links")
    followed = "breadth-first search, virtual M = 10⁵, for each word whose links are followed"
    yield beside_reads(
        followed, breadth_first_searches(huge, 3), 8, "a slot and a Bloom filter for each of four new words"
    )
    reached = "Dijkstra, virtual M = 10⁵, for each node reached"
    yield beside_reads(reached, dijkstra_searches(huge, 3), 3, "its slot, Bloom filter and cost")
    targets, hub = graph_of(network).arrays.target, pairs(1)[0][0]
    with Budget(Limits.read(threads=1)).applied():
        ours, bare = (least(work) / len(targets) for work in (lambda: uq.erdos(network, hub), targets.max))
    yield Row(
        "whole Erdős layers on one core, M = 3200, for each link",
        nanoseconds(ours),
        f"reading the links once, in order: {nanoseconds(bare)}",
        times(ours / bare),
    )


def counting() -> Iterator[Row]:
    xs, ps = np.random.default_rng(0).random((2, LANES)) - 0.5
    bare = least(lambda: _map_alone(xs, ps, MAP.K, 10**6)) / (10**6 * LANES)
    shard = shards_of(5 * 10**9, 0)[0]
    for M in (400, 3200):
        counter = StencilCounter(MAP, MAP.kick, MAP.grid(M), MAP.start)
        each = least(lambda counter=counter: counter.count(shard, lambda _: None)) / shard.steps
        work = f"counting orbits on one core, M = {M}, for each step"
        yield Row(work, nanoseconds(each), f"the map alone, vectorised: {nanoseconds(bare)}", times(each / bare))


def run() -> Iterator[Row]:
    yield from counting()
    yield from searching()
