"""Erdős layers: a ball while it is small, and then a sweep of bitmaps in node order, which caches like."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, any_row, prefetch_in_order
from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.runtime.gil import repeated
from ulamquest.engine.runtime.jit import Ints, kernel, short_loops, trailing_zeros
from ulamquest.engine.search.balls import Ball
from ulamquest.engine.search.bits import bit_at, set_bit, set_bits
from ulamquest.engine.space.ranges import members_of

_SWEEP_FROM = 1024  # a ball gives way once a layer has one node in so many
_SHARE, _MOST_THREADS = 1 << 16, 4  # the fewest nodes that pay for a thread; each has a bitmap of its own


class Layers(NamedTuple):
    nodes: Ints  # by level
    ends: list[int]  # level n is ends[n] … ends[n + 1]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.ends)

    @property
    def levels(self) -> Ints:
        return repeated(np.arange(len(self.ends) - 1), self.sizes)


def find_layers(network: Graph, hub: Ints, backward: bool, max_level: int | None, budget: Budget) -> Layers:
    if max_level is None:
        budget.require(9 * network.nodes)
    last = network.nodes if max_level is None else max_level
    ball = Ball(network, hub, backward, budget)
    while ball.radius < last and 0 < ball.frontier * _SWEEP_FROM < network.nodes:
        ball.grow()
    nodes, ends = ball.members.nodes, ball.ends
    if ball.radius < last and ball.frontier:
        del ball
        nodes = budget.enlarged(nodes, network.nodes, len(nodes))
        _sweep(network, backward, nodes, ends, last, budget)
    return Layers(nodes[: ends[-1]], ends[:-1] if ends[-1] == ends[-2] else ends)


def _sweep(network: Graph, backward: bool, nodes: Ints, ends: list[int], last: int, budget: Budget) -> None:
    seen = budget.array(network.nodes // 64 + 1, np.int64, zeroed=True)
    set_bits(seen, nodes[: ends[-1]])
    barred = _barred(network, budget)
    while len(ends) - 2 < last and ends[-2] < ends[-1]:
        some = nodes[ends[-2] : ends[-1]]
        if asking := network.nodes - ends[-1] < len(some):
            some = nodes[ends[-1] : _collect(~seen, seen.copy(), barred, nodes, ends[-1])]
        reached = _reached(network, backward, some, asking, seen, budget)
        ends.append(_collect(reached, seen, barred, nodes, ends[-1]))


def _reached(network: Graph, backward: bool, some: Ints, asking: bool, seen: Ints, budget: Budget) -> Ints:
    def marked(share: Ints, watch: Budget) -> Ints:
        reached, buffer = budget.array(len(seen), np.int64, zeroed=True), np.empty(network.degree, np.int64)
        for start, stop in watch.spans(len(share), network.degree):
            _mark(network.links, backward, share[start:stop], asking, seen, reached, buffer)
        return reached

    if (threads := min(len(some) // _SHARE, budget.limits.threads, _MOST_THREADS)) < 2:
        return marked(some, budget)
    with ThreadPoolExecutor(threads) as pool, budget.branch() as shared:
        own, *others = np.array_split(some, threads)
        coming, reached = pool.map(lambda share: marked(share, shared), others), marked(own, shared)
        for each in coming:
            reached |= each
        return reached


def _barred(network: Graph, budget: Budget) -> Ints:
    """A bit for each node that is avoided, and for those past the last."""
    barred = budget.array(network.nodes // 64 + 1, np.int64, zeroed=True)
    for nodes in members_of(network.avoided):
        budget.poll()
        set_bits(barred, nodes)
    barred[-1] |= -1 << (network.nodes & 63)
    return barred


@kernel
def _mark(links: Links, backward: bool, some: Ints, asking: bool, seen: Ints, reached: Ints, buffer: Ints) -> None:
    """The neighbours of the last layer. Or each node left asks for a seen neighbour: mostly its first or last."""
    short_loops()
    last, inward = len(some) - 1, backward != asking
    for at in range(len(some)):
        prefetch_in_order(links, some[np.uint64(min(at + 32, last))], some[np.uint64(min(at + 64, last))], inward)
        ends, start, stop = any_row(links, some[at], inward, buffer)
        if not asking:
            for link in range(start, stop):
                set_bit(reached, ends[link], 1)
        elif start < stop:
            found = bit_at(seen, ends[start]) | bit_at(seen, ends[stop - np.uint64(1)])
            for link in range(start, start if found else stop):
                found |= bit_at(seen, ends[link])
            set_bit(reached, some[at], found)


@kernel
def _collect(reached: Ints, seen: Ints, barred: Ints, nodes: Ints, count: int) -> int:
    """Append the nodes that are reached for the first time."""
    for word in range(len(seen)):
        fresh = reached[word] & ~(seen[word] | barred[word])
        seen[word] |= fresh
        while fresh:
            nodes[np.uint64(count)] = 64 * word + trailing_zeros(fresh)
            fresh, count = fresh & (fresh - 1), count + 1
    return count
