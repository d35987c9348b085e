"""The times of a file, and the part of a record that is asked for."""

import re
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import read_date, write_date
from ulamquest.engine.core.durations import read_duration
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.files import Source, attribute
from ulamquest.engine.currents.reading.units import seconds_in, units_of
from ulamquest.engine.inputs.cf import as_durations
from ulamquest.engine.runtime.compiling.jit import Floats

DAY = 86400.0
_SECOND = np.timedelta64(1, "s")
_TIME = re.compile(r"t|time|time_counter|(ocean|valid)_time|month")
_CALENDARS = {"": "standard", "gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}
_DAYS_A_YEAR = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}
_GREGORIAN_YEAR = 365.2425


class Clock(NamedTuple):
    calendar: str | None
    in_seconds: bool

    def agrees_with(self, other: "Clock") -> bool:
        both_gregorian = {self.calendar, other.calendar} == {"standard", "proleptic_gregorian"}
        return self == other or both_gregorian

    def length(self, time: float) -> str:
        if self.calendar is None:
            return f"{time:.6g}s" if self.in_seconds else f"{time:.6g}"
        return f"{time / DAY:.6g}d" if time >= DAY else f"{time / 3600:.6g}h"


class Times(NamedTuple):
    dimension: str | None
    values: Floats
    clock: Clock | None  # None if the file has no time


def _is_time(name: str, variable: Any) -> bool:
    declared = " since " in units_of(variable) or attribute(variable, "axis") == "T"
    return bool(declared or variable.dtype.kind in "mM" or _TIME.fullmatch(name.lower()))


def find_times(source: Source, array: Any) -> Times:
    variables = source.variables
    names = [
        name
        for name, each in variables.items()
        if each.ndim <= 1 and set(each.dims) <= set(array.dims) and _is_time(name, each)
        if each.ndim or name in array.coords or _TIME.fullmatch(name.lower())
    ]
    if not names:
        return Times(None, np.zeros(1), None)

    def fitness(name: str) -> tuple[bool, ...]:
        """A forecast has the time of its start too, and the time since then."""
        each, standard_name = variables[name], attribute(variables[name], "standard_name")
        usual = bool(_TIME.fullmatch(name.lower())) and name != "month"
        return each.size > 1, standard_name == "time", "forecast" not in standard_name, usual, each.dims == (name,)

    name = max(names, key=fitness)
    values, clock = _decode(f"`{name}` of {source.label}", name, variables[name])
    if not (len(values) and np.isfinite(values).all()):
        raise InvalidRequest(f"In {source.label}, `{name}` has missing values, or none.", field="data")
    return Times(next(iter(variables[name].dims), None), values, clock)


def _decode(label: str, name: str, variable: Any) -> tuple[Floats, Clock]:
    values, units = np.atleast_1d(variable.values), units_of(variable)
    calendar = attribute(variable, "calendar", "calendar_type").lower()
    try:
        if values.dtype.kind == "m":
            return values / _SECOND, Clock(None, True)
        if values.dtype.kind in "MO":
            calendar = values[0].calendar if values.dtype.kind == "O" else "proleptic_gregorian"
            return as_durations(values) / _SECOND, Clock(calendar, True)
        if " since " in units:
            calendar = _CALENDARS.get(calendar, calendar)
            return as_durations(values, units, calendar) / _SECOND, Clock(calendar, True)
        values = values.astype(float)
        if name == "month" and set(values) <= set(range(1, 13)):  # as xarray's `groupby` leaves a climatology
            return (values - 0.5) * _GREGORIAN_YEAR * DAY / 12, Clock("standard", True)
        if unit := seconds_in(units) if units else 1.0:
            return values * unit, Clock(None, bool(units))
    except (ValueError, TypeError, AttributeError, OverflowError, IndexError):
        pass
    problem = f"The times in {label} aren't understood: their units are {checks.quote(units)}, and their calendar is"
    advice = "Give them CF units, such as 'days since 2002-01-01' or 's'"
    raise InvalidRequest(f"{problem} {checks.quote(calendar or 'standard')}. {advice}.", field="data")


def frames_between(times: Floats, clock: Clock, start: object, end: object) -> range:
    """With the frames on both sides of each end."""
    span = " to ".join(str(write_date(each, clock.calendar)) for each in times[[0, -1]])
    limits = [times[0], times[-1]]
    for side, (field, value) in enumerate((("start", start), ("end", end))):
        if value is not None:
            limits[side] = read_date(field, value, clock.calendar)
            if not times[0] <= limits[side] <= times[-1]:
                checks.refuse(field, f"within the data's times, {span}", value)
    if len(times) > 1 and limits[0] >= limits[1]:
        raise InvalidRequest(f"`start` must come before `end`. The data run from {span}.", field="start")
    return range(np.searchsorted(times, limits[0], "right") - 1, np.searchsorted(times, limits[1]) + 1)


def check_gaps(times: Floats, frames: range, clock: Clock, max_gap: object) -> None:
    """A step of one and a half times the usual one is no gap, so neither are months of unequal length."""
    allowed = 0.0
    if max_gap is not None:
        allowed, has_unit = read_duration("max_gap", max_gap)
        if clock.calendar and not has_unit:
            checks.refuse("max_gap", "a duration with its unit, such as 6h or 2d", max_gap)
        if has_unit and not clock.in_seconds:
            checks.refuse("max_gap", "a plain number, as the data's times have no unit", max_gap)
    if len(frames) < 2:
        return
    steps = np.diff(times)
    usual = np.quantile(steps, 0.25, method="lower")
    worst = frames.start + int(steps[frames.start : frames.stop - 1].argmax())
    if steps[worst] > max(1.5 * usual, allowed * (1 + 1e-5)):
        before, after = (write_date(each, clock.calendar) for each in times[worst : worst + 2])
        problem = f"The data have a gap from {before} to {after}, where their usual step is {clock.length(usual)}."
        advice = f"Add the missing times, or set `max_gap` to {clock.length(steps[worst])} to interpolate across it."
        raise InvalidRequest(f"{problem} {advice}", field="max_gap")


def period_of(times: Floats, calendar: str | None, closed: bool) -> float:
    """`closed` says that the last frame repeats the first. Nearly whole years are whole, or the seasons would drift."""
    step = (times[-1] - times[0]) / (len(times) - 1)
    period = float(step * (len(times) - closed))
    if calendar is None:
        return period
    year = _DAYS_A_YEAR.get(calendar, _GREGORIAN_YEAR) * DAY
    whole = round(period / year) * year
    is_near = abs(period - whole) <= max(0.8 * DAY, 0.1 * step)
    return whole if is_near and whole > times[-1 - closed] - times[0] else period
