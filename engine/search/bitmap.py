"""The nodes that a search has visited in a stored network: a bit for each node, and a list of those set."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, StoredLinks, prefetch_links, stored_row
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, inline
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bits import bit_at, set_bit, set_bits
from ulamquest.engine.space.ranges import covers

_BATCH = 1024  # links


class Bitmap(NamedTuple):
    bits: Ints
    entries: Rows  # the nodes, in the order in which they came
    spare: int  # the entries that one batch can take


class GrowingBitmap:
    def __init__(self, network: Graph, nodes: Ints, budget: Budget) -> None:
        self._budget, bits = budget, budget.array(network.nodes // 64 + 1, np.int64, zeroed=True)
        set_bits(bits, nodes)
        spare, self.first_entries = _BATCH + network.degree, len(nodes)
        usual = min(network.nodes, 150 * math.isqrt(network.nodes))
        self.cells = Bitmap(
            bits, budget.enlarged(nodes.astype(np.int32), len(nodes) + usual + spare, len(nodes)), spare
        )

    def make_room(self, size: int) -> None:
        bits, entries, spare = self.cells
        if size + spare > len(entries):
            self.cells = Bitmap(bits, self._budget.enlarged(entries, 2 * size + spare, size), spare)


@inline
def holds(cells: Bitmap, node: int) -> int:
    return bit_at(cells.bits, node)


@inline
def spread(
    cells: Bitmap, links: StoredLinks, backward: bool, done: int, stop: int, size: int, other: Bitmap, inside: bool
) -> tuple[int, int, int]:
    """Which nodes are kept can't be predicted, so no loop here branches on it."""
    entries, end, first = cells.entries, size, done
    if size + cells.spare > len(entries):
        return done, size, -1
    stop = min(stop, done + NODES_AHEAD)
    prefetch_links(links, entries[done:stop], backward, False)
    while done < stop and end < size + _BATCH:
        ends, start, last = stored_row(links, entries[np.uint64(done)], backward)
        if inside:
            for link in range(start, last):
                node = entries[np.uint64(end)] = ends[link]
                end += bit_at(other.bits, node)
        else:
            for link in range(start, last):
                node = entries[np.uint64(end)] = ends[link]
                end += 1 - set_bit(cells.bits, node, 1)
        done += 1
    if inside:
        for n in range(size, end):
            node = entries[np.uint64(size)] = entries[np.uint64(n)]
            size += 1 - set_bit(cells.bits, node, 1)
    elif len(links.avoided):
        for n in range(size, end):
            node = entries[size] = entries[n]
            if covers(links.avoided, node):
                forget(cells, size, size + 1)
            else:
                size += 1
    else:
        size = end
    return done, size, (done - first) * (cells.spare - _BATCH)


@inline
def links_into(cells: Bitmap, links: StoredLinks, node: int, nodes: Ints, shares: Floats, count: int) -> int:
    ends, start, stop = stored_row(links, node, False)
    if len(shares):
        for link in range(start, stop):
            target = ends[link]
            nodes[np.uint64(count)], shares[np.uint64(count)] = target, links.probabilities[link]
            count += bit_at(cells.bits, target)
    else:
        for link in range(start, stop):
            target = nodes[np.uint64(count)] = ends[link]
            count += bit_at(cells.bits, target)
    return count


@inline
def meets(cells: Bitmap, start: int, stop: int, other: Bitmap) -> bool:
    found = 0
    for n in range(start, stop):
        found |= bit_at(other.bits, cells.entries[np.uint64(n)])
    return found != 0


@inline
def forget(cells: Bitmap, start: int, stop: int) -> None:
    for n in range(start, stop):
        node = cells.entries[np.uint64(n)]
        cells.bits[np.uint64(node >> 6)] ^= 1 << (node & 63)
