"""Where long bodies wait, on their way in or out, so that a slow client holds neither memory nor a core."""

import os
import tempfile
import threading
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from starlette.requests import Request

from ulamquest.app.problems import Busy
from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.runtime.files import Chunks, writing_to
from ulamquest.engine.runtime.resources.budget import in_bytes, use_budget
from ulamquest.engine.runtime.resources.limits import variable

SMALL_BUFFER = 1 << 18  # bytes that any request may hold in memory
_LARGE_BUFFER = 1 << 22  # a few may hold this much, so that ordinary replies need no disk
_LARGE_BUFFERS = 16


class Spool:
    """At most `limit` bytes for all requests. A client gets over half of them only for a single request."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder = str(folder) if os.access(folder, os.W_OK) else None
        self.limit = limit
        self.large_buffers = threading.Semaphore(_LARGE_BUFFERS)
        self._held = Counter[str]()
        self._lock = threading.Lock()

    @property
    def held(self) -> int:
        with self._lock:
            return self._held.total()

    def reserve(self, client: str, size: int, own: int) -> None:
        """`size` more for a request that has `own` already."""
        with self._lock:
            for held, most in ((self._held.total(), self.limit), (self._held[client], self.limit / 2)):
                if held > own and held + size > most:
                    raise Busy("Too much is waiting to be sent or received. Try again in a moment.")
            self._held[client] += size

    def release(self, client: str, size: int) -> None:
        with self._lock:
            self._held -= Counter({client: size})


class SpoolShare:
    """One request's part of the spool. Its files have no names, so not even a kill leaves them behind."""

    def __init__(self, spool: Spool, client: str) -> None:
        self._spool, self._client = spool, client
        self._size = self._reserved = 0
        self._cleanup = ExitStack()

    @property
    def is_large(self) -> bool:
        return self._reserved > 0

    def count(self, size: int) -> None:
        self._size += size
        more = self._size - SMALL_BUFFER - self._reserved
        if more > 0:
            self._spool.reserve(self._client, more, self._reserved)
            self._reserved += more

    def new_file(self) -> IO[bytes]:
        in_memory = SMALL_BUFFER
        if self._spool.large_buffers.acquire(blocking=False):
            self._cleanup.callback(self._spool.large_buffers.release)
            in_memory = _LARGE_BUFFER
        return self._cleanup.enter_context(tempfile.SpooledTemporaryFile(in_memory, dir=self._spool.folder))

    def write(self, file: IO[bytes], data: bytes | memoryview) -> None:
        with writing_to("the service's spool"):
            file.write(data)
            file.flush()

    def write_reply(self, chunks: Chunks) -> IO[bytes]:
        """A file with all of a reply, made within the budget in force."""
        file, limit, setting = self.new_file(), self._spool.limit, variable("max_spool")
        with use_budget() as budget:
            for chunk in chunks:
                budget.poll()
                if file.tell() + len(chunk) > limit:
                    detail = f"The reply is over {in_bytes(limit)}. Ask for less, or raise {setting}."
                    raise LimitExceeded(detail, limit=limit, setting=setting)
                self.count(len(chunk))
                self.write(file, chunk)
        return file

    def close(self) -> None:
        with suppress(OSError):  # what a full disk wouldn't take
            self._cleanup.close()
        if self._reserved:
            self._spool.release(self._client, self._reserved)


def spool_share(request: Request) -> SpoolShare:
    share: SpoolShare = request.scope["spool_share"]
    return share
