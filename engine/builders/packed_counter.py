"""A `PairCounter` for grids where a move and its count fit one word. A third of the memory is far quicker to reach."""

from typing import Any

import numpy as np

from ulamquest.engine.builders.pair_counter import MIX, PairCounter, Pairs
from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel, prefetch, read_only
from ulamquest.engine.runtime.resources.budget import Budget

_CELL_BITS, _COUNT_BITS = 20, 23
_MOST = (1 << _COUNT_BITS) - 1
_FULL = 1 << (_COUNT_BITS - 1)  # a count that has come so far is carried over, before it can overflow
_AHEAD = 32


def counter_for(cells: int, budget: Budget) -> "PackedCounter | PairCounter":
    return PackedCounter(budget) if cells <= 1 << _CELL_BITS else PairCounter(budget)


class PackedCounter:
    """A hash table whose words hold the source, the target and the count; 0 marks a free one."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._size, self._carried = budget, 0, list[int]()
        self._words = budget.array(1 << 12, np.int64, zeroed=True)

    def add(self, source: Ints, target: Ints) -> None:
        """A move with a negative end is skipped."""
        source, target, done = read_only(source), read_only(target), 0
        while done < len(source):
            if 2 * self._size >= len(self._words):
                words, self._words = self._words, self._budget.array(2 * len(self._words), np.int64, zeroed=True)
                _enter(words[: _gather(words)], self._words, self._shift)
            done, self._size, full = _count(self._words, self._shift, self._size, source, target, done)
            if full >= 0:
                self._words[full] -= _FULL - 1
                self._carried.append(int(self._words[full]) >> _COUNT_BITS)

    def pairs(self) -> Pairs:
        """This uses the counter up."""
        words = self._words[: _gather(self._words)]
        del self._words
        moves, times = words >> _COUNT_BITS, words & _MOST
        for move in self._carried:
            times[moves == move] += _FULL - 1
        return Pairs(moves >> _CELL_BITS, moves & ((1 << _CELL_BITS) - 1), times)

    @property
    def _shift(self) -> int:
        return 65 - len(self._words).bit_length()


@inline
def _home(move: int, shift: int) -> Any:
    return np.uint64(move) * np.uint64(MIX) >> np.uint64(shift)


@inline
def _slot(words: Ints, shift: int, move: int) -> Any:
    """The move's own, or the free one where it belongs. One branch serves both, since chance decides between them."""
    slot = _home(move, shift)
    while min(np.uint64(words[slot]), np.uint64(words[slot] >> _COUNT_BITS ^ move)):
        slot = (slot + np.uint64(1)) & np.uint64(len(words) - 1)
    return slot


@kernel
def _count(words: Ints, shift: int, size: int, source: Ints, target: Ints, done: int) -> tuple[int, int, int]:
    """From position `done`, while there is room. Returns `done`, `size`, and the slot of a full count or −1."""
    stop = min(len(source), done + len(words) * 5 // 8 - size)
    for n in range(done, stop):
        here, ahead = np.uint64(n), np.uint64(min(n + _AHEAD, stop - 1))
        prefetch(words, _home(source[ahead] << _CELL_BITS | target[ahead], shift))
        move = source[here] << _CELL_BITS | target[here]
        if move >= 0:
            slot = _slot(words, shift, move)
            size += words[slot] == 0
            word = words[slot] = (words[slot] | move << _COUNT_BITS) + 1
            if word & _FULL:
                return n + 1, size, np.int64(slot)  # type: ignore[return-value]
    return stop, size, -1


@kernel
def _enter(taken: Ints, words: Ints, shift: int) -> None:
    for word in taken:
        words[_slot(words, shift, word >> _COUNT_BITS)] = word


@kernel
def _gather(words: Ints) -> int:
    """Move the words that are taken to the front."""
    taken = 0
    for word in words:
        words[np.uint64(taken)] = word
        taken += word != 0
    return taken
