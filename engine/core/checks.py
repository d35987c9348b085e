"""Checks of single arguments, worded the same in Python, the commands and the service."""

import math
import reprlib
from collections.abc import Collection, Sequence
from functools import reduce
from numbers import Integral, Real
from operator import or_
from types import NoneType, UnionType
from typing import Any, NoReturn, Union, get_args, get_origin

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest

LARGEST_INTEGER = 2**63 - 1


def quote(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def refuse(field: str, wanted: str, value: object) -> NoReturn:
    raise InvalidRequest(f"`{field}` must be {wanted}, not {quote(value)}.", field=field)


def number(field: str, value: object) -> float:
    """A finite number."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    refuse(field, "a finite number", value)


def integer(field: str, value: object, least: int = 0) -> int:
    """A whole number. 1e9 is one, since that is how people write counts of steps."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or (found := int(value)) < least:  # type: ignore[call-overload]
        refuse(field, f"a whole number, at least {least}", value)
    if found > LARGEST_INTEGER:
        refuse(field, "below 2⁶³", value)
    return int(found)


def flag(field: str, value: object, default: bool = False) -> bool:
    if value is None:
        return default
    if not isinstance(value, bool | np.bool_):
        refuse(field, "true or false", value)
    return bool(value)


def choice(field: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        refuse(field, "one of " + ", ".join(options), value)
    return value


def items(field: str, value: object, wanted: str) -> Sequence[object]:
    """A list, tuple or array, as opposed to text or a single value."""
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value)
    if not isinstance(value, Sequence) or isinstance(value, str | bytes):
        refuse(field, wanted, value)
    return value


def without_none(hint: Any) -> Any:
    """X, for the annotation X | None."""
    parts = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    return reduce(or_, (part for part in parts if part is not NoneType))
