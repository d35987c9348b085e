"""Swagger UI, at /docs. Its addresses are relative, so it works under any prefix."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import HTMLResponse

from ulamquest.app.api.service import Service


def add_routes(app: FastAPI, service: Service) -> None:
    html = Path(__file__).with_suffix(".html").read_bytes()

    @app.get("/docs", include_in_schema=False)
    async def swagger_ui() -> HTMLResponse:
        return HTMLResponse(html)
