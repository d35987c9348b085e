"""Replies, and the choice of their format. Long ones are sent a piece at a time, as the client takes them."""

import asyncio
import itertools
import re
from collections.abc import AsyncIterator, Mapping
from concurrent.futures import Executor
from functools import partial

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from ulamquest.app.api.bodies.spool import SMALL_BUFFER, spool_share
from ulamquest.engine.core.results import as_json
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.runtime.files import Chunks

_VARY = {"Vary": "Accept"}


def json_response(value: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(as_json(value), status, headers, "application/json")


def preferred_format(request: Request, media_types: Mapping[str, str]) -> str:
    """The format that `Accept` rates highest; else the first, as for the stock header of a browser or of R's httr."""
    qualities = {}
    for entry in request.headers.get("accept", "").lower().split(",")[:100]:
        kind, _, parameters = entry.partition(";")
        quality = re.search(r"\bq=(\d?\.?\d+)", parameters)
        qualities[kind.strip()] = float(quality[1]) if quality else 1.0

    def rating(format: str) -> tuple[float, int]:
        """The quality of the closest match, and how close that is."""
        kind = media_types[format]
        for closeness, pattern in ((2, kind), (1, kind.partition("/")[0] + "/*"), (0, "*/*")):
            if pattern in qualities:
                return qualities[pattern], closeness
        return 0, 0

    best = max(media_types, key=rating)
    is_stock = "text/html" in qualities or qualities.get("application/json") == qualities.get("*/*") == 1
    if is_stock or rating(best)[0] == 0:
        return next(iter(media_types))
    return best


def spooled_response(request: Request, chunks: Chunks, media_type: str, headers: dict[str, str]) -> Response:
    """Call this while the request has its core. The whole reply is made now, so that the result can be freed."""
    rest = iter(chunks)
    first = list(itertools.islice(rest, 2))
    if len(first) == 1 and len(first[0]) <= SMALL_BUFFER:
        return Response(first[0], headers=headers | _VARY, media_type=media_type)
    file = spool_share(request).write_reply(itertools.chain(first, rest))
    headers = headers | _VARY | {"Content-Length": str(file.tell())}
    file.seek(0)
    return StreamingResponse(iter(partial(file.read, SMALL_BUFFER), b""), headers=headers, media_type=media_type)


def export_response(network: Network, chunks: Chunks, thread: Executor, media_type: str, name: str) -> Response:
    """A network may take minutes to write out. So each piece is made on `thread` when the client is ready for it."""
    remaining = iter(chunks)

    def next_piece() -> bytes | None:
        graph_of(network)  # which refuses a file that was written to meanwhile
        chunk = next(remaining, None)
        return None if chunk is None else bytes(chunk)

    async def pieces() -> AsyncIterator[bytes]:
        while (piece := await asyncio.get_running_loop().run_in_executor(thread, next_piece)) is not None:
            yield piece

    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(pieces(), headers=headers | _VARY, media_type=media_type)
