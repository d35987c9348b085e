"""Processes for work that holds the GIL and can't be interrupted: drawing, and parts of SciPy."""

import gc
import math
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil
from loky import ProcessPoolExecutor

from ulamquest.engine.runtime.files import scratch_folder, writing_to
from ulamquest.engine.runtime.resources.budget import current_budget, use_budget
from ulamquest.engine.runtime.resources.heap import give_back


class ProcessPool:
    """One process for each request that needs one now. As starting takes a second, they are kept for the next."""

    def __init__(self, *modules: str) -> None:
        """Each process imports these `modules` when it starts."""
        self._modules = modules
        self._free: list[_Process] = []
        self._lock = threading.Lock()

    def run(self, work: Callable[[], Any]) -> Any:
        """Run `work` in another process, which is killed when the request's time is up or its client leaves."""
        with scratch_folder() as folder:
            # Large arrays go straight into a file. Copying them into a message would hold the GIL.
            with writing_to(folder), (folder / "work").open("wb") as file:
                pickle.dump(work, file, protocol=5)
            self.close_idle(math.inf)
            with self._lock:
                process = self._free.pop() if self._free else _Process(self._modules)
            try:
                return process.run(folder / "work")
            finally:
                with self._lock:
                    self._free.append(process)

    def close_idle(self, seconds: float = 0) -> None:
        """Close the processes that have been idle so long, or have died."""
        with self._lock:
            for process in list(self._free):
                if time.monotonic() - process.last_used >= seconds or not process.is_alive():
                    self._free.remove(process)
                    process.kill()


class _Process:
    """An executor can only be killed whole, so each has one process. Loky doesn't run the main script again in it."""

    def __init__(self, modules: tuple[str, ...]) -> None:
        self._executor = ProcessPoolExecutor(1, initializer=_start, initargs=(modules,))
        self._pid = self._executor.submit(os.getpid)
        self.last_used = time.monotonic()

    def run(self, work: Path) -> Any:
        _wait_for(self._pid)  # if the time is up while it starts, it is spared for the next request
        task = self._executor.submit(_run, work)
        try:
            _wait_for(task)
        finally:
            self.last_used = time.monotonic()
            if not task.done():
                self.kill()
        return task.result()

    def is_alive(self) -> bool:
        if not self._pid.done():
            return True
        return not self._pid.exception() and psutil.pid_exists(self._pid.result())

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _wait_for(task: Future[Any]) -> None:
    budget = current_budget()
    while not wait([task], timeout=0.05).done:
        budget.poll()


def _start(modules: tuple[str, ...]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # these are for the service, which lets its requests finish
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(os.getppid(),), daemon=True).start()
    for module in modules:
        import_module(module)
    gc.freeze()


def _exit_after(service: int) -> None:
    """A service that was killed can't stop the work any more."""
    while os.getppid() == service:
        time.sleep(1)
    os._exit(1)


def _run(path: Path) -> Any:
    from ulamquest.engine.runtime.parallel.blas import one_thread

    try:
        with path.open("rb") as file, one_thread(), use_budget():
            return pickle.load(file)()
    finally:
        give_back()
