"""A recipe: everything that decides what a build gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.integration.flow import FlowMap
from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.maps.registry import resolve_map
from ulamquest.engine.maps.systems.gradient import GradientFlow
from ulamquest.engine.network.names import cells_label, make_valid_name, short, short_count
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.space.choice import equal_area_within, locate_within, require_one_kind
from ulamquest.engine.space.earth import lonlat_among, read_km
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.kmeans import read_clusters
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.places import read_point
from ulamquest.engine.space.voronoi import Voronoi

Method = Literal["trajectory", "exact", "hybrid", "sampled"]
METHODS: tuple[str, ...] = get_args(Method)
MOST_STEPS = 10**15  # counts must stay exact as doubles
HALVED_AXES = 3  # those along which `sampled` repeats its points in both halves of a cell
_WEIGHTED_POINTS, _FEWEST_WEIGHTED = 1024, 2**21  # a cell, and in all: noise gives a cell many more links
_VISITS_OFF_GRID, _FEWEST_OFF_GRID = 4000, 2 * 10**6  # fewer than on a grid, since finding such a cell takes longer


@dataclass(frozen=True)
class Recipe:
    map: DynamicalMap
    grid: Grid  # with other cells, it only stands for the map's bounds
    method: str
    steps: int = 0  # 0 and () where the method has no use for them
    seed: int = 0
    start: tuple[float, ...] = ()
    steps_given: bool = True  # if not, a build may take more
    clusters: int = 0
    cells: Voronoi | EqualArea | None = None  # in place of the grid's. With `clusters`, the build finds them.

    @property
    def on_grid(self) -> bool:
        return not self.clusters and self.cells is None

    @property
    def partition(self) -> Partition:
        return self.cells or self.grid

    def locate(self, points: Points, on_grid: Ints | None = None) -> Ints:
        """The cells of points. `on_grid` is what the grid makes of them, if that is known."""
        return locate_within(self.partition, self.grid, points, on_grid)

    @property
    def cell_count(self) -> int:
        """About how many cells a build can reach."""
        if isinstance(self.cells, EqualArea):
            area = self.grid.volumes(np.arange(self.grid.size)).sum()
            return max(round(area / self.cells.cell_size**2), 1)
        if not self.on_grid:
            return self.clusters or self.partition.size
        return self.grid.size if self.method == "sampled" else self.map.cells_visited(self.grid)

    @property
    def default_steps(self) -> int:
        if self.on_grid:
            return default_steps(self.map, self.grid, self.method)
        return min(max(_VISITS_OFF_GRID * self.cell_count, _FEWEST_OFF_GRID), MOST_STEPS)

    @property
    def methods(self) -> tuple[str, ...]:
        """The default first. Exact areas need a grid with equal sides and no noise, and `clusters` need orbits."""
        if self.on_grid and self.grid.side and not self.map.noise:
            return self.map.methods
        possible = ("trajectory",) if self.clusters else ("trajectory", "sampled")
        return tuple(each for each in self.map.methods if each in possible)

    @property
    def _described_cells(self) -> tuple[str, dict[str, Any]]:
        """In the name, and in the recipe."""
        if self.clusters:
            return f"clusters{self.clusters}", {"M": None, "clusters": self.clusters}
        if isinstance(self.cells, Voronoi):
            size, checksum = self.cells.size, self.cells.checksum
            return f"centers{size}-{checksum[:8]}", {"M": None, "centers": checksum[:32]}
        if self.cells:
            size_text = f"{short(self.cells.cell_size)}km"
            return size_text, {"M": None, "cell_size": size_text}
        sides = {} if self.grid.side else {"shape": list(self.grid.divisions)}
        return cells_label(self.grid.divisions), {"M": self.grid.side, **sides}

    @property
    def _described_noise(self) -> dict[str, Any]:
        if not self.map.noise:
            return {}
        weighted = {"values": "probabilities"} if self.method == "sampled" else {}
        return {"noise": list(self.map.noise), **weighted}

    def to_dict(self, recipe_details: bool = True) -> dict[str, Any]:
        """A flow's `recipe_details` take some integrating to find."""
        return {
            "map": self.map.name,
            "parameters": self.map.parameters,
            **self._described_cells[1],
            "fold": self.grid.fold,
            "method": self.method,
            "steps": self.steps or None,
            "seed": self.seed,
            "start": list(self.start) or None,
            **self._described_noise,
            **(self.map.recipe_details if recipe_details else {}),
        } | ({"source": self.map.source} if self.map.source else {})

    @property
    def kick(self) -> Kick | None:
        """The map's kick, if the build goes by its stencil."""
        by_stencil = self.on_grid and self.grid.side and self.method != "sampled" and not self.map.noise
        return self.map.kick if by_stencil else None

    @property
    def name(self) -> str:
        return self.name_with("folded" if self.grid.fold else None)

    def name_with(self, fold_label: str | None) -> str:
        """The default name: the map, its parameters and M, then whatever isn't the default."""
        parts = [self.map.name, *(name + short(value) for name, value in self.map.parameters.items())]
        if noise := self.map.added_noise:
            parts.append("noise" + "_".join(map(short, noise if len(set(noise)) > 1 else noise[:1])))
        parts.append(self._described_cells[0])
        if self.method != self.methods[0]:
            parts.append(self.method)
        if fold_label:
            parts.append(fold_label)
        if self.steps and self.steps_given and self.steps != self.default_steps:
            parts.append("steps" + short_count(self.steps))
        if self.seed:
            parts.append(f"seed{self.seed}")
        if self.start and self.start != self.map.start:
            parts.append("start" + "_".join(map(short, self.start)))
        if isinstance(self.map, FlowMap) and self.map.substeps:
            parts.append(f"substeps{self.map.substeps}")
        return make_valid_name("-".join(parts))


def group_size(grid: Grid) -> int:
    """The method `sampled` places its points so many at a time."""
    return 2 << min(grid.dimensions, HALVED_AXES)


def default_steps(map: DynamicalMap, grid: Grid, method: str) -> int:
    """Hybrid's orbits only have to find the cells; counted probabilities need far more visits."""
    if method == "sampled" and map.noise:
        points = max(_WEIGHTED_POINTS, _FEWEST_WEIGHTED >> (grid.size - 1).bit_length())  # a power of 2 is most even
        return min(points * grid.size, MOST_STEPS)
    if method == "sampled":
        return min(256 * max(2**14 // grid.size, 1) * grid.size, MOST_STEPS)
    fewest = 10**9 if map.mixes_slowly else map.fewest_steps
    if map.kick is None or not grid.side or map.noise:  # a kicked map's counter is many times as fast
        visits = 1000 if map.attractor_dimension is None else map.attractor_visits
        return min(max(visits * map.cells_visited(grid), fewest), MOST_STEPS)
    visits = 400 if method == "hybrid" else 10_000
    return min(max(visits * grid.size, fewest), MOST_STEPS)


def recipe_of(
    map: object,
    *,
    M: object = None,
    shape: object = None,
    clusters: object = None,
    centers: object = None,
    cell_size: object = None,
    parameters: object = None,
    noise: Any = None,
    method: object = None,
    steps: object = None,
    seed: object = None,
    start: object = None,
    fold: object = None,
) -> Recipe:
    """Check what the caller gave, and fill in the rest."""
    resolved = resolve_map(map, parameters)
    if noise is not None:
        if isinstance(resolved, GradientFlow) and isinstance(parameters, Mapping) and parameters.get("D") is not None:
            raise InvalidRequest(f"The `noise` of {resolved.name} is √(2D). Give either it or `D`.", field="noise")
        resolved = resolved.with_noise(noise)
    require_one_kind({"M": M, "shape": shape, "clusters": clusters, "centers": centers, "cell_size": cell_size})
    if M is None and shape is None:
        draft = _off_grid(resolved, clusters, centers, cell_size, fold)
    else:
        draft = Recipe(resolved, resolved.grid(M, fold, shape), "")
    chosen = _method_of(draft, method)
    draft, grid = replace(draft, method=chosen), draft.grid
    number = 0 if seed is None else checks.integer("seed", seed)
    unused = {"exact": {"steps": steps, "seed": number or None, "start": start}, "sampled": {"start": start}}
    for field, value in unused.get(chosen, {}).items():
        if value is not None:
            raise InvalidRequest(f"The method `{chosen}` follows no orbits. Leave `{field}` out.", field=field)
    if chosen == "exact":
        return draft
    count = draft.default_steps if steps is None else checks.integer("steps", steps, 1)
    if count > MOST_STEPS:
        checks.refuse("steps", "at most 1e15", count)
    if chosen == "sampled":
        size = group_size(grid)
        if steps is not None and count < size * draft.cell_count:
            checks.refuse("steps", f"at least {size * draft.cell_count:,}, for {size} points from each cell", count)
        return replace(draft, steps=count + -count % size, seed=number, steps_given=steps is not None)
    if start is None and resolved.start is None:
        raise InvalidRequest(f"The method `{chosen}` follows orbits. Give their `start`.", field="start")
    point = read_point("start", resolved.start if start is None else start, grid.axes)
    grid.unfolded_cell_of(point)
    return replace(draft, steps=count, seed=number, start=tuple(point.tolist()), steps_given=steps is not None)


def _off_grid(map: DynamicalMap, clusters: object, centers: object, cell_size: object, fold: object) -> Recipe:
    if checks.flag("fold", fold):
        raise Unsupported("Only a grid can be folded. Leave `fold` out, or give `M`.", field="fold")
    bounds = Grid((1,) * len(map.axes), map.bounds, map.periodic, False, map.axes)
    if clusters is not None:
        return Recipe(map, bounds, "", clusters=read_clusters("clusters", clusters))
    if cell_size is not None:
        # Asking for it says that a user's own map is one of the Earth, if its bounds allow that.
        if map.source and len(map.axes) == 2:
            bounds = replace(bounds, lonlat=lonlat_among(("lon", "lat"), map.bounds))
        return Recipe(map, bounds, "", cells=equal_area_within(read_km("cell_size", cell_size), bounds))
    cells = Voronoi.within(centers, bounds)
    points = cells.centers(np.arange(cells.size))
    if len(outside := np.flatnonzero(~map.holds(map.wrap(points.copy())))):
        problem = f"Row {outside[0]} of `centers`, {points[outside[0]].tolist()}, is outside the map's bounds"
        raise InvalidRequest(f"{problem} {[list(pair) for pair in map.bounds]}.", field="centers")
    return Recipe(map, bounds, "", cells=cells)


def _method_of(draft: Recipe, method: object) -> str:
    map = draft.map
    if method is None:
        chosen = draft.methods[0] if draft.methods else "trajectory"
    else:
        chosen = checks.choice("method", method, METHODS)
    if draft.clusters and (chosen != "trajectory" or not draft.methods):
        detail = "`clusters` are found on orbits, so they need a map with the method `trajectory`, and that method."
        raise Unsupported(f"{detail} For any other, give `M` or `centers`.", field="method")
    if chosen not in map.methods:
        detail = f"The map {map.name} has no method `{chosen}`. Use one of: {', '.join(map.methods)}."
        raise Unsupported(detail, field="method")
    if chosen not in draft.methods and map.noise:
        detail = f"The method `{chosen}` takes exact areas, which leave out the noise. Use `trajectory` or `sampled`."
        raise Unsupported(detail, field="method")
    if chosen not in draft.methods:
        detail = f"The method `{chosen}` needs a grid with equal sides. Give `M`, or use `trajectory` or `sampled`."
        raise Unsupported(detail, field="shape" if draft.on_grid else "method")
    return chosen
