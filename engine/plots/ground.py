"""What lies under every picture of a network: the cell at each pixel."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.raster import NO_NODE, cells_of_nodes, pixel_centers, rasterise
from ulamquest.engine.plots.scenes import BLANK, Field
from ulamquest.engine.plots.views import GridView, Size, View
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.mesh_cells import MeshCells

A_NODE, LAND = -1, -3
_STRETCH = 1 << 15  # pixels that are located at a time
_MOST_LEVELS = 2**31 - 1


def ground_of(network: Network, view: View, size: Size) -> NDArray[Any]:
    """Indexed as `rasterise` does. Off a grid, in a view of all axes, a node's pixels have its cell's number.

    Otherwise they have A_NODE. The rest has NO_NODE, or LAND where a field of currents has that.
    """
    partition = view.partition
    if isinstance(partition, MeshCells):
        return cells_under_pixels(partition, view, view.pixels(size))
    if isinstance(view, GridView) or len(view.axes) < partition.dimensions or partition.size > _MOST_LEVELS:
        return rasterise(network, BLANK, view, size)
    cells = cells_of_nodes(network)
    return rasterise(network, Field(cells, cells, "cell"), view, size)


def cells_under_pixels(cells: MeshCells, view: View, pixels: tuple[int, ...]) -> NDArray[np.int32]:
    """LAND on land, and NO_NODE beyond the mesh."""
    with use_budget("Give a smaller `size`") as budget:
        budget.require(100 * math.prod(pixels))
        points = pixel_centers(view, pixels)
        under = np.full(len(points), NO_NODE, np.int32)
        for start in range(0, len(points), _STRETCH):
            budget.poll()
            i, j = cells.mesh.coordinates_of(points[start : start + _STRETCH])
            on_mesh = np.flatnonzero(np.isfinite(i))
            found = cells.cells_under(i[on_mesh], j[on_mesh])
            under[start + on_mesh] = np.where(found < 0, LAND, found)
    return under.reshape(pixels)
