"""The numbers of the paper's S_I, for a quest whose paths have no cap and so don't need it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypedDict

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.compiling.precompile import thread_pool
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.best_paths import Findings
from ulamquest.engine.search.bidirectional_bfs import BidirectionalBFS
from ulamquest.engine.search.corridor import DEFAULT_SLACK, Cap, corridor_from
from ulamquest.engine.search.counting import count_paths

_THREAD_FROM = 250_000  # nodes. With fewer, waiting for the GIL costs what the thread saves.
_MEMORY_SHARE = 1 / 8  # small, as what the thread holds comes on top of the quest's own budget


class Numbers(TypedDict, total=False):
    max_length: int | None
    intersection_size: int
    path_count: int


def with_intersection(found: Findings, budget: Budget) -> Findings:
    """Add the numbers of S_I. If it passes a limit, they stay None."""
    if found.met is None:
        return found._replace(intersection_size=0, path_count=0)
    return found._replace(met=None, **_numbers(found.met, found.erdos_number, budget))


@contextmanager
def measuring_intersection(
    network: Graph, a: Ints, b: Ints, budget: Budget
) -> Iterator[Callable[[Findings], Findings]]:
    """Measure S_I on another thread while the block finds the paths. Gives a stand-in for `with_intersection`."""
    if network.nodes < _THREAD_FROM or budget.limits.threads < 2:
        yield partial(with_intersection, budget=budget)
        return

    def measure(own: Budget) -> Numbers:
        try:
            searches = BidirectionalBFS(network, a, b, own)
            return _numbers(searches, searches.meet(), own)
        except (LimitExceeded, MemoryError):
            return {}

    def add_to(found: Findings) -> Findings:
        numbers = measured.result()
        return found._replace(met=None, **numbers) if numbers else with_intersection(found, budget)

    with thread_pool(1) as pool, budget.branch(_MEMORY_SHARE) as own:
        measured = pool.submit(measure, own)
        yield add_to


def _numbers(met: BidirectionalBFS, fewest: int | None, budget: Budget) -> Numbers:
    """Empty if B can't be reached, or at a limit."""
    try:
        _, longest, corridor = corridor_from(met, fewest, Cap(DEFAULT_SLACK), budget, weighted=False)
        if corridor is None:
            return {}
        count = count_paths(corridor, budget)
    except (LimitExceeded, MemoryError):
        return {}
    return {"max_length": longest, "intersection_size": len(corridor.inverse), "path_count": count}
