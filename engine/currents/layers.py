"""Counting the links of every date, on threads or on a cluster, and joining them into one graph."""

import math
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.builders.shards import Work
from ulamquest.engine.core.errors import StorageFull
from ulamquest.engine.currents.moves import Moves, carry_cells
from ulamquest.engine.currents.particles.tracker import Tracker
from ulamquest.engine.currents.scales import Scales
from ulamquest.engine.currents.spool import Spool
from ulamquest.engine.network.arrays import Arrays, Index, offsets_of
from ulamquest.engine.network.currents import Currents, Endings, VelocityField
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.runtime.compiling.jit import read_only
from ulamquest.engine.runtime.parallel.cluster import connect_to_cluster
from ulamquest.engine.runtime.resources.budget import Budget

_POINTS, _STEADY_POINTS = 32, 256  # a cell. Steady links are used again and again, so their errors don't average out
_CELLS_PER_SHARD = 1 << 12
_ENDINGS = {"source": np.int32, "fate": np.uint8, "cell": np.int32, "probability": np.float64, "time": np.float32}
_SPOOLED: dict[str, Any] = {"source": np.int32, "target": np.int32, "probability": np.float64, "reach": np.float32}
_SPOOLED |= {f"ending_{name}": dtype for name, dtype in _ENDINGS.items()}


class Shards:
    """Each is some cells of one date, with a seed of its own, so the network is the same whoever counts which."""

    def __init__(self, scales: Scales, field: VelocityField, seed: int) -> None:
        self.cells, self.timeline, self.motion, _ = scales
        self.field, self.seed = field, seed
        self.points = _STEADY_POINTS if self.timeline.kind == "steady" else _POINTS
        self.per_date = -(-self.cells.count // _CELLS_PER_SHARD)
        self.count = self.per_date * self.timeline.links

    @property
    def steps_each(self) -> int:
        """The Runge–Kutta steps of a shard."""
        return round(self.cells.count / self.per_date * self.points * math.ceil(self.timeline.lag / self.motion.step))

    def times_of(self, shard: int) -> tuple[float, float]:
        return self.timeline.time_of(shard // self.per_date), self.timeline.time_of(shard // self.per_date + 1)

    def count_moves(self, tracker: Tracker, shard: int, budget: Budget) -> Moves:
        part, size = shard % self.per_date, self.cells.count
        cells = np.arange(part * size // self.per_date, (part + 1) * size // self.per_date)
        generator = np.random.default_rng([self.seed, shard])
        return carry_cells(tracker, cells, self.points, self.times_of(shard), generator, budget)


def count_layers(shards: Shards, folder: Path, work: Work, *, resumable: bool) -> tuple[StoredGraph, Currents]:
    """The files in `folder` hold the links. If it is `resumable`, the count goes on from what they hold."""
    spool, size, saved_at = Spool(folder, _SPOOLED), shards.cells.count, time.monotonic()
    run = _on_threads if work.scheduler is None else _on_cluster
    work.progress(spool.parts * shards.steps_each, shards.count * shards.steps_each)
    try:
        with closing(run(shards, range(spool.parts, shards.count), work)) as counted:
            for moves in counted:
                layer = spool.parts // shards.per_date
                here, there = layer * size, (layer + 1) % shards.timeline.layers * size
                endings = moves.endings._replace(source=moves.endings.source + here)
                spool.append(
                    source=moves.source + here,
                    target=moves.target + there,
                    probability=moves.probability,
                    reach=moves.reach,
                    **{f"ending_{name}": each for name, each in endings._asdict().items()},
                )
                if resumable and time.monotonic() > saved_at + work.budget.limits.checkpoint_seconds:
                    spool.mark()
                    saved_at = time.monotonic()
                work.progress(spool.parts * shards.steps_each, shards.count * shards.steps_each)
    except BaseException:
        if resumable:
            with suppress(OSError, StorageFull):
                spool.mark()
        raise
    return _joined(shards, spool, folder, work.budget)


def _on_threads(shards: Shards, numbers: range, work: Work) -> Generator[Moves]:
    tracker, running = Tracker(shards.cells, shards.field, shards.motion), deque[Future[Moves]]()
    with ThreadPoolExecutor(work.threads) as pool, work.budget.branch() as shared:
        for position in range(len(numbers)):
            for number in numbers[position + len(running) : position + 2 * work.threads]:
                running.append(pool.submit(shards.count_moves, tracker, number, shared))
            while not wait([running[0]], 0.1).done:
                work.budget.poll()
            yield running.popleft().result()


def _on_cluster(shards: Shards, numbers: range, work: Work) -> Generator[Moves]:
    """A worker gets only the frames of its date, so it needs no access to the files."""
    running = deque[Any]()
    with connect_to_cluster(work.scheduler, work.budget) as cluster:
        scales = cluster.share(Scales(shards.cells.in_layers(1), shards.timeline, shards.motion, {}))
        for position in range(len(numbers)):
            for number in numbers[position + len(running) : position + cluster.room]:
                frames = shards.field.during(*shards.times_of(number))
                running.append(cluster.submit(_count_on_worker, scales, frames, shards.seed, number))
            while not cluster.finished([running[0]]):
                pass
            yield running.popleft().result()


def _count_on_worker(scales: Scales, frames: VelocityField, seed: int, number: int) -> Moves:
    return Shards(scales, frames, seed).count_moves(Tracker(scales.cells, frames, scales.motion), number, Budget())


def _joined(shards: Shards, spool: Spool, folder: Path, budget: Budget) -> tuple[StoredGraph, Currents]:
    cells = shards.cells.in_layers(shards.timeline.layers)
    budget.require(40 * cells.size)
    links = map(spool.mapped, ("source", "target", "probability"))
    arrays = Arrays(np.arange(cells.size), np.zeros(cells.size, np.int64), *links)
    graph = StoredGraph(cells, arrays, False, _index_by_layer(arrays, shards, folder / "index", budget))
    endings = Endings(*(read_only(spool.mapped(f"ending_{name}")) for name in Endings._fields))
    reach = read_only(spool.mapped("reach").reshape(-1, 4))
    return graph, Currents(shards.timeline, shards.motion, shards.field, endings, reach)


def _index_by_layer(arrays: Arrays, shards: Shards, folder: Path, budget: Budget) -> Index:
    """As `index_of`, with one layer in memory at a time. The links into a layer all come from the one before."""
    offsets, size, layers = offsets_of(arrays), shards.cells.count, shards.timeline.layers
    spool, back_offsets = Spool(folder, {"sources": np.int32}), np.zeros(len(offsets), np.int64)
    for layer in range(layers):
        budget.poll()
        here, before = layer * size, (layer - 1) % layers * size
        rows = offsets[before : before + size + 1]
        targets = arrays.target[rows[0] : rows[-1]] - here
        back = scipy.sparse.csr_array((np.zeros(len(targets), np.bool_), targets, rows - rows[0]), (size, size)).tocsc()
        back_offsets[here : here + size + 1] = back_offsets[here] + back.indptr
        spool.append(sources=back.indices + before)
    return Index(read_only(offsets), read_only(back_offsets), read_only(spool.mapped("sources")))
