"""The quest: the k best paths from A to B."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Literal

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.analyses.paths.intersection import THROUGH
from ulamquest.engine.analyses.paths.path_result import Path, make_paths, steps_table, thin_counts, with_error_bars
from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.formats.geojson import Route
from ulamquest.engine.network.base import Network, graph_of, has_currents
from ulamquest.engine.network.diagnostics import model_warnings
from ulamquest.engine.network.locate import exclude_regions, locate
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.plots.dates import period_text
from ulamquest.engine.plots.scenes import BLANK, Field, Scene, served_levels
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.search.best_paths import best_paths
from ulamquest.engine.search.corridor import Cap, find_corridor, members_of, read_optional_cap
from ulamquest.engine.search.costs import COSTS, Cost
from ulamquest.engine.search.counting import log10_of
from ulamquest.engine.search.intersection_numbers import measuring_intersection
from ulamquest.engine.search.layers import find_layers
from ulamquest.engine.space.echoes import Place, Region, axes_in
from ulamquest.engine.space.places import PlaceLike, RegionLike

MOST_RANKS = 20
Background = Literal["intersection", "forward", "inverse", "none"]


_DRAWS = 200


class QuestResult(NetworkAnswer):
    """The best paths from A to B, and the numbers of the set S_I.

    S_I is that of the cap, or with no cap the paper's, which allows 4 links more than the fewest. Its numbers are null
    with `no_cap`, and where there is no cap and S_I would pass a limit.

    Attributes
    ----------
    avoid
        The regions that were left out.
    optimal
        Whether no path of any length is cheaper than the first; null with no path, or if deciding passes a limit.
    paths
        By cost, then length, then cells. There may be fewer than `k`.
    """

    a: Place | Region
    b: Place | Region
    avoid: tuple[Region, ...] = ()
    erdos_number: int | None
    max_length: int | None
    intersection_size: int | None
    path_count: int | None
    log10_path_count: float | None
    optimal: bool | None
    link_time: float | None
    time_unit: str | None
    paths: tuple[Path, ...]

    def _table(self) -> Columns:
        return steps_table(self.paths, axes_in(self.a))

    def _scene(self, background: Background = "intersection", ranks: object = 1) -> Scene:
        listed = ranks if isinstance(ranks, list | tuple | range) else [ranks]
        if len(listed) > MOST_RANKS:
            checks.refuse("ranks", f"at most {MOST_RANKS} ranks", listed)
        wanted = [checks.integer("ranks", rank, 1) for rank in listed]
        if self.paths and max(wanted, default=0) > len(self.paths):
            checks.refuse("ranks", f"among the {len(self.paths)} paths found (see `k`)", max(wanted))
        shown = [path for path in self.paths if path.rank in wanted]
        paths = [
            (f"rank {each.rank}: " * (wanted != [1]) + each._caption(self.time_unit), each.points) for each in shown
        ]
        title = paths[0][0] if len(paths) == 1 else "" if self.paths else "no path"
        dates = [each.dates for each in shown]
        if not title and (passed := [date for each in dates for date in each or ()]):
            title = period_text(min(passed), max(passed))
        return Scene(self._network, title, self._places, self._background(background), paths, dates=dates)

    def _routes(self) -> list[Route]:
        return [path._route() for path in self.paths]

    def _background(self, kind: Background) -> Field:
        meaning = {"forward": "links from A", "inverse": "links to B"}.get(kind, THROUGH)
        if kind == "none" or self._network.method == "currents":
            return BLANK
        longest = (
            max((path.length for path in self.paths), default=None) if self.max_length is None else self.max_length
        )
        if remote := remote_of(self._network):
            asked = {"network": self._network, "a": self.a, "b": self.b, "avoid": self.avoid, "max_length": longest}
            return served_levels(meaning, partial(remote.service.image, quest, asked | {"k": 1}, background=kind))
        graph, _ = exclude_regions(graph_of(self._network), self.avoid)
        a, b = (locate(graph, "a", end, False).nodes for end in (self.a, self.b))
        with use_budget("Use the `background` none") as budget:
            if kind in ("forward", "inverse"):
                layers = find_layers(graph, a if kind == "forward" else b, kind == "inverse", longest, budget)
                return Field(graph.index_at(layers.nodes), layers.levels, meaning)
            if longest is None:
                return BLANK
            members = members_of(find_corridor(graph, a, b, Cap(max_length=longest), budget).corridor)
        return Field(graph.index_at(members.nodes), members.forward + members.inverse, meaning)


@analysis(**ENDS)
def quest(
    network: Network,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    k: Count = 10,
    start: DateLike | None = None,
    duration: DurationLike | None = None,
    slack: Natural | None = None,
    max_length: Natural | None = None,
    no_cap: bool = False,
    cost: Cost = "resistance",
    simple: bool = False,
    avoid: Sequence[RegionLike] | None = None,
    apart: float | None = None,
    draws: Natural = 0,
    check: bool = True,
    seed: Natural = 0,
    snap: bool = False,
) -> QuestResult:
    """Find the k best paths from A to B.

    A path u₀ → u₁ → … → uₗ has the resistance R = Σ 1/P[uₙ, uₙ₊₁]. By default the paths may have any length, and
    may visit a cell twice. With a cap they all lie in the set S_I, and only that is searched (Secs. IV and V of the
    paper).

    Parameters
    ----------
    network
        The network.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a point, a cell or a region.
    k
        How many paths to list.
    start
        On a dated network: when to start, such as "2002-03-01". With none, the best of all departures.
    duration
        On currents, with `start` if they have dates: list only paths that arrive within this time, such as "30d".
    slack
        A cap: list only paths with at most this many links more than the fewest. By default there is none.
    max_length
        Instead of `slack`: list only paths with at most this many links.
    no_cap
        Leave out the set S_I and its numbers, which saves time. The paths are those of the default.
    cost
        What to minimise: resistance, log_probability (the most probable path first) or length.
    simple
        List only paths that visit no cell twice.
    avoid
        Regions whose cells are left out of the network.
    apart
        List really different routes: each has a cell at least so many cells from all of the paths before it.
    draws
        Draw the counted probabilities so many times, such as 200, for `resistance_interval` and `best_share`.
    check
        On an import, make 200 draws even without `draws`.
    seed
        The seed of the draws.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    QuestResult
        The `paths`, and whether the first is `optimal`. That there is no path is no error.

    Raises
    ------
    PointOutsideGrid, CellNotInNetwork
        If a place is off the grid, or is no node.
    LimitExceeded
        If the work would pass a limit on its size, time or memory.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=400, fold=True)  # the paper's half of the torus
    >>> best = uq.quest(network, (0.0159, 0.0159), uq.Cell(340, 160)).paths[0]
    >>> round(best.resistance, 2), best.length
    (54.27, 7)
    """
    if apart is not None and apart < 0:
        checks.refuse("apart", "a distance in cells, at least 0", apart)
    if apart and simple:
        raise InvalidRequest(
            "A route that keeps `apart` may have to pass a cell twice. Leave `simple` out.", field="simple"
        )
    if has_currents(network):
        # Imported here, as that takes longer than a quest on any other network.
        from ulamquest.engine.analyses.dated.quest import quest_in_currents
        from ulamquest.engine.analyses.dated.question import question_on, refuse_on_currents

        refuse_on_currents(slack=slack is not None, max_length=max_length is not None, simple=simple, draws=draws)
        with question_on(network, "quest", "natural", None, seed, snap, None) as asked:
            asked.monitor.budget.limits.enforce("max_k", k, "`k`", "Ask for fewer paths")
            fields = quest_in_currents(asked, a, b, avoid, start, duration, k, COSTS.index(cost), apart or 0.0)
            return QuestResult(**fields)
    if duration is not None:
        raise InvalidRequest("`duration` is for networks of currents. Use `max_length` here.", field="duration")
    advice = (
        "Use a smaller M or `k`" if slack is None and max_length is None else "Use a lower cap, none, or a smaller M"
    )
    with use_budget(advice) as budget, ExitStack() as threads:
        budget.limits.enforce("max_k", k, "`k`", "Ask for fewer paths")
        cap = read_optional_cap(slack, max_length, no_cap, budget)
        graph, avoided = exclude_regions(graph_of(network), avoid)
        source, goal = locate(graph, "a", a, snap), locate(graph, "b", b, snap)
        if with_s_i := cap is None and not no_cap:
            add_s_i = threads.enter_context(measuring_intersection(graph, source.nodes, goal.nodes, budget))
        found = best_paths(graph, source.nodes, goal.nodes, k, cap, COSTS.index(cost), simple, budget, apart or 0.0)
        paths, caveats = make_paths(graph, [route[1:] for route in found.routes], network.link_time), list[Caveat]()
        if draws or network.metadata.has_intervals(check):
            paths, caveats = with_error_bars(network, paths, cost, draws or _DRAWS, seed, budget)
        passed = np.unique(np.concatenate([source.nodes[:0], *(route.nodes for route in found.routes)]))
        warnings = (*_not_optimal(found.beaten_rank), *thin_counts(paths), *caveats, *model_warnings(network, passed))
        if with_s_i:  # last, as it may use up the time
            found = add_s_i(found)
    return QuestResult(
        network=reference(network),
        a=source.echo,
        b=goal.echo,
        avoid=avoided,
        warnings=warnings,
        erdos_number=found.erdos_number,
        max_length=found.max_length,
        intersection_size=found.intersection_size,
        path_count=found.path_count,
        log10_path_count=log10_of(found.path_count),
        optimal=found.optimal,
        link_time=network.link_time,
        time_unit=network.time_unit,
        paths=paths,
    )


def _not_optimal(beaten_rank: int | None) -> list[Caveat]:
    if beaten_rank is None:
        return []
    detail = (
        f"The cap hides a path that is cheaper than the one of rank {beaten_rank} here. "
        "Leave `slack` and `max_length` out for the best paths of any length."
    )
    return [Caveat(code="not_optimal", detail=detail)]
