"""The cells' own diffusion, and how much of a system's noise is left to add.

A network forgets where in its cell a point is. That moves the point to the cell's centre, and from there to anywhere
in the cell. Each of the two has the variance w²/12 along a side w, so together they act as noise of variance w²/6.
"""

import math

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.space.earth import KM_PER_DEGREE
from ulamquest.engine.space.partition import Points

# A cell's side over the noise's spread. In wider cells, forgetting is too unlike Gaussian noise for rare transitions.
_WIDEST = 0.8
_NEGLIGIBLE = 0.05  # of the noise's variance


def fewest_divisions(map: DynamicalMap) -> tuple[int, ...]:
    """The cells along each axis that resolve a noisy system's noise. Any number will do for an axis with none."""
    pairs = zip(map.spans.tolist(), map.noise_spread.tolist(), strict=True)
    return tuple(max(math.ceil(min(span / (_WIDEST * spread), 1e18)), 2) if spread else 2 for span, spread in pairs)


def resolves_noise(recipe: Recipe) -> bool:
    if not recipe.map.noise or not recipe.on_grid:
        return False
    return all(np.array(recipe.grid.divisions) >= fewest_divisions(recipe.map))


def without_cell_diffusion(recipe: Recipe) -> DynamicalMap:
    """The system with the noise that, together with the cells' own, makes up the real one."""
    real, own = np.square(recipe.map.noise), recipe.grid.widths**2 / 6 / recipe.map.noise_shares.sum()
    return recipe.map.perturb_noise(np.sqrt(np.where(real > 0, real - own, 0.0)))


def counted_trail(recipe: Recipe, points: Points, steps: int, generator: np.random.Generator) -> Points:
    """The orbits whose moves a build counts.

    With less noise alone, they would have the density of a colder system, and so would the network. So where noise is
    taken off, they also forget their place in the cell at each step, as the network will.
    """
    if not resolves_noise(recipe):
        return recipe.map.trail(points, steps, generator)
    map, low, widths = without_cell_diffusion(recipe), np.array(recipe.grid.domain)[:, 0], recipe.grid.widths
    trail, noisy = np.empty((steps + 1, *points.shape)), np.array(map.noise) > 0
    trail[0] = points
    for step in range(steps):
        images = map.images(trail[step], generator)
        anywhere = low + (np.floor((images - low) / widths) + generator.random(images.shape)) * widths
        trail[step + 1] = np.where(noisy, anywhere, images)
    return trail


def require_resolved(recipe: Recipe) -> None:
    """Evenly spread points would give the density and the rates of a system with the cells' noise, not with its own."""
    if not recipe.map.noise or recipe.method != "sampled" or resolves_noise(recipe):
        return
    problem = "These cells are too coarse for it" if recipe.on_grid else "That needs a grid"
    other_way = ", or count real orbits with the method `trajectory`" if "trajectory" in recipe.methods else ""
    raise Unsupported(
        f"The method `sampled` takes the cells' own diffusion off the noise of {recipe.map.name}. {problem}. "
        f"{_finer_cells(recipe.map)}{other_way}.",
        field="M",
    )


def unresolved_noise(recipe: Recipe) -> list[Caveat]:
    """For counted orbits that kept all their noise."""
    if not recipe.map.noise or resolves_noise(recipe):
        return []
    cells, spread = recipe.partition, recipe.map.noise_spread
    sides = recipe.grid.widths if recipe.on_grid else cells.spacing / (KM_PER_DEGREE if cells.lonlat else 1)
    ratio = float(np.max(sides / np.where(spread > 0, spread, np.inf)))
    excess = ratio * ratio / 6
    if excess <= _NEGLIGIBLE:
        return []
    detail = (
        f"The cells' own diffusion is about {excess:.2g} times that of the noise, and can't be taken off on these "
        "cells. The density is that of real orbits, but where noise drives a passage, the network makes it too fast. "
        f"{_finer_cells(recipe.map)}."
    )
    return [Caveat(code="noise_unresolved", detail=detail)]


def _finer_cells(map: DynamicalMap) -> str:
    return f"Give an `M` of at least {max(fewest_divisions(map))}"
