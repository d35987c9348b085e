"""Copying the part of a network that matters to a quest out as a small graph."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import NODES_AHEAD, Links, prefetch_links
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, inline, kernel, read_only, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.bidirectional_bfs import RADIUS, BFSState, BitsetBFS, holds, links_into, shrink
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, prefetch_node, room
from ulamquest.engine.space.ranges import covers

_BATCH = 512  # links
_ROW, _STEP, _UNSETTLED = range(3)


class Subgraph(NamedTuple):
    """After its rows comes one more, the *entry*, which has a link to each row of A."""

    nodes: Ints
    goals: Flags
    offsets: Ints
    targets: Rows
    probabilities: Floats
    degree: int  # no row but the entry has more links


class SubgraphCopy(NamedTuple):
    graph: Subgraph
    levels: Ints  # of each row in the search that it was copied from
    ends: Ints  # ends[n] rows are within n links of A


class _Walk(NamedTuple):
    levels: Ints
    ends: Ints
    offsets: Ints
    targets: Rows
    probabilities: Floats
    counters: Ints  # the next row to copy; the steps begun; the first row whose level may yet fall
    batch: Ints  # the targets of some rows
    stops: Ints


def copy_out(
    network: Graph, search: BitsetBFS, starts: Ints, stops: Ints, longest: int, weighted: bool, budget: Budget
) -> SubgraphCopy:
    """What can be reached from `starts`, where step n may enter only the search's levels up to `longest` − n.

    The walk follows no link out of a node in the ranges `stops`. The nodes that the search started from count as B.
    This empties the search. The rows are in breadth-first order, and have no probabilities unless `weighted`.
    """
    spare = _BATCH + network.degree + len(starts)
    rows = NodeSet(starts[:0], network.nodes, budget, spare + min(20 * math.isqrt(network.nodes), 20_000))
    size = len(rows.table.nodes) + 2
    levels, ends, offsets = budget.array((3, size), np.int64)
    targets, probabilities = budget.array(3 * size, np.int32), budget.array(3 * size * weighted, np.float64)
    counters, batch = np.zeros(3, np.int64), np.empty(_BATCH + network.degree + 1, np.int64)
    while True:
        budget.poll()
        walk = _Walk(levels, ends, offsets, targets, probabilities, counters, batch, read_only(stops))
        if _copy_rows(network.links, search.state, rows.table, starts, longest, walk):
            break
        del walk
        rows.reserve(spare)
        size = len(rows.table.nodes) + 2
        if len(levels) < size:
            levels, ends, offsets = (budget.enlarged(each, size, len(rows) + 1) for each in (levels, ends, offsets))
        used = int(offsets[counters[_ROW]])
        if used + 2 * spare > len(targets):
            targets = budget.enlarged(targets, 2 * (used + spare), used)
            probabilities = budget.enlarged(probabilities, len(targets) * weighted, used)

    found = len(rows)
    first, seeds = int(offsets[found]), int(ends[0])
    used = offsets[found + 1] = first + seeds
    targets[first:used], probabilities[first:used] = np.arange(seeds), 1.0
    arrays = rows.nodes, levels[:found] == 0, offsets[: found + 2], targets[:used], probabilities[:used]
    return SubgraphCopy(Subgraph(*arrays, network.degree), levels[:found], ends[: counters[_STEP]])


@kernel
def _copy_rows(links: Links, search: BFSState, rows: HashTable, starts: Ints, longest: int, walk: _Walk) -> bool:
    """Walk on while there is room. Returns whether the walk has ended."""
    short_loops()
    counters, work = walk.counters, 0
    if not counters[_STEP]:
        walk.offsets[0] = walk.ends[0] = 0
        for node in starts:
            if holds(search.cells, node):
                walk.levels[add(rows, node)] = search.counters[RADIUS]
    while work < WORK_PER_CALL:
        row, step, found = counters[_ROW], counters[_STEP], rows.size[0]
        if step and row < walk.ends[step - 1]:
            if min(room(rows), len(walk.targets) - walk.offsets[row] - len(starts)) < len(walk.batch):
                break
            counters[_ROW] = _copy_batch(links, search, rows, row, walk.ends[step - 1], walk)
            work += (counters[_ROW] - row) * (len(walk.batch) - _BATCH)
            continue
        if row < found:
            walk.ends[step], counters[_STEP] = found, step + 1
        elif search.counters[RADIUS] <= 0:
            return True
        if row == found or search.counters[RADIUS] >= longest - step:
            shrink(search)
            work += found - counters[_UNSETTLED]
            counters[_UNSETTLED] = _lower_levels(search, rows, walk.levels, counters[_UNSETTLED])
    return False


@inline
def _copy_batch(links: Links, search: BFSState, rows: HashTable, first: int, stop: int, walk: _Walk) -> int:
    """Copy some rows' links to visited cells, number the new rows that they lead to, and return the next to copy."""
    nodes, link, stop = walk.batch, walk.offsets[first], min(stop, first + NODES_AHEAD)
    shares, row, count, radius = walk.probabilities[link:], first, 0, search.counters[RADIUS]
    prefetch_links(links, rows.nodes[first:stop], False, len(shares) > 0)
    while row < stop and count < _BATCH:
        node = rows.nodes[np.uint64(row)]
        if not covers(walk.stops, node):
            count = links_into(search.cells, links, node, nodes, shares, count)
        row += 1
        walk.offsets[np.uint64(row)] = link + count
    for n in range(count):
        prefetch_node(rows, nodes[n])
    for n in range(count):
        walk.levels[np.uint64(rows.size[0])] = radius
        walk.targets[np.uint64(link + n)] = add(rows, nodes[n])
    return row


@inline
def _lower_levels(search: BFSState, rows: HashTable, levels: Ints, first: int) -> int:
    """The rows that a shrunk search still holds have its radius at most. Returns the first of them."""
    radius, still = search.counters[RADIUS], rows.size[0]
    for row in range(rows.size[0] - 1, first - 1, -1):
        if levels[row] == radius + 1 and holds(search.cells, rows.nodes[row]):
            levels[row], still = radius, row
    return still  # type: ignore[no-any-return]
