"""The outer middleware. It gives a request its id, answers any failure with a problem, and logs and counts it."""

import asyncio
import logging
import re
import time
import uuid
from dataclasses import dataclass
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ulamquest.app.api.bodies.errors import problem_response
from ulamquest.app.api.service import Service
from ulamquest.engine.core.errors import Cancelled, UlamQuestError
from ulamquest.engine.runtime.files import shortage

log = logging.getLogger("ulamquest.api")
_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")


@dataclass
class ReportingMiddleware:
    app: ASGIApp
    service: Service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()
        offered_id = Headers(scope=scope).get("x-request-id", "")
        request_id = offered_id if _REQUEST_ID.fullmatch(offered_id) else uuid.uuid4().hex
        status = 0  # until the reply has begun

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:  # the server has waited long enough to stop
            if not status:
                stopping = Cancelled("The service is stopping. Try again shortly.")
                await problem_response(stopping)(scope, receive, send_with_id)
        except Exception as error:
            if status:  # too late for another answer; dropping the connection shows that this one isn't whole
                raise
            await problem_response(_for_the_client(error, request_id))(scope, receive, send_with_id)
        finally:
            self._record(scope, request_id, status, time.perf_counter() - began)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        method, path = scope["method"], scope["path"].removeprefix(self.service.settings.root_path)
        route = getattr(scope.get("route"), "path", "other")
        self.service.metrics.observe(method, route, status, seconds)
        self.service.cleanup.note_request(seconds)
        level = logging.DEBUG if path == "/healthz" else logging.INFO
        log.log(level, "request %s: %s %s %d in %.1f ms", request_id, method, quote(path[:200]), status, seconds * 1e3)


def _for_the_client(error: Exception, request_id: str) -> UlamQuestError:
    known = shortage(error) or error
    if isinstance(known, UlamQuestError):
        return known
    log.exception("request %s failed", request_id)
    return UlamQuestError(f"The service failed. Its log has the cause, under the request id {request_id}.")
