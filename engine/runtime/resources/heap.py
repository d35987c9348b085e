"""Giving freed memory back to the system, which glibc does only when asked."""

import ctypes
import gc
import platform
from collections.abc import MutableMapping
from typing import Any

_M_ARENA_MAX = -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None

tables: list[tuple[MutableMapping[Any, Any], Any]] = []  # large caches of what can be computed again, with their locks


def share_one_heap() -> None:
    """Call this before threads start. Otherwise each gets a heap of its own, whose free end is never given back."""
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)


def forget_tables() -> None:
    for cache, lock in tables:
        with lock:
            cache.clear()


def give_back() -> None:
    gc.collect()
    if _glibc:
        _glibc.malloc_trim(ctypes.c_size_t(0))
