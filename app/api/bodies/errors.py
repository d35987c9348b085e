"""Every kind of failure as one problem body."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException
from starlette.routing import Match, Route

from ulamquest.app.api.middleware.access import METHODS
from ulamquest.app.operations.requests import invalid
from ulamquest.app.problems import STATUS, MethodNotAllowed, NotFound, problem_of
from ulamquest.engine.core.errors import UlamQuestError
from ulamquest.engine.core.results import as_json

PROBLEM_TYPE = "application/problem+json"
_HEADERS = {"busy": {"Retry-After": "1"}, "unauthorized": {"WWW-Authenticate": "Bearer"}}


class Problem(BaseModel):
    """An RFC 9457 problem. `code` is stable, and `detail` says what to do. New codes and fields may appear."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(description="Always about:blank.")
    title: str = Field(description="The phrase of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="A stable name for the kind of problem.")
    detail: str = Field(description="What went wrong, and what to do.")


_PROBLEM = {"content": {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}


def _describe(status: int) -> dict[str, Any]:
    codes = [code for code, each in STATUS.items() if each == status] or ["limit_exceeded"]
    return {"description": f"{HTTPStatus(status).phrase}. Its `code` is {' or '.join(codes)}.", **_PROBLEM}


# Each by its number, since Swagger UI calls a reply that only 4XX describes "Undocumented".
PROBLEMS: dict[int | str, dict[str, Any]] = {status: _describe(status) for status in sorted({*STATUS.values(), 413})}


def problem_response(error: UlamQuestError) -> Response:
    body = problem_of(error)
    return Response(as_json(body), body["status"], _HEADERS.get(error.code), PROBLEM_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(UlamQuestError)
    async def _ours(_request: Request, error: UlamQuestError) -> Response:
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def _invalid(_request: Request, error: RequestValidationError) -> Response:
        return problem_response(invalid(error.errors()))

    @app.exception_handler(HTTPException)
    async def _routing(request: Request, error: HTTPException) -> Response:
        if error.status_code != 405:
            return problem_response(NotFound("There is no such route. They are listed at /docs."))
        methods = [method for method in METHODS if _has_route(app, request, method)]
        allowed = ", ".join(methods or ["GET", "HEAD"])  # what has no route is a static file
        response = problem_response(MethodNotAllowed(f"This route takes {allowed}."))
        response.headers["Allow"] = allowed
        return response


def _has_route(app: FastAPI, request: Request, method: str) -> bool:
    scope = {**request.scope, "method": method}
    return any(isinstance(route, Route) and route.matches(scope)[0] == Match.FULL for route in app.routes)
