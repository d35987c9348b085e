"""The options of an import, checked as far as they can be without the data."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from numbers import Integral
from typing import Annotated, Any, NamedTuple

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import plain
from ulamquest.engine.measured.pi import multiple_of_pi
from ulamquest.engine.network.names import checked_name, short

Column = str | int  # a name, or a position from 0
Range = tuple[float, float]

MOST_AXES = 32
DATE_ORDERS = ("dmy", "mdy", "ymd")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


class Duration(NamedTuple):
    """In seconds if it was given with a unit, and otherwise in the time column's own unit."""

    length: float
    has_unit: bool


def _items(field: str, value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if np.isscalar(value) else list(checks.items(field, value, "one value or a list"))


def _shape(field: str, value: object) -> tuple[int, ...]:
    return tuple(checks.integer(field, each, 1) for each in checks.items(field, value, "a list of numbers of cells"))


def _column(field: str, value: object) -> Column:
    if isinstance(value, str) and value.strip():
        return str(value)
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        checks.refuse(field, "a name, or a position from 0", value)
    return int(value)


def _columns(field: str, value: object) -> tuple[Column, ...]:
    return tuple(_column(field, each) for each in _items(field, value))


def _missing(field: str, value: object) -> tuple[float | str, ...]:
    codes: list[float | str] = []
    for each in value.split(",") if isinstance(value, str) else _items(field, value):
        text = str(each).strip().replace("−", "-")
        codes.append(checks.number(field, float(text)) if re.fullmatch(rf"[+-]?{_NUMBER}", text) else text)
    return tuple(codes)


def _periodic(field: str, value: object) -> tuple[Column, ...]:
    flags = _items(field, value)
    return tuple(map(bool, flags)) if all(isinstance(n, bool | np.bool_) for n in flags) else _columns(field, value)


def _range(field: str, pair: object) -> Range:
    wanted = "a pair (low, high) with low below high, or one such pair for each axis"
    ends = [checks.number(field, multiple_of_pi(str(end)) or end) for end in checks.items(field, pair, wanted)]
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < math.inf:
        checks.refuse(field, wanted, pair)
    return ends[0], ends[1]


def _bounds(field: str, value: object) -> tuple[Range | None, ...]:
    pairs = _items(field, value)
    if all(map(np.isscalar, pairs)):
        return (_range(field, value),)
    return tuple(None if pair is None else _range(field, pair) for pair in pairs)


def _decimal(field: str, value: object) -> str:
    return "." if checks.choice(field, value, ("point", "comma", ".", ",")) in ("point", ".") else ","


def _date_format(field: str, value: object) -> str:
    if not isinstance(value, str) or "%" not in value:
        checks.refuse(field, "a pattern as for strptime, such as %d.%m.%Y %H:%M", value)
    return value


def _duration(field: str, value: object) -> Duration:
    import pandas  # only here, so that the service can check most requests without it

    length, has_unit = math.nan, True
    with suppress(ValueError, OverflowError):
        if isinstance(value, timedelta | np.timedelta64):
            length = pandas.Timedelta(value) / pandas.Timedelta(seconds=1)
        elif parts := re.fullmatch(rf"({_NUMBER}) *(?!m$)([a-zµ]*)", str(value).strip().lower()):  # `m` may be months
            unit = parts[2].removesuffix("s") if len(parts[2]) > 2 else parts[2]
            unit = {"d": "D", "w": "W", "week": "W", "msec": "ms"}.get(unit, unit)
            length = float(parts[1]) * (pandas.Timedelta(f"1{unit or 's'}") / pandas.Timedelta(seconds=1))
            has_unit = bool(unit)
    if not 0 < length < math.inf:
        checks.refuse(field, "a number above 0, or a duration such as 20ms, 30s, 15min, 6h or 2d", value)
    return Duration(length, has_unit)


_count = partial(checks.integer, least=1)


@dataclass(frozen=True)
class Options:
    """Each is annotated with the function that checks it. `from_trajectories` says what they mean."""

    M: Annotated[int | None, _count] = None
    shape: Annotated[tuple[int, ...] | None, _shape] = None
    columns: Annotated[tuple[Column, ...] | None, _columns] = None
    time: Annotated[tuple[Column, ...] | None, _columns] = None
    id: Annotated[tuple[Column, ...] | None, _columns] = None
    lag: Annotated[int | None, _count] = None
    bounds: Annotated[tuple[Range | None, ...] | None, _bounds] = None
    periodic: Annotated[tuple[Column, ...] | None, _periodic] = None  # flags, or columns
    geographic: Annotated[bool | None, checks.flag] = None
    ends: Annotated[Column | None, _column] = None
    min_count: Annotated[int, _count] = 1
    embed: Annotated[int, _count] = 1
    delay: Annotated[int, _count] = 1
    dt: Annotated[Duration | None, _duration] = None
    max_gap: Annotated[Duration | None, _duration] = None
    decimal: Annotated[str | None, _decimal] = None
    date_order: Annotated[str | None, partial(checks.choice, options=DATE_ORDERS)] = None
    date_format: Annotated[str | None, _date_format] = None
    header: Annotated[bool | None, checks.flag] = None
    empty_rows: Annotated[str | None, partial(checks.choice, options=("skip", "break"))] = None
    missing: Annotated[tuple[float | str, ...], _missing] = ()
    equal_times: Annotated[str | None, partial(checks.choice, options=("first", "last", "mean"))] = None
    connected: Annotated[bool, checks.flag] = False
    sheet: Annotated[Column | None, _column] = None
    variable: Annotated[Column | None, _column] = None
    name: Annotated[str | None, lambda _, name: checked_name(name)] = None

    def to_dict(self) -> dict[str, Any]:
        """All but the name, in plain values that `read_options` takes back."""
        values = {key: value for key, value in vars(self).items() if key != "name"}
        for key in ("dt", "max_gap"):
            if duration := values[key]:
                values[key] = short(duration.length) + "s" if duration.has_unit else duration.length
        return dict(plain(values))


def read_options(**given: object) -> Options:
    checkers = {field: hint.__metadata__[0] for field, hint in Options.__annotations__.items()}
    options = Options(**{key: check(key, given[key]) for key, check in checkers.items() if given.get(key) is not None})
    if bool(options.M) == bool(options.shape):
        raise InvalidRequest("Give either `M`, the cells along every axis, or `shape`, those along each.", field="M")
    if options.embed > MOST_AXES:
        checks.refuse("embed", f"at most {MOST_AXES}", options.embed)
    if options.delay > 1 and options.embed == 1:
        raise InvalidRequest("`delay` is the spacing of an embedding. Give `embed` too, 2 or more.", field="embed")
    return options
