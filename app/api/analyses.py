"""One POST route for each analysis."""

from typing import Annotated, Any, Literal

from fastapi import Body, FastAPI, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from ulamquest.app.api.access import TAKES_KEY
from ulamquest.app.api.service import Service
from ulamquest.app.operations.analyses import OPERATIONS, Operation
from ulamquest.app.operations.outputs import MEDIA_TYPES, Output
from ulamquest.engine.plots.scenes import BACKGROUNDS

Format: Any = Literal[tuple(MEDIA_TYPES)]
Background: Any = Literal[BACKGROUNDS]


class OutputQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Format = Field("json", description="`npy` is for results with a value per cell.")
    window: str | None = Field(None, description="Pictures and npy: zoom in on a box, as in 0.83,0.38:0.87,0.42.")
    size: str | None = Field(None, description="Pictures and npy: pixels, as in 800 or 800,400.")
    background: Background | None = Field(None, description="A quest's picture: what lies behind the paths.")
    ranks: str | None = Field(None, description="A quest's picture: the paths to draw, as in 2,8,10.")
    axes: str | None = Field(None, description="From three dimensions up: the two to project on, as in 0,2.")


def add_routes(app: FastAPI, service: Service) -> None:
    for operation in OPERATIONS.values():
        _add_route(app, service, operation)


def _add_route(app: FastAPI, service: Service, operation: Operation) -> None:
    async def analyse(request: Request, body: Any, query: Annotated[OutputQuery, Query()]) -> Response:
        output = Output(**vars(query))

        def answer() -> Response:
            chunks = output.chunks(operation.run(body, lambda: service.store), service.settings.max_cells)
            if isinstance(chunks, list):
                return Response(chunks[0], media_type=MEDIA_TYPES[output.format])
            return StreamingResponse(chunks, media_type=MEDIA_TYPES[output.format])

        return await service.gate.compute(request, answer)

    examples: Any = {"example": {"summary": "An example", "value": operation.example}}
    analyse.__annotations__["body"] = Annotated[operation.request, Body(openapi_examples=examples)]
    app.post(
        f"/{operation.name}",
        name=operation.function.__name__,
        summary=operation.summary,
        tags=["analyses"],
        response_model=operation.reply,
        responses={200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}},
        dependencies=[TAKES_KEY] if service.settings.private else [],
    )(analyse)
