"""The method `trajectory`, the paper's: the counted moves of long orbits."""

from collections.abc import Callable

import numpy as np

from ulamquest.engine.builders.exact import exact_graph
from ulamquest.engine.builders.mixing import not_mixed
from ulamquest.engine.builders.orbit_counter import build_from_orbits
from ulamquest.engine.builders.orbits import not_chaotic, still_finding
from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.sea import Sea, find_sea
from ulamquest.engine.builders.shards import Work, add_up, shards_of
from ulamquest.engine.builders.stencil_counter import StencilCounter, StencilTally
from ulamquest.engine.maps.chaos_indicator import divergence_time
from ulamquest.engine.network.base import Network, stored_network
from ulamquest.engine.network.stencil_rows import assemble
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.runtime.compiling.jit import Flags


def build_trajectory(recipe: Recipe, work: Work) -> Network:
    if recipe.kick is None:
        return build_from_orbits(recipe, work)
    return follow_orbits(recipe, work, lambda exact, _tally: np.zeros(exact.nodes, np.bool_))


def follow_orbits(recipe: Recipe, work: Work, exact_rows: Callable[[VirtualGraph, StencilTally], Flags]) -> Network:
    """Count a kicked map's moves. `exact_rows` picks, of the visited cells, those that take their areas instead."""
    exact, shards = exact_graph(recipe), shards_of(recipe.steps, recipe.seed)
    chaotic = divergence_time(recipe.map, recipe.start, work.budget)
    sea = find_sea(recipe, work) if chaotic and recipe.map.mixes_slowly else Sea()
    tally = add_up(StencilCounter(recipe.map, exact.kick, recipe.grid, recipe.start, sea.points), shards, work)
    arrays = assemble(exact.links, exact_rows(exact, tally), tally.counts, work.budget)
    caveats = not_mixed(recipe, tally.occupancy, sea.frontier) if chaotic else [not_chaotic(recipe.start)]
    caveats += still_finding(recipe.map, tally.finders, len(shards))
    del tally  # before the index is made, to lower the peak
    report = {"counted_share": float(np.mean(arrays.visits > 0))}
    return stored_network(recipe.grid, arrays, recipe.name, recipe.to_dict(), report, caveats)
