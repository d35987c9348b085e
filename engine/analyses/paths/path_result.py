"""A path as replies, tables and captions give it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ulamquest.engine.analyses.base import Columns, Tabled
from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import Caveat, CellList, FloatList, GappyList, PointList, Result
from ulamquest.engine.core.summary import time_text
from ulamquest.engine.formats.geojson import Route, feature_collection
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.draws import Draws
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.intervals import Interval, interval_of
from ulamquest.engine.plots.dates import period_text
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.costs import Cost

FEW_SIGHTINGS = 5


class Path(Tabled):
    """A path from A to B.

    Attributes
    ----------
    rank
        Its place among the paths, from 1 for the best.
    length
        Its number of links.
    resistance
        The sum of 1/probability over its links.
    log_probability
        The natural logarithm of the product of its links' probabilities.
    cells
        Its cells, from A to B.
    points
        Their centres.
    probabilities
        Each link's probability.
    counts
        How often each link was seen: null for one that was computed, and null as a whole if all were.
    resistance_interval
        For an import, or with `draws`: the central 95 % of its resistance; an end that the counts don't bound is null.
    best_share
        Then also the share of the draws in which it is the cheapest of the paths listed.
    dates
        On a dated network: when it is in each cell. The last is when it touches B, and `travel_time` is until then.
    """

    rank: int
    length: int
    resistance: float
    log_probability: float
    travel_time: float
    cells: CellList
    points: PointList
    probabilities: FloatList
    counts: GappyList | None
    resistance_interval: Interval | None = None
    best_share: float | None = None
    dates: tuple[Date, ...] | None = None

    _optional = ("dates",)

    def _table(self) -> Columns:
        return steps_table([self], self.cells.shape[1])

    def to_geojson(self) -> dict[str, Any]:
        """On the Earth: a FeatureCollection of this one path."""
        return feature_collection(self._network.partition, [self._route()])

    @property
    def _network(self) -> Network:
        if not (network := self.attached and self.attached.attached):
            raise Unsupported("A path that was pickled or read from JSON has no network. Use its `points` yourself.")
        return cast(Network, network)

    def _route(self) -> Route:
        names = ("rank", "length", "resistance", "log_probability", "travel_time", "dates")
        return self.points, {name: getattr(self, name) for name in names} | {"time_unit": self._network.time_unit}

    def _caption(self, time_unit: str | None) -> str:
        text = caption(self.resistance, self.length, self.travel_time, time_unit)
        return f"{text}\n{period_text(self.dates[0], self.dates[-1])}" if self.dates else text


def sum_in_order(values: Floats) -> float:
    """From A, one link after the other, so that a path has the same last digit wherever it is listed."""
    return float(np.add.accumulate(values)[-1]) if len(values) else 0.0


def sums_in_order(rows: Floats) -> list[float]:
    """`sum_in_order` of each row."""
    return list(np.add.accumulate(rows, axis=1)[:, -1].tolist()) if rows.size else [0.0] * len(rows)


def waits_before(network: Graph, sources: Ints, targets: Ints, link_time: float | None) -> Floats:
    """The mean time that each link takes, with the wait in its source. One from a cell to itself is part of that."""
    leaving = 1 - network.staying(sources)
    with np.errstate(divide="ignore"):  # staying may round to 1
        return np.divide(link_time or 1.0, leaving, out=np.zeros(len(sources)), where=sources != targets)


def make_paths(network: Graph, routes: Sequence[tuple[Ints, Floats]], link_time: float | None) -> tuple[Path, ...]:
    """Ranked paths, from the nodes and probabilities of each. All are converted at once, which is much quicker."""
    if not routes:
        return ()
    passed, shares = (np.concatenate(each) for each in zip(*routes, strict=True))
    lengths = np.array([len(probabilities) for _, probabilities in routes])
    is_left = np.ones(len(passed), np.bool_)
    is_left[(lengths + 1).cumsum() - 1] = False
    sources, targets = passed[is_left], passed[1:][is_left[:-1]]
    cells, counts = network.cells_at(passed), network.counts_of(sources, shares)
    all_counted = network.counts_of(sources[:0], shares[:0]) is not None
    terms = np.array([1 / shares, np.log(shares), waits_before(network, sources, targets, link_time)])
    points, paths, start = network.partition.center_of(cells), [], 0
    for rank, (nodes, probabilities) in enumerate(routes, 1):
        stop = start + len(nodes)
        links = slice(start - rank + 1, stop - rank)
        resistance, log_probability, travel_time = sums_in_order(terms[:, links])
        path = Path(
            rank=rank,
            length=len(probabilities),
            resistance=resistance,
            log_probability=log_probability,
            travel_time=travel_time,
            cells=cells[start:stop],
            points=points[start:stop],
            probabilities=probabilities,
            counts=counts[links] if counts is not None and (all_counted or (counts[links] >= 0).any()) else None,
        )
        paths.append(path)
        start = stop
    return tuple(paths)


def with_error_bars(
    network: Network, paths: tuple[Path, ...], cost: Cost, count: int, seed: int, budget: Budget
) -> tuple[tuple[Path, ...], list[Caveat]]:
    """All paths are judged on the same draws, as they share links."""
    budget.limits.enforce("max_pairs", count, "`draws`")
    budget.require(16 * count * len(paths))
    graph = graph_of(network)
    routes = [network.row_of(path.cells) for path in paths]
    sources = np.concatenate([np.empty(0, np.int64), *(route[:-1] for route in routes)])
    targets = np.concatenate([np.empty(0, np.int64), *(route[1:] for route in routes)])
    draw = Draws(graph, network.metadata.lag, seed, np.unique(sources))
    if not paths:
        return paths, []
    drawn_links = graph.arrays.source[draw.links].astype(np.int64) * graph.nodes + graph.arrays.target[draw.links]
    used = drawn_links.searchsorted(sources * graph.nodes + targets)
    path_of_link = np.repeat(range(len(paths)), [path.length for path in paths])

    def sum_by_path(values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(path_of_link, values, len(paths)), float)

    resistances, wins = np.empty((count, len(paths))), np.zeros(len(paths))
    for n in range(count):
        budget.poll()
        probabilities = draw()[used]
        link_costs = {
            "resistance": 1 / probabilities,
            "log_probability": -np.log(probabilities),
            "length": np.ones(len(used)),
        }
        resistances[n] = sum_by_path(link_costs["resistance"])
        wins[sum_by_path(link_costs[cost]).argmin()] += 1
    bounded = sum_by_path(draw.counts[used] == 1) == 0  # a link that was seen once may have any small probability
    with_bars = tuple(
        replace(
            path,
            resistance_interval=interval_of(resistances[:, n], bool(bounded[n])),
            best_share=wins[n].item() / count,
        )
        for n, path in enumerate(paths)
    )
    return with_bars, draw.caveats(count, False)  # a link that was seen once is thin anyway


def is_thin(counts: Ints | None) -> bool:
    return counts is not None and any(0 < count < FEW_SIGHTINGS for count in counts.tolist())


def thin_counts(paths: tuple[Path, ...]) -> list[Caveat]:
    """Warn of seldom seen links. A quest favours them: a cell that was seen once has a link of probability 1."""
    thin = [p.rank for p in paths if is_thin(p.counts)]
    if not thin:
        return []
    which = f"The path of rank {thin[0]}" + (f", like {len(thin) - 1} more," if thin[1:] else "")
    detail = (
        f"{which} uses a link that was seen fewer than {FEW_SIGHTINGS} times, so its probability is mostly noise. "
        "Count more moves, or use larger cells."
    )
    return [Caveat(code="thin_counts", detail=detail)]


def caption(resistance: float, length: int, travel_time: float | None, time_unit: str | None) -> str:
    text = f"R = {resistance:.5g}, length {length}"
    return f"{text}, {time_text(travel_time, time_unit)}" if travel_time and time_unit else text


def steps_table(paths: Sequence[Result], dimensions: int) -> Columns:
    """A row for each cell of each path, with the link that led to it."""
    first = paths[0].to_dict() if paths else {"cells": [[0] * dimensions], "points": [[0] * dimensions]}
    axes = [f"{name}_{axis}" for name in ("cell", "point") for axis in range(len(first[f"{name}s"][0]))]
    names, rows = ["rank", "resistance", "step", *axes, "probability", "count"], []
    barred = bool(paths) and getattr(paths[0], "best_share", None) is not None
    names += ["resistance_low", "resistance_high", "best_share"] * barred
    names += ["travel_time", "date"] if "dates" in first else ["travel_time"]
    for path in (each.to_dict() for each in paths):
        links = [None, *path["probabilities"]], [None, *(path["counts"] or [None] * path["length"])]
        bars = [*path["resistance_interval"], path["best_share"]] if barred else []
        for step, (cell, point, *link) in enumerate(zip(path["cells"], path["points"], *links, strict=True)):
            times = path["travel_time"], *path.get("dates", [])[step : step + 1]
            rows.append((path.get("rank", 1), path["resistance"], step, *cell, *point, *link, *bars, *times))
    return {name: [row[n] for row in rows] for n, name in enumerate(names)}
