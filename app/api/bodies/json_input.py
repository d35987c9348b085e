"""Reading a JSON body. A long one waits in a file until the request has a core, and is parsed within its limits."""

import json
import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import IO, Annotated, Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from ulamquest.app.api.bodies.spool import spool_share
from ulamquest.app.operations.requests import invalid, parsed
from ulamquest.engine.core.errors import InvalidRequest, LimitExceeded
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.runtime.resources.limits import variable

ReadBody = Callable[[], Any]  # gives the request's model, and is called under the request's budget

_JSON = re.compile(r"\s*application/([^;]*\+)?json\s*(;.*)?", re.IGNORECASE)
_SHORT = 1 << 15  # bytes that are parsed at once, in well under a millisecond
_MOST_KEYS = 1_000
_VALUES_PER_PAIR, _BYTES_PER_VALUE = 20, 100


def add_json_route(
    app: FastAPI,
    path: str,
    model: Any,
    example: object,
    handler: Callable[[Request, ReadBody], Awaitable[Response]],
    **description: Any,
) -> None:
    """A POST route. FastAPI only describes its body, since it would parse even a long one on the event loop."""

    async def handle(request: Request) -> Response:
        return await handler(request, await _receive(request, model))

    class Route(APIRoute):
        def get_route_handler(self) -> Any:
            return handle

    def signature(body: Any) -> None: ...

    examples: Any = {"example": {"summary": "An example", "value": example}}
    signature.__annotations__ = {"body": Annotated[model, Body(openapi_examples=examples)]}
    app.router.add_api_route(path, signature, methods=["POST"], route_class_override=Route, **description)


async def _receive(request: Request, model: Any) -> ReadBody:
    share = spool_share(request)
    start = b""
    rest: IO[bytes] | None = None
    async for data in request.stream():
        if rest is None and len(start) + len(data) <= _SHORT:
            start += data
        else:
            rest = rest or share.new_file()
            await run_in_threadpool(share.write, rest, data)
    if not (_JSON.fullmatch(request.headers.get("content-type", "")) and (start or rest)):
        raise invalid([{"type": "missing", "loc": ()}])
    if rest is not None:
        return partial(_parse_long, model, start, rest)
    body = parsed(model, _loads(start))
    return lambda: body


def _parse_long(model: Any, start: bytes, rest: IO[bytes]) -> Any:
    with use_budget("Send less") as budget:
        rest.seek(0)
        data = start + rest.read()
        _require_room(data, budget)

        def polling(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
            """The parser holds the GIL, and can't be stopped, except while it calls a hook in Python."""

            def hook(value: Any) -> Any:
                budget.poll()
                return convert(value)

            return hook

        hooks = {"parse_int": polling(int), "parse_float": polling(float), "object_hook": polling(_with_few_keys)}
        return parsed(model, _loads(data, **hooks))


def _require_room(data: bytes, budget: Budget) -> None:
    """Millions of lists would make each of Python's collections of garbage hold the GIL for long."""
    values = sum(data.count(mark) for mark in b",[{")
    most = _VALUES_PER_PAIR * max(budget.limits.max_pairs, budget.limits.max_length, 100_000)
    if values > most:
        detail = f"The body has over {most:,} values, more than the largest survey or path. Send it in parts."
        raise LimitExceeded(detail, limit=budget.limits.max_pairs, setting=variable("max_pairs"))
    budget.require(5 * len(data) + _BYTES_PER_VALUE * values)


def _loads(data: bytes, **hooks: Any) -> Any:
    try:
        return json.loads(data, **hooks)
    except json.JSONDecodeError as error:
        detail = f"The body isn't valid JSON: {error.msg}, at character {error.pos}."
    except (ValueError, RecursionError):
        detail = "The body can't be read. Send it as /docs shows."
    raise InvalidRequest(detail, field="body")


def _with_few_keys(fields: dict[str, Any]) -> dict[str, Any]:
    if len(fields) > _MOST_KEYS:
        raise ValueError("no request has so many fields")
    return fields
