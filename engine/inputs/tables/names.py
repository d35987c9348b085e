"""Finding columns, sheets and variables by the names that users and programs give them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest

Column = str | int  # a name, or a position from 0

_MOST_LISTED = 32


@lru_cache
def key_of(name: str) -> str:
    """What is left of a name without letter case and spacing."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def stem_of(name: str) -> str:
    """The key of a name without its unit in brackets."""
    return re.sub(r"[(\[].*[)\]]$", "", key_of(name))


def is_like_units(row: Sequence[str]) -> bool:
    """Names differ from each other, and stand in no brackets."""
    texts = [text for text in row if text]
    return len(set(texts)) < len(texts) or any(re.match(r"[(\[]|-$", text) for text in texts)


def matches(column: Column, names: Sequence[str]) -> list[int]:
    """The positions that a user's name may mean: as it is, else loosely, else without a unit in brackets."""
    for form in (str, key_of, stem_of) if isinstance(column, str) else ():
        if found := [position for position, name in enumerate(names) if name and form(name) == form(str(column))]:
            return found
    return [int(column)] if re.fullmatch(r"[0-9]{1,9}", str(column)) and int(column) < len(names) else []


def split_list(columns: Sequence[Column] | None, names: Sequence[str] = ()) -> list[Column]:
    """Text with commas is a list, unless a column has just that name."""
    if columns and len(columns) == 1 and "," in str(columns[0]) and not matches(columns[0], names):
        return [each.strip(" \"'") for each in str(columns[0]).strip("[]").split(",")]
    return list(columns or ())


def named(columns: Sequence[Column] | None, among: Iterable[str]) -> list[str]:
    """The names that an option gives by name, and not by position."""
    names = list(among)
    return [names[n] for each in split_list(columns, names) if not str(each).isdigit() for n in matches(each, names)]


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quote, names[:_MOST_LISTED])) + (", …" if len(names) > _MOST_LISTED else "")


def position_of(label: str, field: str, column: Column, names: Sequence[str], what: str = "column") -> int:
    if len(found := matches(column, names)) != 1:
        problem = f"{label} has {f'several {what}s' if found else f'no {what}'} {quote(column)}."
        raise InvalidRequest(f"{problem} In `{field}`, use a position from 0 or one of: {listed(names)}.", field=field)
    return found[0]
