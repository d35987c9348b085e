"""The method `exact`: every cell, with probabilities from exact areas."""

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.network.base import Network, stored_network
from ulamquest.engine.network.diagnostics import regular_regions
from ulamquest.engine.network.virtual import VirtualGraph


def exact_graph(recipe: Recipe) -> VirtualGraph:
    assert recipe.kick, "only a kicked map offers the methods that need this"
    return VirtualGraph(recipe.kick, recipe.grid)


def build_exact(recipe: Recipe, work: Work) -> Network:
    arrays = exact_graph(recipe).arrays
    work.progress(1, 1)
    return stored_network(
        recipe.grid, arrays, recipe.name, recipe.to_dict(), None, regular_regions(recipe.map, recipe.grid)
    )
