"""Timing, and the rows that benchmarks yield."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: str


def timed(work: Callable[[], T]) -> tuple[float, T]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:,.{0 if seconds >= 100 else 1}f} s"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2g}×" if ratio >= 10 else f"{ratio:.2f}×"


def size(count: float) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def in_own_process(code: str) -> tuple[list[str], int]:
    """The lines that Python code prints, and the peak of its resident memory in bytes. Linux only."""
    peak = "\nprint(next(int(each.split()[1]) * 1024 for each in open('/proc/self/status') if 'VmHWM' in each))"
    *lines, most = subprocess.check_output([sys.executable, "-W", "ignore", "-c", code + peak], text=True).splitlines()
    return lines, int(most)
