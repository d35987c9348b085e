"""Where a network's links don't stand for the real map's moves, and what its missing cells are."""

import numpy as np

from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.chaos_indicator import regular_groups
from ulamquest.engine.maps.integration.flow import FlowMap
from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.base import Network, graph_of, stored_graph_of
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.partition import CellRows, Partition

REGULAR_ADVICE = "For the chaotic sea alone, build with a method that follows orbits from a `start` in it."
_INHERITED = ("not_mixed", "regular_region", "coarse_integration", "noise_unresolved")
_FOLDED = Caveat(
    code="folded",
    detail="On this folded network a place and its mirror image are one. So a path may end at B's mirror image, "
    "passage times are about halved, densities and escape rates are doubled, and only symmetric modes and sets exist. "
    "For the whole phase space, use a network that was built without `fold`.",
)
_POINTS = 3  # of each cell. On a shore some are chaotic, and there a path can be real.


def regular_among(map: DynamicalMap, partition: Partition, indices: Ints) -> CellRows:
    """The cells, of these, in which the map is regular."""
    points = partition.sample(np.repeat(indices, _POINTS), np.random.default_rng(0))
    with use_budget() as budget:
        regular = regular_groups(map, points.reshape(len(indices), _POINTS, partition.dimensions), budget)
    return partition.cell_at(indices[regular])


def sample_nodes(nodes: Ints | int, map: DynamicalMap) -> Ints:
    """All the nodes, or so many, if they are few enough to test; otherwise a seeded sample."""
    count, most = (
        nodes if isinstance(nodes, int) else len(nodes),
        8192 if map.kick else 64 if isinstance(map, FlowMap) else 256,
    )
    picked = np.arange(count) if count <= most else np.random.default_rng(0).integers(count, size=most)
    return picked if isinstance(nodes, int) else nodes[picked]


def regular_regions(map: DynamicalMap, partition: Partition, cells: Ints | None = None) -> list[Caveat]:
    """Among `cells`, by default all. A user's map isn't kept with its network, so only now can it be asked."""
    if not map.source or map.is_random:
        return []
    tried = sample_nodes(partition.size if cells is None else cells, map)
    if not len(found := regular_among(map, partition, tried)):
        return []
    percent = float(f"{100 * len(found) / len(tried):.2g}")
    detail = (
        f"The real map is regular in about {percent:g} % of this network's cells, such as {found[0].tolist()}. "
        "No orbit moves across such a region: only the cells' size lets a path do so. "
    )
    return [Caveat(code="regular_region", detail=detail + REGULAR_ADVICE)]


def fold_warning(network: Network) -> tuple[Caveat, ...]:
    return (_FOLDED,) if network.partition.fold else ()


def absorbing_warning(network: Network) -> tuple[Caveat, ...]:
    """Of the cells in a user's data or matrix that lead only to themselves. A map's are its own attractors."""
    if network.metadata.map_name is not None or network.metadata.original_method not in ("measured", "matrix"):
        return ()
    graph = stored_graph_of(network)
    nodes = absorbing_nodes(graph.arrays)
    if not len(nodes) or network.nodes == 1:
        return ()
    detail = (
        f"{len(nodes):,} of the cells, such as {graph.cells_at(nodes[:1])[0].tolist()}, lead only to themselves, so "
        "they swallow a long run's mass. If the system doesn't really stay there, give them as `absorb`, or leave them "
        "out of the network."
    )
    return (Caveat(code="absorbing_cells", detail=detail),)


def with_absorbing_cells(network: Network) -> Network:
    """A new network of a user's data or matrix, with those cells counted in its report, and with their warning."""
    graph = stored_graph_of(network)
    report = network.report | {"absorbing_cells": len(absorbing_nodes(graph.arrays))}
    warnings = (*network.warnings, *absorbing_warning(network))
    return Network(graph, network.recipe, network.name, report, warnings, network.created, network.tracks)


def absorbing_nodes(arrays: Arrays) -> Ints:
    certain = np.flatnonzero(arrays.probability > 1 - 1e-12)
    return np.asarray(arrays.source[certain[arrays.source[certain] == arrays.target[certain]]], np.int64)


def model_warnings(network: Network, nodes: Ints | None = None) -> tuple[Caveat, ...]:
    """The warnings for an answer that rests on these nodes; by default, on all."""
    inherited = (*fold_warning(network), *(each for each in network.warnings if each.code in _INHERITED))
    if network.metadata.original_method not in ("exact", "sampled"):
        return inherited
    map = network.metadata.map
    if map is None or map.hyperbolic or map.is_random:
        return inherited
    cells = graph_of(network).index_at(sample_nodes(network.nodes if nodes is None else nodes, map))
    for part in np.split(cells, range(256, len(cells), 256)):  # regular cells are slow to test, and one will do
        if len(found := regular_among(map, network.partition, part)):
            detail = (
                f"The real map is regular in the cell {found[0].tolist()}, for one. No orbit moves across such a "
                f"region: only the cells' size lets this network do so. {REGULAR_ADVICE}"
            )
            return (*inherited, Caveat(code="regular_region", detail=detail))
    return inherited
