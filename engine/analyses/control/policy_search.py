"""Finding a law on one grid and trying it; and halving the cells until it keeps its promise and gains little more."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.analyses.transport.checked import Level
from ulamquest.engine.analyses.transport.observed import ObservedPassage
from ulamquest.engine.analyses.transport.observer import FEWEST_EVENTS
from ulamquest.engine.analyses.transport.refinement import require_geometry
from ulamquest.engine.core.errors import InvalidRequest, LimitExceeded, NotConverged
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.feedback.closed_loop import Trials, try_law
from ulamquest.engine.feedback.grids import ever_finer_sides
from ulamquest.engine.feedback.iteration import best_law
from ulamquest.engine.feedback.moves import landings, points_per_cell
from ulamquest.engine.feedback.task import Task, Zone, kick_levels
from ulamquest.engine.network.base import graph_of, without_links
from ulamquest.engine.network.coverage import shapes_and_nodes
from ulamquest.engine.network.intervals import interval_of_mean, interval_of_share
from ulamquest.engine.network.locate import locate, ranges_in
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.places import AnyRegion, read_place, read_regions
from ulamquest.engine.steering.plant import Plant
from ulamquest.engine.transport.monitor import Monitor

_STARTS, _RECORDED = 4000, 4
_PATIENCE = 30  # times the promised mean steps: a trial that takes longer has failed
_MOST_TRIAL_STEPS = 5 * 10**6  # of all starts together
_SWEEPS = 12  # through all moves, for the progress bar


class Request(NamedTuple):
    plant: Plant
    a: object
    b: object
    avoid: object
    max_kick: float
    kicks: int
    price: float
    max_steps: int
    tolerance: float
    seed: int


def search_law(request: Request, grid: Grid | None, check: bool, monitor: Monitor) -> dict[str, Any]:
    """The fields of the result that depend on the grid."""
    if grid:
        found = _law_on(request, grid, check, monitor)
        detail = _broken_promise(found, request.tolerance + 0.02)
        advice = "Use smaller cells, or leave `M` out so that they are chosen to fit."
        return found | {"warnings": (Caveat(code="model_differs", detail=f"{detail} {advice}"),) if detail else ()}
    system, levels = request.plant.map, list[Level]()
    require_geometry(system, {"a": request.a, "b": request.b, "avoid": request.avoid}, ("a",))
    kept: dict[str, Any] | None = None  # the last law that kept its promise
    before, obstacle = None, "No finer cells are tried."
    for M in ever_finer_sides(request.plant, request.max_kick):
        try:
            found = _law_on(request, system.grid(M), True, monitor)
        except LimitExceeded as error:
            if not levels:
                raise
            obstacle = f"Finer cells fail: {error.detail}"
            break
        answer = {name: found[name] for name in ("probability", "mean_steps")}
        answer |= {f"observed_{name}": getattr(found["observed"], name) for name in tuple(answer)}
        levels.append(Level(M=M, clusters=None, nodes=len(found["cells"]), answer=answer))
        if not (detail := _broken_promise(found, request.tolerance)):
            kept = found | {"refinement": tuple(levels), "warnings": ()}
            if before and not _gains_over(found["observed"], before, 2 * request.tolerance):
                break
        before = found["observed"]
    if kept:
        return kept
    raise NotConverged(
        f"On no grid does the real system do what the law promises. At M = {levels[-1].M}: {detail} {obstacle} Give a "
        "larger `tolerance`, `max_kick` or `b`; or give that `M`, and go by `observed`.",
        best={"refinement": [each.to_dict() for each in levels], "observed": found["observed"].to_dict()},
    )


def _gains_over(real: ObservedPassage, before: ObservedPassage, share: float) -> bool:
    """A coarse law may keep its promise and still be slow."""
    is_safer = (real.probability or 0) > (before.probability or 0) + share / 2
    return is_safer or (real.mean_steps or math.inf) < (1 - share) * (before.mean_steps or math.inf)


def _broken_promise(found: dict[str, Any], tolerance: float) -> str | None:
    if (real := found["observed"]) is None:
        return None
    for name in ("probability", "mean_steps"):
        promised, value, interval = found[name], getattr(real, name), getattr(real, f"{name}_interval")
        if None in (promised, value) or interval[0] <= promised <= interval[1]:
            continue
        # A probability near 1 is what users rely on most.
        if abs(value - promised) > (tolerance / 5 if name == "probability" else tolerance * value):
            return f"`{name}` is {promised:.4g} by the law's promise, and {value:.4g} on the real system."
    return None


def _law_on(request: Request, grid: Grid, check: bool, monitor: Monitor) -> dict[str, Any]:
    moves = grid.size * request.kicks * points_per_cell(grid.dimensions)
    monitor.budget.require(4 * moves + 300 * grid.size)
    monitor.expected += _SWEEPS * moves
    task, source, echoes = _task_of(request, grid)
    starts = task.starts(source, _STARTS, np.random.default_rng([request.seed, 3]))
    law, cells = best_law(task, landings(task, request.seed, monitor), monitor), grid.locate(starts)
    probability, steps = float(law.chances[cells].mean()), float(law.steps[cells].mean())
    mean_steps, link_time = steps / probability if probability > 1e-6 else None, request.plant.map.link_time
    fields = {
        "kicks": np.sort(task.kicks),
        "shape": grid.shape,
        "probability": 1.0 if probability > 1 - 1e-9 else probability,
        "mean_steps": mean_steps,
        "mean_time": mean_steps * link_time if mean_steps and link_time else None,
        "cells": grid.cell_at(np.arange(grid.size)),
        "cell_kick": law.kicks,
        "cell_probability": law.chances,
        "cell_mean_steps": np.divide(law.steps, law.chances, out=np.full(grid.size, np.nan), where=law.chances > 1e-6),
    }
    if not check:
        nothing = {"observed": None, "unobserved": "`check` is false.", "naive": None, "runs": (), "naive_runs": ()}
        return fields | echoes | nothing
    most = math.ceil(_PATIENCE * max(mean_steps or 0, 5))
    starts = starts[: max(_MOST_TRIAL_STEPS // most, 200)]
    real, free = (
        try_law(task, kicks, starts[:count], most, _RECORDED, request.seed, monitor.budget)
        for kicks, count in ((law.kicks, len(starts)), (np.zeros(grid.size), len(starts) // 4))
    )
    fields |= {"observed": _observed(real, link_time), "unobserved": None, "naive": _observed(free, link_time)}
    runs = {name: tuple(run.orbit for run in each.runs) for name, each in (("runs", real), ("naive_runs", free))}
    return fields | echoes | runs


def _task_of(request: Request, grid: Grid) -> tuple[Task, Any, dict[str, Any]]:
    """Also gives the starts' zone or exact point, and the places as the reply gives them."""
    network = without_links(grid, "", None)
    graph = graph_of(network)

    def read(field: str, value: object) -> tuple[Zone, Any]:
        place = read_place(field, value, grid)
        if isinstance(place, AnyRegion):
            return Zone(grid, *shapes_and_nodes(network, graph, [place])), ranges_in(graph, place)[1]
        nodes, echo = locate(graph, field, value, False)
        return Zone(grid, [], nodes), echo

    regions = [] if request.avoid is None else read_regions("avoid", request.avoid, grid)
    goal, b_echo = read("b", request.b)
    avoided = Zone(grid, *shapes_and_nodes(network, graph, regions))
    levels = kick_levels(request.max_kick, request.kicks)
    task = Task(request.plant, grid, levels, request.price, request.max_steps * (1 + request.price), goal, avoided)
    points = task.plant.map.wrap(goal.candidates(_STARTS, np.random.default_rng(0)))
    if not len(goal.members(points, grid.locate(points))):
        raise InvalidRequest(f"`b` has no area within the bounds, {list(map(list, grid.domain))}.", field="b")
    if not (task.states_of(points) == task.arrived).any():
        raise InvalidRequest("`b` lies within `avoid`, where nothing arrives. Part them.", field="avoid")
    source, a_echo = (None, None) if request.a is None else read("a", request.a)
    point = None if request.a is None else read_place("a", request.a, grid)
    if isinstance(point, np.ndarray) and task.states_of(point[None])[0] == task.lost:
        raise InvalidRequest("`a` lies within `avoid`, so every start has failed already. Part them.", field="avoid")
    echoes = {"a": a_echo, "b": b_echo, "avoid": tuple(ranges_in(graph, each)[1] for each in regions)}
    return task, point if isinstance(point, np.ndarray) else source, echoes


def _observed(trials: Trials, link_time: float | None) -> ObservedPassage:
    events, count = int(trials.arrived.sum()), len(trials.arrived)
    found = ObservedPassage(
        source="orbits",
        events=events,
        probability=events / count,
        probability_interval=interval_of_share(events, count),
    )
    if events < FEWEST_EVENTS:
        return replace(
            found, reason=f"Too few events were seen for a mean: {events}, where {FEWEST_EVENTS} are needed."
        )
    steps = trials.steps[trials.arrived].astype(float)
    mean, interval = float(steps.mean()), interval_of_mean(steps)
    return replace(found, mean_steps=mean, mean_steps_interval=interval, mean_time=link_time and mean * link_time)
