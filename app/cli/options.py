"""The flags that commands share, and the reading of their text."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ulamquest.engine.errors import InvalidRequest

DataDir = Annotated[Path | None, Option("--data-dir", help="The store's folder. Default: ULAMQUEST_DATA_DIR.")]
AsJson = Annotated[bool, Option("--json", help="Print the body that HTTP would return.")]
Name = Annotated[str, Argument(help="A stored network's name.")]
NewName = Annotated[str | None, Option("--name", help="The name to store it under.")]
Replace = Annotated[bool, Option("--replace", help="Replace a network of the same name.")]
Kick = Annotated[float | None, Option("-K", "--K", help="Short for --param K=…")]
Parameters = Annotated[list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the map.")]
Fold = Annotated[bool | None, Option("--fold/--no-fold", help="Take mirror images as one cell, where the map can.")]
Threads = Annotated[int | None, Option("--threads", help="Default: one a core.")]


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
    """0.85,0.4 or cell:340,160 or box:0.83,0.38:0.87,0.42"""
    match text.split(":"):
        case [point]:
            return numbers(field, point)
        case ["cell", indices]:
            return {"cell": numbers(field, indices)}
        case ["box", low, high] | [low, high] if low != "box":
            return {"low": numbers(field, low), "high": numbers(field, high)}
    raise InvalidRequest(f"Write `{field}` as 0.85,0.4 or cell:340,160 or box:0.83,0.38:0.87,0.42.", field=field)


def parameters(K: float | None, pairs: list[str] | None) -> dict[str, Any] | None:
    found: dict[str, Any] = {} if K is None else {"K": K}
    for pair in pairs or ():
        name, sign, value = pair.partition("=")
        if not sign or name in found:
            raise InvalidRequest("Give each parameter once, as --param NAME=VALUE.", field="parameters")
        found[name] = number(name, value)
    return found or None
