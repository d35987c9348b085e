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
_limiters: list[Any] = []
# threadpoolctl obeys only the first thread that sets a limit, until that thread releases control.
_release_control = OpenBLASController.clear_controlling_thread


@contextmanager
def one_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last to leave restores what the first one found."""
    with _lock:
        _limiters.append(_pools().limit(limits=1, user_api="blas"))
        _release_control()
    try:
        yield
    finally:
        with _lock:
            _limiters.pop().restore_original_limits()
            _release_control()
