"""Where a network's links don't stand for the real map's moves, and what its missing cells are."""

import numpy as np

from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.flow import Integrated
from ulamquest.engine.maps.parting import regular_groups
from ulamquest.engine.maps.registry import map_of
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.runtime.budget import spending
from ulamquest.engine.runtime.jit import Ints
from ulamquest.engine.space.grid import Cells, Grid

REGULAR_ADVICE = "For the chaotic sea alone, build with a method that follows orbits from a `start` in it."
_INHERITED = ("not_mixed", "regular_region", "coarse_integration")
_FOLDED = Caveat(
    code="folded",
    detail="On this folded network a place and its mirror image are one. So a path may end at B's mirror image, "
    "passage times are about halved, densities and escape rates are doubled, and only symmetric modes and sets exist. "
    "For the whole phase space, use a network that was built without `fold`.",
)
_POINTS = 3  # of each cell. On a shore some are chaotic, and there a path can be real.


def regular_among(map: DynamicalMap, grid: Grid, cells: Cells) -> Cells:
    """Those in which the map is regular."""
    # Irrational offsets, since a centre is often a periodic point.
    offsets = np.outer(np.arange(1, _POINTS + 1), np.sqrt(np.arange(grid.dimensions) * 4 + 2.0)) % 1 - 0.5
    with spending() as budget:
        return cells[regular_groups(map, grid.center_of(cells[:, None] + offsets), budget)]


def some_of(nodes: Ints | int, map: DynamicalMap) -> Ints:
    """All the nodes, or so many, if they are few enough to test; otherwise a seeded sample."""
    count, most = (
        nodes if isinstance(nodes, int) else len(nodes),
        8192 if map.kick else 64 if isinstance(map, Integrated) else 256,
    )
    picked = np.arange(count) if count <= most else np.random.default_rng(0).integers(count, size=most)
    return picked if isinstance(nodes, int) else nodes[picked]


def regular_regions(map: DynamicalMap, grid: Grid) -> list[Caveat]:
    """For a network of all cells. A user's map isn't kept with it, so this is the only time that it can be asked."""
    if not map.source:
        return []
    tried = grid.cell_at(some_of(grid.size, map))
    if not len(found := regular_among(map, grid, tried)):
        return []
    percent = float(f"{100 * len(found) / len(tried):.2g}")
    detail = (
        f"The real map is regular in about {percent:g} % of this network's cells, such as {found[0].tolist()}. "
        "No orbit moves across such a region: only the cells' size lets a path do so. "
    )
    return [Caveat(code="regular_region", detail=detail + REGULAR_ADVICE)]


def fold_warning(network: Network) -> tuple[Caveat, ...]:
    return (_FOLDED,) if network.grid.fold else ()


def doubts(network: Network, nodes: Ints | None = None) -> tuple[Caveat, ...]:
    """The warnings for an answer that rests on these nodes; by default, on all."""
    inherited = (*fold_warning(network), *(each for each in network.warnings if each.code in _INHERITED))
    if network.method in ("hybrid", "trajectory"):
        return inherited
    method = (recipe := network.recipe).get("resampled", recipe)["method"]
    if method not in ("exact", "sampled") or (map := map_of(recipe)) is None or map.hyperbolic:
        return inherited
    cells = graph_of(network).cells_at(some_of(network.nodes if nodes is None else nodes, map))
    for part in np.split(cells, range(256, len(cells), 256)):  # regular cells are slow to test, and one will do
        if len(found := regular_among(map, network.grid, part)):
            detail = (
                f"The real map is regular in the cell {found[0].tolist()}, for one. No orbit moves across such a "
                f"region: only the cells' size lets this network do so. {REGULAR_ADVICE}"
            )
            return (*inherited, Caveat(code="regular_region", detail=detail))
    return inherited
