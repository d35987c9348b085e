"""A recipe: everything that decides what a build gives."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.flow import Integrated
from ulamquest.engine.maps.kick import Kick
from ulamquest.engine.maps.registry import resolve_map
from ulamquest.engine.network.names import cells_label, fitted, short, short_count
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.places import read_point

Method = Literal["trajectory", "exact", "hybrid", "sampled"]
METHODS: tuple[str, ...] = get_args(Method)
MOST_STEPS = 10**15  # counts must stay exact as doubles
HALVED_AXES = 3  # those along which `sampled` repeats its points in both halves of a cell


@dataclass(frozen=True)
class Recipe:
    map: DynamicalMap
    grid: Grid
    method: str
    steps: int = 0  # 0 and () where the method has no use for them
    seed: int = 0
    start: tuple[float, ...] = ()
    steps_given: bool = True  # if not, a build may take more

    def to_dict(self, particulars: bool = True) -> dict[str, Any]:
        """A flow's `particulars` take some integrating to find."""
        return {
            "map": self.map.name,
            "parameters": self.map.parameters,
            "M": self.grid.side,
            **({} if self.grid.side else {"shape": list(self.grid.divisions)}),
            "fold": self.grid.fold,
            "method": self.method,
            "steps": self.steps or None,
            "seed": self.seed,
            "start": list(self.start) or None,
            **(self.map.particulars if particulars else {}),
        } | ({"source": self.map.source} if self.map.source else {})

    @property
    def kick(self) -> Kick | None:
        """The map's kick, if the build goes by its stencil."""
        return self.map.kick if self.grid.side and self.method != "sampled" else None

    @property
    def name(self) -> str:
        return self.name_with("folded" if self.grid.fold else None)

    def name_with(self, fold_label: str | None) -> str:
        """The default name: the map, its parameters and M, then whatever isn't the default."""
        parts = [self.map.name, *(name + short(value) for name, value in self.map.parameters.items())]
        parts.append(cells_label(self.grid.divisions))
        if self.method != methods_on(self.map, self.grid)[0]:
            parts.append(self.method)
        if fold_label:
            parts.append(fold_label)
        if self.steps and self.steps_given and self.steps != default_steps(self.map, self.grid, self.method):
            parts.append("steps" + short_count(self.steps))
        if self.seed:
            parts.append(f"seed{self.seed}")
        if self.start and self.start != self.map.start:
            parts.append("start" + "_".join(map(short, self.start)))
        if isinstance(self.map, Integrated) and self.map.substeps:
            parts.append(f"substeps{self.map.substeps}")
        return fitted("-".join(parts))


def methods_on(map: DynamicalMap, grid: Grid) -> tuple[str, ...]:
    """The default first. Exact areas need equal sides."""
    return tuple(each for each in map.methods if grid.side or each not in ("exact", "hybrid"))


def group_size(grid: Grid) -> int:
    """The method `sampled` places its points so many at a time."""
    return 2 << min(grid.dimensions, HALVED_AXES)


def default_steps(map: DynamicalMap, grid: Grid, method: str) -> int:
    """Hybrid's orbits only have to find the cells; counted probabilities need far more visits."""
    if method == "sampled":
        return min(256 * max(2**14 // grid.size, 1) * grid.size, MOST_STEPS)
    fewest = 10**9 if map.mixes_slowly else map.fewest_steps
    if map.kick is None or not grid.side:  # a kicked map's counter is many times as fast
        visits = 1000 if map.attractor_dimension is None else 25_000  # an attractor has a rarely visited rim
        return min(max(visits * map.cells_visited(grid), fewest), MOST_STEPS)
    visits = 400 if method == "hybrid" else 10_000
    return min(max(visits * grid.size, fewest), MOST_STEPS)


def recipe_of(
    map: object,
    *,
    M: object = None,
    shape: object = None,
    parameters: object = None,
    method: object = None,
    steps: object = None,
    seed: object = None,
    start: object = None,
    fold: object = None,
) -> Recipe:
    """Check what the caller gave, and fill in the rest."""
    resolved = resolve_map(map, parameters)
    if M is None and shape is None:
        raise InvalidRequest("`M` is missing: give it, or `shape` for the cells along each axis.", field="M")
    grid = resolved.grid(M, fold, shape)
    chosen = methods_on(resolved, grid)[0] if method is None else checks.choice("method", method, METHODS)
    if chosen not in resolved.methods:
        raise Unsupported(
            f"The map {resolved.name} has no method `{chosen}`. Use one of: {', '.join(resolved.methods)}.",
            field="method",
        )
    if chosen not in methods_on(resolved, grid):
        detail = f"The method `{chosen}` needs equal sides. Give `M`, or use `trajectory` or `sampled`."
        raise Unsupported(detail, field="shape")
    number = 0 if seed is None else checks.integer("seed", seed)
    unused = {"exact": {"steps": steps, "seed": number or None, "start": start}, "sampled": {"start": start}}
    for field, value in unused.get(chosen, {}).items():
        if value is not None:
            raise InvalidRequest(f"The method `{chosen}` follows no orbits. Leave `{field}` out.", field=field)
    if chosen == "exact":
        return Recipe(resolved, grid, chosen)
    count = default_steps(resolved, grid, chosen) if steps is None else checks.integer("steps", steps, 1)
    if count > MOST_STEPS:
        checks.refuse("steps", "at most 1e15", count)
    if chosen == "sampled":
        size = group_size(grid)
        if steps is not None and count < size * grid.size:
            checks.refuse("steps", f"at least {size * grid.size:,}, for {size} points from each cell", count)
        return Recipe(resolved, grid, chosen, count + -count % size, number, steps_given=steps is not None)
    if start is None and resolved.start is None:
        raise InvalidRequest(f"The method `{chosen}` follows orbits. Give their `start`.", field="start")
    point = read_point("start", resolved.start if start is None else start, grid.axes)
    grid.unfolded_cell_of(point)
    return Recipe(resolved, grid, chosen, count, number, tuple(point.tolist()), steps_given=steps is not None)
