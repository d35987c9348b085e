"""Tiny runs of everything, which compile its kernels or load them. Run as a program, it is told their names."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module

import numpy as np
import scipy.sparse

from ulamquest.engine.analyses import NAMES
from ulamquest.engine.maps.standard import StandardMap
from ulamquest.engine.network.base import Network, graph_of, stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.virtual import virtual
from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.runtime.first_use import NotCompiled, only_cached
from ulamquest.engine.runtime.limits import Limits, environment_limits
from ulamquest.engine.search.corridor import Cap, find_corridor
from ulamquest.engine.search.cost_balls import CostBalls
from ulamquest.engine.space.regions import Box

_SIDE = 20  # a smaller network's equations would be eliminated, and never reach the solver
_SIDES = {"erdos": 48}  # and its layers would all be swept

FIRST = ("build", "stored quest")
REST = tuple(each for name in NAMES for kind in ("virtual", "stored") if (each := f"{kind} {name}") not in FIRST)
REST += ("virtual quests", "stored quests")


@cache
def _stored(side: int) -> Network:
    """Made with no kernel, so that its analyses compile while a build's kernels do."""
    grid, points = StandardMap().grid(side), np.random.default_rng(0).random((10**4, 2))
    moves = tuple(grid.index_of(grid.cell_of(each)) for each in (points, StandardMap()(points)))
    counts = scipy.sparse.coo_array((np.ones(len(points), np.int64), moves), (grid.size, grid.size))
    return stored_network(grid, counted_arrays(np.arange(grid.size), counts), "rehearsal", {"method": "trajectory"})


def _balls(graph: Graph) -> None:
    """The quest's three longest compilations. A process that also builds can then do the short ones meanwhile."""
    a, b = np.array([0]), np.array([graph.nodes // 2])
    find_corridor(graph, a, b, Cap(slack=0), Budget())
    CostBalls(graph, a, b, 0, Budget()).optimum()


def rehearse(rehearsal: str) -> None:
    """It may issue warnings. "quests" are those with the options that have kernels of their own."""
    kind, _, name = rehearsal.partition(" ")
    with Budget(Limits.model_construct(threads=environment_limits().threads)).applied():
        if kind == "build":
            from ulamquest.engine.builders.methods import build

            build(StandardMap(), M=8, steps=10**4)
            return
        side = _SIDES.get(name, _SIDE)
        network = _stored(side) if kind == "stored" else virtual(StandardMap(), M=side)
        if name == "balls":
            return _balls(graph_of(network))
        more = {"no_cap": True, "avoid": [Box((0.3, 0.3), (0.33, 0.33))]} if name == "quests" else {}
        function = getattr(import_module(f"{__package__}.{(name := 'quest' if more else name)}"), name)
        given = {"network": network, "networks": [network]}
        function(**{key: given.get(key, value) for key, value in function.example.items()}, **more)


def uncompiled(rehearsals: Iterable[str]) -> list[str]:
    """Run those whose kernels are in the cache, and list the others."""
    left = []
    for each in rehearsals:
        try:
            with only_cached():
                rehearse(each)
        except NotCompiled:
            left.append(each)
    return left


if __name__ == "__main__":
    for line in sys.stdin:
        rehearse(line.strip())
        print(flush=True)
