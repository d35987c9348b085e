"""Keeping BLAS on one thread.

NumPy and SciPy each bring a pool, whose idle threads spin. Between many small calls they fight over the cores, and
make an eigenvalue solve several times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its pool must be loaded to be found)
from threadpoolctl import OpenBLASController, ThreadpoolController

_pools = cache(ThreadpoolController)
_lock = threading.Lock()
_holds: list[Any] = []
# threadpoolctl ignores every thread but the first to set a limit, until that one gives way.
_give_way = OpenBLASController.clear_controlling_thread


@contextmanager
def one_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last to leave restores what the first one found."""
    with _lock:
        _holds.append(_pools().limit(limits=1, user_api="blas"))
        _give_way()
    try:
        yield
    finally:
        with _lock:
            _holds.pop().restore_original_limits()
            _give_way()
