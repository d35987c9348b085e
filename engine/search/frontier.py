"""The frontier of Dijkstra's search: a bucket queue, as in Δ-stepping (Meyer and Sanders 2003).

A heap would hand out the nodes one by one. This hands out a bucket with about the cheapest quarter of them, so that
their cache misses overlap. The few that are later reached more cheaply are queued again.

A node's turn comes at its *key*: its cost, plus a delay that none of its links costs less than.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, inline
from ulamquest.engine.runtime.resources.budget import Budget

_LATER, _BUCKET, _TAKEN = range(3)
_LEAST, _LEAST_LATER, _WIDTH = range(3)
_IF_IN_BUCKET = np.array([0, math.inf])  # a look-up, where a choice would be compiled as a branch


class Frontier(NamedTuple):
    """Nodes are known by their positions in the search's hash table."""

    costs: Floats  # by position: the least found so far
    delays: NDArray[np.float32]
    queued: Flags
    later: Rows  # the queued nodes outside the bucket
    bucket: Rows
    counts: Ints  # the sizes of `later` and `bucket`, and how many have been taken from the bucket
    bounds: Floats  # a lower bound on all queued keys; one on those in `later`; the bucket's width in cost


def new_frontier(costs: Floats, room: int, budget: Budget) -> Frontier:
    """Queue a node for each of the costs, which must not be negative."""
    size = len(costs)
    later, bucket = budget.array((2, room), np.int32)
    later[:size] = np.arange(size)
    queued = budget.array(room, np.bool_)
    queued[:size] = True
    delays = budget.array(room, np.float32)
    delays[:size] = 0
    counts, bounds = np.array([size, 0, 0]), np.array([0.0, 0.0, 1.0])
    return Frontier(budget.enlarged(costs, room, size), delays, queued, later, bucket, counts, bounds)


def with_room(frontier: Frontier, room: int, budget: Budget) -> Frontier:
    used = len(frontier.costs)
    if room <= used:
        return frontier
    if room >= 2**31:
        raise MemoryError
    costs, delays, queued, later, bucket = (budget.enlarged(each, room, used) for each in frontier[:5])
    return Frontier(costs, delays, queued, later, bucket, frontier.counts, frontier.bounds)


@inline
def least(frontier: Frontier) -> float:
    """A lower bound on the keys of the queued nodes. Infinite if there are none."""
    return frontier.bounds[_LEAST]  # type: ignore[no-any-return]


@inline
def clear_position(frontier: Frontier, position: int) -> None:
    """Get a position ready for a node."""
    frontier.costs[np.uint64(position)], frontier.queued[np.uint64(position)] = math.inf, False


@inline
def offer(frontier: Frontier, position: int, cost: float, delay: float) -> None:
    """Lower a node's cost and queue it, if `cost` is lower. That can't be predicted, so nothing branches on it."""
    at, count = np.uint64(position), frontier.counts[_LATER]
    before, queued = frontier.costs[at], frontier.queued[at]
    cheaper = cost < before
    frontier.costs[at], frontier.delays[at] = min(cost, before), delay
    frontier.queued[at] = queued | cheaper
    frontier.later[np.uint64(count)] = position
    frontier.counts[_LATER] = count + (cheaper & (not queued))
    frontier.bounds[_LEAST_LATER] = min(frontier.bounds[_LEAST_LATER], cost + frontier.delays[at])


@inline
def left_in_bucket(frontier: Frontier) -> int:
    return frontier.counts[_BUCKET] - frontier.counts[_TAKEN]  # type: ignore[no-any-return]


@inline
def peek(frontier: Frontier, ahead: int) -> int:
    """The position that will be taken so many turns after the next."""
    return frontier.bucket[np.uint64(frontier.counts[_TAKEN] + ahead)]  # type: ignore[no-any-return]


@inline
def take(frontier: Frontier) -> int:
    position = frontier.bucket[np.uint64(frontier.counts[_TAKEN])]
    frontier.counts[_TAKEN] += 1
    frontier.queued[np.uint64(position)] = False
    return position  # type: ignore[no-any-return]


@inline
def open_bucket(frontier: Frontier, most: float) -> int:
    """Fill the bucket with cheap nodes: none above `most`, unless all are. Return how many nodes were queued."""
    counts, bounds, size_before = frontier.counts, frontier.bounds, frontier.counts[_LATER]
    limit = max(min(bounds[_LEAST] + bounds[_WIDTH], most), bounds[_LEAST])
    later, bucket, lowest = 0, 0, math.inf
    for n in range(size_before):
        position = frontier.later[n]
        key = frontier.costs[np.uint64(position)] + frontier.delays[np.uint64(position)]
        frontier.later[np.uint64(later)] = frontier.bucket[np.uint64(bucket)] = position
        now = key <= limit
        later += 1 - now
        bucket += now
        lowest = min(lowest, key + _IF_IN_BUCKET[np.uint64(now)])
    counts[_LATER], counts[_BUCKET], counts[_TAKEN], bounds[_LEAST_LATER] = later, bucket, 0, lowest
    if 3 * bucket > size_before:
        bounds[_WIDTH] = max(bounds[_WIDTH] / 1.25, 0.01)
    elif 6 * bucket < size_before and limit < most:
        bounds[_WIDTH] *= 1.25
    return size_before  # type: ignore[no-any-return]


@inline
def close_bucket(frontier: Frontier) -> None:
    frontier.bounds[_LEAST] = frontier.bounds[_LEAST_LATER] if frontier.counts[_LATER] else math.inf
