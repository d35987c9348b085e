"""The limited surfer: the paper's recursive search, knowing inverse numbers only up to some depth."""

import math
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, inline, kernel
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.costs import compare
from ulamquest.engine.search.layers import find_layers
from ulamquest.engine.search.nodeset import HashTable, NodeSet, find

_STEP, _EFFORT, _PATHS, _BEST_LENGTH = range(4)


class _Recursion(NamedTuple):
    """Row j holds the cells that he can arrive at in step j, of which `untried[j]` are still to be tried."""

    nodes: Ints
    shares: Floats
    untried: Ints
    spent: Floats  # the resistance before step j
    best: Ints
    least: Floats  # one entry: the resistance of `best`
    tally: Ints


def run_limited(
    network: Graph, start: int, goal: int, longest: int, depth: int, budget: Budget
) -> tuple[int, int, int, Ints]:
    """The cells that he knows, his stops, the paths that he finds, and the nodes of the best."""
    layers = find_layers(network, np.array([goal]), True, depth, budget)
    known = NodeSet(layers.nodes, network.nodes, budget)
    # Having arrived in step j, he goes on only from the first `hopeful[j]` known cells; from any, where it is −1.
    within = [layers.ends[min(left + 1, len(layers.ends) - 1)] for left in range(longest, -1, -1)]
    hopeful = np.where(np.arange(longest + 1) < longest - depth, -1, within)
    rows = (longest + 1, max(network.degree, 1))
    search = _Recursion(
        budget.array(rows, np.int64),
        budget.array(rows, np.float64),
        np.ones(longest + 1, np.int64),
        np.zeros(longest + 1),
        np.zeros(longest + 1, np.int64),
        np.array([math.inf]),
        np.zeros(4, np.int64),
    )
    search.nodes[0, 0], search.shares[0, 0] = start, math.inf  # being at A costs nothing
    while search.tally[_STEP] >= 0:
        budget.poll()
        _recurse(network.links, known.table, hopeful, goal, search)
    _, stops, paths, length = search.tally.tolist()
    return len(known), stops, paths, search.best[: length + 1]


@kernel
def _recurse(links: Links, known: HashTable, hopeful: Ints, goal: int, search: _Recursion) -> None:
    step, stops = search.tally[_STEP], 0
    for _ in range(WORK_PER_CALL):
        if search.untried[step] == 0:
            step -= 1
            if step < 0:
                break
            continue
        search.untried[step] -= 1
        n = search.untried[step]
        node, limit = search.nodes[step, n], hopeful[step]
        if node == goal:
            _arrive(search, step, search.spent[step] + 1 / search.shares[step, n])
            stops += 1
        elif limit == 1 or (limit > 1 and not 0 <= find(known, node) < limit):
            stops += 1
        else:
            search.spent[step + 1] = search.spent[step] + 1 / search.shares[step, n]
            step += 1
            search.untried[step] = neighbours(links, node, False, search.nodes[step], search.shares[step])
    search.tally[_STEP] = step
    search.tally[_EFFORT] += stops


@inline
def _arrive(search: _Recursion, length: int, resistance: float) -> None:
    search.tally[_PATHS] += 1
    order, step = compare(resistance, length, search.least[0], search.tally[_BEST_LENGTH]), 0
    while order == 0 and step <= length:
        order, step = search.nodes[step, search.untried[step]] - search.best[step], step + 1
    if order < 0:
        search.least[0], search.tally[_BEST_LENGTH] = resistance, length
        for step in range(length + 1):
            search.best[step] = search.nodes[step, search.untried[step]]
