"""Warm-ups: tiny runs of the build and of each analysis, which compile their kernels or load them from the cache.

A warm-up is named "build", or by a kind of network and an analysis, as in "virtual quest". Run as a program, this
module reads such names from standard input, and prints a line after each.
"""

import inspect
import sys
from collections.abc import Iterable
from functools import cache

import numpy as np
import scipy.sparse

from ulamquest.engine.analyses import WITHOUT_CURRENTS, load_analysis
from ulamquest.engine.maps.systems.standard import StandardMap
from ulamquest.engine.network.base import Network, graph_of, stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.virtual import virtual
from ulamquest.engine.runtime.compiling.precompile import NotCompiled, only_cached
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits, environment_limits
from ulamquest.engine.search.bidirectional_dijkstra import BidirectionalDijkstra
from ulamquest.engine.search.corridor import Cap, find_corridor
from ulamquest.engine.space.regions import Box

_SIDE = 20  # a smaller network's equations would be eliminated, and never reach the solver
_SIDES = {"erdos": 48}  # and its layers would all be swept

FIRST = ("build", "stored quest")
_ALL = [f"{kind} {name}" for name in (*WITHOUT_CURRENTS, "quests") for kind in ("virtual", "stored")]
REST = tuple(warm_up for warm_up in _ALL if warm_up not in FIRST)
_OPTIONS_WITH_KERNELS = {"no_cap": True, "avoid": [Box((0.3, 0.3), (0.33, 0.33))]}


@cache
def _small_network(side: int) -> Network:
    """Made with no kernel, so that its analyses compile while a build's kernels do."""
    grid, points = StandardMap().grid(side), np.random.default_rng(0).random((10**4, 2))
    moves = tuple(grid.index_of(grid.cell_of(each)) for each in (points, StandardMap()(points)))
    counts = scipy.sparse.coo_array((np.ones(len(points), np.int64), moves), (grid.size, grid.size))
    return stored_network(grid, counted_arrays(np.arange(grid.size), counts), "warm-up", {"method": "trajectory"})


def _compile_searches(graph: Graph) -> None:
    """The quest's three longest compilations. A process that also builds can then do the short ones meanwhile."""
    a, b = np.array([0]), np.array([graph.nodes // 2])
    find_corridor(graph, a, b, Cap(slack=0), Budget())
    BidirectionalDijkstra(graph, a, b, 0, Budget()).optimum()


def run_warm_up(warm_up: str) -> None:
    """It may issue warnings. "quests" are those with the options that have kernels of their own."""
    kind, _, name = warm_up.partition(" ")
    with Budget(Limits.model_construct(threads=environment_limits().threads)).applied():
        if kind == "build":
            from ulamquest.engine.builders.methods import build

            for fold in (False, True):
                build(StandardMap(), M=8, steps=10**4, fold=fold)
            return
        side = _SIDES.get(name, _SIDE)
        network = _small_network(side) if kind == "stored" else virtual(StandardMap(), M=side)
        if name == "searches":
            return _compile_searches(graph_of(network))
        function = load_analysis("quest" if name == "quests" else name)
        networks = {"network": network, "networks": [network]}
        request = {key: networks.get(key, value) for key, value in function.example.items()}
        if name == "quests":
            request |= _OPTIONS_WITH_KERNELS
        if "check" in inspect.signature(function).parameters:
            request["check"] = False  # it takes time, and has no kernels of its own
        function(**request)


def load_cached(warm_ups: Iterable[str]) -> list[str]:
    """Run those whose kernels are in the cache, and list the others."""
    left = []
    for each in warm_ups:
        try:
            with only_cached():
                run_warm_up(each)
        except NotCompiled:
            left.append(each)
    return left


if __name__ == "__main__":
    for line in sys.stdin:
        run_warm_up(line.strip())
        print(flush=True)
