"""The queue of jobs, kept in the catalogue.

A worker holds a job's lock while it runs it. So a running job whose lock is free has lost its worker.
"""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import sqlalchemy as sql

from ulamquest.app.problems import Busy, NotFound, problem_of
from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UlamQuestError
from ulamquest.engine.core.results import Caveat, Result
from ulamquest.engine.runtime.files import sync_folder, writing_to
from ulamquest.engine.store.catalogue import jobs
from ulamquest.engine.store.layout import our_entries, try_lock
from ulamquest.engine.store.store import Store

State = Literal["queued", "running", "done", "failed", "cancelled"]
OPEN = ("queued", "running")
_KEPT = 1_000  # ended jobs


class Job(Result):
    """A build or an import that a worker runs.

    Attributes
    ----------
    id
        Its name in `/jobs/{id}`.
    kind
        `build`, `import`, `import-matrix` or `import-currents`.
    state
        How it stands.
    progress
        The share of the work that is done, from 0 to 1.
    networks
        The names that it has stored, once it is done.
    error
        If it failed, the problem, as an error's reply would give it.
    request
        What was asked for.
    attempts
        How often a worker has started on it.
    created
        When it was asked for, in UTC.
    finished
        When it ended; null until then. A cancelled job that has not ended yet may still turn out `done`.
    """

    id: str
    kind: str
    state: State
    progress: float
    networks: tuple[str, ...]
    warnings: tuple[Caveat, ...]
    error: dict[str, Any] | None
    request: dict[str, Any]
    attempts: int
    created: str
    finished: str | None


def _job(row: Any) -> Job:
    return Job.from_dict(dict(row._mapping))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Queue:
    def __init__(self, store: Store) -> None:
        self._store = store

    def _select(self, *conditions: Any) -> list[Job]:
        with self._store.catalogue.connection() as connection:
            return [_job(row) for row in connection.execute(jobs.select().where(*conditions).order_by(jobs.c.number))]

    def _update(self, id: str, states: tuple[str, ...], **values: Any) -> bool:
        """Change a job if it is in one of `states`, and say whether it was."""
        with self._store.catalogue.connection() as connection:
            change = jobs.update().where(jobs.c.id == id, jobs.c.state.in_(states)).values(**values)
            return bool(connection.execute(change).rowcount)

    def all(self) -> list[Job]:
        return [self._finish_if_cancelled(job) for job in self._select()]

    def get(self, id: str) -> Job:
        found = self._select(jobs.c.id == id) if id.isalnum() else []
        if not found:
            raise NotFound(f"There is no job {quote(id)}. GET /jobs, or `ulamquest jobs`, lists them.")
        return self._finish_if_cancelled(found[0])

    def _finish_if_cancelled(self, job: Job) -> Job:
        """A cancelled job ends once no worker has it, since until then its network may still be stored."""
        if job.state != "cancelled" or job.finished:
            return job
        with self._try_locking(job.id) as held:
            if held:
                self._update(job.id, ("cancelled",), finished=_now())
        return next(iter(self._select(jobs.c.id == job.id)), job)

    @contextmanager
    def _try_locking(self, id: str) -> Iterator[bool]:
        """Hold a job's lock if it is free, and say whether it was."""
        path = self._store.layout.locks / f"job-{id}.lock"
        lock = try_lock(path)
        if not lock:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()
            if not self._select(jobs.c.id == id, jobs.c.state.in_(OPEN)):
                with suppress(OSError):
                    path.unlink()

    def files_of(self, id: str) -> Path:
        """The folder of what was uploaded for a job."""
        return self._store.layout.uploads / id

    def require_room(self, most: int) -> None:
        if len(self._select(jobs.c.state.in_(OPEN))) >= most:
            raise Busy(f"{most} jobs are waiting already. Try again later, or raise ULAMQUEST_MAX_JOBS.")

    def submit(self, kind: str, request: dict[str, Any], most: int, files: Path | None = None) -> Job:
        """Queue a job. It takes over the folder `files`."""
        id = uuid.uuid4().hex
        with self._store.layout.locked("jobs"), writing_to(self._store.folder):
            self.require_room(most)
            if files:
                files.rename(self.files_of(id))
                sync_folder(self._store.layout.uploads)
            with self._store.catalogue.connection() as connection:
                blank = {"state": "queued", "progress": 0.0, "networks": [], "warnings": [], "attempts": 0}
                connection.execute(jobs.insert().values(id=id, kind=kind, request=request, created=_now(), **blank))
                old = sql.select(jobs.c.number).where(jobs.c.state.not_in(OPEN)).order_by(jobs.c.number.desc())
                connection.execute(jobs.delete().where(jobs.c.number.in_(old.offset(_KEPT))))
        return self.get(id)

    def cancel(self, id: str) -> Job:
        """A job that has ended stays as it is."""
        self._update(self.get(id).id, OPEN, state="cancelled")
        return self.get(id)

    @contextmanager
    def next(self, most_attempts: int) -> Iterator[Job | None]:
        """The oldest job that no live worker has, marked as running and locked until the block ends."""
        for job in self._select(jobs.c.state.in_(OPEN)):
            with self._try_locking(job.id) as held:
                if not held:
                    continue
                job = self.get(job.id)  # another worker may have had it meanwhile
                if job.attempts >= most_attempts:
                    self.fail(job.id, _too_many_attempts(job))
                elif self._update(job.id, OPEN, state="running", attempts=job.attempts + 1):
                    yield self.get(job.id)
                    return
        yield None

    def report(self, id: str, progress: float) -> bool:
        """Note a job's progress. False if it has been cancelled."""
        return self._update(id, ("running",), progress=progress)

    def requeue(self, job: Job) -> None:
        """A worker that is told to stop hasn't been killed by its job, so the attempt doesn't count."""
        self._update(job.id, ("running",), state="queued", attempts=job.attempts - 1)

    def finish(self, id: str, networks: list[str], warnings: list[dict[str, Any]]) -> None:
        # Also if it was cancelled too late to stop it: the state says what became of the store.
        done = {"state": "done", "progress": 1.0, "networks": networks, "warnings": warnings, "finished": _now()}
        self._update(id, ("running", "cancelled"), **done)

    def fail(self, id: str, error: UlamQuestError) -> None:
        self._update(id, OPEN, state="failed", error=problem_of(error), finished=_now())

    def remove_finished_uploads(self) -> None:
        if our_entries(self._store.layout.uploads):
            with self._store.layout.locked("jobs"):
                needed = {job.id for job in self._select(jobs.c.state.in_(OPEN))}
                for folder in our_entries(self._store.layout.uploads):
                    if folder.name not in needed:
                        shutil.rmtree(folder, ignore_errors=True)


def _too_many_attempts(job: Job) -> UlamQuestError:
    return UlamQuestError(
        f"The worker died {job.attempts} times while running this job, the last time at {job.progress:.0%}. "
        "Most likely the system killed it for its memory: use a smaller M, or give the worker more memory."
    )
