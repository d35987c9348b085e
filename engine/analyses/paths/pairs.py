"""Random pairs of places in a network's chaotic sea."""

import numpy as np

from ulamquest.engine.builders.recipe import recipe_of
from ulamquest.engine.builders.sea import find_sea
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.runtime.progress import silent
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Points

_ORBITS, _WARM_UP, _APART = 256, 2000, 50


def draw_pairs(network: Network, count: int, seed: int, budget: Budget) -> Points:
    """(count, 2, dimensions). Points drawn evenly would fall into islands, so these are points of orbits."""
    generator, map, built_from = np.random.default_rng(seed), network.metadata.map, network.metadata.start
    # Where mixing is slow, short orbits stay near their start. The build's own have found the whole sea.
    # Noise can take an orbit to any node, though a short one stays in the well where it starts.
    if map and not map.noise and (start := built_from or map.start) and not (map.mixes_slowly and built_from):
        points = _orbit_points(map, _starts(map, np.array(start), seed, budget), 2 * count, generator, budget)
    else:
        points = _connected_centres(network, 2 * count, generator)
    return points.reshape(count, 2, -1)


def _starts(map: DynamicalMap, start: Points, seed: int, budget: Budget) -> Points:
    """Where mixing is slow, short orbits stay near their start. So long ones first chart the sea, as for a build."""
    if not map.mixes_slowly:
        return start
    sea = find_sea(recipe_of(map, M=2, seed=seed), Work(budget, budget.limits.threads, silent))
    return start if sea.points is None else sea.points[:_ORBITS]


def _orbit_points(
    map: DynamicalMap, start: Points, count: int, generator: np.random.Generator, budget: Budget
) -> Points:
    points = map.around(start, _ORBITS, generator)
    taken = []
    with np.errstate(all="ignore"):  # an orbit that escapes gives a pair that fails
        for batch in range(-(-count // _ORBITS)):
            budget.poll()
            for _ in range(_APART if batch else _WARM_UP):
                points = map.advance(points)
            taken.append(points)
    return np.concatenate(taken)[:count]


def _connected_centres(network: Network, count: int, generator: np.random.Generator) -> Points:
    """Nodes of the largest strongly connected part."""
    from scipy.sparse.csgraph import connected_components

    _, parts = offload_if_large(connected_components, network.to_scipy(), connection="strong")
    nodes = generator.choice(np.flatnonzero(parts == np.bincount(parts).argmax()), count)
    return graph_of(network).centers_at(nodes)
