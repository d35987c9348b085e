"""Finds the two variables that hold the velocity, and what their names say of it."""

import re
from itertools import product
from typing import Any

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import Source, attribute

_WINDS = {"uwnd": "vwnd", "u10": "v10", "u100": "v100", "u10m": "v10m", "ua": "va", "uas": "vas", "ugrd": "vgrd"}
_WINDS |= {"uwind": "vwind", "u_wind": "v_wind", "wind_u": "wind_v"}
_CURRENTS = {"u": "v", "uo": "vo", "uos": "vos", "uvel": "vvel", "water_u": "water_v", "ugos": "vgos", "ssu": "ssv"}
_CURRENTS |= {"vozocrtx": "vomecrty", "sozocrtx": "somecrty", "uoce": "voce", "ucur": "vcur", "utotal": "vtotal"}
_CURRENTS |= {"u_eastward": "v_northward", "ubar": "vbar", "ux": "uy", "vx": "vy", "u_x": "u_y"}
_FIRST_COMPONENT = re.compile(r"(\w+_)?(?:eastward|x)_(\w*velocity(?:_assuming\w+|_due_to\w+)?|wind)")
# Models write these beside the flow itself. They count only where there is nothing else.
_LESSER = re.compile(r"barotropic|sea_ice|stokes|tendency|product|square|_assuming|_due_to|^ubar\b")


def find_pair(sources: list[Source], u: object, v: object) -> tuple[str, str]:
    variables = {name: each for source in sources for name, each in source.variables.items() if each.ndim >= 2}
    present = ", ".join(list(variables)[:30]) or "none"
    for field, name in (("u", u), ("v", v)):
        if name is not None and not (isinstance(name, str) and name in variables):
            checks.refuse(field, f"a variable of the data with two dimensions or more ({present})", name)
    if u is not None and v is not None:
        if u == v:
            checks.refuse("v", "another variable than `u`", v)
        return str(u), str(v)
    pairs = [pair for pair in _pairs(variables) if u in (None, pair[0]) and v in (None, pair[1])]
    pairs = [pair for pair in pairs if not _LESSER.search(_description(pair[0], variables[pair[0]]))] or pairs
    if not pairs:
        problem = f"No two of the variables ({present}) are known as a velocity. Name them with `u` and `v`,"
        raise InvalidRequest(f"{problem} and give both files if each component has its own.", field="u")
    if len(pairs) > 1:
        listed = "; ".join(" and ".join(pair) for pair in pairs)
        raise InvalidRequest(f"The data hold several velocities: {listed}. Choose with `u` and `v`.", field="u")
    return pairs[0]


def _pairs(variables: dict[str, Any]) -> list[tuple[str, str]]:
    standard = {name: attribute(each, "standard_name") or name.lower() for name, each in variables.items()}
    firsts = [name for name in variables if _FIRST_COMPONENT.fullmatch(standard[name])]
    short = _WINDS | _CURRENTS
    by_name = [(u, v) for u, v in product(variables, repeat=2) if short.get(u.lower()) == v.lower()]
    named = {name for pair in by_name for name in pair}
    by_standard = [
        (u, v)
        for u, v in product(firsts, variables)
        if standard[v] == re.sub(r"(?<![a-z])x_", "y_", standard[u].replace("eastward", "northward"))
    ]
    return by_name + [pair for pair in by_standard if named.isdisjoint(pair)]


def _description(name: str, variable: Any) -> str:
    return f"{name} {attribute(variable, 'standard_name', 'long_name')}".lower()


def is_wind(name: str, variable: Any) -> bool:
    return name.lower() in _WINDS or "wind" in _description(name, variable)


def points_east(name: str, variable: Any) -> bool:
    """Converters from GRIB call every wind eastward, and say in a flag that it lies along the grid."""
    return "eastward" in _description(name, variable) and attribute(variable, "grib_uvrelativetogrid") != "1"
