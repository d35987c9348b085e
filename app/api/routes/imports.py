"""The route that takes measured trajectories."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool

from ulamquest.app.api.bodies.uploads import receive_upload
from ulamquest.app.api.middleware.access import TAKES_KEY, check_may_destroy
from ulamquest.app.api.routes.jobs import accepted
from ulamquest.app.api.routes.networks import BINARY
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.imports import FORMATS, HELP, checked, from_text
from ulamquest.app.settings import Settings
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


def _keywords(settings: Settings, fields: list[tuple[str, str]]) -> dict[str, Any]:
    """The import's options. An empty field counts as not given."""
    texts = dict.fromkeys((name for name, _ in fields), "")
    for name, text in fields:
        if text and texts[name]:
            raise InvalidRequest(f"Give `{name[:40]}` once; a list has commas between its items.", field=name[:40])
        if text:
            texts[name] = text
    keywords = from_text(texts)
    if checks.flag("replace", keywords.get("replace")):
        check_may_destroy(settings)
    return keywords


def add_routes(app: FastAPI, service: Service) -> None:
    settings = service.settings

    def submit(folder: Path, labels: list[str], keywords: dict[str, Any]) -> Job:
        checked(keywords)
        sync_folder(folder)
        return service.jobs.submit("import", {"files": labels, **keywords}, settings.max_jobs, files=folder)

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
        _keywords(settings, query)  # what is wrong already is said before the upload
        await run_in_threadpool(service.jobs.require_room, settings.max_jobs)
        async with contextmanager_in_threadpool(service.store.layout.workspace()) as folder:
            upload = await receive_upload(request, folder)
            keywords = _keywords(settings, query + upload.fields)
            return accepted(request, await run_in_threadpool(submit, folder, upload.labels, keywords))
