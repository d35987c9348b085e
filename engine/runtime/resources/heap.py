"""When glibc keeps freed memory, and when it gives it back to the system."""

import ctypes
import gc
import platform
from collections.abc import MutableMapping
from functools import cache
from typing import Any

import numpy as np

_M_ARENA_MAX = -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None

tables: list[tuple[MutableMapping[Any, Any], Any]] = []  # large caches of what can be computed again, with their locks


def share_one_heap() -> None:
    """Call this before threads start. Otherwise each gets a heap of its own, whose free end is never given back."""
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)


@cache
def reuse_freed_memory() -> None:
    """Spare a search the page faults of fresh memory, which can be a sixth of its time.

    glibc keeps up to twice the largest block under 32 MB that was ever freed, so this frees one without touching it.
    """
    np.empty(30 << 20, np.uint8)


def forget_tables() -> None:
    for table, lock in tables:
        with lock:
            table.clear()


def give_back() -> None:
    gc.collect()
    if _glibc:
        _glibc.malloc_trim(ctypes.c_size_t(0))
