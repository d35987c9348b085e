"""Results as JSON in pieces, so that a long one needs little memory and can be stopped."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ulamquest.engine.core.results import Result, as_json

_VALUES = 1 << 14  # in one piece: a few milliseconds


def json_chunks(value: Any, convert: Callable[[Any], Any] = lambda part: part) -> Iterator[bytes]:
    """`as_json(value)`, byte for byte. `convert` gives a stretch of the value as its result would."""
    if values_in(value) <= _VALUES or not isinstance(value, Result | np.ndarray | tuple | list):
        yield as_json(convert(value))
    elif isinstance(value, Result):
        for n, name in enumerate(value._names_in_reply()):
            yield (b"," if n else b"{") + as_json(name) + b":"
            yield from json_chunks(getattr(value, name), partial(_as_field, value, name))
        yield b"}"
    else:
        for start, stop in _stretches(value):
            yield b"," if start else b"["
            if stop == start + 1 and not isinstance(value, np.ndarray):
                yield from json_chunks(value[start])
            else:
                yield as_json(convert(value[start:stop]))[1:-1]
        yield b"]"


def values_in(value: Any, enough: int = _VALUES) -> int:
    """How many numbers it takes to write, until that is more than `enough`. One of many digits counts as many."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.size
    if isinstance(value, int):
        return 1 + value.bit_length() // 16
    if isinstance(value, Result):
        value = [each for name, each in vars(value).items() if name[0] != "_"]
    if not isinstance(value, np.ndarray | tuple | list):
        return len(value) if isinstance(value, dict) else 1
    count = 0
    for each in value:
        if (count := count + values_in(each, enough)) > enough:
            break
    return count


def _stretches(items: Any) -> Iterator[tuple[int, int]]:
    if isinstance(items, np.ndarray) and items.dtype != object:
        stride = _VALUES * len(items) // items.size + 1
        yield from ((start, start + stride) for start in range(0, len(items), stride))
        return
    start = count = 0
    for n, size in enumerate(map(values_in, items)):
        if count and count + size > _VALUES:
            yield start, n
            start, count = n, 0
        count += size
    yield start, len(items)


def _as_field(result: Result, name: str, part: Any) -> Any:
    """Which entries are null is the field's own matter."""
    twin = copy.copy(result)
    vars(twin).update(dict.fromkeys(vars(result)), **{name: part})
    return twin.to_dict()[name]
