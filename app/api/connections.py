"""The listening socket, and connections that are closed once their client keeps them waiting."""

import socket
import sys
from contextlib import ExitStack, suppress
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from ulamquest.app.settings import Settings
from ulamquest.engine.core.errors import UlamQuestError

BACKLOG = 2048
_LONGEST_HEAD = 1 << 16
_MOST_PIPELINED = 16
_PROGRESS = 1 << 12  # bytes of a body that count as a sign of life
_LOOKS = 4  # at a connection, within `idle_seconds`
_SPARE_HANDLES = 256  # for networks, the catalogue and locks


def listening(host: str, port: int) -> socket.socket:
    try:
        with ExitStack() as on_failure:
            # Naming the protocol makes asyncio turn Nagle's algorithm off, which would hold replies for 40 ms.
            listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
            on_failure.enter_context(listener)
            # On Windows, SO_REUSEADDR would share the port with whoever has it.
            listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
            listener.bind((host, port))
            listener.listen(BACKLOG)  # until then, another could take the port
            on_failure.pop_all()
    except OSError as error:
        raise UlamQuestError(
            f"Can't listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        ) from None
    return listener


def _affordable(connections: int) -> int:
    """As many as there are file handles for: a socket and two files each."""
    if sys.platform == "win32":
        return connections
    import resource

    wanted, (soft, hard) = 3 * connections + _SPARE_HANDLES, resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
        soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        return max((soft - _SPARE_HANDLES) // 3, soft // 8)
    return connections


def protocol_for(settings: Settings) -> type["Connection"]:
    most = min(_affordable(settings.max_connections), settings.max_connections)
    return type("Connection", (Connection,), {"patience": settings.idle_seconds, "most": most})


class Connection(HttpToolsProtocol):
    """Uvicorn itself waits for ever for a first request, for the rest of one, and for a reply to be read."""

    patience: float
    most: int

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._head, self._body, self._unsent = 0, 0, 0
        self._earlier: list[Any] = []  # requests before the latest that have no whole reply yet
        self._moved()
        self._timer = self.loop.call_later(self.patience / _LOOKS, self._look)
        with suppress(AttributeError, OSError):  # megabytes of buffer would hide a slow reader's progress
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 1 << 16)
        if len(self.connections) > self.most:
            waited_for = [each for each in self.connections if isinstance(each, Connection) and each._waits()]
            min(waited_for, key=lambda each: (each._has_request(), each._since), default=self)._drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        for cycle in self._earlier:  # Uvicorn tells only the latest
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._head += len(data)
        self._unset_keepalive_if_required()
        try:
            self._parse(data)
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        if self._head > _LONGEST_HEAD and not self.transport.is_closing():
            self.send_400_response("The request's headers are too long.")

    def _parse(self, data: bytes) -> None:
        """Decline an offer of another protocol, such as `curl --http2` makes.

        The parser takes all that follows such a head for the other protocol, and so would lose the body. A new parser
        therefore reads the request again, without the offer.
        """
        while True:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                method, version = self.parser.get_method(), self.parser.get_http_version().encode()
                if method == b"CONNECT":
                    raise httptools.HttpParserError from None
                lines = [b"%s %s HTTP/%s" % (method, self.url, version)]
                lines += [name + b": " + value for name, value in self.headers if name != b"upgrade"]
                data = b"\r\n".join(lines) + b"\r\n\r\n" + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade():
            return
        if len(self.pipeline) >= _MOST_PIPELINED:
            raise ValueError("too many requests ahead of their replies")
        self._head = 0
        self._earlier = [each for each in (*self._earlier, self.cycle) if each and not each.response_complete]
        self._moved()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head, self._body = 0, self._body + len(body)
        if self._body >= _PROGRESS:
            self._moved()
        super().on_body(body)

    def on_response_complete(self) -> None:
        self._moved()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._moved()
        super().resume_writing()

    def _moved(self) -> None:
        self._since, self._body = self.loop.time(), 0

    def _has_request(self) -> bool:
        return bool(self.cycle and not self.cycle.response_complete) or self.transport.get_write_buffer_size() > 0

    def _waits(self) -> bool:
        """Whether the next move is the client's."""
        if not self.cycle or self.cycle.response_complete or self.transport.get_write_buffer_size():
            return True
        return self.cycle.more_body and not self.flow.read_paused

    def _look(self) -> None:
        unsent, self._unsent = self._unsent, self.transport.get_write_buffer_size()
        if not self._waits() or unsent != self._unsent:
            self._moved()
        if self.loop.time() - self._since >= self.patience:
            self._drop()
        else:
            self._timer = self.loop.call_later(self.patience / _LOOKS, self._look)

    def _drop(self) -> None:
        self.connections.discard(self)
        self.transport.abort()
