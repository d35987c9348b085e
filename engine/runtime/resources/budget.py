"""The time and memory that one piece of work may use.

Kernels neither allocate nor run for long. The Python around them takes large arrays from the budget and
polls it between calls, which is how limits, cancelling and Ctrl-C reach compiled code.
"""

import copy
import math
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core.errors import Cancelled, LimitExceeded
from ulamquest.engine.runtime.compiling.precompile import working_time
from ulamquest.engine.runtime.resources.limits import Limits, environment_limits, machine_memory, variable

T = TypeVar("T", bound=np.generic)

WORK_PER_CALL = 1 << 22  # links or steps that a kernel handles before it returns: some milliseconds
_TRACKED_FROM = 1 << 18  # bytes; smaller arrays are few, and cost more to track than to make
_ADVICE = "Ask for less"

_active: ContextVar["Budget | None"] = ContextVar("budget", default=None)
_advice: ContextVar[str] = ContextVar("advice", default=_ADVICE)


def in_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


class Budget:
    """Without `seconds` and `memory`, work runs until interrupted, within a share of the machine's memory."""

    def __init__(
        self, limits: Limits | None = None, *, seconds: float | None = None, memory: int | None = None
    ) -> None:
        self.limits = limits or environment_limits()
        self._seconds = math.inf if seconds is None else seconds
        self._deadline = working_time() + self._seconds
        self._memory, self._memory_setting = int(machine_memory() * self.limits.memory_share), "memory_share"
        if memory is not None and memory < self._memory:
            self._memory, self._memory_setting = memory, "request_memory"
        self._held = 0
        self._lock = threading.RLock()  # reentrant, as a finalizer can run at any allocation
        self._cancelled = False
        self._parent: Budget | None = None

    @contextmanager
    def applied(self) -> Iterator["Budget"]:
        """Make this the budget of the engine's calls inside the block, on this thread."""
        token = _active.set(self)
        try:
            yield self
        finally:
            _active.reset(token)

    @contextmanager
    def branch(self, memory_share: float = 1.0) -> Iterator["Budget"]:
        """A budget for helper threads, with this one's time and a share of its memory. It ends with the block."""
        branch = copy.copy(self)
        branch._parent, branch._memory = self, int(memory_share * self._memory)
        try:
            yield branch
        finally:
            branch.cancel()

    def cancel(self) -> None:
        """Make the work stop at its next poll. Any thread may call this."""
        self._cancelled = True

    def poll(self) -> None:
        if self._parent:
            self._parent.poll()
        if self._cancelled:
            raise Cancelled("The work was cancelled.")
        if working_time() > self._deadline:
            raise _limit_error(f"takes over {self._seconds:g} s", self._seconds, "request_seconds")

    def spans(self, count: int, work_each: int) -> Iterator[tuple[int, int]]:
        """Cut range(count) into (start, stop) pairs, each enough for one call of a kernel, and poll before each."""
        stride = WORK_PER_CALL // (work_each + 1) + 1
        for start in range(0, count, stride):
            self.poll()
            yield start, min(start + stride, count)

    def require(self, size: float) -> None:
        """Refuse now if `size` more bytes won't fit."""
        if self._held + size > self._memory:
            needs = f"needs {in_bytes(self._held + size)} or more, and may use {in_bytes(self._memory)}"
            raise _limit_error(needs, self._memory, self._memory_setting)

    def array(self, shape: int | tuple[int, ...], dtype: type[T], *, zeroed: bool = False) -> NDArray[T]:
        """A new array, charged to the budget for as long as it lives."""
        make = np.zeros if zeroed else np.empty
        size = (shape if isinstance(shape, int) else math.prod(map(int, shape))) * np.dtype(dtype).itemsize
        if size < _TRACKED_FROM:
            return make(shape, dtype)
        with self._lock:
            self.require(size)
            array = make(shape, dtype)
            self._held += size
        weakref.finalize(array, self._release, size).atexit = False
        return array

    def enlarged(self, array: NDArray[Any], length: int, used: int) -> NDArray[Any]:
        """A longer array that starts with the first `used` entries of `array`."""
        longer = self.array(length, array.dtype.type)
        longer[:used] = array[:used]
        return longer

    def _release(self, size: int) -> None:
        with self._lock:
            self._held -= size


def _limit_error(problem: str, limit: float, setting: str) -> LimitExceeded:
    name = variable(setting)
    return LimitExceeded(f"This {problem}. {_advice.get()}, or raise {name}.", limit=limit, setting=name)


def current_budget() -> Budget:
    """The budget in force, or a fresh one."""
    return _active.get() or Budget()


@contextmanager
def use_budget(advice: str = _ADVICE) -> Iterator[Budget]:
    """Give the current budget to a block of work. If the work passes a limit, the error suggests `advice`."""
    token = _advice.set(advice)
    budget = current_budget()
    try:
        with budget.applied():
            yield budget
    except MemoryError:
        raise LimitExceeded(
            f"The system has no more memory to give. {advice}.", limit=machine_memory(), setting=None
        ) from None
    finally:
        _advice.reset(token)
