"""Uvicorn's HTTP protocol, with limits on slow clients. No other file uses Uvicorn's private names.

Uvicorn has no setting for this: it waits for ever for a first request, for the rest of one, and for a reply to be read.
benchmarks/stalling.py counts the stalled connections that stay open with and without these limits.
"""

import socket
from contextlib import suppress
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_LONGEST_HEAD = 1 << 16
_MOST_PIPELINED = 16
_PROGRESS = 1 << 12  # bytes of a body that count as a sign of life
_CHECKS = 4  # of a connection, within `idle_seconds`


def limited_protocol(idle_seconds: float, max_connections: int) -> type["LimitedProtocol"]:
    """Uvicorn takes a class, and makes an instance for each connection."""
    limits = {"idle_seconds": idle_seconds, "max_connections": max_connections}
    return type("LimitedProtocol", (LimitedProtocol,), limits)


class LimitedProtocol(HttpToolsProtocol):
    idle_seconds: float
    max_connections: int

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._head_bytes = 0
        self._unsent_bytes = 0
        self._earlier: list[Any] = []  # requests before the latest that have no whole reply yet
        self._note_progress()
        self._timer = self.loop.call_later(self.idle_seconds / _CHECKS, self._check_idle)
        with suppress(AttributeError, OSError):  # megabytes of buffer would hide a slow reader's progress
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 1 << 16)
        if len(self.connections) > self.max_connections:
            self._drop_longest_idle()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        for cycle in self._earlier:  # Uvicorn tells only the latest
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        self._unset_keepalive_if_required()
        try:
            self._parse(data)
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        if self._head_bytes > _LONGEST_HEAD and not self.transport.is_closing():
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

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade():
            return
        if len(self.pipeline) >= _MOST_PIPELINED:
            raise ValueError("too many requests ahead of their replies")
        self._head_bytes = 0
        self._earlier = [each for each in (*self._earlier, self.cycle) if each and not each.response_complete]
        self._note_progress()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        self._body_bytes += len(body)
        if self._body_bytes >= _PROGRESS:
            self._note_progress()
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._note_progress()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._note_progress()
        super().resume_writing()

    def _note_progress(self) -> None:
        self._idle_since = self.loop.time()
        self._body_bytes: int = 0

    def _has_request(self) -> bool:
        return bool(self.cycle and not self.cycle.response_complete) or self.transport.get_write_buffer_size() > 0

    def _waits_for_client(self) -> bool:
        if not self.cycle or self.cycle.response_complete or self.transport.get_write_buffer_size():
            return True
        return self.cycle.more_body and not self.flow.read_paused

    def _check_idle(self) -> None:
        unsent = self.transport.get_write_buffer_size()
        if not self._waits_for_client() or unsent != self._unsent_bytes:
            self._note_progress()
        self._unsent_bytes = unsent
        if self.loop.time() - self._idle_since >= self.idle_seconds:
            self._drop()
        else:
            self._timer = self.loop.call_later(self.idle_seconds / _CHECKS, self._check_idle)

    def _drop_longest_idle(self) -> None:
        """Those with no request go first."""
        idle = [each for each in self.connections if isinstance(each, LimitedProtocol) and each._waits_for_client()]
        min(idle, key=lambda each: (each._has_request(), each._idle_since), default=self)._drop()

    def _drop(self) -> None:
        self.connections.discard(self)
        self.transport.abort()
