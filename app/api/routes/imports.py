"""The routes that take measured trajectories, a matrix, or currents."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool

from ulamquest.app.api.bodies.responses import json_response
from ulamquest.app.api.bodies.uploads import receive_upload
from ulamquest.app.api.middleware.access import TAKES_KEY, check_may_destroy
from ulamquest.app.api.routes.jobs import accepted_response
from ulamquest.app.api.routes.networks import BINARY
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.imports import IMPORTS, Import, propose
from ulamquest.app.settings import Settings
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.runtime.files import sync_folder
from ulamquest.engine.runtime.parallel.gil import offload
from ulamquest.engine.suggestions.proposal import Proposal

_FILES = {"type": "array", "items": BINARY}
_MATRIX_EXAMPLE = "0.9,0.1\n0.2,0.8\n"


def _body(kind: str, file: dict[str, Any], example: str | None = None) -> dict[str, Any]:
    # Without an empty default, Swagger UI would fill each field with the word "string".
    fields = {
        field: {"type": "string", "default": "", "description": text} | (BINARY if field == "centers" else {})
        for field, text in IMPORTS[kind].fields.items()
    }
    properties = {"file": file | {"description": IMPORTS[kind].formats}, **fields}
    as_text = {"schema": {"type": "string"}, "examples": {"example": {"summary": "An example", "value": example}}}
    content = {
        **({"text/csv": as_text} if example else {}),
        "multipart/form-data": {"schema": {"type": "object", "required": ["file"], "properties": properties}},
        "application/octet-stream": {"schema": BINARY},
    }
    return {"required": True, "content": content}


def _keywords(settings: Settings, fields: list[tuple[str, str]], kind: Import) -> dict[str, Any]:
    """The import's options. An empty field counts as not given."""
    texts = dict.fromkeys((name for name, _ in fields), "")
    for name, text in fields:
        if text and texts[name]:
            raise InvalidRequest(f"Give `{name[:40]}` once; a list has commas between its items.", field=name[:40])
        if text:
            texts[name] = text
    keywords = kind.keywords(texts)
    if checks.flag("replace", keywords.get("replace")):
        check_may_destroy(settings)
    return keywords


def add_routes(app: FastAPI, service: Service) -> None:
    settings = service.settings

    async def receive(request: Request, kind: str) -> Response:
        def submit(keywords: dict[str, Any]) -> Job:
            IMPORTS[kind].check(keywords)
            sync_folder(folder)
            return service.jobs.submit(kind, keywords, settings.max_jobs, files=folder)

        query = request.query_params.multi_items()
        _keywords(settings, query, IMPORTS[kind])  # what is wrong already is said before the upload
        await run_in_threadpool(service.jobs.require_room, settings.max_jobs)
        async with contextmanager_in_threadpool(service.store.layout.workspace()) as folder:
            upload = await receive_upload(request, folder)
            keywords = {"files": upload.labels, **_keywords(settings, query + upload.fields, IMPORTS[kind])}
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
        openapi_extra={"requestBody": _body("import", _FILES)},
    )
    async def import_files(request: Request) -> Response:
        """Give `M`, or one of its alternatives, and each file as a part named `file`.

        A single file may also be the body itself, with the options as query parameters.
        """
        return await receive(request, "import")

    @app.post(
        "/networks/import-matrix",
        status_code=202,
        response_model=Job,
        summary="Make a network from a transition matrix, as a job",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"requestBody": _body("import-matrix", BINARY, _MATRIX_EXAMPLE)},
    )
    async def import_matrix(request: Request) -> Response:
        """The body is the file itself, with the options as query parameters. Its [u, v] is u → v.

        To send `centers` too, and to see every option, choose the body `multipart/form-data`.
        """
        return await receive(request, "import-matrix")

    @app.post(
        "/networks/import-currents",
        status_code=202,
        response_model=Job,
        summary="Make a dated network from currents or winds, as a job",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"requestBody": _body("import-currents", _FILES)},
    )
    async def import_currents(request: Request) -> Response:
        """Send each file as a part named `file`, and a Zarr store as a zip file.

        A single file may also be the body itself, with the options as query parameters.
        """
        return await receive(request, "import-currents")

    form = {"type": "object", "required": ["file"], "properties": {"file": _FILES}}

    @app.post(
        "/networks/propose",
        response_model=Proposal,
        summary="Propose how to import some files",
        tags=["networks"],
        dependencies=[TAKES_KEY],
        openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": form}}}},
    )
    async def propose_import(request: Request) -> Response:
        """Which import they seem to be for, and with which columns and cells. Nothing is kept."""
        async with contextmanager_in_threadpool(service.store.layout.workspace()) as folder:
            upload = await receive_upload(request, folder)
            files = [File(folder / str(number), label) for number, label in enumerate(upload.labels)]
            return json_response(await service.admission.compute(request, lambda: offload(propose, files, folder)))
