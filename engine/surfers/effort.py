"""The limited surfer's effort, counted instead of made.

Call an arrival *alive* if it isn't at B and can still reach B within the cap. What led to an alive arrival was
alive too, so pruning never changes their number. One pass that carries the number of ways to be at each cell
therefore gives the stops for every depth.
"""

from itertools import accumulate

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours
from ulamquest.engine.runtime.compiling.jit import Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.corridor import Corridor, members_of
from ulamquest.engine.search.layers import find_layers
from ulamquest.engine.search.nodeset import HashTable, NodeSet, find
from ulamquest.engine.surfers.big_numbers import SPARE_DIGITS, add_to, as_int, is_zero, propagate_carries

_AT_B, _ALIVE, _LEAVING, _LEAVING_ALIVE = range(4)


def count_efforts(
    network: Graph, start: int, corridor: Corridor | None, longest: int, depth: int, budget: Budget
) -> list[int]:
    """The efforts from `depth` to `longest`. A greater depth touches fewer cells."""
    blind = longest - depth  # the steps that he takes without pruning
    ball, inside = find_layers(network, np.array([start]), False, max(blind - 1, 0), budget).nodes, members_of(corridor)
    members = NodeSet(np.concatenate([ball, np.setdiff1d(inside.nodes, ball)]), network.nodes, budget)
    inverse = budget.array(len(members), np.int64)
    inverse[:] = longest + 1
    inverse[members.positions_of(inside.nodes)] = inside.inverse

    ways, sums = budget.array((len(members), 1), np.int64, zeroed=True), []
    ways[0] = 1
    for step in range(longest + 1):
        digits = ways.shape[1]
        onward = budget.array((len(members), digits + SPARE_DIGITS), np.int64, zeroed=True)
        totals, row = np.zeros((4, digits), np.int64), network.blank_row()[0]
        for span in budget.spans(len(members), digits * network.degree):
            _pass_on(network.links, members.table, *span, inverse, longest - step, ways, onward, totals, row)
        sums.append([as_int(total) for total in totals])
        ways = propagate_carries(onward)

    at_b, alive, leaving, leaving_alive = zip(*sums, strict=True)
    arrivals = [1, *leaving]
    # Before he starts to prune he stops only at B; in that step at every arrival that isn't alive; and later at those
    # of the links out of alive arrivals that don't lead to another.
    before = [0, *accumulate(at_b)]
    later = [0, *accumulate(leaving_alive[step - 1] - alive[step] for step in range(longest, 0, -1))]
    return [before[step] + arrivals[step] - alive[step] + later[longest - step] for step in range(blind, -1, -1)]


@kernel
def _pass_on(
    links: Links,
    members: HashTable,
    start: int,
    stop: int,
    inverse: Ints,
    left: int,
    ways: Ints,
    onward: Ints,
    totals: Ints,
    row: Ints,
) -> None:
    """Add up the arrivals of one step, and pass them on to the members that they lead to."""
    for u in range(start, stop):
        if is_zero(ways[u]):
            continue
        at_b, alive = inverse[u] == 0, 0 < inverse[u] <= left
        degree = 0 if at_b else neighbours(links, members.nodes[u], False, row, None)
        add_to(totals[_AT_B], ways[u], int(at_b))
        add_to(totals[_ALIVE], ways[u], int(alive))
        add_to(totals[_LEAVING], ways[u], degree)
        add_to(totals[_LEAVING_ALIVE], ways[u], degree * alive)
        for node in row[:degree]:
            v = find(members, node)
            if v >= 0:
                add_to(onward[v], ways[u], 1)
