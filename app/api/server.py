"""Putting the service together, and running it."""

import logging
import signal
import sys
import warnings
from contextlib import nullcontext
from typing import Any

import uvicorn
from fastapi import FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline

from ulamquest import __version__
from ulamquest.app.api.bodies.errors import PROBLEMS, Problem, handle_errors
from ulamquest.app.api.connections.listener import BACKLOG, listen, reserve_file_handles
from ulamquest.app.api.connections.protocol import limited_protocol
from ulamquest.app.api.middleware.guard import GuardMiddleware
from ulamquest.app.api.middleware.reporting import ReportingMiddleware
from ulamquest.app.api.routes import analyses, drawing, explorer, imports, jobs, networks, status, swagger
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.worker import supervised_worker
from ulamquest.app.logs import configure_logging
from ulamquest.app.operations.startup import build_starters, load_kernels
from ulamquest.app.settings import Settings
from ulamquest.engine.core.errors import InvalidRequest, UlamQuestWarning
from ulamquest.engine.runtime.resources.heap import share_one_heap

log = logging.getLogger("ulamquest.api")

_DESCRIPTION = """Paths of least resistance through chaos, on Ulam networks.

Open a route, press **Try it out**, then **Execute**. `network` is a virtual network, as in the examples, or a name
from `GET /networks`, such as `"standard-K7-M400"`."""


def create_app(service: Service) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="ulamquest",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        static_url="/static",
        responses=PROBLEMS,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for routes in (analyses, imports, networks, jobs, drawing, status, explorer, swagger):
        routes.add_routes(app, service)
    handle_errors(app)
    app.add_middleware(GuardMiddleware, service=service)
    app.add_middleware(ReportingMiddleware, service=service)
    schemas: dict[str, Any] = app.openapi()["components"]["schemas"]
    schemas["Problem"] = Problem.model_json_schema()
    for route in app.routes:  # after the description is made, which needn't list each route twice
        if isinstance(route, APIRoute) and route.methods == {"GET"}:
            route.methods = {"GET", "HEAD"}
    return app


def serve(settings: Settings) -> None:
    if settings.private and not settings.api_key:
        raise InvalidRequest("ULAMQUEST_PRIVATE asks for a key on every request. Set ULAMQUEST_API_KEY too.")
    configure_logging()
    share_one_heap()
    sys.setswitchinterval(0.001)  # the event loop waits so long for the GIL, many times in each request
    warnings.simplefilter("ignore", UlamQuestWarning)  # they are in the replies
    service = Service(settings)
    with listen(settings.host, settings.port) as listener:  # first, so that a port in use is said at once
        log.info("loading the kernels; the first start compiles them, the quest's first")
        compiling = load_kernels()
        if settings.starters:
            build_starters(service.store)
        config = uvicorn.Config(
            create_app(service),
            http=limited_protocol(settings.idle_seconds, reserve_file_handles(settings.max_connections)),
            lifespan="off",
            ws="none",
            backlog=BACKLOG,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=settings.shutdown_seconds,
        )
        server = uvicorn.Server(config)
        # Uvicorn raises its signal again after a graceful stop. Outliving that lets us stop the worker too.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        worker = supervised_worker(settings) if settings.worker else nullcontext()
        with service.cleanup.running(), worker:
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            address = f"http://{host}:{listener.getsockname()[1]}{settings.root_path}"
            log.info(
                "serving %s at %s (Swagger UI: /docs); writing: %s", service.store.folder, address, settings.writing
            )
            compiling.start()
            server.run([listener])
