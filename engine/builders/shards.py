"""Counting cut into seeded shards. Their counts add up, so it doesn't matter who runs which, or when."""

import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ulamquest.engine.builders.checkpoint import Checkpoint, Counts
from ulamquest.engine.runtime.compiling.precompile import thread_pool
from ulamquest.engine.runtime.parallel.cluster import connect_to_cluster
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.runtime.resources.budget import Budget

Tally = TypeVar("Tally")

FEWEST_SHARDS = 16
LONGEST_SHARD = 2**31  # steps: some seconds


@dataclass(frozen=True)
class Shard:
    seed: int
    number: int
    steps: int

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number])


def shards_of(steps: int, seed: int) -> list[Shard]:
    """The cut depends on `steps` alone: not on the grid, and not on the machine."""
    count = min(steps, max(FEWEST_SHARDS, -(-steps // LONGEST_SHARD)))
    share, extra = divmod(steps, count)
    return [Shard(seed, number, share + (number < extra)) for number in range(count)]


class Counter(Protocol, Generic[Tally]):
    def empty(self) -> Tally:
        """The tally of no shards."""

    def count(self, shard: Shard, tick: Callable[[int], None]) -> Any:
        """Run a shard. It calls `tick` with the steps made every few milliseconds, and lets it raise."""

    def add(self, tally: Tally, counted: Any) -> None:
        """Add what `count` returned to the tally."""

    def arrays(self, tally: Tally) -> Counts:
        """The tally as it is saved and sent."""

    def merge(self, tally: Tally, arrays: Counts) -> None:
        """Add another tally's arrays to the tally."""


@dataclass(frozen=True)
class Work:
    """How a build is run, as opposed to what it gives."""

    budget: Budget
    threads: int
    progress: Progress
    scheduler: object = None
    checkpoint: Checkpoint | None = None


class _News(NamedTuple):
    """What an executor reports, several times a second."""

    steps: int  # made so far
    shards: Sequence[int] = ()  # that `add` brings to a tally
    add: Callable[[Any], None] | None = None


def add_up(counter: Counter[Tally], shards: Sequence[Shard], work: Work) -> Tally:
    """Only this thread touches the tally, so between additions it is exactly that of the shards in `done`."""
    tally, done = counter.empty(), set[int]()
    if work.checkpoint and (saved := work.checkpoint.load()):
        done = saved[0]
        counter.merge(tally, saved[1])
        del saved
    left = [shard for shard in shards if shard.number not in done]
    total, kept, saved_at, whole = sum(shard.steps for shard in shards), len(done), time.monotonic(), True
    before = total - sum(shard.steps for shard in left)

    def save() -> None:
        nonlocal kept, saved_at
        if work.checkpoint and whole and len(done) > kept:
            work.checkpoint.save(done, counter.arrays(tally))
            kept, saved_at = len(done), time.monotonic()

    work.progress(before, total)
    try:
        with closing((_on_threads if work.scheduler is None else _on_cluster)(counter, left, work)) as executor:
            for steps, numbers, add in executor:
                if add:
                    whole = False  # Ctrl-C can come between any two lines
                    add(tally)
                    done.update(numbers)
                    whole = True
                if len(done) < len(shards) and time.monotonic() > saved_at + work.budget.limits.checkpoint_seconds:
                    save()
                work.progress(before + steps, total)
    except BaseException:
        save()
        raise
    return tally


def _on_threads(counter: Counter[Any], shards: list[Shard], work: Work) -> Generator[_News]:
    made, waiting = dict[int, int](), shards[::-1]
    running: dict[Future[Any], int] = {}
    ended = 0

    def tick(number: int, steps: int) -> None:
        shared.poll()
        made[number] += steps

    with thread_pool(work.threads) as pool, work.budget.branch() as shared:
        while waiting or running:
            while waiting and len(running) <= work.threads:  # one more, to start on while another is added
                made[(shard := waiting.pop()).number] = 0
                running[pool.submit(counter.count, shard, partial(tick, shard.number))] = shard.number
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                ended += made.pop(number := running.pop(future))
                yield _News(ended + sum(made.values()), [number], partial(counter.add, counted=future.result()))
            yield _News(ended + sum(made.values()))


def _on_cluster(counter: Counter[Any], shards: list[Shard], work: Work) -> Generator[_News]:
    """Workers add their counts up two by two. This process fetches one sum, whenever a checkpoint is due."""
    waiting, steps, fetched_at = shards[::-1], 0, time.monotonic()
    counting: dict[Any, Shard] = {}
    holds: dict[Any, list[int]] = {}  # every task that is running or not yet added to another, with its shards
    ready = None
    with connect_to_cluster(work.scheduler, work.budget) as cluster:
        while waiting or holds:
            for _ in range(min(len(waiting), cluster.room - len(holds) + 1)):
                future = cluster.submit(_count_shard, counter, shard := waiting.pop())
                counting[future], holds[future] = shard, [shard.number]
            running = [future for future in holds if future is not ready]
            for future in cluster.finished(running) if running else ():
                steps += counting.pop(future).steps if future in counting else 0
                if ready is None:
                    ready = future
                else:
                    both = cluster.submit(_merge_counts, counter, ready, future, priority=1)
                    holds[both], ready = holds.pop(ready) + holds.pop(future), None
            due = time.monotonic() > fetched_at + work.budget.limits.checkpoint_seconds
            if ready is not None and (due or (len(holds) == 1 and not waiting)):
                yield _News(steps, holds.pop(ready), partial(counter.merge, arrays=ready.result()))
                ready, fetched_at = None, time.monotonic()
            yield _News(steps)


def _count_shard(counter: Counter[Any], shard: Shard) -> Counts:
    counter.add(tally := counter.empty(), counter.count(shard, lambda _steps: None))
    return counter.arrays(tally)


def _merge_counts(counter: Counter[Any], *parts: Counts) -> Counts:
    tally = counter.empty()
    for part in parts:
        counter.merge(tally, part)
    return counter.arrays(tally)
