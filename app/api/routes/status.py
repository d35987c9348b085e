"""The routes that describe the service itself."""

from collections import Counter
from typing import Any, Literal, get_args

from fastapi import FastAPI, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from ulamquest import __version__
from ulamquest.app.api.bodies.responses import json_response
from ulamquest.app.api.middleware.access import to_read, writing_for
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import State
from ulamquest.app.settings import Writing
from ulamquest.engine.core.results import Result
from ulamquest.engine.maps.registry import MapInfo, maps


class Health(Result):
    """That the service is up.

    Attributes
    ----------
    status
        Always `ok`.
    version
        The release of ulamquest.
    writing
        Who may write: `key` for those who have it, `open` for anyone, `add` for anyone who neither replaces nor
        deletes, and `off` for nobody.
    """

    status: Literal["ok"]
    version: str
    writing: Writing


def add_routes(app: FastAPI, service: Service) -> None:
    reading: dict[str, Any] = {"tags": ["service"], "dependencies": to_read(service.settings)}

    @app.get("/maps", name="maps", response_model=list[MapInfo], summary="List the built-in maps", **reading)
    async def list_maps() -> Response:
        return json_response(maps())

    # On the event loop, so that it answers while every thread is busy.
    @app.get("/healthz", response_model=Health, summary="See that the service is up", tags=["service"])
    async def healthz(request: Request) -> Response:
        writing = writing_for(service.settings, request.headers)
        return json_response(Health(status="ok", version=__version__, writing=writing))

    text = {"content": {"text/plain": {"schema": {"type": "string"}}}}

    @app.get("/metrics", response_class=Response, responses={200: text}, summary="Prometheus metrics", **reading)
    def metrics() -> Response:
        service.metrics.networks.set(len(service.store.catalogue.entries()))
        states = Counter(job.state for job in service.jobs.all())
        for state in get_args(State):
            service.metrics.jobs.labels(state).set(states[state])
        return Response(generate_latest(service.metrics.registry), media_type=CONTENT_TYPE_LATEST)
