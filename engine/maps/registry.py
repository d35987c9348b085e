"""The built-in maps, by name."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, cast

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import InJson, Result
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.maps.systems.baker import BakerMap
from ulamquest.engine.maps.systems.cat import CatMap
from ulamquest.engine.maps.systems.double_gyre import DoubleGyreMap
from ulamquest.engine.maps.systems.double_well import DoubleWellMap
from ulamquest.engine.maps.systems.duffing import DuffingMap
from ulamquest.engine.maps.systems.henon import HenonMap
from ulamquest.engine.maps.systems.logistic import LogisticMap
from ulamquest.engine.maps.systems.lorenz import LorenzMap
from ulamquest.engine.maps.systems.muller_brown import MullerBrownMap
from ulamquest.engine.maps.systems.rossler import RosslerMap
from ulamquest.engine.maps.systems.sawtooth import SawtoothMap
from ulamquest.engine.maps.systems.standard import StandardMap

MAPS: dict[str, type[DynamicalMap]] = {
    kind.name: kind
    for kind in (
        StandardMap,
        CatMap,
        BakerMap,
        LogisticMap,
        HenonMap,
        LorenzMap,
        SawtoothMap,
        DuffingMap,
        DoubleGyreMap,
        RosslerMap,
        DoubleWellMap,
        MullerBrownMap,
    )
}
MapLike = Annotated[DynamicalMap | str, InJson(cast(Any, Literal)[tuple(MAPS)])]


class MapInfo(Result):
    """A built-in map, with the default of each parameter.

    Attributes
    ----------
    name
        What requests and commands call it.
    formula
        One step of the map.
    parameters
        Each parameter's default.
    axes
        The coordinates' names.
    bounds
        (low, high) for each axis, at the default parameters.
    periodic
        Whether each axis wraps.
    fold
        Whether it has the symmetry that `fold` needs.
    start
        Where orbits start by default; null if it has no method that follows orbits.
    methods
        The methods that can build it.
    default_method
        The first of them.
    """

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
    """List the built-in maps.

    Returns
    -------
    tuple of MapInfo
        Each map's name, formula, default parameters, bounds and methods.

    Examples
    --------
    >>> maps()[0].parameters
    {'K': 7.0}
    """
    return tuple(_info(kind()) for kind in MAPS.values())


def _info(map: DynamicalMap) -> MapInfo:
    names = ("name", "formula", "parameters", "axes", "bounds", "periodic", "start", "methods")
    return MapInfo(**{name: getattr(map, name) for name in names}, fold=map.folds, default_method=map.methods[0])


def resolve_map(map: object, parameters: object = None) -> DynamicalMap:
    """A map as it is, or the built-in one of that name with `parameters`."""
    if isinstance(map, DynamicalMap):
        if parameters:
            raise InvalidRequest("Give `parameters` to the map itself, as in StandardMap(K=7).", field="parameters")
        return map.with_parameters(None)  # a copy, which hashes a user's code as it is now
    return MAPS[checks.choice("map", map, MAPS)]().with_parameters(parameters)


def system_named(
    map: MapLike, *, parameters: Mapping[str, float] | None = None, noise: NoiseLike | None = None
) -> DynamicalMap:
    """A system as a request gives it.

    Parameters
    ----------
    parameters
        Those of the map, such as {"K": 7}.
    noise
        Gaussian noise to add: one number, or one for each axis.
    """
    system = resolve_map(map, parameters)
    return system if noise is None else system.with_noise(noise)


def map_of(recipe: Mapping[str, Any]) -> DynamicalMap | None:
    """The built-in map of a stored recipe. None for measured data, and for a user's map whatever its name."""
    name = recipe.get("map")
    if recipe.get("source") is not None or not isinstance(name, str) or name not in MAPS:
        return None
    map = resolve_map(name, recipe.get("parameters"))
    if recipe.get("noise") is not None:
        map = map.with_noise(recipe["noise"])
    return map.with_parameters({"substeps": recipe["substeps"]}) if recipe.get("substeps") else map
