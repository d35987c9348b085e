"""Reading the text of flags and query strings."""

import contextlib
from typing import Any

from ulamquest.engine.core.errors import InvalidRequest


def number(field: str, text: str | None) -> Any:
    """An int where the text is one, so that 1e9 and 1000000000 both work and no digit is lost."""
    if text is None:
        return None
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise InvalidRequest(f"`{field}` must be made of numbers, and {text[:40]!r} is none.", field=field)


def numbers(field: str, text: str | None) -> list[Any] | None:
    return None if text is None else [number(field, part) for part in text.strip("[]() ").split(",")]


def place(field: str, text: str) -> Any:
    """0.85,0.4 or cell:340,160 or box:0.83,0.38:0.87,0.42 or circle:0.85,0.4:0.02"""
    match text.split(":"):
        case [point]:
            return numbers(field, point)
        case ["cell", indices]:
            return {"cell": numbers(field, indices)}
        case ["box", low, high]:
            return {"low": numbers(field, low), "high": numbers(field, high)}
        case ["circle", center, radius]:
            return {
                "center": numbers(field, center),
                "radius": radius if radius[-1:].isalpha() else number(field, radius),
            }
    forms = "0.85,0.4 or cell:340,160 or box:0.83,0.38:0.87,0.42 or circle:0.85,0.4:0.02"
    raise InvalidRequest(f"Write `{field}` as {forms}.", field=field)


def box(field: str, text: str) -> Any:
    """A box, with or without the word."""
    if text.removeprefix("box:").count(":") == 1:
        return place(field, "box:" + text.removeprefix("box:"))
    coordinates = numbers(field, text) or []
    dimensions, odd = divmod(len(coordinates), 2)
    if dimensions >= 2 and not odd:
        return {"low": coordinates[:dimensions], "high": coordinates[dimensions:]}
    raise InvalidRequest(f"Write `{field}` as a box from one corner to the other: 0.83,0.38:0.87,0.42.", field=field)


def size(text: str | None) -> list[Any] | None:
    """800 or 800,400 or 800x400"""
    return numbers("size", text and text.replace("x", ","))


def axes(text: str | None) -> list[int | str] | None:
    """By position or by name."""
    return [int(each) if each in tuple("0123456789") else each for each in text.split(",")] if text else None


def parameters(K: float | None, pairs: list[str] | None) -> dict[str, Any] | None:
    found: dict[str, Any] = {} if K is None else {"K": K}
    for pair in pairs or ():
        name, sign, value = pair.partition("=")
        if not sign or name in found:
            raise InvalidRequest("Give each parameter once, as --param NAME=VALUE.", field="parameters")
        found[name] = number(name, value)
    return found or None
