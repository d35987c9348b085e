"""Erdős layers, by direction-optimising breadth-first search (Beamer, Asanović and Patterson 2012).

1. While the layers are small, keep them in a hash table.
2. Then switch to bitmaps, and follow each layer's links in node order, which suits the processor's cache.
3. Once fewer nodes are left than the last layer has, work bottom-up: each node that is left looks for a neighbour that
   has been reached.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, any_row, prefetch_in_order
from ulamquest.engine.runtime.compiling.jit import Ints, kernel, short_loops, trailing_zeros
from ulamquest.engine.runtime.compiling.precompile import thread_pool
from ulamquest.engine.runtime.parallel.gil import repeat_in_chunks
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bfs import BreadthFirstSearch
from ulamquest.engine.search.bits import bit_at, set_bit, set_bits
from ulamquest.engine.space.ranges import members_of

_SWEEP_FROM = 1024  # bitmaps take over once a layer holds one node in so many
_SHARE, _MOST_THREADS = 1 << 16, 4  # the fewest nodes that pay for a thread; each has a bitmap of its own


class Layers(NamedTuple):
    nodes: Ints  # by level
    ends: list[int]  # level n is ends[n] … ends[n + 1]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.ends)

    @property
    def levels(self) -> Ints:
        return repeat_in_chunks(np.arange(len(self.ends) - 1), self.sizes)


def find_layers(network: Graph, hub: Ints, backward: bool, max_level: int | None, budget: Budget) -> Layers:
    if max_level is None:
        budget.require(9 * network.nodes)
    last = network.nodes if max_level is None else max_level
    search = BreadthFirstSearch(network, hub, backward, budget)
    while search.radius < last and 0 < search.frontier * _SWEEP_FROM < network.nodes:
        search.grow()
    nodes, ends = search.members.nodes, search.ends
    if search.radius < last and search.frontier:
        del search
        nodes = budget.enlarged(nodes, network.nodes, len(nodes))
        _sweep(network, backward, nodes, ends, last, budget)
    return Layers(nodes[: ends[-1]], ends[:-1] if ends[-1] == ends[-2] else ends)


def _sweep(network: Graph, backward: bool, nodes: Ints, ends: list[int], last: int, budget: Budget) -> None:
    seen = budget.array(network.nodes // 64 + 1, np.int64, zeroed=True)
    set_bits(seen, nodes[: ends[-1]])
    barred = _barred_bits(network, budget)
    while len(ends) - 2 < last and ends[-2] < ends[-1]:
        some = nodes[ends[-2] : ends[-1]]
        bottom_up = network.nodes - ends[-1] < len(some)
        if bottom_up:
            some = nodes[ends[-1] : _collect(~seen, seen.copy(), barred, nodes, ends[-1])]
        reached = _next_layer(network, backward, some, bottom_up, seen, budget)
        ends.append(_collect(reached, seen, barred, nodes, ends[-1]))


def _next_layer(network: Graph, backward: bool, some: Ints, bottom_up: bool, seen: Ints, budget: Budget) -> Ints:
    def mark_share(share: Ints, share_budget: Budget) -> Ints:
        reached, buffer = budget.array(len(seen), np.int64, zeroed=True), np.empty(network.degree, np.int64)
        for start, stop in share_budget.spans(len(share), network.degree):
            _mark(network.links, backward, share[start:stop], bottom_up, seen, reached, buffer)
        return reached

    threads = min(len(some) // _SHARE, budget.limits.threads, _MOST_THREADS)
    if threads < 2:
        return mark_share(some, budget)
    with thread_pool(threads) as pool, budget.branch() as shared:
        own, *others = np.array_split(some, threads)
        from_others = pool.map(lambda share: mark_share(share, shared), others)
        reached = mark_share(own, shared)
        for each in from_others:
            reached |= each
        return reached


def _barred_bits(network: Graph, budget: Budget) -> Ints:
    """A bit for each node that is avoided, and for those past the last."""
    barred = budget.array(network.nodes // 64 + 1, np.int64, zeroed=True)
    for nodes in members_of(network.avoided):
        budget.poll()
        set_bits(barred, nodes)
    barred[-1] |= -1 << (network.nodes & 63)
    return barred


@kernel
def _mark(links: Links, backward: bool, some: Ints, bottom_up: bool, seen: Ints, reached: Ints, buffer: Ints) -> None:
    """Mark the neighbours of `some` nodes or, bottom-up, those of `some` that have a seen neighbour."""
    short_loops()
    last, inward = len(some) - 1, backward != bottom_up
    for at in range(len(some)):
        prefetch_in_order(links, some[np.uint64(min(at + 32, last))], some[np.uint64(min(at + 64, last))], inward)
        ends, start, stop = any_row(links, some[at], inward, buffer)
        if not bottom_up:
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
            fresh &= fresh - 1
            count += 1
    return count
