"""The routes of jobs: the builds and imports that a worker runs."""

from typing import Annotated, Any

from fastapi import FastAPI, Path, Request, Response

from ulamquest.app.api.bodies.responses import json_response
from ulamquest.app.api.middleware.access import TAKES_KEY, to_read
from ulamquest.app.api.service import Service
from ulamquest.app.jobs.queue import Job

JobId = Annotated[str, Path(description="The job's id.")]


def accepted_response(request: Request, job: Job) -> Response:
    return json_response(job, 202, {"Location": f"{request.scope['root_path']}/jobs/{job.id}"})


def add_routes(app: FastAPI, service: Service) -> None:
    reading: dict[str, Any] = {"tags": ["networks"], "dependencies": to_read(service.settings)}

    @app.get("/jobs", response_model=list[Job], summary="List the jobs, oldest first", **reading)
    def jobs() -> Response:
        return json_response(service.jobs.all())

    @app.get("/jobs/{id}", response_model=Job, summary="See how a job stands", **reading)
    def job(id: JobId) -> Response:
        return json_response(service.jobs.get(id))

    @app.delete("/jobs/{id}", response_model=Job, summary="Cancel a job", tags=["networks"], dependencies=[TAKES_KEY])
    def cancel(id: JobId) -> Response:
        return json_response(service.jobs.cancel(id))
