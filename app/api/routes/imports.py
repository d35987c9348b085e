"""The routes that take measured trajectories, or a matrix."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool

from ulamquest.app.api.bodies.uploads import receive_upload
from ulamquest.app.api.middleware.access import TAKES_KEY, check_may_destroy
from ulamquest.app.api.routes.jobs import accepted_response
from ulamquest.app.api.routes.networks import BINARY
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.imports import (
    FORMATS,
    HELP,
    MATRIX_FORMATS,
    MATRIX_HELP,
    checked,
    checked_for_matrix,
    from_text,
)
from ulamquest.app.settings import Settings
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.files import sync_folder

_FILES = {"type": "array", "items": BINARY, "description": FORMATS}
_EXAMPLE = "x,p\n" + "".join(f"{7 * step % 10 / 10},{3 * step % 7 / 10}\n" for step in range(15))
_MATRIX_EXAMPLE = "0.9,0.1\n0.2,0.8\n"
_M = {
    "name": "M",
    "in": "query",
    "required": False,
    "description": f"{HELP['M']} Clear it to give `M` or `shape` in the form.",
    "schema": {"type": "string"},
    "example": "2",
}


def _body(file: dict[str, Any], known: dict[str, str], example: str) -> dict[str, Any]:
    # Without an empty default, Swagger UI would fill each field with the word "string".
    fields = {field: {"type": "string", "default": "", "description": text} for field, text in known.items()}
    fields["centers"] |= BINARY
    form = {"type": "object", "required": ["file"], "properties": {"file": file, **fields}}
    content = {
        "text/csv": {
            "schema": {"type": "string"},
            "examples": {"example": {"summary": "An example", "value": example}},
        },
        "multipart/form-data": {"schema": form},
        "application/octet-stream": {"schema": BINARY},
    }
    return {"required": True, "content": content}


def _keywords(settings: Settings, fields: list[tuple[str, str]], known: dict[str, str]) -> dict[str, Any]:
    """The import's options. An empty field counts as not given."""
    texts = dict.fromkeys((name for name, _ in fields), "")
    for name, text in fields:
        if text and texts[name]:
            raise InvalidRequest(f"Give `{name[:40]}` once; a list has commas between its items.", field=name[:40])
        if text:
            texts[name] = text
    keywords = from_text(texts, known)
    if checks.flag("replace", keywords.get("replace")):
        check_may_destroy(settings)
    return keywords


def add_routes(app: FastAPI, service: Service) -> None:
    settings = service.settings

    async def receive(request: Request, kind: str, known: dict[str, str], check: Callable[[Any], object]) -> Response:
        def submit(keywords: dict[str, Any]) -> Job:
            check(keywords)
            sync_folder(folder)
            return service.jobs.submit(kind, keywords, settings.max_jobs, files=folder)

        query = request.query_params.multi_items()
        _keywords(settings, query, known)  # what is wrong already is said before the upload
        await run_in_threadpool(service.jobs.require_room, settings.max_jobs)
        async with contextmanager_in_threadpool(service.store.layout.workspace()) as folder:
            upload = await receive_upload(request, folder)
            keywords = {"files": upload.labels, **_keywords(settings, query + upload.fields, known)}
            if upload.centers:
                keywords["centers_file"] = upload.centers
            return accepted_response(request, await run_in_threadpool(submit, keywords))

    @app.post(
        "/networks/import",
        status_code=202,
        response_model=Job,
        summary="Make a network from measured trajectories, as a job",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"parameters": [_M], "requestBody": _body(_FILES, HELP, _EXAMPLE)},
    )
    async def import_files(request: Request) -> Response:
        """Give `M`, or one of its alternatives. The body is the one file itself, with the options as query parameters.

        To pick files and see every option, choose the body `multipart/form-data`.
        """
        return await receive(request, "import", HELP, checked)

    @app.post(
        "/networks/import-matrix",
        status_code=202,
        response_model=Job,
        summary="Make a network from a transition matrix, as a job",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"requestBody": _body(BINARY | {"description": MATRIX_FORMATS}, MATRIX_HELP, _MATRIX_EXAMPLE)},
    )
    async def import_matrix(request: Request) -> Response:
        """The body is the file itself, with the options as query parameters. Its [u, v] is u → v.

        To send `centers` too, and to see every option, choose the body `multipart/form-data`.
        """
        return await receive(request, "import-matrix", MATRIX_HELP, checked_for_matrix)
