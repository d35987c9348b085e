"""Seeding the random numbers that a user's step draws from `np.random` or `random`, in Python or under Numba."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ulamquest.engine.runtime.compiling.jit import kernel

_python_streams = threading.RLock()


@contextmanager
def seeded(seed: int, *, in_python: bool) -> Iterator[None]:
    """Numba's streams belong to the thread. Python's are shared, so they are locked, and put back afterwards."""
    _seed_compiled(seed)
    if not in_python:
        yield
        return
    with _python_streams:
        of_numpy, of_python = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        try:
            yield
        finally:
            np.random.set_state(of_numpy)  # noqa: NPY002
            random.setstate(of_python)


def next_draws(*, in_python: bool) -> tuple[float, ...]:
    """A number from each stream that `seeded` seeds."""
    return _draw_compiled() + (_draw() if in_python else ())


def _draw() -> tuple[float, float]:
    return np.random.random(), random.random()  # noqa: NPY002


_draw_compiled = kernel(_draw)


@kernel
def _seed_compiled(seed: int) -> None:
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
