"""Which of a table's columns are the coordinates, the time, the id and the status."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.names import ID_NAME, TIME_NAME, key_of, matches, position_of, split_list, stem_of
from ulamquest.engine.measured.options import MOST_AXES, Column, Options
from ulamquest.engine.measured.readers.reading import Table

_CALENDAR = ("yy|yyyy|yr|year", "mm|mo|mon|month", "dd|dy|day", "hh|hr|hour", "mm|mn|min|minute", "ss|sec|second")
_STATUS_NAME = re.compile(r"status|statuscodes?|fate|typedeath")


@dataclass
class Columns:
    """All by position."""

    names: list[str]
    coordinates: list[int]
    time: list[int]
    id: list[int]
    status: list[int]  # one or none
    # Columns that nobody named, whose values may show that they must be heeded.
    possible_time: list[int]
    possible_id: list[int]

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.names[each] for each in self.coordinates)


def choose_columns(table: Table, options: Options) -> Columns:
    names = [name or f"x{position}" for position, name in enumerate(table.names)]

    def positions(field: str, columns: list[Column]) -> list[int]:
        return [position_of(table.label, field, each, names) for each in columns]

    def unused(pattern: re.Pattern[str]) -> list[int]:
        return [n for n, name in enumerate(table.names) if name and pattern.fullmatch(stem_of(name)) and n not in used]

    no_id = options.id == ("none",) and not matches("none", names)
    coordinates = positions("columns", list(options.columns or ()))
    time = positions("time", split_list(options.time, names))
    ids = [] if no_id else positions("id", split_list(options.id, names))
    status = [] if options.ends in (None, "lost", "unknown") else positions("ends", [options.ends or 0])
    used = [*coordinates, *time, *ids, *status]
    if len(set(used)) < len(used):
        raise InvalidRequest("Use each column once among `columns`, `time`, `id` and `ends`.", field="columns")
    time = time or [each for each in table.time if each not in used]
    if options.id is None:
        ids = [each for each in table.id if each not in used]
    used += [*time, *ids]
    if not coordinates:
        others = {*used, *table.time, *table.id, *table.ignored, *unused(_STATUS_NAME)}
        coordinates = [each for each in range(len(names)) if each not in others]
        suspects = [each for each in unused(TIME_NAME) + unused(re.compile("id|index")) if each in coordinates]
        if suspects and len(coordinates) > 1:
            problem = f"The column {quote(names[suspects[0]])} of {table.label} seems to be no coordinate. Name it with"
            raise InvalidRequest(f"{problem} `time` or `id`, or list the coordinates in `columns`.", field="columns")
    if not 1 <= len(coordinates) <= MOST_AXES:
        problem = (
            f"{table.label} has {len(coordinates):,} columns for coordinates. Pick 1 to {MOST_AXES} with `columns`"
        )
        raise InvalidRequest(f"{problem}; or, if the steps run along each row, transpose it.", field="columns")
    if not time and (options.dt or options.max_gap or options.equal_times):
        problem = "`dt`, `max_gap` and `equal_times` need `time`: the column of times, or a data frame's `index`."
        raise InvalidRequest(problem, field="time")
    used += coordinates
    if options.ends is None:
        status = unused(_STATUS_NAME)[:1]
    timelike = () if time else _named_like_times(tuple(names)) or table.dates[:1]
    possible_time = [each for each in timelike if each not in used]
    possible_id = [] if ids or no_id else [*unused(ID_NAME), *(each for each in table.possible_id if each not in used)]
    return Columns(names, coordinates, time, ids, status, possible_time, possible_id)


@lru_cache
def _named_like_times(names: tuple[str, ...]) -> list[int]:
    """The columns whose names say that together they tell the time."""
    stems = list(map(stem_of, names))
    for start in range(len(names)):
        fits = [bool(re.fullmatch(part, stem)) for part, stem in zip(_CALENDAR, stems[start:], strict=False)]
        if (count := [*fits, False].index(False)) >= 3:
            return list(range(start, start + count))
    found = [position for position, stem in enumerate(stems) if re.search("^t$|time|date", stem)]
    return found if sorted(stems[each] for each in found) == ["date", "time"] else found[:1]


def align(columns: Columns, table: Table, axes: tuple[str, ...]) -> None:
    """Take the same coordinates as the first table has, in its order."""
    if columns.axes == axes:
        return
    ours, theirs = ([key_of(name) for name in names] for names in (columns.axes, axes))
    by_name = any(table.names) and not all(re.fullmatch(r"x\d+", name) for name in axes) and ours != theirs
    if len(ours) != len(theirs) or (by_name and set(ours) != set(theirs)):
        problem = f"{table.label} has the columns {quote(columns.axes)}, and the first has {quote(axes)}."
        raise InvalidRequest(f"{problem} Pick the same from both with `columns`, by name or position.", field="columns")
    if by_name:
        columns.coordinates = [columns.coordinates[ours.index(key)] for key in theirs]
