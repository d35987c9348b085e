"""Running tasks on a Dask cluster. Dask is an extra, imported when a scheduler is named."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ulamquest import __version__
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UlamQuestError, Unsupported
from ulamquest.engine.runtime.resources.budget import Budget

_TIMEOUT = 30  # seconds to wait for the scheduler, and for its first worker


class Cluster:
    def __init__(self, client: Any, budget: Budget) -> None:
        self._client, self._budget = client, budget

    @property
    def room(self) -> int:
        """Tasks to keep submitted: enough to feed every thread, as workers come and go."""
        return 2 * max(sum(self._client.nthreads().values()), 1)

    def submit(self, function: Callable[..., Any], *arguments: Any, priority: int = 0) -> Any:
        return self._client.submit(_run, __version__, function, *arguments, pure=False, priority=priority)

    def share(self, value: object) -> Any:
        """Send once what many tasks take as an argument. Unlike scattered data, it survives the loss of a worker."""
        return self.submit(pickle.loads, pickle.dumps(value))

    def finished(self, futures: list[Any]) -> list[Any]:
        """Those that have finished, after a short wait. Dask itself redoes the work of a worker that died."""
        import distributed

        self._budget.poll()
        try:
            done = list(distributed.wait(futures, 0.1, "FIRST_COMPLETED").done)
        except TimeoutError:
            return []
        for future in done:
            if future.status == "error":
                future.result()
        return done


def _run(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        raise Unsupported(f"A Dask worker has ulamquest {__version__}. Install {version} on every worker.")
    return function(*arguments)


@contextmanager
def connect_to_cluster(address: object, budget: Budget) -> Iterator[Cluster]:
    if not isinstance(address, str):
        checks.refuse("scheduler", "an address, such as tcp://127.0.0.1:8786", address)
    try:
        import distributed
    except ImportError:
        raise Unsupported("A `scheduler` needs Dask. Install the extra: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UlamQuestError(f"No Dask scheduler answers at {address}: {error}. Start one, or correct it.") from None
    with client, client.as_current():
        try:
            client.wait_for_workers(1, _TIMEOUT)
            yield Cluster(client, budget)
        except (OSError, distributed.CancelledError, distributed.KilledWorker) as error:
            raise UlamQuestError(
                f"The Dask cluster failed: {error!r}. Check its workers, and run this again."
            ) from None
