"""Finds where a variable's values lie, in the order of its file."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import attribute
from ulamquest.engine.currents.reading.units import metres_in, units_of
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.runtime.resources.budget import current_budget

_BYTES_A_NODE = 100  # for its position and angle, and a frame on its way
# For x and y: the standard name, the units and the usual names.
_GEOGRAPHIC = (
    ("longitude", r"degrees?[_ ]?e(ast)?", r"(nav_|x|geo)?(lon|long|longitude)(_\w+|[uvt])?|glam[uvt]"),
    ("latitude", r"degrees?[_ ]?n(orth)?", r"(nav_|x|geo)?(lat|latitude)(_\w+|[uvt])?|gphi[uvt]"),
)
_PLANE = (
    ("projection_x_coordinate", "X", r"x|x[_cguvthq]\w*|xi_\w+|rlon|west_east\w*"),
    ("projection_y_coordinate", "Y", r"y|y[_cguvthq]\w*|eta_\w+|rlat|south_north\w*"),
)


@dataclass(frozen=True)
class Nodes:
    """x and y are (rows, columns). `signs` has −1 for an axis whose projected coordinate falls."""

    x: Floats
    y: Floats
    dimensions: tuple[str, str]  # of the rows and the columns
    names: tuple[str, str]
    geographic: bool
    metres: float | None
    signs: tuple[int, int] = (1, 1)

    @property
    def rectilinear(self) -> bool:
        return bool((self.x == self.x[:1]).all() and (self.y == self.y[:, :1]).all())

    def same_as(self, other: "Nodes") -> bool:
        """But for the rounding of single precision."""
        if self.x.shape != other.x.shape or self.metres != other.metres:
            return False
        pairs = ((self.x, other.x), (self.y, other.y))
        return all(np.allclose(mine, theirs, rtol=2e-7, atol=0, equal_nan=True) for mine, theirs in pairs)

    def at(self, rows: Ints, columns: Ints) -> "Nodes":
        return replace(self, x=self.x[np.ix_(rows, columns)], y=self.y[np.ix_(rows, columns)])

    def in_space(self) -> Floats:
        """(rows, columns, 3). On the unit sphere, neither the date line nor a pole is special."""
        if not self.geographic:
            return np.stack([self.x, self.y, np.zeros(self.x.shape)], axis=-1)
        lon, lat = np.radians(self.x), np.radians(self.y)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def not_understood(cause: str, field: str = "grid") -> InvalidRequest:
    return InvalidRequest(f"The grid isn't understood: {cause}.", field=field)


def _is_geographic(axis: int, name: str, variable: Any) -> bool:
    standard_name, units, names = _GEOGRAPHIC[axis]
    if attribute(variable, "standard_name").startswith("grid_"):  # around a rotated pole
        return False
    declared = attribute(variable, "standard_name") == standard_name or re.fullmatch(units, units_of(variable).lower())
    return bool(declared or re.fullmatch(names, name.lower()))


def _is_plane(axis: int, name: str, variable: Any) -> bool:
    standard_name, letter, names = _PLANE[axis]
    declared = attribute(variable, "standard_name") == standard_name or attribute(variable, "axis") == letter
    return bool(declared or re.fullmatch(names, name.lower()))


def find_nodes(array: Any, variables: dict[str, Any], time: str | None, grid: str | None) -> Nodes:
    """`array` is a variable, and `variables` all that may hold its coordinates."""
    candidates = _candidates(array, variables, time)
    for test in (_is_plane, _is_geographic) if grid == "cartesian" else (_is_geographic, _is_plane):
        xs, ys = ([name for name, each in candidates.items() if test(axis, name, each)] for axis in (0, 1))
        if xs and ys:
            break
    else:
        raise not_understood("no coordinates are marked as longitude and latitude, or named x and y", "data")
    names = xs[0], ys[0]
    x, y = (candidates[name] for name in names)
    dimensions = list(dict.fromkeys(y.dims + x.dims))
    if len(dimensions) != 2 or min(array.sizes[each] for each in dimensions) < 2:
        cause = f"`{names[0]}` and `{names[1]}` don't form rows and columns, two or more of each"
        raise not_understood(f"{cause}. Interpolate an unstructured mesh to a grid first", "data")
    is_marked = test is _is_geographic and not metres_in(units_of(x))
    geographic = grid == "geographic" or (is_marked and grid != "cartesian")
    metres = None if geographic else _unit_of_length(array, x, y, grid)
    rows, columns = dimensions
    if y.ndim == 2 and _is_plane(0, rows, candidates.get(rows, y)):
        rows, columns = columns, rows
    sizes = {rows: array.sizes[rows], columns: array.sizes[columns]}
    current_budget().require(_BYTES_A_NODE * sizes[rows] * sizes[columns])
    x, y = (_spread(each, sizes, geographic) for each in (x, y))
    if (x == x[:, :1]).all() and (y == y[:1]).all():  # as `meshgrid` gives them with indexing="ij"
        x, y, rows, columns = x.T, y.T, columns, rows
    if geographic and (np.abs(y) > 90.001).any():
        raise not_understood(f"`{names[1]}` goes beyond 90°. If it is a length, set `grid` to cartesian")
    signs = _sign(candidates.get(columns)), _sign(candidates.get(rows))
    return Nodes(x, y, (rows, columns), names, geographic, metres, signs)


def _candidates(array: Any, variables: dict[str, Any], time: str | None) -> dict[str, Any]:
    """Those with units come before mere indices; and of them, first those that the array names as its own."""
    listed = str(array.encoding.get("coordinates", "")).split()
    candidates = {}
    for name in sorted(variables, key=lambda name: (not units_of(variables[name]), name not in listed)):
        variable = variables[name]
        if variable.dtype.kind in "iuf" and variable.sizes.items() <= array.sizes.items():
            candidates[name] = variable.isel({time: 0}) if time in variable.dims else variable
    return {name: each for name, each in candidates.items() if each.ndim in (1, 2)}


def _spread(coordinate: Any, sizes: dict[str, int], geographic: bool) -> Floats:
    """Over all rows and columns."""
    coordinate = coordinate.astype(float)
    if geographic and units_of(coordinate).lower().startswith("rad"):
        coordinate = np.degrees(coordinate)
    return np.asarray(coordinate.set_dims(sizes))


def _sign(coordinate: Any) -> int:
    return -1 if coordinate is not None and coordinate.values[1] < coordinate.values[0] else 1


def _unit_of_length(array: Any, x: Any, y: Any, grid: str | None) -> float | None:
    units = units_of(x), units_of(y)
    metres = metres_in(units[0])
    if grid != "cartesian":
        if attribute(array, "grid_mapping") or "grid_mapping" in array.encoding:
            cause = "it is projected, but has no longitudes and latitudes. Add them, or to take the map as flat,"
            raise not_understood(f"{cause} set `grid` to cartesian")
        if any(each and not metres_in(each) for each in units):
            cause = f"x and y are in {units[0]!r} and {units[1]!r}. If they are longitude and latitude,"
            raise not_understood(f"{cause} set `grid` to geographic. If they are plain numbers, set it to cartesian")
    if metres != metres_in(units[1]):
        raise not_understood(f"x is in {units[0]!r} and y in {units[1]!r}. Give both one unit", "data")
    return metres
