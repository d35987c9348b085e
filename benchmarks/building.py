"""Counting orbits, and the default build, beside a plain loop."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np

from benchmarks.harness import Row, duration, in_own_process, size, timed, times
from benchmarks.inputs import MAP
from ulamquest.engine.builders.shards import Work, add_up, shards_of
from ulamquest.engine.builders.stencil_counter import StencilCounter
from ulamquest.engine.runtime.progress import silent
from ulamquest.engine.runtime.resources.budget import Budget


@numba.njit(error_model="numpy")
def plain_loop(K, M, width, steps):
    """One orbit, counted as ours are: by folded cell, and move modulo the stencil's width.

    The fastest such loop that we found has 32-bit counters, and no `%` on floats.
    """
    counts = np.zeros((M * M // 2, width), np.uint32)
    x, p, kick = 0.1 / math.tau, 0.1 / math.tau, K / math.tau
    for _ in range(steps):
        if p >= 0.5:
            x, p = 1 - x, 1 - p
        i, j = min(int(x * M), M - 1), min(int(p * M), M // 2 - 1)
        p += kick * math.sin(math.tau * x)
        x += p
        counts[i * (M // 2) + j, (math.floor(x * M) + math.floor(p * M) - 2 * j - i) % width] += 1
        x, p = x - np.floor(x), p - np.floor(p)
    return counts


def by_column(counts: np.ndarray, M: int) -> np.ndarray:
    return counts.reshape(M, M // 2, -1).sum(axis=1) / counts.sum() * M


def run() -> Iterator[Row]:
    plain_loop(MAP.K, 20, 18, 1)
    work, plain_steps = Work(Budget(), Budget().limits.threads, silent), 10**8
    add_up(StencilCounter(MAP, MAP.kick, MAP.grid(20, fold=True), MAP.start), shards_of(1, 0), work)
    for M, steps in ((400, 5 * 10**9), (3200, 5 * 10**9)):
        counter = StencilCounter(MAP, MAP.kick, MAP.grid(M, fold=True), MAP.start)
        seconds, theirs = timed(lambda M=M, counter=counter: plain_loop(MAP.K, M, counter.width, plain_steps))
        plain_rate = plain_steps / seconds
        seconds, ours = timed(lambda counter=counter, steps=steps: add_up(counter, shards_of(steps, 0), work))
        assert np.abs(by_column(ours.counts, M) - by_column(theirs, M)).max() < 6 * (M / plain_steps) ** 0.5
        del ours, theirs
        rates = (f"{rate / 1e6:,.{1 if rate < 1e8 else 0}f} M steps/s" for rate in (steps / seconds, plain_rate))
        yield Row(
            f"counting orbits, M = {M}",
            next(rates),
            f"plain Numba loop: {next(rates)}",
            times(steps / seconds / plain_rate),
        )

    with tempfile.TemporaryDirectory() as folder:
        (seconds, links), peak = in_own_process(f"""
import time, ulamquest as uq
uq.build("standard", M=20, fold=True)
store, began = uq.Store({folder!r}), time.perf_counter()
network = store.build("standard", M=3200, fold=True)
print(time.perf_counter() - began, network.links, sep="\\n")""")
        on_disk = sum(file.stat().st_size for file in Path(folder).glob("networks/*/*")) / int(links)
    ours = f"{duration(float(seconds))}; peak {size(peak)}; {on_disk:.1f} bytes a link on disk"
    yield Row("folded build and save, M = 3200", ours, "", "")
