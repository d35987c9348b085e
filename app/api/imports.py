"""The route that takes measured trajectories."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool

from ulamquest.app.api.access import TAKES_KEY, check_may_destroy
from ulamquest.app.api.networks import BINARY, accepted
from ulamquest.app.api.service import Service
from ulamquest.app.api.uploads import Upload
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.imports import FORMATS, HELP, checked, from_text
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.files import sync_folder

_FILES = {"type": "array", "items": BINARY, "description": FORMATS}
# Without an empty default, Swagger UI would fill each field with the word "string".
_FIELDS = {field: {"type": "string", "default": "", "description": text} for field, text in HELP.items()}
_FORM = {"type": "object", "required": ["file"], "properties": {"file": _FILES, **_FIELDS}}
_EXAMPLE = "x,p\n" + "".join(f"{7 * step % 10 / 10},{3 * step % 7 / 10}\n" for step in range(15))
_BODIES = {
    "text/csv": {"schema": {"type": "string"}, "examples": {"example": {"summary": "An example", "value": _EXAMPLE}}},
    "multipart/form-data": {"schema": _FORM},
    "application/octet-stream": {"schema": BINARY},
}
_M = {
    "name": "M",
    "in": "query",
    "required": False,
    "description": f"{HELP['M']} Clear it to give `M` or `shape` in the form.",
    "schema": {"type": "string"},
    "example": "2",
}


def _keywords(fields: list[tuple[str, str]]) -> dict[str, Any]:
    texts: dict[str, str] = {}
    for field, text in fields:
        if text and texts.get(field):
            raise InvalidRequest(f"Give `{field[:40]}` once; a list has commas between its items.", field=field[:40])
        texts[field] = text or texts.get(field, "")
    return from_text(texts)


def add_routes(app: FastAPI, service: Service) -> None:
    queue, most = service.queue, service.settings.max_jobs

    @contextmanager
    def receiving(content_type: str) -> Iterator[tuple[Path, Upload]]:
        queue.require_room(most)
        with service.store.layout.workspace() as folder, closing(Upload(folder, content_type)) as upload:
            yield folder, upload

    def keywords_of(fields: list[tuple[str, str]]) -> dict[str, Any]:
        keywords = _keywords(fields)
        if checks.flag("replace", keywords.get("replace")):
            check_may_destroy(service.settings)
        return keywords

    def submit(folder: Path, upload: Upload, query: list[tuple[str, str]]) -> Job:
        upload.finish()
        keywords = keywords_of(query + upload.fields)
        checked(keywords)
        sync_folder(folder)
        return queue.submit("import", {"files": upload.labels, **keywords}, most, files=folder)

    @app.post(
        "/networks/import",
        status_code=202,
        response_model=Job,
        summary="Make a network from measured trajectories, as a job",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"parameters": [_M], "requestBody": {"required": True, "content": _BODIES}},
    )
    async def import_files(request: Request) -> Response:
        """Give `M` or `shape`. The body is the one file itself, with the options as query parameters.

        To pick files and see every option, choose the body `multipart/form-data`.
        """
        query = request.query_params.multi_items()
        keywords_of(query)  # what is wrong already is said before the upload
        async with contextmanager_in_threadpool(receiving(request.headers.get("content-type", ""))) as (folder, upload):
            async for data in request.stream():
                await run_in_threadpool(upload.write, data)
            return accepted(request, await run_in_threadpool(submit, folder, upload, query))
