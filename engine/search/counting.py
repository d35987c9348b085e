"""Counting the paths through a corridor exactly, without listing them."""

import math

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.runtime.compiling.jit import kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.corridor import Corridor

Digits = NDArray[np.uint32]  # whole numbers of any size, in base 2³², lowest digit first


def count_paths(corridor: Corridor, budget: Budget) -> int:
    rows = len(corridor.graph.nodes)
    ways = budget.array((2, rows, 1), np.uint32, zeroed=True)
    left = 0
    while left <= corridor.max_length:
        budget.poll()
        left, overflowed = _count(corridor, ways, left)
        if overflowed:
            digits = ways.shape[2]
            wider = budget.array((2, rows, digits + digits // 2 + 1), np.uint32, zeroed=True)
            wider[:, :, :digits] = ways
            ways = wider
    totals = ways[corridor.max_length % 2, : corridor.ends[0]].sum(axis=0, dtype=np.uint64)
    return sum(int(total) << 32 * digit for digit, total in enumerate(totals))


def log10_of(count: int | None) -> float | None:
    return math.log10(count) if count else None


@kernel
def _count(corridor: Corridor, ways: Digits, left: int) -> tuple[int, bool]:
    """ways[left % 2, u] becomes the number of paths from u to B of at most `left` links, for rising `left`.

    Returns the next `left` to do, and whether it needs more digits.
    """
    short_loops()
    graph, work = corridor.graph, 0
    while left <= corridor.max_length and work < WORK_PER_CALL:
        now, before = ways[left % 2], ways[1 - left % 2]
        for u in range(corridor.ends[min(corridor.max_length - left, len(corridor.ends) - 1)]):
            if graph.goals[u]:
                now[u, 0] = 1
            elif corridor.inverse[u] <= left:
                carry = 0
                for digit in range(ways.shape[2]):
                    for link in range(graph.offsets[u], graph.offsets[u + 1]):
                        carry += before[np.uint64(graph.targets[np.uint64(link)]), digit]
                    now[u, digit] = carry & 0xFFFFFFFF
                    carry >>= 32
                if carry:
                    return left, True
                work += (1 + graph.offsets[u + 1] - graph.offsets[u]) * ways.shape[2]
        left += 1
    return left, False
