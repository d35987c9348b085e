"""Layers, opening and surveys at M = 3200, beside SciPy."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

import ulamquest as uq
from benchmarks.harness import Row, duration, timed, times
from benchmarks.inputs import SCRATCH, pairs, ratios, rows_of, spread, stored
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits


def run() -> Iterator[Row]:
    network, first = stored(3200), pairs(1)[0]
    matrix, ours, alone, theirs = network.to_scipy(), [], [], []
    uq.erdos(network, (0, 0))
    uq.quest(stored(400), *first)
    for pair in pairs(5):
        seconds, layers = timed(lambda pair=pair: uq.erdos(network, pair[0]))
        took, order = timed(
            lambda pair=pair: breadth_first_order(matrix, rows_of(network, pair)[0], return_predecessors=False)
        )
        for level in np.split(np.stack([order, layers.attached.nodes]), np.cumsum(layers.layer_sizes), axis=1):
            assert np.array_equal(*np.sort(level))
        with Budget(Limits.read(threads=1)).applied():
            alone.append(timed(lambda pair=pair: uq.erdos(network, pair[0]))[0])
        ours.append(seconds)
        theirs.append(took)
    for label, each in (("", ours), (", on one thread", alone)):
        peer = f"SciPy `breadth_first_order`: {spread(theirs)}"
        yield Row(f"whole Erdős layers, M = 3200{label}", spread(each), peer, ratios(theirs, each))

    matrix.data = 1 / matrix.data
    scipy.sparse.save_npz(file := Path(SCRATCH.name, "matrix.npz"), matrix, compressed=False)
    seconds, _ = timed(lambda: uq.quest(uq.Store(SCRATCH.name).open(network.name), *first))
    took, _ = timed(lambda: dijkstra(scipy.sparse.load_npz(file), indices=rows_of(network, first)[0]))
    yield Row(
        "open M = 3200 and answer a quest",
        duration(seconds),
        f"`load_npz` and `dijkstra`: {duration(took)}",
        times(took / seconds),
    )

    for M, count in ((400, 400), (3200, 100)):
        ends = pairs(count)
        uq.survey(stored(M), ends)
        rounds = [
            [timed(lambda n=n, M=M, ends=ends: uq.survey(stored(M), ends, threads=n)) for n in (1, 2)] for _ in range(3)
        ]
        assert all(one[1] == two[1] for one, two in rounds)
        one, two = (statistics.median(each[n][0] for each in rounds) for n in (0, 1))
        yield Row(
            f"survey of {count} pairs, M = {M}, two threads",
            duration(two),
            f"one thread: {duration(one)}",
            times(one / two),
        )

    uq.naive_surfer(stored(400), *first)
    runs = sorted(
        (result.steps, seconds)
        for seconds, result in (timed(lambda pair=pair: uq.naive_surfer(network, *pair)) for pair in pairs())
    )
    short, long = (np.sum(part, axis=0) / len(part) for part in (runs[:5], runs[-5:]))
    rates = (f"{seconds / steps * 1e9:.0f} ns a step over {steps:,.0f}" for steps, seconds in (long, short))
    slowdown = long[1] / long[0] / (short[1] / short[0])
    yield Row(
        "naive surfer, M = 3200, 5 longest runs",
        next(rates),
        f"5 shortest: {next(rates)}",
        f"{times(slowdown)} the time a step",
    )
