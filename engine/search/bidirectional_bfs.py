"""Bidirectional breadth-first search (Pohl 1971), with a bit for each visited cell.

One side searches forward from A, and the other backward from B. The side with the smaller frontier adds a layer, until
the two meet. A side's radius is the depth that it has reached.

Each side also lists what it has visited, layer by layer, as entries: nodes of a stored network, or 64-bit words of a
virtual one's bitset. It keeps no level for each cell, so that it fits the processor's cache. To learn the cells'
levels, a caller takes the layers away again from the outside, and sees which cells are left.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.runtime.compiling.jit import F, Floats, Ints, by_type, inline, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search import bitmap, sparse_bitset

Cells = bitmap.Bitmap | sparse_bitset.SparseBitset

RADIUS, _DONE, _SIZE, _ENDS = range(4)
_UNTIL_MET, _UNTIL_SPAN, _THROUGH = range(3)
_MOST_LEAD = 1 << 20  # entries. Beyond that, memory matters more than time, and equal sides need least.


class BFSState(NamedTuple):
    """The cells' entries are in order of level."""

    cells: Cells
    counters: Ints  # the radius; the entries whose links have been followed; all entries; then where each level starts


class BitsetBFS:
    """One side of the search. `hub` is the nodes that it starts from."""

    def __init__(self, network: Graph, hub: Ints, backward: bool, budget: Budget) -> None:
        self._set = (
            sparse_bitset.GrowingSparseBitset(network, hub, backward, budget)
            if isinstance(network, VirtualGraph)
            else bitmap.GrowingBitmap(network, hub, budget)
        )
        self._budget, self._counters = budget, np.zeros(100, np.int64)
        self._counters[_SIZE] = self._counters[_ENDS + 1] = self._set.first_entries

    @property
    def radius(self) -> int:
        return int(self._counters[RADIUS])

    @property
    def followed(self) -> int:
        """The entries whose links have been followed: nodes, or 64-bit words of a virtual network's bitset."""
        return int(self._counters[_DONE])

    @property
    def state(self) -> BFSState:
        return BFSState(self._set.cells, self._counters)

    def make_room(self) -> None:
        self._set.make_room(int(self._counters[_SIZE]))
        if _ENDS + self.radius + 2 == len(self._counters):
            self._counters = self._budget.enlarged(self._counters, 2 * len(self._counters), len(self._counters))


class BidirectionalBFS:
    """A search forward from the nodes `a`, and one backward from `b`. Both arrays are sorted."""

    def __init__(self, network: Graph, a: Ints, b: Ints, budget: Budget) -> None:
        self.network, self.a, self.b, self._budget = network, a, b, budget
        self.forward, self.inverse = BitsetBFS(network, a, False, budget), BitsetBFS(network, b, True, budget)

    def meet(self) -> int | None:
        """Grow both sides until they touch, and return the Erdős number; None if one runs out of nodes first."""
        if np.count_nonzero(self.b.take(self.b.searchsorted(self.a), mode="clip") == self.a) or self._grow(
            _UNTIL_MET, 0
        ):
            return self.forward.radius + self.inverse.radius
        return None

    def widen(self, span: int) -> None:
        """Grow both sides until their radii add up to `span`."""
        self._grow(_UNTIL_SPAN, span)

    def continue_inverse(self, longest: int) -> None:
        """Grow the inverse side through the forward one, which this empties, along paths of up to `longest` links."""
        self._grow(_THROUGH, longest)

    def _grow(self, goal: int, links: int) -> bool:
        while True:
            self._budget.poll()
            ended, reached = _add_layers(self.network.links, self.forward.state, self.inverse.state, goal, links)
            if ended:
                return reached
            self.forward.make_room()
            self.inverse.make_room()


@kernel
def _add_layers(links: Links, forward: BFSState, inverse: BFSState, goal: int, span: int) -> tuple[bool, bool]:
    """Add layers while there is room. Returns whether that has ended, and if so whether at the goal."""
    short_loops()
    work = 0
    while True:
        if goal == _THROUGH:
            while forward.counters[RADIUS] >= max(span - inverse.counters[RADIUS], 0):
                shrink(forward)
            if forward.counters[RADIUS] < 0:
                return True, True
        elif goal == _UNTIL_SPAN and forward.counters[RADIUS] + inverse.counters[RADIUS] >= span:
            return True, True
        # The smaller side grows. The inverse side's last layer will be followed too, so it counts double.
        backward = goal == _THROUGH or _frontier(forward) > _frontier(inverse) + min(_frontier(inverse), _MOST_LEAD)
        (cells, counters), other = (inverse, forward.cells) if backward else (forward, inverse.cells)
        end = _ENDS + counters[RADIUS] + 1
        while counters[_DONE] < counters[end]:
            counters[_DONE], counters[_SIZE], followed = _spread(
                cells, links, backward, counters[_DONE], counters[end], counters[_SIZE], other, goal == _THROUGH
            )
            work += followed + 1
            if followed < 0 or work > WORK_PER_CALL:
                return False, False
        if end + 1 == len(counters):
            return False, False
        counters[end + 1] = counters[_SIZE]
        counters[RADIUS] += 1
        if goal != _UNTIL_SPAN and counters[end] == counters[end + 1]:
            return True, False
        if goal == _UNTIL_MET and _meets(cells, counters[end], counters[end + 1], other):
            return True, True


@inline
def _frontier(side: BFSState) -> int:
    start = _ENDS + side.counters[RADIUS]
    return side.counters[start + 1] - side.counters[start]  # type: ignore[no-any-return]


@inline
def shrink(side: BFSState) -> None:
    """Take the outermost layer away. The search can't grow after that."""
    start = _ENDS + side.counters[RADIUS]
    _forget(side.cells, side.counters[start], side.counters[start + 1])
    side.counters[RADIUS] -= 1


def _by_set(of_bitmap: Any, of_sparse: Any) -> Callable[[F], F]:
    """Declare a helper that has one version for each kind of set, chosen by the type of its first argument."""
    return by_type(
        lambda cells, *_others: of_sparse if cells.instance_class is sparse_bitset.SparseBitset else of_bitmap
    )


@_by_set(bitmap.holds, sparse_bitset.holds)
def holds(cells: Cells, node: int) -> Any:
    """Whether the set holds the node, as 1 or 0."""


@_by_set(bitmap.links_into, sparse_bitset.links_into)
def links_into(cells: Cells, links: Links, node: int, nodes: Ints, shares: Floats, count: int) -> Any:
    """After `count` entries, write a node's successors that the set holds, and return the new count.

    Empty `shares` ask for no probabilities.
    """


@_by_set(bitmap.spread, sparse_bitset.spread)
def _spread(
    cells: Cells, links: Links, backward: bool, done: int, stop: int, size: int, other: Cells, inside: bool
) -> Any:
    """Add the neighbours of some entries of a layer, `done` … `stop`; or only those `inside` the other set.

    Returns the new `done` and `size`, and about how many links were followed: −1 if there was no room.
    """


@_by_set(bitmap.meets, sparse_bitset.meets)
def _meets(cells: Cells, start: int, stop: int, other: Cells) -> Any:
    """Whether the other holds a cell of these entries."""


@_by_set(bitmap.forget, sparse_bitset.forget)
def _forget(cells: Cells, start: int, stop: int) -> None:
    """Take these entries' cells out."""
