"""One POST route for each analysis."""

from typing import Annotated, Any

from fastapi import Body, FastAPI, Request, Response

from ulamquest.app.api.access import TAKES_KEY
from ulamquest.app.api.replies import reply
from ulamquest.app.api.service import Service
from ulamquest.app.operations.analyses import OPERATIONS, Operation


def add_routes(app: FastAPI, service: Service) -> None:
    for operation in OPERATIONS.values():
        _add_route(app, service, operation)


def _add_route(app: FastAPI, service: Service, operation: Operation) -> None:
    async def analyse(request: Request, body: Any) -> Response:
        return await service.gate.compute(request, lambda: reply(operation.run(body, lambda: service.store)))

    example = {"summary": "An example", "value": operation.example}
    analyse.__annotations__["body"] = Annotated[operation.request, Body(openapi_examples={"example": example})]  # type: ignore[dict-item]
    app.post(
        f"/{operation.name}",
        name=operation.function.__name__,
        summary=operation.summary,
        tags=["analyses"],
        response_model=operation.reply,
        dependencies=[TAKES_KEY] if service.settings.private else [],
    )(analyse)
