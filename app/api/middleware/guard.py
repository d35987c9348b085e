"""The inner middleware. It resolves the root path, checks access, and limits the size of the body."""

import asyncio
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ulamquest.app.api.bodies.spool import SpoolShare
from ulamquest.app.api.middleware.access import check_access
from ulamquest.app.api.service import Service
from ulamquest.app.operations.imports import IMPORTS
from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.runtime.resources.limits import variable

_IMPORTS = tuple(f"/networks/{kind}" for kind in (*IMPORTS, "propose"))


@dataclass
class GuardMiddleware:
    app: ASGIApp
    service: Service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, method, path = Headers(scope=scope), scope["method"], scope["path"]
        root = self.service.settings.root_path
        if path.startswith(f"{root}/"):  # some proxies strip the prefix, and some don't
            path = path.removeprefix(root)
        scope.update(root_path=root, path=root + path)
        if path == root and method in ("GET", "HEAD"):  # the page's links are relative, and need the slash
            page = f"{root}/?{scope['query_string'].decode('latin-1')}".removesuffix("?")
            return await RedirectResponse(page)(scope, receive, send)
        check_access(self.service.settings, method, path, headers)

        is_upload = path in _IMPORTS or (method == "PUT" and path.startswith("/networks/"))
        setting = "max_upload" if is_upload else "max_body"
        self._check_size(int(headers.get("content-length", 0)), setting)
        client = scope["client"][0] if scope.get("client") else ""
        share = scope["spool_share"] = SpoolShare(self.service.spool, client)
        received = 0

        async def receive_counted() -> Message:
            nonlocal received
            message = await receive()
            size = len(message.get("body", b""))
            received += size
            self._check_size(received, setting)
            share.count(size)
            return message

        try:
            await self.app(scope, receive_counted, send)
        finally:
            if share.is_large:  # freeing gigabytes of disk takes a while
                asyncio.get_running_loop().run_in_executor(None, share.close)
            else:
                share.close()

    def _check_size(self, size: int, setting: str) -> None:
        limit = int(getattr(self.service.settings, setting))
        if size > limit:
            detail = f"The body is over the limit of {limit:,} bytes. Send less, or raise {variable(setting)}."
            raise LimitExceeded(detail, limit=limit, setting=variable(setting), status=413)
