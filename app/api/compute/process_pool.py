"""Processes for work that holds the GIL and can't be interrupted: drawing, and parts of SciPy."""

import gc
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor

from ulamquest.engine.core.errors import UlamQuestError
from ulamquest.engine.runtime.budget import in_force, spending
from ulamquest.engine.runtime.files import scratch_folder, writing_to
from ulamquest.engine.runtime.heap import give_back


class ProcessPool:
    """An executor can only be killed whole, so each has one process, and serves one request at a time.

    Unlike `multiprocessing`, loky doesn't run the program's main script again.
    """

    def __init__(self, idle_seconds: float) -> None:
        self._idle_seconds = idle_seconds
        self._free = queue.LifoQueue[ProcessPoolExecutor]()

    def run(self, work: Callable[[], Any]) -> Any:
        """Run `work` in another process, which is killed when the request's time is up or its client leaves."""
        with scratch_folder() as folder:
            # Large arrays go straight into a file. Copying them into a message would hold the GIL.
            with writing_to(folder), (folder / "work").open("wb") as file:
                pickle.dump(work, file, protocol=5)
            executor = self._ready_executor()
            task = executor.submit(_run, folder / "work")
            try:
                _wait_for(task)
            except BaseException:
                executor.shutdown(kill_workers=True)
                raise
            self._free.put(executor)
            return task.result()

    def close(self) -> None:
        while not self._free.empty():
            self._free.get().shutdown(kill_workers=True)

    def _ready_executor(self) -> ProcessPoolExecutor:
        with suppress(queue.Empty, BrokenExecutor):  # its process may have been killed since its last work
            return self._started(self._free.get_nowait())
        return self._started(ProcessPoolExecutor(1, timeout=self._idle_seconds, initializer=_start))

    def _started(self, executor: ProcessPoolExecutor) -> ProcessPoolExecutor:
        """Starting a process takes a second. If the request runs out of time meanwhile, it is kept for the next."""
        task = executor.submit(os.getpid)
        try:
            _wait_for(task)
        except UlamQuestError:
            self._free.put(executor)
            raise
        task.result()
        return executor


def _wait_for(task: Future[Any]) -> None:
    budget = in_force()
    while not wait([task], timeout=0.05).done:
        budget.poll()


def _start() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # these are for the service, which lets its requests finish
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(os.getppid(),), daemon=True).start()
    import_module("ulamquest.engine.outputs.plot")
    gc.freeze()


def _exit_after(service: int) -> None:
    """A service that was killed can't stop the work any more."""
    while os.getppid() == service:
        time.sleep(1)
    os._exit(1)


def _run(path: Path) -> Any:
    from ulamquest.engine.runtime.blas import one_thread

    try:
        with path.open("rb") as file, one_thread(), spending():
            return pickle.load(file)()
    finally:
        give_back()
