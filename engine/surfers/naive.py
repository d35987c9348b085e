"""The naive surfer, who always moves to the unvisited cell nearest to B."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline, kernel, read_only
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add, find, prefetch_node, room
from ulamquest.engine.space.earth import unit_vectors
from ulamquest.engine.space.grid import Grid

_LENGTH, _STEPS, _RETREAT, _LONGEST_RETREAT, _FIRST_REVISIT = range(5)


class Walk(NamedTuple):
    route: Ints
    probabilities: Floats
    steps: int
    longest_retreat: int
    first_revisit: int  # 0 for none


class Goal(NamedTuple):
    """How far B is. On a flat grid that is worked out as he goes, and elsewhere it is listed for every node."""

    blocks: Ints  # B's cells, as `Grid.blocks_in` gives them
    shape: Ints
    cells: Ints  # each node's cell index; empty where that is the node's own number
    ranks: Ints  # or each node's place in the order of distance, which is 0 in B


def goal_of(network: Graph, nodes: Ints, blocks: Ints | None, budget: Budget) -> Goal:
    """For B's `nodes`. A box on a grid comes with its `blocks`, which hold its cells that are no nodes too."""
    partition, nothing = network.partition, np.empty(0, np.int64)
    if not isinstance(partition, Grid) or partition.lonlat:
        arrays = (nothing.reshape(0, 2, 1), nothing, nothing, _distance_ranks(network, nodes, budget))
        return Goal(*map(read_only, arrays))
    if blocks is None:
        cells = network.cells_at(nodes)
        joined = (np.diff(network.index_at(nodes)) == 1) & (cells[1:, -1] > 0)  # to the cell before, in one column
        blocks = np.stack([cells[np.r_[True, ~joined]], cells[np.r_[~joined, True]]], axis=1)
    indices = network.arrays.cell if isinstance(network, StoredGraph) else nothing
    return Goal(*map(read_only, (blocks, np.array(partition.shape, np.int64), indices, nothing)))


def _distance_ranks(network: Graph, goal: Ints, budget: Budget) -> Ints:
    from scipy.spatial import KDTree

    budget.require(100 * network.nodes)
    points, lonlat = network.centers_at(np.arange(network.nodes)), network.partition.lonlat
    if lonlat:
        points = unit_vectors(points[:, lonlat])
    distances = KDTree(points[goal]).query(points)[0]
    distances[goal] = -1
    return np.unique(distances, return_inverse=True)[1]


def run_naive(network: Graph, start: int, goal: Goal, budget: Budget) -> Walk:
    budget.require(network.nodes)  # he visits a few percent of the nodes, at some 50 bytes each
    visited = NodeSet(np.array([start]), network.nodes, budget)
    route, taken, tally = np.array([start]), np.ones(1), np.zeros(5, np.int64)
    row, ended = network.blank_row(), False
    while not ended:
        budget.poll()
        visited.reserve(1)
        if (used := int(tally[_LENGTH]) + 1) == len(route):
            route, taken = (budget.enlarged(each, 2 * used + 4096, used) for each in (route, taken))
        ended = _surf(network.links, visited.table, goal, route, taken, tally, *row)
    length, steps, _, longest_retreat, first_revisit = tally.tolist()
    return Walk(route[: length + 1], taken[1 : length + 1], steps, longest_retreat, first_revisit)


@inline
def _farness(goal: Goal, node: int) -> int:
    """On a flat grid, the squared distance to B's nearest cell. That is in whole cells, so that ties are exact."""
    if len(goal.ranks):
        return goal.ranks[node]  # type: ignore[no-any-return]
    least, shape = 2**63 - 1, goal.shape
    index = goal.cells[node] if len(goal.cells) else node
    for block in goal.blocks:
        total, rest = 0, index
        for axis in range(len(shape) - 1, -1, -1):
            rest, cell = divmod(rest, shape[axis]) if axis else (0, rest)
            total += max(block[0, axis] - cell, cell - block[1, axis], 0) ** 2
        least = min(least, total)
    return least


@kernel
def _surf(
    links: Links, visited: HashTable, goal: Goal, route: Ints, taken: Floats, tally: Ints, nodes: Ints, shares: Floats
) -> bool:
    """Go on while there is room. Returns whether he has arrived, or is back at A with nowhere to go."""
    for _ in range(WORK_PER_CALL // (8 * len(nodes) + 8) + 1):
        length = tally[_LENGTH]
        if _farness(goal, route[length]) == 0:
            return True
        if room(visited) == 0 or length + 1 == len(route):
            break
        count = neighbours(links, route[length], False, nodes, shares)
        for n in range(count):
            prefetch_node(visited, nodes[n])
        nearest = nearest_new = (2**63 - 1, 0)  # (farness, node)
        chosen = -1
        for n in range(count):
            rank = (_farness(goal, nodes[n]), nodes[n])
            nearest = rank if rank < nearest else nearest
            if rank < nearest_new and find(visited, nodes[n]) < 0:
                nearest_new, chosen = rank, n
        if nearest < nearest_new and not tally[_FIRST_REVISIT]:
            tally[_FIRST_REVISIT] = tally[_STEPS] + 1
        if chosen >= 0:
            add(visited, nodes[chosen])
            route[length + 1], taken[length + 1] = nodes[chosen], shares[chosen]
            tally[_LENGTH], tally[_STEPS], tally[_RETREAT] = length + 1, tally[_STEPS] + 1, 0
        elif length == 0:
            return True
        else:
            tally[_LENGTH], tally[_RETREAT] = length - 1, tally[_RETREAT] + 1
            tally[_LONGEST_RETREAT] = max(tally[_LONGEST_RETREAT], tally[_RETREAT])
    return False
