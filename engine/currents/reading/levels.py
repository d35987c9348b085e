"""Chooses one level of a field that has several."""

import re
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import attribute
from ulamquest.engine.currents.reading.units import metres_in, units_of
from ulamquest.engine.runtime.compiling.jit import Floats

_VERTICAL = re.compile(r"depth\w*|z|z_?[lct]|s_rho|sigma|layer|p?lev(el)?s?|height\w*|altitude|\w*pressure\w*")
_AIR_PRESSURE = re.compile(r"[hk]?pa|mb|mbar|millibars?", re.IGNORECASE)


class Level(NamedTuple):
    position: dict[str, int]  # along the vertical dimension, if there is one
    report: dict[str, Any] | None


def _is_vertical(name: str, coordinate: Any) -> bool:
    declared = attribute(coordinate, "positive") or attribute(coordinate, "axis") == "Z"
    return bool(declared or _VERTICAL.fullmatch(name.lower()) or _AIR_PRESSURE.fullmatch(units_of(coordinate)))


def find_level(array: Any, others: list[str], depth: float | None, wind: bool) -> Level:
    """`others` are the dimensions that are neither time nor the grid's. One without values is counted from 0."""
    scalars = [str(name) for name, each in array.coords.items() if not each.ndim]
    name = next((name for name in others + scalars if _is_vertical(name, array[name])), None)
    if name is None:
        if depth:
            raise InvalidRequest(f"`{array.name}` has no levels. Leave out `depth`.", field="depth")
        return Level({}, None)
    coordinate = array[name]
    values = np.atleast_1d(coordinate.values).astype(float)
    units = units_of(coordinate)
    index = None if depth is None else _matching(values, depth, is_length=bool(metres_in(units)))
    if index is None and not depth:
        index = _surface(name, coordinate, values, wind, counted=name not in array.coords)
    if index is None:
        listed = ", ".join(f"{each:.4g}" for each in values[:80])
        problem = "doesn't say which level is the surface" if not depth else f"has no level at {depth:g}"
        problem = f"`{name}` {problem}. Set `depth` to one of {listed} {units}".strip()
        raise InvalidRequest(f"{problem}.", field="depth")
    report = {"name": name, "value": float(f"{values[index]:.6g}"), "units": units or None}
    return Level({name: index} if name in others else {}, report)


def _matching(values: Floats, depth: float, is_length: bool) -> int | None:
    """Levels such as 15.81007 m may be given rounded, and those at −10 m as a depth of 10."""
    if is_length and values.max() <= 0:
        depth = -abs(depth)
    nearest = int(np.abs(values - depth).argmin())
    return nearest if abs(values[nearest] - depth) <= 0.02 * abs(depth) else None


def _surface(name: str, coordinate: Any, values: Floats, wind: bool, counted: bool) -> int | None:
    positive = attribute(coordinate, "positive").lower()
    description = f"{name} {attribute(coordinate, 'standard_name')}".lower()
    if len(values) == 1 or name == "s_rho" or _AIR_PRESSURE.fullmatch(units_of(coordinate)):
        return int(values.argmax())
    if counted:
        return None
    if "depth" in description or values.max() <= 0:
        return int(np.abs(values).argmin())
    if wind or re.search("atmosphere|height|altitude", description):
        positive = positive or ("up" if metres_in(units_of(coordinate)) else "")
        return {"up": int(values.argmin()), "down": int(values.argmax())}.get(positive)
    return {"up": int(values.argmax()), "down": int(values.argmin())}.get(positive)
