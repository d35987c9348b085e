"""Warm-up: when a kernel is not in the cache, tell the user, and compile other kernels on the other cores.

Numba compiles on one core in each process. So other processes run warm-ups, which are tiny uses of the kernels that
leave them in the cache.
"""

import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from subprocess import DEVNULL, PIPE

from ulamquest.engine.runtime.progress import in_notebook
from ulamquest.engine.runtime.resources.limits import variable

NOTICE = "ulamquest is compiling its kernels. That takes some seconds for each new kind of work, and is kept for good."


class NotCompiled(BaseException):
    """Raised in place of compiling, inside `only_cached`."""


class _Clock:
    """A clock that stands still during compiling, so that compiling counts against no request's time limit."""

    compiling = 0.0  # seconds so far
    depth = 0

    def __call__(self) -> float:
        return time.monotonic() - self.compiling

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Call this under the compiler's lock. Calls nest, since compiling a kernel compiles those that it calls."""
        began = time.monotonic()
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1
            if self.depth == 0:
                self.compiling += time.monotonic() - began


working_time = _Clock()
_only_cached = ContextVar("only_cached", default=False)
_upcoming: list[str] = []
_done: set[str] = set()  # the notice, and the warm-ups that this process has started


@contextmanager
def only_cached() -> Iterator[None]:
    token = _only_cached.set(True)
    try:
        yield
    finally:
        _only_cached.reset(token)


def thread_pool(threads: int) -> ThreadPoolExecutor:
    """A pool for work that calls kernels. Its threads keep to `only_cached` if this one does."""
    return ThreadPoolExecutor(threads, initializer=_only_cached.set, initargs=(_only_cached.get(),))


@contextmanager
def precompiling_next(*warm_ups: str) -> Iterator[None]:
    """If the work inside has to compile, start these warm-ups on another core, for the work that usually follows."""
    _upcoming.extend(warm_ups)
    try:
        yield
    finally:
        for each in warm_ups:
            _upcoming.remove(each)


def before_compiling(cached: bool) -> None:
    """`cached` is whether what is compiled can be kept."""
    if _only_cached.get():
        raise NotCompiled
    if NOTICE not in _done and sys.stderr and (sys.stderr.isatty() or in_notebook()):
        print(NOTICE, file=sys.stderr, flush=True)
    due = [each for each in dict.fromkeys(_upcoming) if cached and each not in _done]
    _done.update([NOTICE, *due])
    if due:
        threading.Thread(target=warm_up_in_processes, args=(due, 1), daemon=True).start()


def warm_up_in_processes(warm_ups: Iterable[str], processes: int) -> None:
    """Run warm-ups in other processes, and wait. If this process ends, the others stop after their current one."""
    queue = deque(warm_ups)
    command = [sys.executable, "-P", "-m", "ulamquest.engine.analyses.warm_ups"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path))),
        variable("threads"): "1",
    }

    def run_worker() -> None:
        # IndexError means that the queue is empty. After an OSError, the kernels are just compiled when first used.
        with (
            suppress(OSError, IndexError),
            subprocess.Popen(command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as process,
        ):
            assert process.stdin
            assert process.stdout
            while process.stdin.write(f"{queue.popleft()}\n".encode()) and process.stdout.readline():
                pass

    if sys.executable and not getattr(sys, "frozen", False):
        threads = [threading.Thread(target=run_worker, daemon=True) for _ in range(min(processes, len(queue)))]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
