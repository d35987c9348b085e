"""Ways round the calls of other libraries that hold the GIL for long, and would stall every thread of a service."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

R = TypeVar("R")


def _here(work: Callable[[], Any]) -> Any:
    return work()


# The function that runs offloaded work. By default it runs here; a service sends it to another process.
offloader: ContextVar[Callable[[Callable[[], Any]], Any]] = ContextVar("offloader", default=_here)

_CHUNK = 1 << 19  # links or entries that such a call gets through in some tens of milliseconds


def offload(function: Callable[..., R], *arguments: Any, **options: Any) -> R:
    """Call a function, in another process if the service has set one. It and its arguments must be picklable."""
    result: R = offloader.get()(partial(function, *arguments, **options))
    return result


def offload_long(function: Callable[..., R], *arguments: Any) -> R:
    """`offload`, for calls that would keep Ctrl-C waiting for seconds. Outside a service they get a process too."""
    from multiprocessing import current_process

    from ulamquest.engine.runtime.parallel.process_pool import ProcessPool

    if offloader.get() is not _here or current_process().daemon:  # a daemon may start none
        return offload(function, *arguments)
    pool = ProcessPool()
    try:
        result: R = pool.run(partial(function, *arguments))
    finally:
        pool.close_idle()
    return result


def offload_if_large(function: Callable[..., R], matrix: Any, **options: Any) -> R:
    """Call a function of `scipy.sparse.csgraph`, and offload it if the matrix is large."""
    return offload(function, matrix, **options) if matrix.nnz > _CHUNK else function(matrix, **options)


def repeat_in_chunks(values: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """`np.repeat` in chunks, between which other threads can take the GIL."""
    ends = np.cumsum(counts)
    result = np.empty(ends[-1] if len(ends) else 0, values.dtype)
    for start in range(0, len(result), _CHUNK):
        stop = min(start + _CHUNK, len(result))
        span = slice(ends.searchsorted(start), ends.searchsorted(stop) + 1)
        result[start:stop] = np.repeat(values[span], np.diff(np.minimum(ends[span], stop), prepend=start))
    return result
