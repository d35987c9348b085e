"""Giving back the memory that past requests used."""

import gc
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ulamquest.engine.runtime.parallel.process_pool import ProcessPool
from ulamquest.engine.runtime.resources.heap import forget_tables, give_back
from ulamquest.engine.store.store import Store

_LONG_REQUEST = 0.05  # seconds; a shorter one can't have used much memory
_LONGEST_DELAY = 30  # seconds that a collection waits for a pause between long requests


class Cleanup:
    def __init__(self, store: Store, processes: ProcessPool, idle_seconds: float) -> None:
        self._store = store
        self._processes = processes
        self._idle_seconds = idle_seconds
        self._had_long_request = False

    def note_request(self, seconds: float) -> None:
        if seconds > _LONG_REQUEST:
            self._had_long_request = True

    @contextmanager
    def running(self) -> Iterator[None]:
        gc.freeze()  # or every full collection, which holds the GIL, would walk through all that Numba has loaded
        # Full collections are left to this thread. Parsing a long body would otherwise set off one after another.
        gc.set_threshold(*gc.get_threshold()[:2], 1_000_000)
        stop = threading.Event()
        thread = threading.Thread(target=self._run, args=(stop,), name="cleanup")
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            self._processes.close_idle()

    def _run(self, stop: threading.Event) -> None:
        tables_expire = garbage_since = math.inf
        while not stop.wait(1):
            self._processes.close_idle(self._idle_seconds)
            now = time.monotonic()
            busy, self._had_long_request = self._had_long_request, False
            if busy:
                tables_expire = now + self._idle_seconds
            expired = now > tables_expire
            if expired:
                forget_tables()
                tables_expire = math.inf
            if self._store.release_stale() or busy or expired:
                garbage_since = min(garbage_since, now)
            if now >= garbage_since + (_LONGEST_DELAY if busy else 0):
                give_back()
                garbage_since = math.inf
