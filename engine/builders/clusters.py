"""The cells of a build with `clusters`: around k-means centres of points of the map's own orbits."""

from dataclasses import replace

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.trial import Trial, escape_error
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.kmeans import clustered, sample_size

_STRETCH = 64  # steps between polls
_THINNING = 4  # steps between the points that are kept


def with_clusters(recipe: Recipe, trial: Trial, budget: Budget) -> Recipe:
    """The centres depend on the map, the start and the seed, and not on `steps`. So a resumed build finds the same."""
    wanted, kept, steps = sample_size(recipe.clusters), [], 0
    generator = np.random.default_rng([recipe.seed, 2**32])
    points = recipe.map.around(recipe.start, trial.orbit_count, generator)
    with np.errstate(all="ignore"):
        while steps < trial.warm_up + _THINNING * wanted / trial.orbit_count:
            budget.poll()
            trail = recipe.map.trail(points, _STRETCH, generator)
            if steps >= trial.warm_up:
                # Each orbit gives its points at other steps, or a cycle of the same period would show only one phase.
                picked = (np.arange(_STRETCH)[:, None] + np.arange(trial.orbit_count)) % _THINNING == 0
                kept.append(trail[1:][picked])
            points, steps = trail[-1], steps + _STRETCH
    sample = np.concatenate(kept)
    sample = sample[recipe.grid.locate(sample) >= 0]
    if not len(sample):
        raise escape_error(recipe)
    return replace(recipe, cells=clustered(sample, recipe.clusters, recipe.grid, recipe.seed, budget))
