"""The best path for many pairs, on all cores."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ulamquest.engine.analyses.base import Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.analyses.paths.pairs import draw_pairs
from ulamquest.engine.analyses.paths.path_result import is_thin, sum_in_order
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, UlamQuestError, Unsupported
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.locate import locate_cell
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.plots.scenes import BLUE
from ulamquest.engine.runtime.compiling.precompile import thread_pool
from ulamquest.engine.runtime.parallel.cluster import connect_to_cluster
from ulamquest.engine.runtime.progress import Progress, report_progress
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.search.best_paths import best_paths
from ulamquest.engine.search.corridor import Cap, read_optional_cap
from ulamquest.engine.search.costs import COSTS, Cost
from ulamquest.engine.search.counting import log10_of
from ulamquest.engine.search.intersection_numbers import with_intersection
from ulamquest.engine.space.places import PairLike, read_place
from ulamquest.engine.space.regions import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]
_FOUND = ("erdos_number", "length", "resistance", "optimal", "intersection_size", "log10_path_count")
_FAULTS = {
    "not_optimal": "a path longer than the cap is cheaper. Leave `slack` and `max_length` out to find those.",
    "thin_counts": "the best path uses a link whose count is mostly noise. Count more moves, or use larger cells.",
}


class SurveyResult(NetworkAnswer):
    """The best path of each pair.

    Attributes
    ----------
    not_optimal
        With a cap, the pairs for which a path beyond it is cheaper.
    unreachable
        The pairs with no path, or with none within the cap.
    failed
        The pairs that gave an error.
    rows
        One flat row a pair: a_0, a_1, b_0, b_1 (the points), status, erdos_number, length, resistance, optimal,
        intersection_size and log10_path_count. `status` is ok, unreachable or an error's code.
    """

    not_optimal: int
    unreachable: int
    failed: int
    rows: tuple[Row, ...]

    def _table(self) -> Columns:
        return {name: [row[name] for row in self.rows] for name in (self.rows or [{"status": None}])[0]}

    def _chart(self, ax: "Axes") -> None:
        found = np.reshape([(row["length"], row["resistance"]) for row in self.rows if row["status"] == "ok"], (-1, 2))
        ax.scatter(found[:, 0], found[:, 1], s=12, alpha=0.4, linewidths=0, color=BLUE)
        title = f"{len(found):,} of {len(self.rows):,} pairs"
        ax.set(xlabel="length of the best path", ylabel="its resistance", title=title)
        ax.locator_params("x", integer=True)


@dataclass(frozen=True)
class _Question:
    network: Graph
    cap: Cap | None
    no_cap: bool
    kind: int
    snap: bool

    def rows(self, pairs: Sequence[Sequence[object]], budget: Budget) -> list[Row]:
        with budget.applied():
            return [self._row(*each, budget) for each in zip(pairs, self._plainly_located(pairs), strict=True)]

    def _plainly_located(self, pairs: Sequence[Sequence[Any]]) -> list[list[int]]:
        """The nodes of pairs of plain points, all at once, which is far quicker. −1 leaves an end to `locate_cell`."""
        ends = [end.tolist() if isinstance(end, np.ndarray) else end for pair in pairs for end in pair]
        if all(isinstance(end, list | tuple) and all(isinstance(each, float) for each in end) for end in ends):
            with suppress(UlamQuestError):
                partition = self.network.partition
                return self.network.node_at(partition.index_of(partition.cell_of(ends))).reshape(-1, 2).tolist()
        return [[-1, -1]] * len(pairs)

    def _row(self, pair: Sequence[Any], ends: list[int], budget: Budget) -> Row:
        """With its path's nodes, and whether that rests on thin counts, which the reply's row leaves out."""
        points = pair if (plain := min(ends) >= 0) else map(self._point, pair)
        row: Row = {
            f"{end}_{axis}": None if value is None else float(value)
            for end, point in zip("ab", points, strict=True)
            for axis, value in enumerate(point)
        }
        row |= {"status": "ok", **dict.fromkeys(_FOUND)}
        try:
            with use_budget():
                a, b = ends if plain else (locate_cell(self.network, "pairs", end, self.snap)[0] for end in pair)
                start, goal = np.array([a]), np.array([b])
                found = best_paths(self.network, start, goal, 1, self.cap, self.kind, False, budget)
                if self.cap is None and not self.no_cap:
                    found = with_intersection(found, budget)
        except UlamQuestError as error:
            budget.poll()  # running out of time is no failure of this pair
            return row | {"status": error.code}
        row |= {name: getattr(found, name) for name in ("erdos_number", "optimal", "intersection_size")}
        if not found.routes:
            return row | {"status": "unreachable"}
        _, nodes, probabilities = found.routes[0]
        row |= {"nodes": nodes, "thin": is_thin(self.network.counts_of(nodes[:-1], probabilities))}
        price = {"length": len(probabilities), "resistance": sum_in_order(1 / probabilities)}
        return row | price | {"log10_path_count": log10_of(found.path_count)}

    def _point(self, place: object) -> Sequence[float | None]:
        partition = self.network.partition
        point = [None] * partition.dimensions
        with suppress(UlamQuestError):
            if isinstance(read := read_place("pairs", place, partition), Cell):
                read = partition.center_of(partition.checked(read.indices))
            point = read.tolist() if isinstance(read, np.ndarray) else point
        return point


@analysis(random_pairs=10)
def survey(
    network: Network,
    pairs: Sequence[PairLike] | None = None,
    *,
    random_pairs: Count | None = None,
    seed: Natural = 0,
    slack: Natural | None = None,
    max_length: Natural | None = None,
    no_cap: bool = False,
    cost: Cost = "resistance",
    snap: bool = False,
    threads: Count | None = None,
    scheduler: str | None = None,
    progress: bool | Progress | None = None,
) -> SurveyResult:
    """Find the best path for many pairs at once.

    Each pair gets a `quest` with k = 1. Over random pairs the least resistance grows as R ∝ ln N with the number of
    nodes (Sec. VII of the paper).

    Parameters
    ----------
    network
        The network.
    pairs
        The pairs to survey, each with its two points or cells.
    random_pairs
        Instead of `pairs`, draw this many from the chaotic sea.
    seed
        The seed of the random pairs.
    slack
        A cap: list only paths with at most this many links more than the fewest. By default there is none.
    max_length
        Instead of `slack`: list only paths with at most this many links.
    no_cap
        Leave out the set S_I and its numbers, which saves time. The paths are those of the default.
    cost
        What to minimise: resistance, log_probability (the most probable path first) or length.
    snap
        Use the nearest node for a place that is none, such as a point in an island.
    threads
        By default one a core.
    scheduler
        The address of a Dask scheduler, whose workers then survey a virtual network.
    progress
        True for a bar on standard error, or a function of (pairs done, pairs in all).

    Returns
    -------
    SurveyResult
        `to_frame()` makes a table of it. A pair that fails has its error's code as its `status`.

    Raises
    ------
    LimitExceeded
        If there are more pairs than ULAMQUEST_MAX_PAIRS.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)
    >>> uq.survey(network, [((0.0159, 0.0159), (0.85, 0.4))]).rows[0]["length"]
    7
    """
    with use_budget("Survey fewer pairs") as budget:
        cap, workers = read_optional_cap(slack, max_length, no_cap, budget), threads or budget.limits.threads
        question = _Question(graph_of(network), cap, no_cap, COSTS.index(cost), snap)
        ends = _read_pairs(network, pairs, random_pairs, seed, budget)
        if isinstance(question.network, VirtualGraph):
            scheduler = budget.limits.scheduler if scheduler is None else scheduler
        elif scheduler is not None:
            raise Unsupported("Only a virtual network can be surveyed on a cluster. Leave `scheduler` out.")
        rows = []
        with report_progress(progress, "survey", "pairs") as report:
            spread = partial(_on_threads, workers) if scheduler is None else partial(_on_cluster, scheduler)
            for row in spread(question, ends, budget):
                rows.append(row)
                report(len(rows), len(ends))
    missed, statuses = sum(row["optimal"] is False for row in rows), [row["status"] for row in rows]
    passed = np.unique(np.concatenate([np.empty(0, np.int64), *(row.pop("nodes") for row in rows if "nodes" in row)]))
    counted = {"not_optimal": missed, "thin_counts": sum(row.pop("thin", False) for row in rows)}
    caveats = [
        Caveat(code=code, detail=f"For {count} of {len(rows)} pairs {_FAULTS[code]}")
        for code, count in counted.items()
        if count
    ]
    return SurveyResult(
        network=reference(network),
        warnings=(*caveats, *model_warnings(network, passed)),
        not_optimal=missed,
        unreachable=statuses.count("unreachable"),
        failed=len(rows) - statuses.count("ok") - statuses.count("unreachable"),
        rows=tuple(rows),
    )


def _read_pairs(
    network: Network, pairs: object, count: int | None, seed: int, budget: Budget
) -> list[Sequence[object]]:
    if (pairs is None) == (count is None):
        raise InvalidRequest("Give either `pairs` or `random_pairs`.", field="pairs")
    if count is not None:
        budget.limits.enforce("max_pairs", count, "`random_pairs`")
        return [pair.tolist() for pair in draw_pairs(network, count, seed, budget)]  # all at once would hold the GIL
    given, form = checks.items("pairs", pairs, "a list of pairs"), 'pairs such as {"a": [0.1, 0.1], "b": [0.8, 0.4]}'
    budget.limits.enforce("max_pairs", len(given), "The number of `pairs`")
    ends = []
    for pair in given:
        named = isinstance(pair, Mapping) and pair.keys() == {"a", "b"}
        ends.append(checks.items("pairs", (pair["a"], pair["b"]) if named else pair, form))  # type: ignore[index]
        if len(ends[-1]) != 2:
            checks.refuse("pairs", form, pair)
    return ends


def _on_threads(threads: int, question: _Question, pairs: list[Sequence[object]], budget: Budget) -> Iterator[Row]:
    question.network.links  # noqa: B018 - a virtual network's table is made once, not by every thread
    # Quick pairs are handed out several at a time, as each result wakes this thread to take the GIL.
    size = min(2000 // math.isqrt(question.network.nodes), len(pairs) // (16 * threads)) + 1
    with thread_pool(threads) as pool, budget.branch() as shared:
        try:
            for start in range(0, len(pairs), 4096 * size):  # a future is heavier than a row
                parts = (pairs[at : at + size] for at in range(start, min(start + 4096 * size, len(pairs)), size))
                for rows in pool.map(lambda part: question.rows(part, shared), parts):
                    yield from rows
        except UlamQuestError:
            budget.poll()  # worded for the survey
            raise


def _on_cluster(scheduler: str, question: _Question, pairs: list[Sequence[object]], budget: Budget) -> Iterator[Row]:
    with connect_to_cluster(scheduler, budget) as cluster:
        size = min(len(pairs) // (4 * cluster.room) + 1, 64)
        futures = deque(cluster.submit(_rows, question, pairs[at : at + size]) for at in range(0, len(pairs), size))
        while futures:
            if cluster.finished([futures[0]]):
                yield from futures.popleft().result()


def _rows(question: _Question, pairs: list[Sequence[object]]) -> list[Row]:
    return question.rows(pairs, Budget())
