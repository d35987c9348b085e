"""A set of nodes that remembers the order in which they came. Its size follows its contents, not the network."""

from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel, prefetch
from ulamquest.engine.runtime.resources.budget import Budget

GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_POSITION = 2**32 - 1
_LOAD = 0.625
_AHEAD = 16
_FOURFOLD = range(20_000, 100_000)  # at these sizes rehashing is costly and memory is not, so grow faster


class HashTable(NamedTuple):
    """Open addressing. A slot holds a node's low 32 bits above its position + 1, and 0 if it is free.

    Most nodes that a search asks for are absent. A Bloom filter with one hash says so without a probe.
    """

    slots: Ints
    bloom: Ints
    nodes: Ints  # by position
    size: Ints  # one entry
    multiplier: int
    shift: int
    bloom_multiplier: int
    bloom_shift: int
    wide: bool  # whether two nodes can share their low bits


@inline
def _first_slot(table: HashTable, node: int) -> Any:
    """Unsigned, like every index here, which spares Numba's test for negative ones."""
    return (np.uint64(node) * np.uint64(table.multiplier)) >> np.uint64(table.shift)


@inline
def _bloom_bit(table: HashTable, node: int) -> tuple[Any, int]:
    """A word, and a bit of it."""
    bit = (np.uint64(node) * np.uint64(table.bloom_multiplier)) >> np.uint64(table.bloom_shift)
    return bit >> np.uint64(6), np.int64(bit) & 63  # type: ignore[return-value]


@inline
def prefetch_node(table: HashTable, node: int) -> None:
    """Start loading what finding or adding the node will read."""
    prefetch(table.slots, _first_slot(table, node))
    prefetch(table.bloom, _bloom_bit(table, node)[0])


@inline
def may_hold(table: HashTable, node: int) -> int:
    """0 if the node is absent. 1 for a member, and for a few others."""
    word, bit = _bloom_bit(table, node)
    return (table.bloom[word] >> bit) & 1  # type: ignore[no-any-return]


@inline
def may_hold_run(table: HashTable, first: int) -> int:
    """`may_hold` of 64 nodes in a row, as bits, for a set that is `in_runs`."""
    word, bit = _bloom_bit(table, first)
    following = table.bloom[np.int64(word) + 1 - len(table.bloom)]  # after the last comes the first
    return np.int64(np.uint64(table.bloom[word]) >> np.uint64(bit)) | (following << 1) << (63 - bit)  # type: ignore[no-any-return]


@inline
def _probe(table: HashTable, node: int) -> Any:
    """The slot that holds the node, or the free one where it belongs."""
    slot = _first_slot(table, node)
    while True:
        entry = table.slots[slot]
        # One branch for both outcomes: which of them it is can't be predicted.
        settled = min(np.uint64(entry), np.uint64(entry ^ (node << 32)) >> np.uint64(32)) == 0
        if settled and (not table.wide or entry == 0 or table.nodes[np.uint64((entry & _POSITION) - 1)] == node):
            return slot
        slot = (slot + np.uint64(1)) & np.uint64(len(table.slots) - 1)


@inline
def find(table: HashTable, node: int) -> int:
    """A node's position, or −1."""
    return (table.slots[_probe(table, node)] & _POSITION) - 1  # type: ignore[no-any-return]


@inline
def add(table: HashTable, node: int) -> int:
    """A node's position, after adding it if it is new. There must be room."""
    slot = _probe(table, node)
    word, bit = _bloom_bit(table, node)
    size = table.size[0]
    new = np.int64(table.slots[slot] == 0)
    entry = table.slots[slot] | (((node << 32) | (size + 1)) & -new)
    table.slots[slot] = entry
    table.nodes[np.uint64(size)] = node  # this counts only if the size grows
    table.size[0] = size + new
    table.bloom[word] |= 1 << bit
    return (entry & _POSITION) - 1  # type: ignore[no-any-return]


@inline
def position_of(table: HashTable, node: int) -> int:
    """`find`, for a node that is likely to be absent."""
    return find(table, node) if may_hold(table, node) else -1


@inline
def add_all(table: HashTable, nodes: Ints) -> None:
    for node in nodes:
        prefetch_node(table, node)
    for node in nodes:
        add(table, node)


@inline
def room(table: HashTable) -> int:
    return len(table.nodes) - table.size[0]  # type: ignore[no-any-return]


class NodeSet:
    """Starts with distinct `nodes`, all below `universe`, and room for `spare` more.

    With `in_runs`, consecutive nodes have consecutive bits of the Bloom filter.
    """

    def __init__(self, nodes: Ints, universe: int, budget: Budget, spare: int = 0, in_runs: bool = False) -> None:
        self._universe, self._budget, self._in_runs = universe, budget, in_runs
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
            self._rebuild(nodes, max(spare, 2 * len(nodes)) if len(nodes) in _FOURFOLD else spare)

    def _rebuild(self, nodes: Ints, spare: int) -> None:
        wanted = len(nodes) + spare
        bits = max(int(wanted / _LOAD), 255).bit_length()
        if self._universe <= 2 << bits:  # a slot for every node costs little more, and nothing collides
            slots, words = self._universe, self._universe // 64 + 1
            capacity, hashing = slots + spare + 1, (1, 0, 1, 0)
        else:
            slots, words = 1 << bits, 1 << (bits - 3)
            capacity = int(_LOAD * slots)
            hashing = GOLDEN, 64 - bits, 1 << (61 - bits) if self._in_runs else GOLDEN, 61 - bits
        if capacity >= _POSITION:
            raise MemoryError
        members = self._budget.enlarged(nodes, max(capacity, wanted), len(nodes))
        blank = self._budget.array(slots + words + 1, np.int64, zeroed=True)
        self.table = HashTable(blank[:slots], blank[slots:-1], members, blank[-1:], *hashing, self._universe > 2**32)
        if len(nodes):
            _insert_all(self.table, len(nodes))

    def positions_of(self, nodes: Ints) -> Ints:
        """−1 for those that aren't in the set."""
        positions = self._budget.array(len(nodes), np.int64)
        _find_all(self.table, nodes, positions)
        return positions


@kernel
def _insert_all(table: HashTable, count: int) -> None:
    for position in range(count):
        prefetch_node(table, table.nodes[min(position + _AHEAD, count - 1)])
        add(table, table.nodes[position])


@kernel
def _find_all(table: HashTable, nodes: Ints, positions: Ints) -> None:
    for n in range(len(nodes)):
        prefetch_node(table, nodes[min(n + _AHEAD, len(nodes) - 1)])
        positions[n] = find(table, nodes[n])
