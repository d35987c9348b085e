"""What the coordinates are: their given bounds, their periods, and which are a longitude and a latitude."""

import math
import re
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.columns import Columns
from ulamquest.engine.measured.names import position_of
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.measured.readers.reading import Table
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.earth import LATITUDE_NAME, LONGITUDE_NAME

T = TypeVar("T")

# A name, perhaps among other words; and a unit, as the CF conventions have it.
LONGITUDE = LONGITUDE_NAME, r"degrees?_?e(ast)?"
LATITUDE = LATITUDE_NAME, r"degrees?_?n(orth)?"
_NOT_DEGREES = re.compile(r"k?m|met(er|re)s?|rad(ians?)?|.*/.*|.*s-1")
_TURNS = {r"rad(ians?)?": 2 * math.pi, r"deg(rees?)?|°": 360.0}  # by unit


@dataclass(frozen=True)
class Axes:
    """With `embed`, there are several axes for one column."""

    names: tuple[str, ...]
    bounds: tuple[Range | None, ...]  # None where the data decide
    periods: Floats  # 0 for an axis that doesn't wrap
    longitude: int | None
    latitude: int | None


def per_axis(field: str, values: tuple[T, ...], names: tuple[str, ...]) -> tuple[T, ...]:
    """One value stands for all axes."""
    if len(values) not in (1, len(names)):
        problem = f"`{field}` has {len(values)} entries. Give one, or one for each axis: {', '.join(names)}."
        raise InvalidRequest(problem, field=field)
    return values * (len(names) // len(values))


def short_way(changes: Floats, periods: Floats) -> Floats:
    """Differences between points, the short way round on the axes that have a period."""
    return np.asarray(changes - periods * np.rint(changes / np.where(periods > 0, periods, np.inf)))


def axes_of(table: Table, columns: Columns, options: Options) -> Axes:
    if options.embed > 1 and len(columns.coordinates) > 1:
        problem = f"`embed` takes a single series. Pick one of {quote(columns.axes)} with `columns`."
        raise InvalidRequest(problem, field="columns")
    names = columns.axes + tuple(f"{columns.axes[0]}+{k * options.delay}" for k in range(1, options.embed))
    positions = columns.coordinates * options.embed
    units = [(table.units.get(n) or _unit_in(columns.names[n])).strip().lower() for n in positions]
    longitude, latitude = _geographic_axes(names, units, options) if options.embed == 1 else (None, None)
    given = per_axis("bounds", options.bounds or (None,), names)
    bounds = tuple(ours or table.periods.get(n) for ours, n in zip(given, positions, strict=True))
    wrapping = options.periodic or ()
    if wrapping and not isinstance(wrapping[0], bool):
        named = {position_of(table.label, "periodic", each, columns.names) for each in wrapping}
        if named - set(positions):
            raise InvalidRequest(f"`periodic` can only name coordinates: {quote(columns.axes)}.", field="periodic")
        wrapping = tuple(each in named for each in positions)
    periods = np.zeros(len(names))
    for axis, wraps in enumerate(per_axis("periodic", wrapping or (False,), names)):
        span, declared = float(np.ptp(bounds[axis] or 0)), table.periods.get(positions[axis])
        if options.periodic is None and declared:  # as the file says, unless `bounds` cut the period
            wraps = math.isclose(np.ptp(declared), span, rel_tol=1e-3)
        if axis == longitude:
            periods[axis] = 360
        elif wraps and axis != latitude:
            periods[axis] = span or _turn_in(units[axis], names[axis])
    return Axes(names, bounds, periods, longitude, latitude)


def _unit_in(name: str) -> str:
    return found[1] if (found := re.search(r"[(\[](.*)[)\]]\s*$", name)) else ""


def _turn_in(unit: str, name: str) -> float:
    for spelling, turn in _TURNS.items():
        if re.fullmatch(spelling, unit):
            return turn
    problem = f"{quote(name)} is periodic, and nothing says what its period is."
    raise InvalidRequest(f"{problem} Give its `bounds`, such as -pi:pi or 0:360.", field="bounds")


def _geographic_axes(names: tuple[str, ...], units: list[str], options: Options) -> tuple[int | None, int | None]:
    def find(name: re.Pattern[str], unit: str) -> int | None:
        by_unit = [axis for axis, each in enumerate(units) if re.fullmatch(unit, each)]
        by_name = [axis for axis, each in enumerate(names) if name.search(each)]
        return next((axis for axis in by_unit + by_name if not _NOT_DEGREES.fullmatch(units[axis])), None)

    longitude, latitude = find(*LONGITUDE), find(*LATITUDE)
    if options.geographic and None in (longitude, latitude):
        if len(names) < 2:
            raise InvalidRequest("`geographic` needs two coordinates: longitude and latitude.", field="geographic")
        return (1, 0) if latitude == 0 or longitude == 1 else (0, 1)
    return (None, None) if options.geographic is False else (longitude, latitude)
