"""An order: a recipe, the names to keep its networks under, and which parts of it the caller chose."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ulamquest.engine.builders.recipe import METHODS, Recipe, recipe_of
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, NetworkExists, UlamQuestError
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.registry import MAPS
from ulamquest.engine.network.base import require_coarsenable
from ulamquest.engine.network.counted import halve_grid
from ulamquest.engine.network.metadata import Metadata
from ulamquest.engine.network.names import checked_name, coarser, is_name

_FILLED_IN = ("method", "steps", "seed", "start")


@dataclass(frozen=True)
class Order:
    recipe: Recipe
    names: tuple[str, ...]  # the network's, then those of its coarser versions
    given: dict[str, Any]
    replace: bool
    warnings: tuple[Caveat, ...]  # about its names

    def require_same(self, level: int, stored: dict[str, Any]) -> None:
        """Refuse a stored recipe that differs in something that the caller gave."""
        if stored.get("source") != self.recipe.map.source:
            raise NetworkExists(
                f"The network {self.names[level]} exists, and was built from another map or from other code, bounds or "
                "start. Choose another `name`, or set `replace`."
            )
        sides = [count >> level for count in self.recipe.grid.divisions]
        cells = {"M": sides[0]} if self.recipe.grid.side else {"shape": sides}
        for key, value in (self.given | cells if self.recipe.on_grid else self.given).items():
            if stored.get(key) != value:
                raise NetworkExists(
                    f"The network {self.names[level]} exists, with `{key}` {json.dumps(stored.get(key))} instead of "
                    f"{json.dumps(value)}. Choose another `name`, or set `replace`."
                )


def make_order(
    stored_recipe: Callable[[str], dict[str, Any]],
    map: object,
    *,
    name: object = None,
    replace: object = None,
    coarsen_to: object = None,
    **choices: Any,
) -> Order:
    """`stored_recipe` gives the recipe of the network that has a name now, which is empty if the name is free."""
    recipe, warnings = recipe_of(map, **choices), []
    names = _with_coarser(recipe.name if name is None else checked_name(name), recipe, coarsen_to)
    if name is None and not recipe.grid.fold and (taken := [each for each in names if stored_recipe(each).get("fold")]):
        names = _with_coarser(recipe.name_with("unfolded"), recipe, coarsen_to)
        detail = f"A folded network has the name {taken[0]}, so this one of the whole phase space is named {names[0]}."
        warnings.append(Caveat(code="name_taken", detail=detail))
    unasked = {key for key in _FILLED_IN if choices.get(key) is None}
    given = {key: value for key, value in recipe.to_dict(recipe_details=False).items() if key not in unasked}
    given.pop("values", None)  # it follows from the method
    given.setdefault("noise", None)  # leaving it out asks for none
    given |= {"substeps": substeps} if (substeps := getattr(recipe.map, "substeps", None)) else {}
    return Order(recipe, tuple(names), given, checks.flag("replace", replace), tuple(warnings))


def _with_coarser(name: str, recipe: Recipe, coarsen_to: object) -> list[str]:
    names = [name]
    if coarsen_to is not None:
        if not recipe.on_grid:
            raise InvalidRequest("Only a grid can be coarsened. Leave `coarsen_to` out.", field="coarsen_to")
        require_coarsenable(Metadata(recipe.to_dict(recipe_details=False), {}), "`coarsen_to`")
        grid, M, least = recipe.grid, recipe.grid.divisions[0], checks.integer("coarsen_to", coarsen_to, 1)
        if M % least or (M // least).bit_count() != 1:
            raise InvalidRequest(f"`coarsen_to` must be M = {M} halved some times, not {least}.", field="coarsen_to")
        described = recipe.to_dict(recipe_details=False)
        while grid.divisions[0] > least:
            next_name, described = coarser(names[-1], described, grid.divisions)
            names.append(next_name)
            grid = halve_grid(grid)
    return names


def how_to_build(name: str) -> str:
    """The arguments whose network has this default name, where the name is one."""
    usual = "`networks` lists the names, and `build` makes more."
    if not is_name(name) or not (map := next((each for each in MAPS if name.startswith(f"{each}-")), None)):
        return usual
    number = r"(-?[\d.]+(?:e-?\d+)?)(?=-|$)"
    keys, sides = (*MAPS[map]().parameters, "substeps"), re.search(r"-(\d+(?:x\d+)+)(?=-|$)", name)
    parameters = {key: found[1] for key in keys if (found := re.search(f"-{key}{number}", name))}
    counts = ("M", "clusters", "steps", "seed")
    choices = {key: found[1] for key in counts if (found := re.search(f"-{key}{number}", name))}
    noise = re.search(r"-noise((?:[\d._]|e-?)+)(?=-|$)", name)
    method, fold = next((each for each in METHODS if f"-{each}" in name), None), "-folded" in name
    try:
        numbers: Any = {key: float(value) for key, value in choices.items()}
        numbers["shape"] = sides and [int(each) for each in sides[1].split("x")]
        numbers["noise"] = noise and [float(each) for each in noise[1].split("_")]
        values = {key: float(value) for key, value in parameters.items()}
        if recipe_of(map, parameters=values, method=method, fold=fold, **numbers).name != name:
            return usual
    except (ValueError, UlamQuestError):
        return usual
    given = [f"{key} = {value}" for key, value in (parameters | choices).items()]
    if noise:
        given.append(f"the `noise` {noise[1].replace('_', ',')}")
    if sides:
        given.append(f"the `shape` {sides[1].replace('x', ',')}")
    if method:
        given.append(f"the `method` {method}")
    if fold:
        given.append("`fold`")
    return f"To make it, `build` the map {map} with {', '.join(given)}."
