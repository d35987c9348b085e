"""What the coordinates are: their given bounds, their periods, and which are a longitude and a latitude."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.tables.names import position_of
from ulamquest.engine.measured.options import Options, Range
from ulamquest.engine.measured.readers.reading import Table
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.earth import LATITUDE_NAME, LONGITUDE_NAME

_NOT_DEGREES = re.compile(r"k?m|met(er|re)s?|rad(ians?)?|.*/.*|.*s-1")
_TURNS = {"rad": math.tau, "radian": math.tau, "deg": 360, "degree": 360, "°": 360}


@dataclass(frozen=True)
class Axes:
    """With `embed`, there are several axes for one column."""

    names: tuple[str, ...]
    bounds: tuple[Range | None, ...]  # None where the data decide
    periods: Floats  # 0 for an axis that doesn't wrap
    turns: tuple[float, ...]  # 2π or 360 if the unit is that of an angle, and otherwise 0
    longitude: int | None
    latitude: int | None

    def short_way(self, changes: Floats) -> Floats:
        """Differences between points, the short way round on the axes that have a period."""
        periods = self.periods[: changes.shape[-1]]
        return np.asarray(changes - periods * np.rint(changes / np.where(periods > 0, periods, np.inf)))


def per_axis(field: str, values: tuple[Any, ...], names: tuple[str, ...]) -> tuple[Any, ...]:
    """One value stands for all axes."""
    if len(values) not in (1, len(names)):
        problem = f"`{field}` has {len(values)} entries. Give one, or one for each axis: {', '.join(names)}."
        raise InvalidRequest(problem, field=field)
    return values * (len(names) // len(values))


def axes_of(table: Table, options: Options) -> Axes:
    names, positions = tuple(table.names[n] for n in table.coordinates), [*table.coordinates] * options.embed
    if options.embed > 1 and len(names) > 1:
        raise InvalidRequest(f"`embed` takes one series. Pick one of {quote(names)} with `columns`.", field="columns")
    names += tuple(f"{names[0]}+{k * options.delay}" for k in range(1, options.embed))
    in_brackets = ["".join(re.findall(r"[(\[](.*)[)\]]\s*$", name)) for name in table.names]
    units = [(table.units.get(n) or in_brackets[n]).strip().lower() for n in positions]
    turns = tuple(_TURNS.get(unit.removesuffix("s"), 0) for unit in units)
    is_geographic = options.embed == 1 and options.geographic is not False
    longitude, latitude = _geographic_axes(names, units, options) if is_geographic else (None, None)
    given = per_axis("bounds", options.bounds or (None,), names)
    bounds = tuple(ours or table.periods.get(n) for ours, n in zip(given, positions, strict=True))
    wrapping = options.periodic or (False,)
    if not isinstance(wrapping[0], bool):
        chosen = {position_of(table.label, "periodic", each, table.names) for each in wrapping}
        if chosen - set(positions):
            raise InvalidRequest(f"`periodic` can only name coordinates: {quote(names)}.", field="periodic")
        wrapping = tuple(each in chosen for each in positions)
    periods = np.zeros(len(names))
    for axis, wraps in enumerate(per_axis("periodic", wrapping, names)):
        span, declared = float(np.ptp(bounds[axis] or 0)), table.periods.get(positions[axis])
        if options.periodic is None and declared:  # as the file says, unless `bounds` cut the period
            wraps = math.isclose(np.ptp(declared), span, rel_tol=1e-3)
        wraps = wraps and axis != latitude
        periods[axis] = 360 if axis == longitude else (span or turns[axis]) * wraps
        if wraps and not periods[axis]:
            problem = f"{quote(names[axis])} is periodic, and nothing says what its period is."
            raise InvalidRequest(f"{problem} Give its `bounds`, such as -pi:pi or 0:360.", field="bounds")
    return Axes(names, bounds, periods, turns, longitude, latitude)


def _geographic_axes(names: tuple[str, ...], units: list[str], options: Options) -> tuple[int | None, int | None]:
    def find(name: re.Pattern[str], unit: str) -> int | None:
        by_unit = [axis for axis, each in enumerate(units) if re.fullmatch(unit, each)]
        by_name = [axis for axis, each in enumerate(names) if name.search(each)]
        return next((axis for axis in by_unit + by_name if not _NOT_DEGREES.fullmatch(units[axis])), None)

    longitude, latitude = find(LONGITUDE_NAME, "degrees?_?e(ast)?"), find(LATITUDE_NAME, "degrees?_?n(orth)?")
    if options.geographic and None in (longitude, latitude):
        if len(names) < 2:
            raise InvalidRequest("`geographic` needs two coordinates: longitude and latitude.", field="geographic")
        return (1, 0) if latitude == 0 or longitude == 1 else (0, 1)
    return longitude, latitude
