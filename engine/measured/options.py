"""The options of an import, checked as far as they can be without the data."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Annotated, Any

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import Duration, read_duration
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.pi import multiple_of_pi
from ulamquest.engine.core.results import plain
from ulamquest.engine.inputs.tables.names import Column
from ulamquest.engine.network.names import checked_name, short
from ulamquest.engine.space.choice import require_one_kind
from ulamquest.engine.space.earth import read_km
from ulamquest.engine.space.kmeans import read_clusters

Range = tuple[float, float]

MOST_AXES = 32
DATE_ORDERS = ("dmy", "mdy", "ymd")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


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


def _time(field: str, value: object) -> tuple[Column, ...]:
    return () if (columns := _columns(field, value)) == ("none",) else columns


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
    if not isinstance(value, str) or ("%" not in value and value not in ("excel", "number")):
        checks.refuse(field, "a pattern as for strptime, such as %d.%m.%Y %H:%M; or `excel`, or `number`", value)
    return value


_count = partial(checks.integer, least=1)


@dataclass(frozen=True)
class Options:
    """Each is annotated with the function that checks it. `from_trajectories` says what they mean."""

    M: Annotated[int | None, _count] = None
    shape: Annotated[tuple[int, ...] | None, _shape] = None
    clusters: Annotated[int | None, read_clusters] = None
    centers: Annotated[Any, lambda _, centers: centers] = None  # they are checked against the data's axes
    cell_size: Annotated[str | None, lambda field, size: f"{short(read_km(field, size))}km"] = None
    discrete: Annotated[bool, checks.flag] = False
    columns: Annotated[tuple[Column, ...] | None, _columns] = None
    time: Annotated[tuple[Column, ...] | None, _time] = None  # () if no column is to be heeded
    id: Annotated[tuple[Column, ...] | None, _columns] = None
    lag: Annotated[int | None, _count] = None
    bounds: Annotated[tuple[Range | None, ...] | None, _bounds] = None
    periodic: Annotated[tuple[Column, ...] | None, _periodic] = None  # flags, or columns
    geographic: Annotated[bool | None, checks.flag] = None
    ends: Annotated[Column | None, _column] = None
    min_count: Annotated[int, _count] = 1
    embed: Annotated[int, _count] = 1
    delay: Annotated[int, _count] = 1
    dt: Annotated[Duration | None, read_duration] = None
    max_gap: Annotated[Duration | None, read_duration] = None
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
        """All but the name and the centres, in plain values that `read_options` takes back."""
        values = {key: value for key, value in vars(self).items() if key not in ("name", "centers")}
        for key in ("dt", "max_gap"):
            if duration := values[key]:
                values[key] = short(duration.length) + "s" if duration.in_seconds else duration.length
        return dict(plain(values))


def _for_states(options: Options) -> Options:
    """Nothing lies between two states, and a number such as 99 is a state like any other."""
    unfit = {field: getattr(options, field) for field in ("bounds", "geographic", "dt")}
    unfit |= {"periodic": any(options.periodic or ()), "embed": options.embed > 1}
    unfit |= {"equal_times": options.equal_times == "mean"}
    for field, is_given in unfit.items():
        if is_given:
            raise InvalidRequest(f"`discrete` states are no coordinates. Leave `{field}` out.", field=field)
    missing = options.missing if "none" in options.missing else (*options.missing, "none")
    return replace(options, geographic=False, periodic=(False,), missing=missing)


def read_options(**given: object) -> Options:
    checkers = {field: hint.__metadata__[0] for field, hint in Options.__annotations__.items()}
    options = Options(**{key: check(key, given[key]) for key, check in checkers.items() if given.get(key) is not None})
    kinds = {kind: getattr(options, kind) for kind in ("shape", "M", "clusters", "centers", "cell_size", "discrete")}
    require_one_kind(kinds | {"shape": options.shape or None})
    if options.discrete:
        options = _for_states(options)
    if options.date_format in ("excel", "number") and "," in ",".join(map(str, options.time or ())):
        raise InvalidRequest(f"`date_format` as `{options.date_format}` takes one column of `time`.", field="time")
    if options.embed > MOST_AXES:
        checks.refuse("embed", f"at most {MOST_AXES}", options.embed)
    if options.delay > 1 and options.embed == 1:
        raise InvalidRequest("`delay` is the spacing of an embedding. Give `embed` too, 2 or more.", field="embed")
    return options
