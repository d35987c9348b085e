"""Finds where a variable's values lie, in the order of its file."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import attribute
from ulamquest.engine.currents.reading.units import metres_in, units_of
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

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
    signs: tuple[float, float] = (1, 1)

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
    sizes, listed = array.sizes, str(array.encoding.get("coordinates", "")).split()
    fitting = {
        name: each.isel({time: 0}, missing_dims="ignore")
        for name, each in sorted(variables.items(), key=lambda item: item[0] not in listed)
        if each.dtype.kind in "iuf" and all(sizes.get(dim) == size for dim, size in each.sizes.items())
    }
    fitting = {name: each for name, each in fitting.items() if each.ndim in (1, 2)}
    for test in (_is_plane, _is_geographic) if grid == "cartesian" else (_is_geographic, _is_plane):
        x_name, y_name = (next((name for name in fitting if test(axis, name, fitting[name])), "") for axis in (0, 1))
        if x_name and y_name:
            break
    else:
        raise not_understood("no coordinates are marked as longitude and latitude, or named x and y", "data")
    x, y = fitting[x_name], fitting[y_name]
    dimensions = list(dict.fromkeys(y.dims + x.dims))
    if len(dimensions) != 2 or min(sizes[each] for each in dimensions) < 2:
        cause = f"`{x_name}` and `{y_name}` don't form rows and columns, two or more of each"
        raise not_understood(f"{cause}. Interpolate an unstructured mesh to a grid first", "data")
    geographic = grid == "geographic" or (test is _is_geographic and grid != "cartesian")
    metres = None if geographic else _unit_of_length(array, x, y, grid)
    rows, columns = dimensions
    if y.ndim == 2 and (
        _is_plane(0, rows, fitting.get(rows, y)) and not _is_plane(0, columns, fitting.get(columns, y))
    ):
        rows, columns = columns, rows
    shape = {rows: sizes[rows], columns: sizes[columns]}
    xs, ys = (
        np.asarray(each.copy(data=_degrees(each) if geographic else each.values.astype(float)).set_dims(shape))
        for each in (x, y)
    )
    if (xs == xs[:, :1]).all() and (ys == ys[:1]).all():  # as `meshgrid` gives them with indexing="ij"
        xs, ys, rows, columns = xs.T, ys.T, columns, rows
    if geographic and (np.abs(ys) > 90.001).any():
        raise not_understood(f"`{y_name}` goes beyond 90°. If it is a length, set `grid` to cartesian")
    signs = [
        np.sign(np.diff(fitting[each].values[:2].astype(float))[0]) if each in fitting else 1
        for each in (columns, rows)
    ]
    return Nodes(xs, ys, (rows, columns), (x_name, y_name), geographic, metres, (signs[0], signs[1]))


def _degrees(coordinate: Any) -> Any:
    values = coordinate.values.astype(float)
    return np.degrees(values) if units_of(coordinate).lower().startswith("rad") else values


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
