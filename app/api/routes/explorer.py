"""The explorer's page and its files. They hold no data: the page asks the public routes for that."""

import mimetypes
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from ulamquest.app.api.service import Service

_FOLDER = Path(__file__).parents[2] / "explorer"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    # A browser then checks each file on every use, and never mixes the modules of two releases.
    "Cache-Control": "no-cache",
}


class _Files(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_HEADERS)
        return response


def add_routes(app: FastAPI, service: Service) -> None:
    mimetypes.add_type("text/javascript", ".js")  # the system's own table may call a script plain text
    app.mount("/explorer", _Files(directory=_FOLDER))
    html = (_FOLDER / "index.html").read_bytes()

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return HTMLResponse(html, headers=_HEADERS)
