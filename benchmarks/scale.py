"""How the time and memory of a quest grow with M. Each size runs in a process of its own."""

import statistics
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Row, duration, in_own_process, size, times
from benchmarks.inputs import PAIRS, dijkstra_at_3200, pairs, spread

QUESTS = """
uq.quest(network, (0.1, 0.1), (0.1, 0.1), slack=0)
for pair in {pairs}:
    began = time.perf_counter()
    result = uq.quest(network, *pair)
    print(time.perf_counter() - began)
    assert uq.path(network, result.paths[0].points).resistance == result.paths[0].resistance
"""


def run() -> Iterator[Row]:
    peer = dijkstra_at_3200()[0]
    for M in (200, 400, 800, 1600, 3200):
        with tempfile.TemporaryDirectory() as folder:
            opening = (
                f"import time, ulamquest as uq\nuq.build('standard', M=4, fold=True)\nstore = uq.Store({folder!r})\n"
            )
            building = f"began = time.perf_counter()\nnetwork = store.build('standard', M={M}, fold=True)\n"
            building += "print(time.perf_counter() - began)"
            (build, *seconds), peak = in_own_process(opening + building + QUESTS.format(pairs=pairs()))
        ours = f"build {duration(float(build))}, peak {size(peak)}; quest {spread(list(map(float, seconds)))}"
        yield Row(f"stored, M = {M}", ours, "", "")
    for M in (3200, 10**4, 10**5, 10**6):
        code = f"import time, ulamquest as uq\nnetwork = uq.virtual('standard', M={M}, fold=True)"
        lines, peak = in_own_process(code + QUESTS.format(pairs=pairs(5 if M == 10**6 else PAIRS)))
        seconds = list(map(float, lines))
        ratio = f"{times(peer / statistics.median(seconds))}, worst {times(peer / max(seconds))}"
        yield Row(
            f"virtual, M = {M:,}",
            f"quest {spread(seconds)}; peak {size(peak)}",
            f"`dijkstra` at M = 3200: {duration(peer)}",
            ratio,
        )
