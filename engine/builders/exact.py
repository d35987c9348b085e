"""The method `exact`: every cell, with probabilities from exact areas."""

from typing import cast

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.maps.standard import StandardMap
from ulamquest.engine.network.stored import StoredNetwork
from ulamquest.engine.network.virtual import VirtualNetwork


def exact_network(recipe: Recipe) -> VirtualNetwork:
    return VirtualNetwork(cast(StandardMap, recipe.map), recipe.grid)


def build_exact(recipe: Recipe, work: Work) -> StoredNetwork:
    arrays = exact_network(recipe).arrays
    work.progress(1, 1)
    return StoredNetwork(recipe.grid, arrays, name=recipe.name, recipe=recipe.to_dict())
