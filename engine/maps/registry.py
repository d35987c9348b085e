"""The built-in maps, by name."""

from collections.abc import Mapping

from ulamquest.engine import checks
from ulamquest.engine.errors import InvalidRequest
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.standard import StandardMap
from ulamquest.engine.results import Result

MAPS: dict[str, type[DynamicalMap]] = {kind.name: kind for kind in (StandardMap,)}


class MapInfo(Result):
    """A built-in map, with the default of each parameter."""

    name: str
    formula: str
    parameters: dict[str, float]
    axes: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    fold: bool
    start: tuple[float, ...] | None
    methods: tuple[str, ...]
    default_method: str


def maps() -> tuple[MapInfo, ...]:
    """The built-in maps."""
    return tuple(
        MapInfo(
            name=each.name,
            formula=each.formula,
            parameters=each.parameters,
            axes=each.axes,
            bounds=each.bounds,
            periodic=each.periodic,
            fold=each.folds,
            start=each.start,
            methods=each.methods,
            default_method=each.methods[0],
        )
        for each in (kind() for kind in MAPS.values())
    )


def resolve_map(map: object, parameters: object = None) -> DynamicalMap:
    """A map as it is, or the built-in one of that name with `parameters`."""
    if isinstance(map, DynamicalMap):
        if parameters:
            raise InvalidRequest("Give `parameters` to the map itself, as in StandardMap(K=7).", field="parameters")
        return map
    kind = MAPS[checks.choice("map", map, MAPS)]
    if parameters is None:
        return kind()
    if not isinstance(parameters, Mapping):
        checks.refuse("parameters", 'names with numbers, such as {"K": 7}', parameters)
    known = kind().parameters
    for name in parameters:
        if name not in known:
            raise InvalidRequest(
                f"The map {kind.name} has no parameter {checks.shown(name)}. It takes: {', '.join(known) or 'none'}.",
                field="parameters",
            )
    return kind(**{name: value for name, value in parameters.items() if value is not None})


def map_of(recipe: Mapping[str, object]) -> DynamicalMap | None:
    """The built-in map of a stored recipe, if it has one."""
    return resolve_map(recipe["map"], recipe.get("parameters")) if recipe.get("map") in tuple(MAPS) else None
