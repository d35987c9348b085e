"""Bidirectional beam search: breadth-first from both ends, following only a random sample of each wide layer.

Whole Erdős layers would fill every sticky region beside the way before they got through it.
"""

from collections.abc import Iterator

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours
from ulamquest.engine.runtime.compiling.jit import Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bfs import BreadthFirstSearch
from ulamquest.engine.search.nodeset import HashTable, find

MOST_CELLS = 20_000_000  # of one search: about 1 GB
_LEAST_WIDTH = 20_000
_PATHS = 24


class BeamSearch:
    def __init__(self, network: Graph, start: Ints, goal: Ints, budget: Budget) -> None:
        self.forward, self.inverse = (
            BreadthFirstSearch(network, start, False, budget),
            BreadthFirstSearch(network, goal, True, budget),
        )
        # Two layers of about M cells are likely to share one of the M² cells.
        self._width = min(max(_LEAST_WIDTH, network.partition.shape[0] // 4), MOST_CELLS // 4 // network.degree + 1)
        self._network, self._rng = network, np.random.default_rng(0)

    @property
    def links(self) -> int:
        return self.forward.radius + self.inverse.radius

    @property
    def cells(self) -> int:
        return len(self.forward.members) + len(self.inverse.members)

    def meetings(self, most_links: int) -> Iterator[list[Ints]]:
        """Some paths for each layer in which the two ends meet, shortest first, until a limit is reached."""
        growing, other = self.forward, self.inverse
        while growing.frontier and self.links <= most_links:
            layer = growing.layer(growing.radius)
            shared = layer[other.members.positions_of(layer) >= 0]
            if len(shared):
                yield sorted(map(self._path_through, self._rng.permutation(shared)[:_PATHS]), key=len)
            if self.cells > MOST_CELLS:
                return
            growing, other = sorted((growing, other), key=lambda search: search.frontier)
            layer = growing.layer(growing.radius)
            wide = len(layer) > self._width
            growing.grow(sources=layer[self._rng.random(len(layer)) * len(layer) < self._width] if wide else None)

    def _path_through(self, node: int) -> Ints:
        return np.concatenate([self._trail(self.forward, node)[::-1], self._trail(self.inverse, node)[1:]])

    def _trail(self, search: BreadthFirstSearch, node: int) -> Ints:
        """A member, and the cells that lead from it to the hub."""
        trail = np.full(search.radius + 1, node, np.int64)
        row = self._network.blank_row()[0]
        length = _trace(self._network.links, search is self.forward, search.members.table, search.within(0), trail, row)
        return trail[:length]


@kernel
def _trace(links: Links, backward: bool, table: HashTable, hub_size: int, trail: Ints, row: Ints) -> int:
    """Continue trail[0] to the hub and return the length. The neighbour found first is in an earlier layer."""
    length, earliest = 1, find(table, trail[0])
    while earliest >= hub_size and length < len(trail):
        for n in range(neighbours(links, trail[length - 1], backward, row, None)):
            position = find(table, row[n])
            if 0 <= position < earliest:
                earliest, trail[length] = position, row[n]
        length += 1
    return length
