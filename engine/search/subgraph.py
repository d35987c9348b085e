"""Copying the part of a network that matters to a quest out as a small graph."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, Links, prefetch_links
from ulamquest.engine.runtime.budget import WORK_PER_CALL, Budget
from ulamquest.engine.runtime.jit import Flags, Floats, Ints, Rows, inline, kernel, read_only, short_loops
from ulamquest.engine.search.bit_balls import RADIUS, BitBall, Layered, holds, links_into, shrink
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, expect, room
from ulamquest.engine.space.ranges import covers

_BATCH = 512  # links
_ROW, _STEP, _UNSETTLED = range(3)


class Subgraph(NamedTuple):
    """Rows are in breadth-first order from A. One more row, the *entry*, has a link to each row of A."""

    nodes: Ints
    goals: Flags
    offsets: Ints
    targets: Rows
    probabilities: Floats
    degree: int  # no row but the entry has more links


class Copied(NamedTuple):
    graph: Subgraph
    levels: Ints  # of each row in the ball that it was copied from
    ends: Ints  # ends[n] rows are within n links of A


class _Walk(NamedTuple):
    levels: Ints
    ends: Ints
    offsets: Ints
    targets: Rows
    probabilities: Floats
    tally: Ints  # the next row to copy; the steps begun; the first row whose level may yet fall
    batch: Ints  # the targets of some rows
    stops: Ints


def copy_out(network: Graph, ball: BitBall, starts: Ints, stops: Ints, longest: int, budget: Budget) -> Copied:
    """What can be reached from `starts`, where step n may enter only the ball's levels up to `longest` − n.

    The walk leaves no node in the ranges `stops`. The ball's hub is taken for B. The ball is used up.
    """
    spare = _BATCH + network.degree + len(starts)
    rows = NodeSet(starts[:0], network.nodes, budget, spare + min(20 * math.isqrt(network.nodes), 20_000))
    size = len(rows.table.nodes) + 2
    levels, ends, offsets = budget.array((3, size), np.int64)
    targets, probabilities = budget.array(3 * size, np.int32), budget.array(3 * size, np.float64)
    tally, batch = np.zeros(3, np.int64), np.empty(_BATCH + network.degree + 1, np.int64)
    while True:
        budget.poll()
        walk = _Walk(levels, ends, offsets, targets, probabilities, tally, batch, read_only(stops))
        if _copy_rows(network.links, ball.layered, rows.table, starts, longest, walk):
            break
        del walk
        rows.reserve(spare)
        if len(levels) < (size := len(rows.table.nodes) + 2):
            levels, ends, offsets = (budget.enlarged(each, size, len(rows) + 1) for each in (levels, ends, offsets))
        if (used := int(offsets[tally[_ROW]])) + 2 * spare > len(targets):
            targets = budget.enlarged(targets, 2 * (used + spare), used)
            probabilities = budget.enlarged(probabilities, len(targets), used)

    found = len(rows)
    first, seeds = int(offsets[found]), int(ends[0])
    used = offsets[found + 1] = first + seeds
    targets[first:used], probabilities[first:used] = np.arange(seeds), 1.0
    arrays = rows.nodes, levels[:found] == 0, offsets[: found + 2], targets[:used], probabilities[:used]
    return Copied(Subgraph(*arrays, network.degree), levels[:found], ends[: tally[_STEP]])


@kernel
def _copy_rows(links: Links, ball: Layered, rows: HashTable, starts: Ints, longest: int, walk: _Walk) -> bool:
    """Walk on while there is room. Returns whether the walk has ended."""
    short_loops()
    tally, work = walk.tally, 0
    if not tally[_STEP]:
        walk.offsets[0] = walk.ends[0] = 0
        for node in starts:
            if holds(ball.cells, node):
                walk.levels[add(rows, node)] = ball.tally[RADIUS]
    while work < WORK_PER_CALL:
        row, step, found = tally[_ROW], tally[_STEP], rows.size[0]
        if step and row < walk.ends[step - 1]:
            if min(room(rows), len(walk.targets) - walk.offsets[row] - len(starts)) < len(walk.batch):
                break
            tally[_ROW] = _copy_batch(links, ball, rows, row, walk.ends[step - 1], walk)
            work += (tally[_ROW] - row) * (len(walk.batch) - _BATCH)
            continue
        if row < found:
            walk.ends[step], tally[_STEP] = found, step + 1
        elif ball.tally[RADIUS] <= 0:
            return True
        if row == found or ball.tally[RADIUS] >= longest - step:
            shrink(ball)
            work += found - tally[_UNSETTLED]
            tally[_UNSETTLED] = _lower_levels(ball, rows, walk.levels, tally[_UNSETTLED])
    return False


@inline
def _copy_batch(links: Links, ball: Layered, rows: HashTable, first: int, stop: int, walk: _Walk) -> int:
    """Copy some rows' links into the ball, number the new rows that they lead to, and return the next to copy."""
    nodes, link, stop = walk.batch, walk.offsets[first], min(stop, first + NODES_AHEAD)
    shares, row, count, radius = walk.probabilities[link:], first, 0, ball.tally[RADIUS]
    prefetch_links(links, rows.nodes[first:stop], False, True)
    while row < stop and count < _BATCH:
        node = rows.nodes[np.uint64(row)]
        if not covers(walk.stops, node):
            count = links_into(ball.cells, links, node, nodes, shares, count)
        row += 1
        walk.offsets[np.uint64(row)] = link + count
    for n in range(count):
        expect(rows, nodes[n])
    for n in range(count):
        walk.levels[np.uint64(rows.size[0])] = radius
        walk.targets[np.uint64(link + n)] = add(rows, nodes[n])
    return row


@inline
def _lower_levels(ball: Layered, rows: HashTable, levels: Ints, first: int) -> int:
    """The rows that a shrunk ball still holds have its radius at most. Returns the first of them."""
    radius, still = ball.tally[RADIUS], rows.size[0]
    for row in range(rows.size[0] - 1, first - 1, -1):
        if levels[row] == radius + 1 and holds(ball.cells, rows.nodes[row]):
            levels[row], still = radius, row
    return still  # type: ignore[no-any-return]
