"""Many counters that are incremented in no order, at the speed of the processor's cache.

Each is a single byte. Where even those don't fit the cache, increments are first sorted into buckets, each for a block
of counters that does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.runtime.compiling.jit import Floats, Ints, by_type, inline, kernel, prefetch

Bytes = NDArray[np.uint8]

# Adding 2⁵² leaves a whole number in a double's low bits. AVX2 has no conversion to 64-bit integers.
SLOT_ZERO = 2.0**52
_LOW_BITS = 2**52 - 1
_AHEAD = 64  # slots between a counter's prefetch and its increment
_BUCKETS_FROM = 1 << 24  # counters
_BLOCK_BITS, _BUCKET = 17, (1 << 15) + 16  # not a power of two, or all buckets would share a few cache lines
_LINE = 64  # counters in a cache line


class Buckets(NamedTuple):
    waiting: NDArray[np.uint32]  # _TRAY entries a block: its counters that are still to be incremented
    ends: Ints  # by block: where its entries end
    room: Ints  # one number: so many more fit into any bucket


class ByteCounters(NamedTuple):
    slots: Floats  # the counters to increment next, each as SLOT_ZERO + its number
    slot_bits: Ints  # the same memory
    low: Bytes  # the counts modulo 256
    spills: Ints  # how many follow, then a counter's number for each time that it passed 255
    buckets: Buckets | None


def byte_counters(size: int, slots: int, increments: int) -> ByteCounters:
    blocks, coming, buckets = (size >> _BLOCK_BITS) + 1, np.zeros(slots + _AHEAD), None
    if size >= _BUCKETS_FROM:
        buckets = Buckets(np.empty(blocks * _BUCKET, np.uint32), np.arange(blocks) * _BUCKET, np.array([_BUCKET]))
    counts = np.zeros(size, np.uint8), np.zeros(increments // 256 + 1, np.int64)
    return ByteCounters(coming, coming.view(np.int64), *counts, buckets)


def final_counts(counters: ByteCounters) -> tuple[Bytes, Ints]:
    """The counts modulo 256, and a counter's number for each time that it passed 255."""
    if counters.buckets:
        _empty(counters.buckets, 1, counters.low, counters.spills)
    return counters.low, counters.spills[1 : 1 + counters.spills[0]]


def _increment_at_once(buckets: None, bits: Ints, count: int, low: Bytes, spills: Ints) -> None:
    for n in range(count):
        prefetch(low, bits[n + _AHEAD] & _LOW_BITS)
        _increment(low, spills, bits[n] & _LOW_BITS)


def _put_in_buckets(buckets: Buckets, bits: Ints, count: int, low: Bytes, spills: Ints) -> None:
    if buckets.room[0] < count and _room_in(buckets) < _BUCKET // 16:
        _empty(buckets, _BUCKET // 4, low, spills)
        _room_in(buckets)
    buckets.room[0] -= count
    for n in range(count):
        block = np.uint64((bits[n] & _LOW_BITS) >> _BLOCK_BITS)
        at = buckets.ends[block]
        buckets.waiting[np.uint64(at)], buckets.ends[block] = bits[n] & (2**_BLOCK_BITS - 1), at + 1
        prefetch(buckets.waiting, at + 32)


@by_type(lambda buckets, *_others: _put_in_buckets if hasattr(buckets, "instance_class") else _increment_at_once)
def _take(buckets: Buckets | None, bits: Ints, count: int, low: Bytes, spills: Ints) -> None:
    """With buckets or without."""


@inline
def increment_slots(counters: ByteCounters, count: int) -> None:
    """`count` is at most a sixteenth of a bucket."""
    _take(counters.buckets, counters.slot_bits, count, counters.low, counters.spills)


@inline
def _increment(low: Bytes, spills: Ints, slot: int) -> None:
    low[np.uint64(slot)] += 1
    if low[np.uint64(slot)] == 0:
        spills[0] += 1
        spills[np.uint64(spills[0])] = slot


@inline
def _room_in(buckets: Buckets) -> Any:
    buckets.room[0] = _BUCKET
    for block in range(len(buckets.ends)):
        buckets.room[0] = min(buckets.room[0], (block + 1) * _BUCKET - buckets.ends[block])
    return buckets.room[0]


@kernel
def _empty(buckets: Buckets, least: int, low: Bytes, spills: Ints) -> None:
    """Those with at least so many entries. While one block is incremented, the next is loaded, a line at a time."""
    for block in range(len(buckets.ends)):
        if buckets.ends[block] - block * _BUCKET < least:
            continue
        first, bucket = block << _BLOCK_BITS, buckets.waiting[block * _BUCKET : buckets.ends[block]]
        stride, ahead = (len(bucket) * _LINE >> _BLOCK_BITS) + 1, first + (1 << _BLOCK_BITS)
        for start in range(0, len(bucket), stride):
            prefetch(low, ahead)
            ahead += _LINE
            for n in range(start, min(start + stride, len(bucket))):
                _increment(low, spills, first + bucket[np.uint64(n)])
        buckets.ends[block] = block * _BUCKET
