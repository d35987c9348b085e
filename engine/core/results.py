"""What all results share: frozen fields, a short `repr`, and `to_dict()`, which is the HTTP body."""

import json
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast, dataclass_transform, get_type_hints

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter
from pydantic_core import core_schema, to_json

from ulamquest.engine.core.checks import quote, without_none
from ulamquest.engine.core.docstrings import descriptions, first_section
from ulamquest.engine.core.errors import UlamQuestWarning
from ulamquest.engine.core.summary import LONGEST_LIST, READ_WHOLE, as_html


@dataclass(frozen=True, eq=False)
class InJson:
    """Says what a value is in JSON, for the schemas, and how to `rebuild` it from there."""

    form: Any
    rebuild: Callable[[Any], Any] = lambda value: value

    def __get_pydantic_core_schema__(self, _source: Any, handler: Any) -> Any:
        return core_schema.no_info_after_validator_function(self.rebuild, handler.generate_schema(self.form))


def _integers(values: list[Any]) -> NDArray[Any]:
    """Past 2⁶³ the array holds Python's integers."""
    try:
        return np.array([-1 if each is None else each for each in values], np.int64)
    except OverflowError:
        return np.array(values, object)


def _is_no_number(values: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(~np.isfinite(values))


_floats = partial(np.array, dtype=np.float64)


def _endless(values: list[Any]) -> NDArray[Any]:
    return np.asarray(np.nan_to_num(_floats(values), nan=np.inf))


IntList = Annotated[NDArray[np.int64], InJson(list[int], _integers)]
FloatList = Annotated[NDArray[np.float64], InJson(list[float], _floats)]
CellList = Annotated[NDArray[np.int64], InJson(list[list[int]], _integers)]
PointList = Annotated[NDArray[np.float64], InJson(list[list[float]], _floats)]
GappyList = Annotated[NDArray[np.int64], InJson(list[int | None], _integers)]  # −1 in Python is null in JSON
FloatField = Annotated[NDArray[np.float64], InJson(list[float | None], _floats)]  # and so are NaN and ∞
Lifetimes = Annotated[NDArray[np.float64], InJson(list[float | None], _endless)]  # here null is ∞
LifetimeRows = Annotated[NDArray[np.float64], InJson(list[list[float | None]], _endless)]
ComplexList = Annotated[
    NDArray[np.complex128], InJson(list[tuple[float, float]], lambda pairs: _floats(pairs) @ [1, 1j])
]
_IS_NULL: dict[Any, Any] = dict.fromkeys((FloatField, Lifetimes, LifetimeRows), _is_no_number)
_IS_NULL[GappyList] = lambda value: value < 0


def plain(value: Any) -> Any:
    """A result, or any nest of them, as the values that JSON has."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return (np.stack([value.real, value.imag], -1) if value.dtype.kind == "c" else value).tolist()
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value]


def as_json(value: object) -> bytes:
    """Unlike the `json` module, this writes whole numbers of any length."""
    return to_json(plain(value), inf_nan_mode="null")


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
class Result:
    """Subclasses are frozen dataclasses, and a reply's schema is derived from their fields and docstrings."""

    _optional: ClassVar[tuple[str, ...]] = ()  # the fields that a reply leaves out where they are None

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)

    @property
    def attached(self) -> Any:
        """For the engine: what `attach` left here. It is in no reply and no pickle."""
        return vars(self).get("_attached")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_attached"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Result.__post_init__(self)

    def __deepcopy__(self, _memo: object) -> Self:
        return self

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def to_dict(self) -> dict[str, Any]:
        """The body of the HTTP reply."""
        null_tests = _fields_of(self.__class__)
        return {name: self._plain(name, null_tests[name]) for name in self._names_in_reply()}

    def _names_in_reply(self) -> list[str]:
        names = _fields_of(self.__class__)
        return [name for name in names if name not in self._optional or getattr(self, name) is not None]

    def _plain(self, name: str, is_null: Any) -> Any:
        value = getattr(self, name)
        gappy = is_null and value is not None and (nulls := is_null(value)).any()
        return plain(np.where(nulls, np.array(None), value) if gappy else value)

    def _repr_html_(self) -> str:
        """Of a long list, only the length is read."""
        body = {
            name: range(count) if (count := _long_length(name, getattr(self, name))) else self._plain(name, is_null)
            for name, is_null in _fields_of(self.__class__).items()
            if name in self._names_in_reply()
        }
        return as_html(type(self).__name__, body)

    @classmethod
    def from_dict(cls, body: Mapping[str, Any]) -> Self:
        """The result whose `to_dict()` is `body`. Fields that this release doesn't know are left out."""
        return cast(Self, _adapter_of(cls).validate_python(body))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """`from_dict` of a reply's text. Unlike `json.loads`, this reads whole numbers of any length."""
        try:
            body = json.loads(text)
        except ValueError:
            body = json.loads(text, parse_int=lambda digits: int(Decimal(digits)))
        return cls.from_dict(body)

    @classmethod
    def __get_pydantic_json_schema__(cls, source: Any, handler: Any) -> Any:
        schema, texts = handler.resolve_ref_schema(handler(source)), descriptions("Attributes", reversed(cls.__mro__))
        for name, each in schema["properties"].items():
            each["description"] = texts.get(name, "")
        schema["description"] = first_section(cls)
        return schema

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        parts = (f"{name}={_brief(getattr(self, name))}" for name in self._names_in_reply())
        return f"{type(self).__name__}({', '.join(parts)})"


R = TypeVar("R", bound=Result)


def attach(result: R, value: object) -> R:
    """Keep with a result what drawing it will need."""
    vars(result)["_attached"] = value
    return result


def _null_tests(kind: Any) -> dict[str, Any]:
    """By field: the test for the entries of its list that are null in JSON, if it has any."""
    hints = get_type_hints(kind, include_extras=True)
    return {each.name: _IS_NULL.get(without_none(hints[each.name])) for each in fields(kind)}


_fields_of: Callable[[Any], dict[str, Any]] = cache(_null_tests)
_adapter_of: Callable[[Any], Any] = cache(TypeAdapter)


def _long_length(name: str, value: Any) -> int:
    """The entries of an array, or of a tuple of arrays, if they are too many to show."""
    arrays = value if isinstance(value, tuple) else [value]
    count = sum(len(each) for each in arrays if isinstance(each, np.ndarray))
    return count if count > LONGEST_LIST and name not in READ_WHOLE else 0


def _brief(value: object) -> str:
    if isinstance(value, Result):
        return _brief(getattr(value, next(iter(_fields_of(value.__class__)))))
    if isinstance(value, np.ndarray | tuple) and len(value) and (len(value) > 3 or not np.isscalar(value[0])):
        return f"<{len(value)}>"
    if isinstance(value, str) and len(value) <= 80:
        return repr(value)
    return f"{value:.6g}" if isinstance(value, float) else quote(plain(value))


class Caveat(Result):
    """A warning that comes with a result.

    Attributes
    ----------
    code
        A stable name for its kind. New codes may appear.
    detail
        What happened, and what to do about it.
    """

    code: str
    detail: str


def issue(caveats: Iterable[Caveat]) -> None:
    """Raise caveats as Python warnings, at the line of the user's that called the engine."""
    for caveat in caveats:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("ulamquest."):
            level, frame = level + 1, frame.f_back
        warnings.warn(UlamQuestWarning(caveat.detail, caveat.code), stacklevel=level)
