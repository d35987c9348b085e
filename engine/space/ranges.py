"""Sets of whole numbers, held as ranges: a sorted array [start, stop, start, stop, …].

A box on a grid is one range for each of its columns, so even a region of billions of cells takes little room.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Ints, inline

NO_RANGES = np.empty(0, np.int64)


def merge_ranges(starts: Ints, stops: Ints) -> Ints:
    """The union of ranges that may be empty, overlap, and come in any order."""
    filled = starts < stops
    starts, stops = np.sort(starts[filled]), np.sort(stops[filled])
    if not len(starts):
        return NO_RANGES
    gaps = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.r_[True, gaps]], stops[np.r_[gaps, True]]]).ravel().astype(np.int64)


def union(sets: Sequence[Ints]) -> Ints:
    ends = np.concatenate([NO_RANGES, *sets])
    return merge_ranges(ends[::2], ends[1::2])


def ranges_of(numbers: Ints) -> Ints:
    return merge_ranges(numbers, numbers + 1)


def count_in(ranges: Ints) -> int:
    return int((ranges[1::2] - ranges[::2]).sum())


def members_of(ranges: Ints, chunk: int = 1 << 16) -> Iterator[Ints]:
    """In rising order, so many at a time."""
    ends = np.cumsum(ranges[1::2] - ranges[::2])
    for first in range(0, count_in(ranges), chunk):
        positions = np.arange(first, min(first + chunk, ends[-1]))
        owners = ends.searchsorted(positions, "right")
        yield ranges[2 * owners + 1] - (ends[owners] - positions)


def contains(ranges: Ints, numbers: Ints) -> Flags:
    return np.asarray(ranges.searchsorted(numbers, "right") % 2 == 1)


@inline
def covers(ranges: Ints, number: int) -> bool:
    """`contains` for one number, in a kernel."""
    low, high = 0, len(ranges)
    while low < high:
        middle = (low + high) >> 1
        if ranges[middle] <= number:
            low = middle + 1
        else:
            high = middle
    return (low & 1) == 1
