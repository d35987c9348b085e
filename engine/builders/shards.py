"""Counting cut into seeded shards. Their counts add up, so it doesn't matter who runs which, or when."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from ulamquest.engine.budget import Budget
from ulamquest.engine.progress import Progress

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


@dataclass(frozen=True)
class Work:
    """How a build is run, as opposed to what it gives."""

    budget: Budget
    threads: int
    progress: Progress


def add_up(counter: Counter[Tally], shards: Sequence[Shard], work: Work) -> Tally:
    """Run the shards on threads."""
    tally, total = counter.empty(), sum(shard.steps for shard in shards)
    made = [0] * len(shards)
    adding = threading.Lock()

    def run(position: int) -> None:
        def tick(steps: int) -> None:
            shared.poll()
            made[position] += steps

        tick(0)
        counted = counter.count(shards[position], tick)
        with adding:
            counter.add(tally, counted)

    with ThreadPoolExecutor(work.threads) as pool, work.budget.branch() as shared:
        pending = {pool.submit(run, position) for position in range(len(shards))}
        while pending:
            work.progress(sum(made), total)
            finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in finished:
                future.result()
    work.progress(total, total)
    return tally
