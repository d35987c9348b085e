"""Erdős layers: how many links each cell is from a hub."""

import itertools
from functools import partial
from typing import Any, Literal

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, by_axis, reference
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import CellList, IntList, attach
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.locate import locate
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.plots.scenes import Field, Scene, served_levels
from ulamquest.engine.runtime.compiling.jit import read_only
from ulamquest.engine.runtime.parallel.gil import repeat_in_chunks
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.search.layers import Layers, find_layers
from ulamquest.engine.space.echoes import Place, Region, axes_in
from ulamquest.engine.space.partition import CellRows
from ulamquest.engine.space.places import PlaceLike, RegionLike

Direction = Literal["forward", "inverse"]
_ADVICE = "Give a `max_level`, or a lower one, or use a smaller M"


class ErdosResult(NetworkAnswer):
    """The cells by their fewest links from the hub, or to it.

    Attributes
    ----------
    hub
        The centre of the layers.
    direction
        `forward` counts links from the hub, and `inverse` links to it.
    max_level
        The last layer that was asked for; null for all.
    layer_sizes
        The number of cells in each layer, from the hub's own.
    reached_cells
        Their sum.
    mean_level
        The mean level of the cells reached, without the hub.
    layers
        With `include_cells`, each layer's cells.
    """

    hub: Place | Region
    direction: Direction
    max_level: int | None
    layer_sizes: IntList
    reached_cells: int
    mean_level: float | None
    layers: tuple[CellList, ...] | None
    truncated: bool = False

    def _cut(self, most: int) -> dict[str, Any]:
        if self.layers is None or self.reached_cells <= most:
            return {}
        starts = np.cumsum([0, *self.layer_sizes[:-1]])
        return {"layers": tuple(layer[: most - at] for layer, at in zip(self.layers, starts, strict=True) if at < most)}

    @property
    def _arguments(self) -> dict[str, Any]:
        return {"network": self._network, "hub": self.hub, "direction": self.direction, "max_level": self.max_level}

    def _table(self) -> Columns:
        if self.layers is None and remote_of(self._network):
            return erdos(**self._arguments, include_cells=True)._table()
        with use_budget(_ADVICE) as budget:
            budget.require(self.reached_cells * (16 * axes_in(self.hub) + 8))
        cells = np.concatenate(self.layers or _cells_by_level(graph_of(self._network), self.attached))
        return {**by_axis("cell", cells), "level": repeat_in_chunks(np.arange(len(self.layer_sizes)), self.layer_sizes)}

    def _scene(self) -> Scene:
        network, meaning = self._network, "links from the hub" if self.direction == "forward" else "links to the hub"
        if remote := remote_of(network):
            field = served_levels(meaning, partial(remote.service.image, erdos, self._arguments))
        else:
            with use_budget(_ADVICE) as budget:
                budget.require(self.reached_cells * 16)
            field = Field(graph_of(network).index_at(self.attached.nodes), self.attached.levels, meaning)
        return Scene(network, f"{self.direction} Erdős layers", self._places, field)


@analysis(hub=ENDS["a"])
def erdos(
    network: Network,
    hub: PlaceLike | RegionLike,
    *,
    direction: Direction = "forward",
    max_level: Natural | None = None,
    include_cells: bool = False,
    snap: bool = False,
) -> ErdosResult:
    """Find the Erdős layers around a hub.

    Layer n is {u : N_E(u) = n}, where the Erdős number N_E(u) is the fewest links from the hub to u, or from u to
    the hub (Sec. IV of the paper).

    Parameters
    ----------
    network
        The network.
    hub
        The centre of the layers: a point, a cell or a region.
    direction
        `forward` counts links from the hub, and `inverse` links to it.
    max_level
        Stop at this layer.
    include_cells
        List each layer's cells.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    ErdosResult
        The `layer_sizes`, and with `include_cells` the `layers`.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> uq.erdos(network, uq.Cell(6, 6), max_level=1).layer_sizes.tolist()
    [1, 18]
    """
    start = locate(graph := graph_of(network), "hub", hub, snap)
    with use_budget(_ADVICE) as budget:
        found = find_layers(graph, start.nodes, direction == "inverse", max_level, budget)
        budget.require(len(found.nodes) * 24 * graph.partition.dimensions * include_cells)
    sizes, others = found.sizes, len(found.nodes) - len(start.nodes)
    result = ErdosResult(
        network=reference(network),
        warnings=model_warnings(network, found.nodes),
        hub=start.echo,
        direction=direction,
        max_level=max_level,
        layer_sizes=sizes,
        reached_cells=len(found.nodes),
        mean_level=float(sizes @ np.arange(len(sizes)) / others) if others else None,
        layers=_cells_by_level(graph, found) if include_cells else None,
    )
    return attach(result, found)


def _cells_by_level(graph: Graph, found: Layers) -> tuple[CellRows, ...]:
    layers = []
    with use_budget(_ADVICE) as budget:
        for start, stop in itertools.pairwise(found.ends):
            budget.poll()
            layers.append(read_only(graph.cells_at(np.sort(found.nodes[start:stop]))))
    return tuple(layers)
