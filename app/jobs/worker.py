"""The worker: it runs one job at a time until it is told to stop."""

import gc
import logging
import multiprocessing
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ulamquest.app.jobs.queue import Job, Queue
from ulamquest.app.logs import configure_logging
from ulamquest.app.operations.imports import IMPORTS, caveats_of
from ulamquest.app.settings import Settings
from ulamquest.engine.core.errors import Cancelled, UlamQuestError, UlamQuestWarning
from ulamquest.engine.core.results import Caveat, plain
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.runtime.files import Shortage, shortage
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.heap import forget_tables, give_back
from ulamquest.engine.store.order import make_order
from ulamquest.engine.store.store import Store

log = logging.getLogger("ulamquest.worker")
_POLL = 0.25  # seconds between looks at the queue


class Worker:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = Store(settings.data_dir)
        self._queue = Queue(self._store)
        self._stop = threading.Event()

    @property
    def _stopping(self) -> bool:
        parent = multiprocessing.parent_process()
        return self._stop.is_set() or (parent is not None and not parent.is_alive())

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            # On a thread, as the handler may interrupt the holder of the event's own lock.
            signal.signal(number, lambda *_: threading.Thread(target=self._stop.set).start())
        while not self._stopping:
            try:
                self._queue.remove_finished_uploads()
                with self._queue.next(self._settings.job_attempts) as job:
                    if job:
                        try:
                            self._attempt(job)
                        finally:
                            self._store.release_all()
                            forget_tables()
                            give_back()
                        continue
            except (UlamQuestError, OSError) as error:  # the store or the system is in trouble, which may pass
                log.error("%s", error)
                self._stop.wait(5)
            self._stop.wait(_POLL)

    def _attempt(self, job: Job) -> None:
        log.info("job %s: %s started, attempt %d", job.id, job.kind, job.attempts)
        try:
            with self._reporting_progress(job) as progress:
                names, caveats = self._execute(job, progress)
            self._queue.finish(job.id, names, plain(caveats))
        except Cancelled:
            self._queue.requeue(job)
        except Exception as raised:
            error = shortage(raised) or raised
            if isinstance(error, Shortage) and job.attempts < self._settings.job_attempts:
                raise error from None  # the job stays open, and is taken up again after a pause
            if not isinstance(error, UlamQuestError):
                log.exception("job %s failed", job.id)
                error = UlamQuestError("The job failed unexpectedly. The worker's log has the cause.")
            self._queue.fail(job.id, error)
        log.info("job %s: %s", job.id, self._queue.get(job.id).state)

    def _execute(self, job: Job, progress: Progress) -> tuple[list[str], Sequence[Caveat]]:
        if job.kind in IMPORTS:
            return self._import(job, progress)
        order = make_order(self._store.recipe_of, **job.request)
        return list(order.names), self._store.build_and_keep(order, progress=progress).warnings

    def _import(self, job: Job, progress: Progress) -> tuple[list[str], Sequence[Caveat]]:
        folder = self._queue.files_of(job.id)
        files = [File(folder / str(number), label) for number, label in enumerate(job.request["files"])]
        keywords = dict(job.request)
        if label := keywords.get("centers_file"):
            keywords["centers"] = File(folder / "centers", label)
        # Unpacked beside the upload, files are swept with it even if this process dies.
        networks = IMPORTS[job.kind].run(self._store, files, keywords, progress, folder)
        return [str(each.name) for each in networks], caveats_of(networks)

    @contextmanager
    def _reporting_progress(self, job: Job) -> Iterator[Progress]:
        """Pass progress on to the catalogue, and cancelling back to the work."""
        budget = Budget(self._settings)
        ended = threading.Event()
        share = job.progress

        def progress(done: int, total: int) -> None:
            nonlocal share
            share = min(done / max(total, 1), 0.99)  # saving is still to come

        def watch() -> None:
            while not ended.wait(_POLL):
                with suppress(UlamQuestError):
                    if self._stopping or not self._queue.report(job.id, share):
                        budget.cancel()

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            with budget.applied():
                yield progress
        finally:
            ended.set()
            watcher.join()


def work(settings: Settings) -> None:
    configure_logging()
    warnings.simplefilter("ignore", UlamQuestWarning)  # they are in the job
    gc.freeze()  # or the tidying after each job would walk through all that is imported
    Worker(settings).run()


@contextmanager
def supervised_worker(settings: Settings) -> Iterator[None]:
    """Keep a worker process alive while the block runs."""
    leaving = threading.Event()

    def supervise() -> None:
        while not leaving.is_set():
            process = multiprocessing.get_context("spawn").Process(target=work, args=(settings,))
            process.start()
            while process.is_alive() and not leaving.wait(_POLL):
                pass
            if not leaving.wait(1):
                log.warning("the worker ended with code %s; starting another", process.exitcode)
            process.terminate()
            process.join(settings.shutdown_seconds)
            process.kill()
            process.join()

    supervisor = threading.Thread(target=supervise)
    supervisor.start()
    try:
        yield
    finally:
        leaving.set()
        supervisor.join()
