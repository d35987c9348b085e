"""What every request passes through: its id, its prefix, access, the limit on its size, the log and the metrics."""

import asyncio
import logging
import re
import time
import uuid
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ulamquest.app.api.access import check_access
from ulamquest.app.api.replies import problem
from ulamquest.app.api.service import Service
from ulamquest.app.api.spool import Claim
from ulamquest.engine.core.errors import Cancelled, LimitExceeded, UlamQuestError
from ulamquest.engine.runtime.files import shortage
from ulamquest.engine.runtime.limits import variable

log = logging.getLogger("ulamquest.api")
_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")


class Front:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._settings, self._metrics, self._spool = app, service.settings, service.metrics, service.spool

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, began = Headers(scope=scope), time.perf_counter()
        method, path, status, root = scope["method"], scope["path"], 0, self._settings.root_path
        if path.startswith(f"{root}/"):  # some proxies strip the prefix, and some don't
            path = path.removeprefix(root)
        claim = Claim(self._spool, scope["client"][0] if scope.get("client") else "")
        scope.update(root_path=root, path=root + path, claim=claim)
        offered = headers.get("x-request-id", "")
        request_id = offered if _REQUEST_ID.fullmatch(offered) else uuid.uuid4().hex

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            if path == root and method in ("GET", "HEAD"):  # the page's links are relative, and need the slash
                page = f"{root}/?{scope['query_string'].decode('latin-1')}".removesuffix("?")
                return await RedirectResponse(page)(scope, receive, send_marked)
            check_access(self._settings, method, path, headers)
            await self._app(scope, self._bounded(receive, method, path, headers, claim), send_marked)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:  # the server has waited long enough to stop
            if not status:
                await problem(Cancelled("The service is stopping. Try again shortly."))(scope, receive, send_marked)
        except Exception as error:
            if status:  # too late for another answer; dropping the connection shows that this one isn't whole
                raise
            if not isinstance(error := shortage(error) or error, UlamQuestError):
                log.exception("request %s failed", request_id)
                error = UlamQuestError(f"The service failed. Its log has the cause, under the request id {request_id}.")
            await problem(error)(scope, receive, send_marked)
        finally:
            seconds = time.perf_counter() - began
            self._metrics.observe(method, getattr(scope.get("route"), "path", "other"), status, seconds)
            level = logging.DEBUG if path == "/healthz" else logging.INFO
            log.log(
                level, "request %s: %s %s %d in %.1f ms", request_id, method, quote(path[:200]), status, seconds * 1e3
            )
            if claim.is_large:  # freeing gigabytes of disk takes a while
                asyncio.get_running_loop().run_in_executor(None, claim.close)
            else:
                claim.close()

    def _bounded(self, receive: Receive, method: str, path: str, headers: Headers, claim: Claim) -> Receive:
        uploads = path == "/networks/import" or (method == "PUT" and path.startswith("/networks/"))
        setting = "max_upload" if uploads else "max_body"
        limit, received = int(getattr(self._settings, setting)), 0

        def check(size: int) -> None:
            if size > limit:
                detail = f"The body is over the limit of {limit:,} bytes. Send less, or raise {variable(setting)}."
                raise LimitExceeded(detail, limit=limit, setting=variable(setting), status=413)

        async def receive_counted() -> Message:
            nonlocal received
            message = await receive()
            received += (size := len(message.get("body", b"")))
            check(received)
            claim.count(size)
            return message

        check(int(headers.get("content-length", 0)))
        return receive_counted
