"""Which of a table's columns are the coordinates, the time, the id and the status."""

import re
from collections.abc import Sequence

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.tables.names import Column, key_of, matches, position_of, split_list, stem_of
from ulamquest.engine.measured.options import MOST_AXES, Options
from ulamquest.engine.measured.readers.reading import Table

# These are matched against `stem_of` a name.
TIME_NAME = re.compile(r"t|time|date|datetime|timestamp")
LIKE_A_TIME = re.compile(f"{TIME_NAME.pattern}|step|frame|month|day|hour|minute|second")
ID_NAME = re.compile(
    r"id|mmsi|ptt|wmo|(individual|tag).?local.?identifier|(float|platform|ship|vessel|animal|tag).?(id|code|number)"
    r"|(traj|trajectory|track|particle|drifter|buoy)([-.]?(id|no|number))?"
)
_CALENDAR = ("yy|yyyy|yr|year", "mm|mo|mon|month", "dd|dy|day", "hh|hr|hour", "mm|mn|min|minute", "ss|sec|second")


def choose_columns(table: Table, options: Options) -> None:
    """The user's options come before what the table says."""
    names, stems = table.names, list(map(stem_of, table.headers))

    def positions(field: str, columns: list[Column]) -> list[int]:
        return [position_of(table.label, field, each, names) for each in columns]

    def unused(pattern: str) -> list[int]:
        return [n for n, stem in enumerate(stems) if re.fullmatch(pattern, stem) and n not in used]

    no_id = options.id == ("none",) and not matches("none", names)
    coordinates = positions("columns", list(options.columns or ()))
    time = positions("time", split_list(options.time, names))
    ids = [] if no_id else positions("id", split_list(options.id, names))
    status = [] if options.ends in (None, "lost", "unknown") else positions("ends", [options.ends or 0])
    if len(set(used := [*coordinates, *time, *ids, *status])) < len(used):
        raise InvalidRequest("Use each column once among `columns`, `time`, `id` and `ends`.", field="columns")
    time = [each for each in table.time if each not in used] if options.time is None else time
    ids = ids if options.id else [each for each in table.id if each not in used]
    used += [*time, *ids]
    statuses = unused("status|statuscodes?|fate|typedeath")
    if not coordinates:
        coordinates = sorted(set(range(len(names))) - {*used, *table.time, *table.id, *table.ignored, *statuses})
        if coordinates[1:] and (odd := [n for n in unused(f"{TIME_NAME.pattern}|id|index") if n in coordinates]):
            problem = f"The column {quote(names[odd[0]])} of {table.label} seems to be no coordinate. Name it with"
            raise InvalidRequest(f"{problem} `time` or `id`, or list the coordinates in `columns`.", field="columns")
    if not 1 <= len(coordinates) <= MOST_AXES:
        problem = f"{table.label} has {len(coordinates):,} coordinates. Pick 1 to {MOST_AXES} with `columns`; or, if"
        raise InvalidRequest(f"{problem} the steps run along each row, transpose it.", field="columns")
    if not time and (options.dt or options.max_gap or options.equal_times):
        problem = "`dt`, `max_gap` and `equal_times` need `time`: the column of times, or a data frame's `index`."
        raise InvalidRequest(problem, field="time")
    used += coordinates
    possible_time = _named_like_times(stems) or table.possible_time[:1]
    table.possible_time = [] if time or options.time == () else [n for n in possible_time if n not in used]
    table.possible_id = (
        [] if ids or no_id else [n for n in (*unused(ID_NAME.pattern), *table.possible_id) if n not in used]
    )
    table.coordinates, table.time, table.id = coordinates, time, ids
    table.status = statuses[:1] if options.ends is None else status


def _named_like_times(stems: list[str]) -> list[int]:
    """The columns whose names say that together they tell the time."""
    for start in range(len(stems) - 2):
        fits = [bool(re.fullmatch(part, stem)) for part, stem in zip(_CALENDAR, stems[start:], strict=False)]
        if (count := [*fits, False].index(False)) >= 3:
            return list(range(start, start + count))
    found = [position for position, stem in enumerate(stems) if re.search("^t$|time|date|^frame$", stem)]
    return found if sorted(stems[each] for each in found) == ["date", "time"] else found[:1]


def aligned(table: Table, first: tuple[str, ...]) -> Sequence[int]:
    """The same coordinates as the import's first table has, in its order."""
    names = [table.names[each] for each in table.coordinates]
    ours, theirs = list(map(key_of, names)), list(map(key_of, first))
    by_name = any(table.headers) and not all(re.fullmatch(r"x\d+", name) for name in first) and ours != theirs
    if len(ours) != len(theirs) or (by_name and set(ours) != set(theirs)):
        problem = f"{table.label} has the columns {quote(names)}, and the first has {quote(first)}."
        raise InvalidRequest(f"{problem} Pick the same from both with `columns`, by name or position.", field="columns")
    return [table.coordinates[ours.index(key)] for key in theirs] if by_name else table.coordinates
