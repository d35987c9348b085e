"""Counting moves between any cells, in memory that follows the distinct pairs seen."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel, prefetch, read_only
from ulamquest.engine.runtime.resources.budget import Budget

MIX = 0x9E3779B97F4A7C15


class Pairs(NamedTuple):
    """Distinct moves by cell index, in no set order."""

    source: Ints
    target: Ints
    times: Ints

    def matrix(self) -> tuple[Ints, "scipy.sparse.coo_array"]:
        """The cells that occur, sorted, and the counts between them, as `counted_arrays` takes them."""
        size = int(max(self.source.max(initial=0), self.target.max(initial=0))) + 1
        if size <= 4 * len(self.times):  # a table of all cells is then quicker than sorting
            seen = np.zeros(size, np.bool_)
            seen[self.source] = seen[self.target] = True
            cells, row = np.flatnonzero(seen), (seen.cumsum() - 1).astype(np.int32 if size < 2**31 else np.int64)
            rows = row[self.source], row[self.target]
        else:
            cells, both = np.unique(np.concatenate([self.source, self.target]), return_inverse=True)
            rows = both[: len(self.source)], both[len(self.source) :]
        return cells, scipy.sparse.coo_array((self.times, rows), shape=(len(cells), len(cells)))


class PairCounter:
    """A hash table whose rows are (source, target, count); a count of 0 marks a free one."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._size = budget, 0
        self._slots = budget.array((1 << 12, 3), np.int64, zeroed=True)

    def add(self, source: Ints, target: Ints, times: Ints | None = None) -> None:
        """Count each move once, or so many `times`. One with a negative end is skipped."""
        columns = [
            read_only(np.ascontiguousarray(each, np.int64)) for each in (source, target, () if times is None else times)
        ]
        done = 0
        while done < len(source):
            if 2 * self._size >= len(self._slots):
                pairs = self.pairs()
                self._slots, self._size = self._budget.array((2 * len(self._slots), 3), np.int64, zeroed=True), 0
                self.add(*pairs)
            done, self._size = _count(self._slots, self._size, columns[0], columns[1], columns[2], done)

    def pairs(self) -> Pairs:
        return Pairs(*np.ascontiguousarray(self._slots[self._slots[:, 2] > 0].T))


@inline
def _home(slots: Ints, source: int, target: int) -> int:
    mixed = (np.uint64(source) * np.uint64(MIX) + np.uint64(target)) * np.uint64(MIX)
    return np.int64(mixed >> np.uint64(32)) & (len(slots) - 1)  # type: ignore[return-value]


@kernel
def _count(slots: Ints, size: int, source: Ints, target: Ints, times: Ints, done: int) -> tuple[int, int]:
    """Count from position `done` until the table is half full."""
    while done < len(source) and 2 * size < len(slots):
        ahead = min(done + 16, len(source) - 1)
        prefetch(slots, 3 * _home(slots, source[ahead], target[ahead]))
        u, v = source[done], target[done]
        if u >= 0 and v >= 0:
            slot = _home(slots, u, v)
            while slots[slot, 2] and (slots[slot, 0] != u or slots[slot, 1] != v):
                slot = (slot + 1) & (len(slots) - 1)
            size += slots[slot, 2] == 0
            slots[slot, 0], slots[slot, 1] = u, v
            slots[slot, 2] += times[done] if len(times) else 1
        done += 1
    return done, size
