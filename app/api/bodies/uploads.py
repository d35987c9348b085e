"""Writing an upload into a folder as it arrives.

Starlette's own forms would keep a megabyte of each file in memory, and the rest outside the store.
"""

import os
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from multipart import MultipartError, PushMultipartParser, parse_options_header

from ulamquest.engine.core.errors import InvalidRequest

_MOST_PARTS = 1_000
_LONGEST_FIELD = 10_000
_NOT_CHOSEN = b"string"  # Swagger UI sends this for a row in which no file was chosen, and a browser nothing
_PLAIN_FORM = re.compile(rb"\w+=[!-~]*")


@dataclass
class Upload:
    """The files are named 0, 1, … in their folder. `labels` has what the client calls them."""

    labels: list[str] = field(default_factory=list)
    centers: str | None = None  # the label of the file `centers`, if one came
    fields: list[tuple[str, str]] = field(default_factory=list)


async def save_file(chunks: AsyncIterator[bytes], path: Path) -> int:
    """Returns its size. It is synced, since a queued job must find its files whole after a power cut."""
    with path.open("wb") as file:
        async for data in chunks:
            await run_in_threadpool(file.write, data)
        file.flush()
        await run_in_threadpool(os.fsync, file.fileno())
        return file.tell()


async def receive_upload(request: Request, folder: Path) -> Upload:
    """The body is a multipart form, or else the one file."""
    kind, options = parse_options_header(request.headers.get("content-type", ""))
    if kind == "application/json":
        raise _refusal("An import takes no JSON.")
    if kind == "multipart/form-data":
        try:
            return await _receive_form(request, options.get("boundary", ""), folder)
        except MultipartError:
            raise _refusal(f"The form is cut short or malformed, or has over {_MOST_PARTS:,} parts.", "body") from None
    file = folder / "0"
    size = await save_file(request.stream(), file)
    if not size:
        raise _refusal("`file` is missing.")
    # Curl gives a file this type too, so only the body can tell.
    may_be_form = kind == "application/x-www-form-urlencoded" and size <= _LONGEST_FIELD
    if may_be_form and _PLAIN_FORM.fullmatch(file.read_bytes()):
        raise _refusal("The body is a form's fields, with no file.")
    return Upload(["upload"])


async def _receive_form(request: Request, boundary: str, folder: Path) -> Upload:
    upload = Upload()
    parser = PushMultipartParser(boundary, max_segment_count=_MOST_PARTS, header_charset="latin-1")
    # For each part, the parser gives its headers, then pieces of its content, then None.
    events = (event async for data in request.stream() for event in parser.parse(data))

    async def content() -> AsyncIterator[bytes]:
        while (data := await anext(events)) is not None:
            yield data

    async for part in events:
        if part.name in ("file", "files"):
            size = await save_file(content(), file := folder / str(len(upload.labels)))
            if not part.filename and size <= len(_NOT_CHOSEN) and file.read_bytes() in (b"", _NOT_CHOSEN):
                file.unlink()
            elif not size:
                raise _refusal("`file` is empty.")
            else:
                upload.labels.append(_label(part.filename or ""))
        elif part.name == "centers" and part.filename is not None:
            if upload.centers:
                raise InvalidRequest("Give `centers` once.", field="centers")
            if await save_file(content(), folder / "centers") or part.filename:
                upload.centers = _label(part.filename)
        elif part.filename is not None:
            raise _refusal("A file came in a part of another name.")
        else:
            value = b""
            async for data in content():
                value += data
                if len(value) > _LONGEST_FIELD:
                    raise _refusal(f"A field of the form is over {_LONGEST_FIELD:,} bytes.", "body")
            upload.fields.append((part.name, value.decode(errors="replace")))
    if not upload.labels:
        raise _refusal("`file` is missing, or none was chosen.")
    return upload


def _label(filename: str) -> str:
    name = PureWindowsPath(filename.encode("latin-1").decode(errors="replace")).name
    return "".join(filter(str.isprintable, name))[-100:] or "upload"


def _refusal(problem: str, field: str = "file") -> InvalidRequest:
    advice = "Send multipart/form-data with a part named `file`, or the file itself as the body."
    return InvalidRequest(f"{problem} {advice}", field=field)
