"""The routes of stored networks."""

from typing import Annotated, Any, Literal

from fastapi import FastAPI, Path, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool

from ulamquest.app.api.bodies.json_input import ReadBody, add_json_route
from ulamquest.app.api.bodies.responses import export_response, json_response, preferred_format, spooled_response
from ulamquest.app.api.bodies.uploads import save_file
from ulamquest.app.api.middleware.access import TAKES_KEY, check_may_destroy, to_read
from ulamquest.app.api.routes.jobs import accepted_response
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job
from ulamquest.app.operations.requests import request_model
from ulamquest.engine.builders.methods import build as build_in_memory
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.names import checked_name
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.store.binary import read_binary
from ulamquest.engine.store.exports import FORMATS, chunks_of, export_format, partition_npz
from ulamquest.engine.store.order import make_order
from ulamquest.engine.store.store import Store

BuildRequest: Any = request_model("BuildRequest", build_in_memory, Store.build)
ExportFormat: Any = Literal[tuple(FORMATS)]
Name = Annotated[
    str, Path(description="A stored network's name.", openapi_examples={"starter": {"value": "standard-K7-M400"}})
]
_BUILD = {"map": "standard", "parameters": {"K": 7}, "M": 200}
_MEDIA_TYPES = {name: each.media_type for name, each in FORMATS.items()}
BINARY = {"type": "string", "format": "binary"}


def add_routes(app: FastAPI, service: Service) -> None:
    store, settings = service.store, service.settings
    reading: dict[str, Any] = {"tags": ["networks"], "dependencies": to_read(settings)}
    writing: dict[str, Any] = {"tags": ["networks"], "dependencies": [TAKES_KEY]}

    @app.get("/networks", response_model=list[NetworkInfo], summary="List the stored networks", **reading)
    def networks() -> Response:
        return json_response(store.networks())

    async def build(request: Request, read_body: ReadBody) -> Response:
        def submit() -> Job:
            arguments = read_body().arguments()
            with Budget(settings).applied():  # the worker's memory is what the build must fit in
                order = make_order(store.recipe_of, **arguments)
                if order.replace:
                    check_may_destroy(settings)
                store.needs_building(order)
            return service.jobs.submit("build", arguments, settings.max_jobs)

        return accepted_response(request, await service.admission.compute(request, submit))

    description = {"status_code": 202, "response_model": Job, "summary": "Build a network, as a job", "name": "build"}
    add_json_route(app, "/networks", BuildRequest, _BUILD, build, **description, **writing)

    @app.get("/networks/{name}", response_model=NetworkInfo, summary="Describe a network", **reading)
    def info(name: Name) -> Response:
        return json_response(store.open(name).info())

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
            file = folder / "upload"
            await save_file(request.stream(), file)
            stored = await service.admission.compute(
                request, lambda: store.save(read_binary(file, "The body"), name=name, replace=replace)
            )
        return json_response(stored.info(), 201, {"Location": request.scope["path"]})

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
        tracks: Annotated[bool, Query(description="Put an import's tracks into the igraph binary too.")] = False,
    ) -> Response:
        kind = export_format(format or preferred_format(request, _MEDIA_TYPES))
        network = await service.admission.compute(request, lambda: store.open(name))
        chunks = () if request.method == "HEAD" else chunks_of(network, kind, tracks)
        return export_response(network, chunks, service.export_thread, kind.media_type, name + kind.suffix)

    @app.get(
        "/networks/{name}/partition",
        response_class=Response,
        responses={200: {"content": {_MEDIA_TYPES["npz"]: {}}}},
        summary="Download the arrays of a network's cells",
        **reading,
    )
    async def partition(request: Request, name: Name) -> Response:
        """An .npz of what `partition` leaves out of the description, such as the mesh and the land of currents."""

        def answer() -> Response:
            return spooled_response(request, [partition_npz(store.open(name))], _MEDIA_TYPES["npz"], {})

        return await service.admission.compute(request, answer)

    @app.delete("/networks/{name}", status_code=204, summary="Delete a network", **writing)
    def delete(name: Annotated[str, Path(description="The name of the network to delete for good.")]) -> None:
        store.delete(name)
