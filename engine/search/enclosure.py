"""The subgraph that holds every path up to some cost, from what Dijkstra's searches have found."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, inline, kernel, short_loops
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.costs import link_cost
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, position_of
from ulamquest.engine.search.subgraph import Subgraph


class Reached(NamedTuple):
    """The nodes that one search has reached."""

    table: HashTable
    costs: Floats  # by position
    hub: int  # the number of nodes that it started from, which have the first positions


class Enclosure(NamedTuple):
    """The least costs are exact for the rows on a path within the bound, and too high for any others."""

    graph: Subgraph
    from_a: Floats
    to_b: Floats
    bound: float  # infinite if the subgraph has all paths


def overlap(forward: Reached, inverse: Reached, most: float, budget: Budget) -> tuple[Ints, Floats, Floats]:
    """The nodes that both have reached for up to `most` in all, with their costs from A and to B."""
    size = int(inverse.table.size[0])
    nodes, costs = budget.array(size, np.int64), budget.array((2, size), np.float64)
    count = _list_overlap(forward, inverse, most, nodes, costs)
    return nodes[:count], costs[0, :count], costs[1, :count]


def copy_within(
    network: Graph,
    from_a: tuple[Reached, Reached],
    to_b: tuple[Reached, Reached],
    kind: int,
    most: float,
    budget: Budget,
) -> tuple[Subgraph, Floats, Floats]:
    """The links that a path of a cost up to `most` can use, and their nodes' costs from A and to B.

    Each pair is a whole side, and the search that continued it through the other. The latter have the rows.
    """
    size = int(from_a[1].table.size[0] + to_b[1].table.size[0])
    rows = NodeSet(np.empty(0, np.int64), network.nodes, budget, size + 1)
    costs, ends = budget.array((2, size), np.float64), budget.array((2, size), np.bool_)
    count = _label_rows(from_a, to_b, rows.table, costs, ends)
    starts, goals = ends[0, :count].nonzero()[0], ends[1, :count]

    offsets, spare = budget.array(count + 2, np.int64, zeroed=True), network.degree + len(starts)
    targets, probabilities = budget.array(3 * count + spare, np.int32), budget.array(3 * count + spare, np.float64)
    row, blank = 0, network.blank_row()
    while row < count:
        budget.poll()
        row = _copy_links(
            network.links, rows.table, costs, goals, kind, most, row, offsets, targets, probabilities, *blank
        )
        used = int(offsets[row])
        if used + spare > len(targets):
            targets, probabilities = (
                budget.enlarged(each, 2 * used + spare, used) for each in (targets, probabilities)
            )

    first = int(offsets[count])
    used = offsets[count + 1] = first + len(starts)
    targets[first:used], probabilities[first:used] = starts, 1.0
    graph = Subgraph(rows.nodes, goals, offsets, targets[:used], probabilities[:used], network.degree)
    return graph, costs[0, :count], costs[1, :count]


@kernel
def _list_overlap(forward: Reached, inverse: Reached, most: float, nodes: Ints, costs: Floats) -> int:
    count = 0
    for position in range(len(nodes)):
        node = inverse.table.nodes[position]
        there = position_of(forward.table, node)
        if there >= 0 and forward.costs[there] + inverse.costs[position] <= most:
            nodes[count], costs[0, count], costs[1, count] = node, forward.costs[there], inverse.costs[position]
            count += 1
    return count


@inline
def _look_up(search: Reached, node: int) -> tuple[float, bool]:
    """The node's cost, and whether the search started from it."""
    position = position_of(search.table, node)
    return (search.costs[position] if position >= 0 else math.inf), 0 <= position < search.hub


@kernel
def _label_rows(
    from_a: tuple[Reached, Reached], to_b: tuple[Reached, Reached], rows: HashTable, costs: Floats, ends: Flags
) -> int:
    """Number the rows and count them. Write their costs from A and to B, and whether they are in A and in B."""
    short_loops()
    for _, continued in (to_b, from_a):
        for position in range(continued.table.size[0]):
            add(rows, continued.table.nodes[position])
    for side, (whole, continued) in enumerate((from_a, to_b)):
        for row in range(rows.size[0]):
            cost, ends[side, row] = _look_up(whole, rows.nodes[row])
            costs[side, row] = min(cost, _look_up(continued, rows.nodes[row])[0])
    return rows.size[0]  # type: ignore[no-any-return]


@kernel
def _copy_links(
    links: Links,
    rows: HashTable,
    costs: Floats,
    goals: Flags,
    kind: int,
    most: float,
    row: int,
    offsets: Ints,
    targets: Rows,
    probabilities: Floats,
    nodes: Ints,
    shares: Floats,
) -> int:
    """Copy rows while there is room, and return the next."""
    short_loops()
    used, stop = offsets[row], min(len(goals), row + WORK_PER_CALL // (len(nodes) + 1) + 1)
    while row < stop and used + len(nodes) <= len(targets):
        for n in range(0 if goals[row] else neighbours(links, rows.nodes[row], False, nodes, shares)):
            target = position_of(rows, nodes[n])
            if target >= 0 and costs[0, row] + link_cost(kind, shares[n]) + costs[1, target] <= most:
                targets[used], probabilities[used] = target, shares[n]
                used += 1
        row += 1
        offsets[row] = used
    return row
