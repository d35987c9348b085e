"""One POST route for each analysis."""

from typing import Any

from fastapi import FastAPI, Request, Response

from ulamquest.app.api.bodies.json_input import ReadBody, add_json_route
from ulamquest.app.api.bodies.responses import preferred_format, spooled_response
from ulamquest.app.api.middleware.access import to_read
from ulamquest.app.api.service import Service
from ulamquest.app.operations.analyses import Operation
from ulamquest.app.operations.outputs import MEDIA_TYPES, Output, picture_options, summary_of
from ulamquest.engine.analyses import NAMES
from ulamquest.engine.core import checks
from ulamquest.engine.core.docstrings import first_section
from ulamquest.engine.core.errors import InvalidRequest

_NEEDS = "`npy` and `nc` need a value per cell, `geojson` routes on the Earth, and `gif` a cloud in currents."
_FORMAT = (f"The reply's form; by default as `Accept` says, or json. {_NEEDS}", tuple(MEDIA_TYPES))
_WHOLE = ("Send JSON uncut, however many cells it lists.", ("true", "false"))


def _read_query(request: Request, known: dict[str, Any]) -> tuple[Output, bool]:
    """The reply's form, and whether it is to be whole. FastAPI's own reading costs a tenth of a small quest's time."""
    options = dict(request.query_params)
    for name in options:
        if name not in known:
            raise InvalidRequest(f"{checks.quote(name)} is no option here. Use: {', '.join(known)}.", field="query")
    whole = checks.choice("whole", options.pop("whole", "false").lower(), _WHOLE[1])
    if "format" not in options:
        options["format"] = preferred_format(request, MEDIA_TYPES)
    return Output(**options), whole == "true"


def _describe_parameter(name: str, description: str, choices: tuple[str, ...]) -> dict[str, Any]:
    schema = {"type": "string", "enum": choices} if choices else {"type": "string"}
    return {"name": name, "in": "query", "required": False, "description": description, "schema": schema}


def add_routes(app: FastAPI, service: Service) -> None:
    for name in NAMES:
        _add_route(app, service, Operation(name))


def _add_route(app: FastAPI, service: Service, operation: Operation) -> None:
    query = {"format": _FORMAT, "whole": _WHOLE, **picture_options(operation.reply)}
    parameters = [_describe_parameter(name, text, choices) for name, (text, choices) in query.items()]
    summary, _, description = first_section(operation.function).partition("\n\n")

    async def analyse(request: Request, read_body: ReadBody) -> Response:
        output, whole = _read_query(request, query)

        def answer() -> Response:
            result = operation.run(read_body(), lambda: service.store)
            raster = output.raster(result) if output.format == "npy" else None
            chunks = [raster.npy()] if raster else output.chunks(result, None if whole else service.settings.max_cells)
            headers = {} if output.format == "json" else {"Ulamquest-Summary": summary_of(result, raster)}
            return spooled_response(request, chunks, MEDIA_TYPES[output.format], headers)

        return await service.admission.compute(request, answer)

    add_json_route(
        app,
        f"/{operation.name}",
        operation.request,
        operation.example,
        analyse,
        name=operation.function.__name__,
        summary=summary.rstrip("."),
        description=description,
        tags=["analyses"],
        response_model=operation.reply,
        responses={200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}},
        openapi_extra={"parameters": parameters},
        dependencies=to_read(service.settings),
    )
