"""The routes of networks and of the jobs that make them."""

from typing import Annotated, Any, Literal

from fastapi import FastAPI, Path, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool

from ulamquest.app.api.access import TAKES_KEY, check_may_destroy, to_read
from ulamquest.app.api.bodies import Fields, post_json
from ulamquest.app.api.replies import reply
from ulamquest.app.api.sending import exported, preferred
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.requests import request_model
from ulamquest.engine.builders.methods import build as build_in_memory
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.names import checked_name
from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.store.binary import read_binary
from ulamquest.engine.store.exports import FORMATS, export_format
from ulamquest.engine.store.order import make_order
from ulamquest.engine.store.store import Store

BuildRequest: Any = request_model("BuildRequest", build_in_memory, Store.build)
ExportFormat: Any = Literal[tuple(FORMATS)]
Name = Annotated[
    str, Path(description="A stored network's name.", openapi_examples={"starter": {"value": "standard-K7-M400"}})
]
JobId = Annotated[str, Path(description="The job's id.")]
_BUILD = {"map": "standard", "parameters": {"K": 7}, "M": 200}
_MEDIA_TYPES = {name: each.media_type for name, each in FORMATS.items()}
BINARY = {"type": "string", "format": "binary"}


def accepted(request: Request, job: Job) -> Response:
    return reply(job, 202, {"Location": f"{request.scope['root_path']}/jobs/{job.id}"})


def add_routes(app: FastAPI, service: Service) -> None:
    store, queue, settings = service.store, service.queue, service.settings
    reading: dict[str, Any] = {"tags": ["networks"], "dependencies": to_read(settings)}
    writing: dict[str, Any] = {"tags": ["networks"], "dependencies": [TAKES_KEY]}

    @app.get("/networks", response_model=list[NetworkInfo], summary="List the stored networks", **reading)
    def networks() -> Response:
        return reply(store.networks())

    async def build(request: Request, fields: Fields) -> Response:
        def submit() -> Job:
            arguments = fields().arguments()
            with Budget(settings).applied():  # the worker's memory is what the build must fit in
                order = make_order(store.recipe_of, **arguments)
                if order.replace:
                    check_may_destroy(settings)
                store.needs_building(order)
            return queue.submit("build", arguments, settings.max_jobs)

        return accepted(request, await service.gate.compute(request, submit))

    job_made = {"status_code": 202, "response_model": Job, "summary": "Build a network, as a job", "name": "build"}
    post_json(app, "/networks", BuildRequest, _BUILD, build, **job_made, **writing)

    @app.get("/networks/{name}", response_model=NetworkInfo, summary="Describe a network", **reading)
    def info(name: Name) -> Response:
        return reply(store.open(name).info())

    @app.put(
        "/networks/{name}",
        status_code=201,
        response_model=NetworkInfo,
        summary="Store an exported network",
        openapi_extra={"requestBody": {"required": True, "content": {_MEDIA_TYPES["igraph"]: {"schema": BINARY}}}},
        **writing,
    )
    async def add(
        request: Request,
        name: Annotated[str, Path(description="The name to store it under.")],
        replace: Annotated[bool, Query(description="Replace a different network of that name.")] = False,
    ) -> Response:
        """The body is an igraph binary that ulamquest exported. It is checked in full, and nothing in it is run."""
        checked_name(name)
        if replace:
            check_may_destroy(settings)
        async with contextmanager_in_threadpool(store.layout.workspace()) as folder:
            with (file := folder / "upload").open("wb") as stream:
                async for data in request.stream():
                    await run_in_threadpool(stream.write, data)
            stored = await service.gate.compute(
                request, lambda: store.save(read_binary(file, "The body"), name=name, replace=replace)
            )
        return reply(stored.info(), 201, {"Location": request.scope["path"]})

    @app.get(
        "/networks/{name}/export",
        response_class=Response,
        responses={200: {"content": {kind: {} for kind in _MEDIA_TYPES.values()}}},
        summary="Download a network",
        **reading,
    )
    async def export(
        request: Request,
        name: Name,
        format: Annotated[ExportFormat, Query(description="The kind of file; by default as `Accept` says.")] = None,
    ) -> Response:
        kind = export_format(format or preferred(request, _MEDIA_TYPES))
        network = await service.gate.compute(request, lambda: store.open(name))
        chunks = () if request.method == "HEAD" else kind.chunks(network)
        return exported(network, chunks, service.export_lane, kind.media_type, name + kind.suffix)

    @app.delete("/networks/{name}", status_code=204, summary="Delete a network", **writing)
    def delete(name: Annotated[str, Path(description="The name of the network to delete for good.")]) -> None:
        store.delete(name)

    @app.get("/jobs", response_model=list[Job], summary="List the jobs, oldest first", **reading)
    def jobs() -> Response:
        return reply(queue.all())

    @app.get("/jobs/{id}", response_model=Job, summary="See how a job stands", **reading)
    def job(id: JobId) -> Response:
        return reply(queue.get(id))

    @app.delete("/jobs/{id}", response_model=Job, summary="Cancel a job", **writing)
    def cancel(id: JobId) -> Response:
        return reply(queue.cancel(id))
