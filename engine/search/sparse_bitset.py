"""A sparse bitset for the cells that a search has visited in a virtual network: a hash table of 64-bit words.

Each word stands for 64 rows of one column. A kicked map links a cell to runs of rows (see `runs.py`), so a word holds
some ten cells, and one look-up follows several links. For the backward search those runs lie in the grid's columns. For
the forward search they lie in sheared columns, on which j − i is constant.
"""

from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.network.links import VirtualLinks, neighbours
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, inline, trailing_zeros
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, may_hold_run, position_of, prefetch_node, room
from ulamquest.engine.space.ranges import covers

_BATCH = 128  # words whose cache misses overlap


class Layout(NamedTuple):
    """A word's key is its column, plus M for each 64 rows below it."""

    M: int
    height: int
    sheared: bool


class SparseBitset(NamedTuple):
    """An *entry* is the cells that one layer added to one word."""

    layout: Layout
    runs: Rows
    keys: HashTable
    bits: Ints  # by the word's position
    latest: Rows  # its last entry
    word: Rows  # by entry: the word's position
    fresh: Ints  # the cells
    batch: Ints  # rows of a key and some bits


class GrowingSparseBitset:
    def __init__(self, network: VirtualGraph, nodes: Ints, backward: bool, budget: Budget) -> None:
        layout, runs = Layout(network.grid.shape[0], network.grid.shape[1], not backward), network.runs[int(backward)]
        M, (i, j) = layout.M, np.divmod(nodes, layout.height)
        keys, positions = np.unique(_key(layout, i, j), return_inverse=True)
        bits = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(bits, positions, 1 << (j & 63))
        # A word has 64 cells, each with runs in two columns, and a run is cut where a word or a half ends.
        batch = budget.array((_BATCH + 64 * 2 * runs.shape[1] * 5, 2), np.int64)
        usual = len(batch) + min(8 * M, 40_000)
        self._budget, self._keys = budget, NodeSet(keys, M * (layout.height // 64 + 1), budget, usual, in_runs=True)
        order, self.first_entries = np.arange(len(keys), dtype=np.int32), len(keys)
        self.cells = SparseBitset(layout, runs, self._keys.table, bits, order, order, bits, batch)
        self.make_room(len(keys))

    def make_room(self, size: int) -> None:
        layout, runs, _, bits, latest, word, fresh, batch = self.cells
        del self.cells, _  # so that each old array goes as its new one comes
        self._keys.reserve(len(batch))
        enlarged, keys = self._budget.enlarged, self._keys.table
        if len(bits) < len(keys.nodes):
            bits = enlarged(bits, len(keys.nodes), len(self._keys))
            latest = enlarged(latest, len(bits), len(self._keys))
        if size + len(batch) > len(word):
            length = max(len(bits), size + size // 2 + len(batch))
            if length >= 2**31:
                raise MemoryError
            word = enlarged(word, length, size)
            fresh = enlarged(fresh, length, size)
        self.cells = SparseBitset(layout, runs, keys, bits, latest, word, fresh, batch)


@inline
def _across(column: Any, j: Any, M: int) -> Any:
    """The sheared column of a cell in a plain one, or the other way round."""
    return j - column + M * (j < column)


@inline
def _key(layout: Layout, i: Any, j: Any) -> Any:
    return (j >> 6) * layout.M + (_across(i, j, layout.M) if layout.sheared else i)


@inline
def _divmod(number: int, divisor: int) -> tuple[int, int]:
    """`divmod`, without its care for signs."""
    whole: Any = np.int64(np.uint64(number) // np.uint64(divisor))
    return whole, number - whole * divisor


@inline
def _has(cells: SparseBitset, key: int, j: int) -> int:
    position = position_of(cells.keys, key)
    return (cells.bits[np.uint64(position)] >> (j & 63)) & 1 if position >= 0 else 0


@inline
def holds(cells: SparseBitset, node: int) -> int:
    i, j = _divmod(node, cells.layout.height)
    return _has(cells, _key(cells.layout, i, j), j)


@inline
def links_into(cells: SparseBitset, links: VirtualLinks, node: int, nodes: Ints, shares: Floats, count: int) -> int:
    start = count
    if len(shares):
        found = neighbours(links, node, False, nodes[start:], shares[start:])
    else:
        found = neighbours(links, node, False, nodes[start:], None)
    for n in range(start, start + found):
        target = nodes[np.uint64(n)]
        if holds(cells, target):
            nodes[np.uint64(count)] = target
            if len(shares):
                shares[np.uint64(count)] = shares[np.uint64(n)]
            count += 1
    return count


@inline
def _intersect(key: int, bits: int, other: SparseBitset) -> int:
    """Those cells of a word that the other side holds. They lie in consecutive words of that."""
    M, kept = other.layout.M, 0
    block, column = _divmod(key, M)
    first = _across(column, 64 * block, M)
    if first + 64 <= M:
        bits &= may_hold_run(other.keys, block * M + first)
    while bits:
        j = 64 * block + trailing_zeros(bits)
        kept |= _has(other, block * M + _across(column, j, M), j) << (j & 63)
        bits &= bits - 1
    return kept


@inline
def _drop_avoided(links: VirtualLinks, layout: Layout, key: int, bits: int) -> int:
    (block, column), kept = _divmod(key, layout.M), 0
    while bits:
        j = 64 * block + trailing_zeros(bits)
        i = _across(column, j, layout.M) if layout.sheared else column
        kept |= (0 if covers(links.avoided, i * layout.height + j) else 1) << (j & 63)
        bits &= bits - 1
    return kept


@inline
def _reverse_bits(bits: int, count: int) -> int:
    """The lowest `count` of at most 32 bits, in the opposite order."""
    bits = (bits & 0x55555555) << 1 | (bits >> 1) & 0x55555555
    bits = (bits & 0x33333333) << 2 | (bits >> 2) & 0x33333333
    bits = (bits & 0x0F0F0F0F) << 4 | (bits >> 4) & 0x0F0F0F0F
    bits = (bits & 0x00FF00FF) << 8 | (bits >> 8) & 0x00FF00FF
    return ((bits & 0xFFFF) << 16 | bits >> 16) >> (32 - count)


@inline
def _follow(cells: SparseBitset, key: int, bits: int, count: int) -> int:
    """Append the neighbours of a word's cells to the batch, and return its new length."""
    M, height, sheared = cells.layout
    batch = cells.batch
    last, merged = -1, 0
    block, own = _divmod(key, M)
    while bits:
        j = 64 * block + trailing_zeros(bits)
        bits &= bits - 1
        pivot = _across(own, j, M)
        for run in range(cells.runs.shape[1]):
            for e in range(2):
                column = _across(pivot, -e, M)
                row, rows = j + cells.runs[np.uint64(pivot), run, e, 0], cells.runs[np.uint64(pivot), run, e, 1] + 0
                while rows:  # a piece at a time, each within one word
                    row -= M if row >= M else 0
                    if row < height:
                        fit = min(64 - (row & 63), height - row, 32)
                        target, piece = (row >> 6) * M + column, (rows & ((1 << fit) - 1)) << (row & 63)
                    else:
                        top = M - 1 - row
                        fit, mirrored = min((top & 63) + 1, 32), _across(column, sheared - 1, M)
                        target, piece = (top >> 6) * M + mirrored, _reverse_bits(rows, fit) << ((top & 63) + 1 - fit)
                    # The next cell's first column is this one's second, so half of the words repeat the last.
                    merged = (merged if target == last else 0) | piece
                    count += target != last
                    last = target
                    batch[np.uint64(count - 1), 0], batch[np.uint64(count - 1), 1] = target, merged
                    row, rows = row + fit, rows >> fit
    return count


@inline
def spread(
    cells: SparseBitset,
    links: VirtualLinks,
    backward: bool,
    done: int,
    stop: int,
    size: int,
    other: SparseBitset,
    inside: bool,
) -> tuple[int, int, int]:
    batch, count, last = cells.batch, 0, min(stop, done + _BATCH)
    if min(room(cells.keys), len(cells.word) - size) < len(batch):
        return done, size, -1
    while done < last and count < _BATCH:
        count = _follow(cells, cells.keys.nodes[np.uint64(cells.word[done])], cells.fresh[done], count)
        done += 1
    kept = 0
    for n in range(count):
        key, bits = batch[n, 0], batch[n, 1]
        if inside:
            bits = _intersect(key, bits, other)
        elif len(links.avoided):
            bits = _drop_avoided(links, cells.layout, key, bits)
        if bits:
            prefetch_node(cells.keys, key)
            batch[kept, 0], batch[kept, 1] = key, bits
            kept += 1
    for n in range(kept):
        known = cells.keys.size[0]
        position = np.uint64(add(cells.keys, batch[n, 0]))
        if position == np.uint64(known):
            cells.bits[position] = cells.latest[position] = 0
        new = batch[n, 1] & ~cells.bits[position]
        if new:
            if cells.latest[position] < stop:  # of an earlier layer
                cells.latest[position], cells.word[size], cells.fresh[size] = size, position, 0
                size += 1
            cells.bits[position] |= new
            cells.fresh[np.uint64(cells.latest[position])] |= new
    return done, size, 8 * count


@inline
def meets(cells: SparseBitset, start: int, stop: int, other: SparseBitset) -> bool:
    found = 0
    for n in range(start, stop):
        found |= _intersect(cells.keys.nodes[cells.word[n]], cells.fresh[n], other)
    return found != 0


@inline
def forget(cells: SparseBitset, start: int, stop: int) -> None:
    for n in range(start, stop):
        cells.bits[np.uint64(cells.word[n])] ^= cells.fresh[n]
