"""Swagger UI, at /docs."""

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

from ulamquest.app.api.service import Service

_OPTIONS = {"validatorUrl": None, "defaultModelsExpandDepth": 0, "showMutatedRequest": False, "requestInterceptor": "?"}
# A browser takes a header as one character for each byte, so a key in another alphabet must be encoded first.
_ENCODE_KEY = """(request) => {
    const key = request.headers.Authorization;
    if (key) request.headers.Authorization = String.fromCharCode(...new TextEncoder().encode(key));
    return request;
}"""


def add_routes(app: FastAPI, service: Service) -> None:
    root = service.settings.root_path
    page = get_swagger_ui_html(
        openapi_url=f"{root}/openapi.json",
        title="ulamquest - Swagger UI",
        swagger_js_url=f"{root}/static/swagger-ui-bundle.js",
        swagger_css_url=f"{root}/static/swagger-ui.css",
        swagger_favicon_url=f"{root}/static/favicon.png",
        swagger_ui_parameters=_OPTIONS,
    )
    html = bytes(page.body).decode().replace('"?"', _ENCODE_KEY)  # the options are JSON, which has no functions

    @app.get("/docs", include_in_schema=False)
    async def swagger_ui() -> HTMLResponse:
        return HTMLResponse(html)
