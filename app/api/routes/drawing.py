"""The routes for a page that draws a network, and lets someone point at it."""

import json
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response

from ulamquest.app import text
from ulamquest.app.api.bodies.json_input import ReadBody, add_json_route
from ulamquest.app.api.bodies.responses import json_response, spooled_response
from ulamquest.app.api.middleware.access import to_read
from ulamquest.app.api.routes.networks import Name
from ulamquest.app.api.service import Service
from ulamquest.app.operations.outputs import MEDIA_TYPES
from ulamquest.app.operations.requests import request_model
from ulamquest.engine.analyses.base import reference
from ulamquest.engine.outputs.arrays import ground_raster
from ulamquest.engine.plots.outlines import Outlines, outlines_within
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.suggestions.places import Ends, Regularity, nearest_node, regularity, suggest_ends

Window = Annotated[str | None, Query(description="The box to show, as in 0.83,0.38:0.87,0.42.")]
Size = Annotated[str | None, Query(description="Pixels, as in 800 or 800,400.")]
Axes = Annotated[str | None, Query(description="The two axes to project on, as in 0,2.")]
Spot = Annotated[
    str, Query(description="A number for each of the axes.", openapi_examples={"x": {"value": "0.85,0.4"}})
]
Degrees = Annotated[
    str, Query(description="WEST,SOUTH:EAST,NORTH.", openapi_examples={"Sicily": {"value": "12,36:16,39"}})
]
RegularRequest: Any = request_model("RegularRequest", regularity)
_REGULAR = {"map": "standard", "parameters": {"K": 5}, "points": [[0.64, 0.278]]}


def add_routes(app: FastAPI, service: Service) -> None:
    store, compute = service.store, service.admission.compute
    shared: dict[str, Any] = {"tags": ["drawing"], "dependencies": to_read(service.settings)}
    as_npy: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {MEDIA_TYPES["npy"]: {}}}}}

    @app.get("/networks/{name}/ground", summary="See which cell lies at each pixel", **as_npy, **shared)
    async def ground(
        request: Request, name: Name, window: Window = None, size: Size = None, axes: Axes = None
    ) -> Response:
        """An `npy` of int32: −2 where there is no node, and −3 on the land of currents.

        A node's pixels have its cell's number. On a grid, and in a projection, they have −1.
        """

        def answer() -> Response:
            network, box = store.open(name), None if window is None else text.box("window", window)
            raster = ground_raster(network, window=box, size=text.size(size), axes=text.axes(axes))
            summary = json.dumps({"network": reference(network).to_dict(), "raster": raster.facts})
            return spooled_response(request, [raster.npy()], MEDIA_TYPES["npy"], {"Ulamquest-Summary": summary})

        return await compute(request, answer)

    @app.get("/networks/{name}/ends", response_model=Ends, summary="Suggest an A and a B", **shared)
    async def ends(request: Request, name: Name) -> Response:
        return json_response(await compute(request, lambda: suggest_ends(store.open(name))))

    @app.get("/networks/{name}/nearest", response_model=Place, summary="Find a node in a projection", **shared)
    async def nearest(request: Request, name: Name, at: Spot, axes: Axes = None) -> Response:
        """The nearest on these axes. Of those that lie behind each other, it is the most visited."""
        point, shown = text.numbers("at", at), text.axes(axes)
        return json_response(await compute(request, lambda: nearest_node(store.open(name), point, shown)))

    @app.get("/coasts", response_model=Outlines, summary="Get the outlines of the Earth's land", **shared)
    async def coasts(request: Request, window: Degrees) -> Response:
        box = text.box("window", window)
        return json_response(await compute(request, lambda: outlines_within(box["low"], box["high"])))

    async def regular(request: Request, read_body: ReadBody) -> Response:
        return json_response(await compute(request, lambda: regularity(**read_body().arguments())))

    described = {"response_model": Regularity, "summary": "Tell whether points lie in a regular region"}
    add_json_route(app, "/regular", RegularRequest, _REGULAR, regular, name="regular", **described, **shared)
