"""The places and regions of a question, as particles see them."""

from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.currents.particles.footprint import Footprint, footprint_of
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.coverage import shapes_and_nodes
from ulamquest.engine.network.locate import locate, ranges_in
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.earth import unit_vectors
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Points
from ulamquest.engine.space.places import AnyRegion, read_place, read_regions


@dataclass(frozen=True, eq=False)
class Area:
    """A `point` is exact as a start. As a goal it stands for its cell, since nothing ever hits a point."""

    footprint: Footprint
    echo: Place | Region
    point: Points | None = None

    def positions(self, count: int, generator: np.random.Generator, *, evenly: bool = True) -> tuple[Floats, Floats]:
        if self.point is None:
            return self.footprint.spread(count, generator, evenly=evenly)
        i, j = self.footprint.cells.mesh.coordinates_of(self.point[None])
        return i.repeat(count), j.repeat(count)

    def middle(self) -> tuple[Floats, Floats]:
        """The i and j of one point: that of the area which is nearest to its centroid."""
        if self.point is not None:
            return self.footprint.cells.mesh.coordinates_of(self.point[None])
        (i, j, _, areas), cells = self.footprint.sea_pixels, self.footprint.cells
        points = cells.mesh.points_at(i, j)
        embedded = unit_vectors(points) if cells.lonlat else points
        nearest = np.linalg.norm(embedded - np.average(embedded, axis=0, weights=areas), axis=1).argmin()
        return i[[nearest]], j[[nearest]]


def cells_of(network: Network) -> MeshCells:
    assert isinstance(network.partition, MeshCells)
    return network.partition


def read_area(network: Network, field: str, value: object, snap: bool, budget: Budget) -> Area:
    graph, cells = graph_of(network), cells_of(network)
    place = read_place(field, value, cells)
    if isinstance(place, AnyRegion):
        footprint = footprint_of(cells, *shapes_and_nodes(network, graph, [place]), budget)
        if touched := int(np.count_nonzero(footprint.areas)):
            return Area(footprint, replace(ranges_in(graph, place)[1], size=touched))
    nodes, echo = locate(graph, field, value, snap)
    is_exact = isinstance(place, np.ndarray) and isinstance(echo, Place) and not echo.snap_distance
    return Area(footprint_of(cells, [], nodes, budget), echo, np.asarray(place) if is_exact else None)


def read_union(
    network: Network, field: str, value: object, budget: Budget
) -> tuple[Footprint | None, tuple[Region, ...]]:
    """A list of regions as one, or None if they hold no sea; and their echoes."""
    graph, cells = graph_of(network), cells_of(network)
    regions = [] if value is None else read_regions(field, value, cells)
    footprint = footprint_of(cells, *shapes_and_nodes(network, graph, regions), budget)
    return footprint if footprint.mask.any() else None, tuple(ranges_in(graph, each)[1] for each in regions)
