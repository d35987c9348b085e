"""A set of nodes that remembers the order in which they came. Its size follows its contents, not the network."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.budget import Budget
from ulamquest.engine.jit import Ints, inline, kernel, prefetch

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_POSITION = 2**32 - 1
_LOAD = 0.625
_AHEAD = 16


class Table(NamedTuple):
    """Open addressing. A slot holds a node's low 32 bits above its position + 1, and 0 if it is free."""

    slots: Ints
    nodes: Ints  # by position
    size: Ints  # one entry
    multiplier: int
    shift: int


@inline
def home(table: Table, node: int) -> int:
    return np.int64((np.uint64(node) * np.uint64(table.multiplier)) >> np.uint64(table.shift))  # type: ignore[return-value]


@inline
def _probe(table: Table, node: int) -> int:
    """The slot that holds the node, or the free one where it belongs."""
    slot = home(table, node)
    while True:
        entry = table.slots[np.uint64(slot)]
        if entry == 0 or (
            (entry ^ (node << 32)) >> 32 == 0 and table.nodes[np.uint64((entry & _POSITION) - 1)] == node
        ):
            return slot
        slot = (slot + 1) & (len(table.slots) - 1)


@inline
def find(table: Table, node: int) -> int:
    """A node's position, or −1."""
    return (table.slots[np.uint64(_probe(table, node))] & _POSITION) - 1  # type: ignore[no-any-return]


@inline
def add(table: Table, node: int) -> int:
    """A node's position, after adding it if it is new. There must be room."""
    slot = np.uint64(_probe(table, node))
    if table.slots[slot] == 0:
        table.nodes[table.size[0]] = node
        table.size[0] += 1
        table.slots[slot] = (node << 32) | table.size[0]
    return (table.slots[slot] & _POSITION) - 1  # type: ignore[no-any-return]


@inline
def room(table: Table) -> int:
    return len(table.nodes) - table.size[0]  # type: ignore[no-any-return]


class NodeSet:
    """Starts with distinct `nodes`, all below `universe`, and room for `spare` more."""

    def __init__(self, nodes: Ints, universe: int, budget: Budget, spare: int = 0) -> None:
        self._universe, self._budget = universe, budget
        self._rebuild(nodes, spare)

    def __len__(self) -> int:
        return int(self.table.size[0])

    @property
    def nodes(self) -> Ints:
        return self.table.nodes[: len(self)]

    def reserve(self, spare: int) -> None:
        if len(self) + spare > len(self.table.nodes):
            nodes = self.nodes
            del self.table  # the old slots go before the new ones come
            self._rebuild(nodes, spare)

    def _rebuild(self, nodes: Ints, spare: int) -> None:
        wanted = len(nodes) + spare
        bits = max(int(wanted / _LOAD), 255).bit_length()
        if self._universe <= 2 << bits:  # a slot for every node costs little more, and nothing collides
            slots, capacity, hashing = self._universe, self._universe + spare, (1, 0)
        else:
            slots, capacity, hashing = 1 << bits, int(_LOAD * (1 << bits)), (_GOLDEN, 64 - bits)
        if capacity >= _POSITION:
            raise MemoryError
        members = self._budget.enlarged(nodes, max(capacity, wanted), len(nodes))
        self.table = Table(self._budget.array(slots, np.int64, zeroed=True), members, np.zeros(1, np.int64), *hashing)
        _enter(self.table, len(nodes))

    def positions_of(self, nodes: Ints) -> Ints:
        """−1 for those that aren't in the set."""
        positions = self._budget.array(len(nodes), np.int64)
        _find_all(self.table, nodes, positions)
        return positions


@kernel
def _enter(table: Table, count: int) -> None:
    for position in range(count):
        prefetch(table.slots, home(table, table.nodes[min(position + _AHEAD, count - 1)]))
        add(table, table.nodes[position])


@kernel
def _find_all(table: Table, nodes: Ints, positions: Ints) -> None:
    for n in range(len(nodes)):
        prefetch(table.slots, home(table, nodes[min(n + _AHEAD, len(nodes) - 1)]))
        positions[n] = find(table, nodes[n])
