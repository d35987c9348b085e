"""The explorer's page and its files. They hold no data: the page asks the public routes for that."""

import hashlib
from importlib.resources import files
from pathlib import PurePath

from fastapi import FastAPI, HTTPException, Request, Response

from ulamquest.app.api.service import Service

# Spelled out because Python asks the system's own table, which on some machines calls a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)


def add_routes(app: FastAPI, service: Service) -> None:
    folder = files("ulamquest.app") / "explorer"
    names = {each.name for each in folder.iterdir() if PurePath(each.name).suffix in _MEDIA_TYPES}

    def sent(request: Request, name: str) -> Response:
        content = (folder / name).read_bytes()
        # Checked on every use, so that after an upgrade no browser mixes the modules of two releases.
        tag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
        headers = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache", "ETag": tag}
        if tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])

    @app.get("/", include_in_schema=False)
    def page(request: Request) -> Response:
        return sent(request, "index.html")

    @app.get("/explorer/{name}", include_in_schema=False)
    def asset(request: Request, name: str) -> Response:
        if name not in names:
            raise HTTPException(404)
        return sent(request, name)
