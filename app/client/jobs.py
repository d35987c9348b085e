"""A service's jobs: looking at them, and waiting for one."""

import time
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from ulamquest.app.client.connection import Connection, error_of
from ulamquest.engine.core.errors import Cancelled, ServiceUnreachable, UlamQuestError
from ulamquest.engine.runtime.progress import report_progress

_SCALE = 1000  # a job knows only the share that is done
_LONGEST_PAUSE = 0.5
_OUTAGE_SECONDS = 60  # a job outlives a restart of its service


class Jobs:
    """As `Queue`, but its jobs are their replies' bodies."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> Any:
        return self._connection.json("GET", "/jobs")

    def get(self, id: str) -> Any:
        return self._connection.json("GET", f"/jobs/{quote(id, safe='')}")

    def cancel(self, id: str) -> Any:
        return self._connection.json("DELETE", f"/jobs/{quote(id, safe='')}")

    def wait(self, job: Any, progress: object, label: str) -> Any:
        """The job once it is done. As work here would be, it is stopped by Ctrl-C or by `progress` raising."""
        try:
            with report_progress(progress, label, None) as report:
                pause = 0.02
                while not job["finished"]:
                    report(round(job["progress"] * _SCALE), _SCALE)
                    pause = min(1.5 * pause, _LONGEST_PAUSE)
                    time.sleep(pause)
                    job = self._get_despite_outage(job["id"])
                if job["state"] == "done":
                    report(_SCALE, _SCALE)
        except ServiceUnreachable as error:
            raise ServiceUnreachable(f"{error.detail} The job {job['id']} is still in its queue.") from None
        except BaseException:
            with suppress(UlamQuestError):
                self.cancel(job["id"])
            raise
        if job["state"] != "done":
            raise error_of(job["error"]) if job["error"] else Cancelled("The job was cancelled on the service.")
        return job

    def _get_despite_outage(self, id: str) -> Any:
        deadline = time.monotonic() + _OUTAGE_SECONDS
        while time.monotonic() < deadline:
            with suppress(ServiceUnreachable, Cancelled):
                return self.get(id)
            time.sleep(_LONGEST_PAUSE)
        return self.get(id)
