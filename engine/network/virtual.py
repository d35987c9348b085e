"""The exact network of a kicked map, with links computed when they are asked for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.options import Count
from ulamquest.engine.core.results import issue
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.maps.kicks.stencil import Stencil
from ulamquest.engine.maps.registry import MapLike, resolve_map
from ulamquest.engine.network.arrays import Arrays, fingerprint_of, normalise_arrays
from ulamquest.engine.network.base import Network, with_system
from ulamquest.engine.network.diagnostics import regular_regions
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import VirtualLinks
from ulamquest.engine.network.runs import runs_of
from ulamquest.engine.network.stencil_rows import assemble, require_room
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, read_only
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid


class VirtualGraph(Graph):
    def __init__(self, kick: Kick, grid: Grid, fingerprint: str = "") -> None:
        super().__init__(grid, grid.size, kick.width(grid.divisions[0]), fingerprint)
        self.kick, self.grid, self._shape = kick, grid, read_only(np.array(grid.shape, np.int64))

    def __getstate__(self) -> dict[str, object]:
        tables = "_stencil", "_likeliest", "runs"  # quicker made than sent
        return {name: value for name, value in vars(self).items() if name not in tables}

    @property
    def arrays(self) -> Arrays:
        with use_budget("Use a smaller M") as budget:
            require_room(self.kick, self.grid, budget)
            return normalise_arrays(assemble(self.links, np.ones(self.nodes, np.bool_), None, budget))

    @cached_property
    def _stencil(self) -> Stencil:
        with use_budget("Use a smaller M or K") as budget:
            return self.kick.stencil(self.grid.divisions[0], budget)

    @cached_property
    def _likeliest(self) -> Floats:
        largest = self._stencil.areas.max(axis=1)
        M = len(largest)
        if self.grid.fold:  # only from these columns can two moves end in each other's mirror image, and add up
            largest[[0, M // 2 - 1, M // 2, M - 1]] = 1
        return read_only(largest)

    @cached_property
    def runs(self) -> Rows:
        with use_budget("Use a smaller M or K") as budget:
            return runs_of(self._stencil, budget)

    @property
    def links(self) -> VirtualLinks:
        return VirtualLinks(*self._stencil, self._shape, self._likeliest, self.avoided)

    def index_at(self, nodes: Ints) -> Ints:
        return nodes

    def node_ranges(self, index_ranges: Ints) -> Ints:
        return index_ranges

    def _node_at(self, indices: Ints) -> Ints:
        return indices


def virtual(
    map: MapLike, *, M: Count, parameters: Mapping[str, float] | None = None, fold: bool | None = None
) -> Network:
    """The `exact` network, without building it: a search computes the links of the cells that it touches.

    P[u, v] = area(u ∩ f⁻¹(v)) / area(u) for the map f. That is the limit of the counts in Sec. III of the paper,
    except that islands are included.

    Parameters
    ----------
    map
        A kicked map, or the name of a built-in one.
    M
        Cells along each axis, before folding.
    parameters
        Those of a map that is given by its name, such as {"K": 7}.
    fold
        Take mirror images as one cell, as the paper does. By default the whole phase space is kept.

    Returns
    -------
    Network
        It has no `name`, and its `links` is None.

    Raises
    ------
    Unsupported
        If the map is no kicked one.
    LimitExceeded
        If `M` is over ULAMQUEST_MAX_VIRTUAL_M.

    Examples
    --------
    >>> uq.virtual(uq.StandardMap(K=7), M=100_000).nodes
    10000000000
    """
    grid, recipe = grid_and_recipe(resolved := resolve_map(map, parameters), M, fold)
    assert resolved.kick
    graph = VirtualGraph(resolved.kick, grid, fingerprint_of(grid, recipe))
    network = Network(graph, recipe, warnings=regular_regions(resolved, grid))
    issue(network.warnings)
    return with_system(network, resolved)


def grid_and_recipe(map: DynamicalMap, M: object, fold: object) -> tuple[Grid, dict[str, Any]]:
    """A virtual network's grid and recipe."""
    if map.kick is None:
        raise Unsupported(
            f"Only kicked maps, such as the standard map, have virtual networks. Build one of {map.name}."
        )
    if map.noise:
        raise Unsupported(f"A virtual network has exact areas, which leave out the noise. Build one of {map.name}.")
    grid = map.grid(M, fold)
    with use_budget() as budget:
        budget.limits.enforce("max_virtual_m", side := grid.divisions[0], "`M`", "Use a smaller one")
    recipe = {"map": map.name, "parameters": map.parameters, "M": side, "fold": grid.fold, "method": "exact"}
    return grid, recipe | ({"source": map.source} if map.source else {})
