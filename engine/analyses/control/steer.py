"""Steering: small kicks that take the real map from one exact point to another."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Answer, Columns, analysis, by_axis
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import PointOutsideGrid, Unsupported
from ulamquest.engine.core.results import Caveat, FloatList, PointList
from ulamquest.engine.feedback.guesses import guesses_by_feedback
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.registry import MapLike, resolve_map
from ulamquest.engine.plots.scenes import BLUE
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.space.partition import Points
from ulamquest.engine.space.places import PointLike, read_point
from ulamquest.engine.steering.any_map import find_plan, stretch_of
from ulamquest.engine.steering.planner import find_kicks
from ulamquest.engine.steering.plant import Goal, Plan, Plant, control_of
from ulamquest.engine.steering.replay import Task, sensitivity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-16


class SteerResult(Answer):
    """Kicks from `a` to `b`, and their orbit.

    Attributes
    ----------
    map
        The map's name.
    parameters
        Its parameters.
    max_kick
        The largest kick that was allowed.
    control
        The parameter or axis that the kicks change.
    within
        The largest `miss` that was allowed.
    axes
        The coordinates' names.
    bounds
        (low, high) for each axis.
    reached
        Whether the replay ends `within` of `b`; for a kicked map's momentum, on `b` to the rounding of its last steps.
    reason
        If not, why, and what to change; there are then no kicks.
    steps
        The number of kicks.
    kicks
        One for each step.
    orbit
        The `steps` + 1 points of the replay, from `a`.
    largest_kick
        The largest absolute kick.
    miss
        The distance from the orbit's end to `b`: the short way round, with each axis in units of its range.
    sensitivity
        The spectral norm of the orbit's Jacobian in those units, capped at the largest double.
    free_orbit
        As many steps from `a` with no kicks; fewer, if it blows up.
    """

    map: str
    parameters: dict[str, float]
    a: FloatList
    b: FloatList
    max_kick: float
    control: str
    within: float
    axes: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    warnings: tuple[Caveat, ...]
    reached: bool
    reason: str | None
    steps: int
    kicks: FloatList
    orbit: PointList
    largest_kick: float
    miss: float
    sensitivity: float
    free_orbit: PointList

    def _table(self) -> Columns:
        return {"step": range(self.steps + 1), **by_axis("point", self.orbit), "kick": [None, *self.kicks]}

    def _chart(self, ax: "Axes") -> None:
        """The orbit along the first two axes, or against time, and to its right the kicks."""
        from ulamquest.engine.plots.labels import as_text
        from ulamquest.engine.plots.marks import draw_path, mark_point

        reached = f"{self.steps} steps" if self.reached else "B not reached"
        orbit, ends, axes, bounds = self.orbit, np.array([self.a, self.b]), self.axes, self.bounds
        if len(axes) == 1:
            orbit, ends = np.column_stack([range(len(orbit)), orbit]), np.column_stack([(0, self.steps), ends])
            axes, bounds = ("step", *axes), ((-0.5, self.steps + 0.5), *bounds)
        ax.set(
            xlim=bounds[0], ylim=bounds[1], xlabel=as_text(axes[0]), ylabel=as_text(axes[1]), box_aspect=1, anchor="W"
        )
        subject = f"K = {self.parameters['K']:g}" if self.map == "standard" and "K" in self.parameters else self.map
        ax.set_title(f"{as_text(subject)}: {reached}", fontsize="medium")
        draw_path(ax, orbit[:, :2], 0, "orbit")
        mark_point(ax, "A", ends[0, :2])
        mark_point(ax, "B", ends[1, :2])
        kicks = ax.inset_axes((1.22, 0, 0.8, 1))
        kicks.bar(np.arange(1, self.steps + 1), self.kicks / self.max_kick, color=BLUE)
        for level, style in ((-1, ":"), (0, "-"), (1, ":")):
            kicks.axhline(level, color="grey", lw=0.8, ls=style)
        kicks.set(xlabel="step", ylabel="kick / max_kick", ylim=(-1.1, 1.1))
        kicks.set_title(f"max_kick = {self.max_kick:g}", fontsize="medium")
        kicks.locator_params("x", integer=True)


@analysis(map="standard", parameters={"K": 7}, **ENDS, max_kick=1e-3)
def steer(
    map: MapLike,
    a: PointLike,
    b: PointLike,
    *,
    max_kick: float,
    control: str | int | None = None,
    within: float = 1e-4,
    parameters: Mapping[str, float] | None = None,
) -> SteerResult:
    """Find small kicks that take the real map from A to B in few steps.

    The paper's paths (Sec. V) are chains of cells; this is an orbit. A kick u changes a parameter for one step, or is
    added to an axis after the step. A kicked map's momentum gets it before x moves:
    `p = (p + kick(x) + u) % 1; x = (x + p) % 1`.

    Parameters
    ----------
    map
        A map or flow, or the name of a built-in one.
    a
        Where to start: an exact point, never folded.
    b
        Where to arrive: an exact point too.
    max_kick
        No kick is larger than this.
    control
        What the kicks change: a parameter, or an axis by name or index. For a kicked map it is `p` by default.
    within
        How near to `b` the orbit must end, with each axis in units of its range. Kicks to `p` end on `b` itself.
    parameters
        Those of a map that is given by its name, such as {"K": 7}.

    Returns
    -------
    SteerResult
        The `kicks` and their `orbit`; or, if `b` isn't `reached`, the `reason`.

    Raises
    ------
    InvalidRequest
        If `control` is missing or unknown. The choices are listed.
    PointOutsideGrid
        If a point is out of the map's bounds.

    Examples
    --------
    >>> result = uq.steer(uq.StandardMap(K=7), (0.0159, 0.0159), (0.85, 0.4), max_kick=1e-3)
    >>> result.reached, result.largest_kick <= 1e-3, result.miss < 1e-14
    (True, True, True)
    >>> a, b = uq.HenonMap().orbit((0, 0), 900)[[100, 900]]
    >>> uq.steer("henon", a, b, control="a", max_kick=0.014).miss <= 1e-4
    True
    """
    resolved = resolve_map(map, parameters)
    if resolved.is_random:
        raise Unsupported(
            f"Kicks that are planned ahead can't steer {resolved.name}, because its steps are random. "
            "Use `policy`, which finds a law of feedback, or steer the system without its noise.",
            field="map",
        )
    plant = Plant(resolved, control_of(resolved, control))
    goal = Goal(plant, _point("a", a, resolved), _point("b", b, resolved), max_kick, within)
    for field, value in (("max_kick", max_kick), ("within", within)):
        if value <= 0:
            checks.refuse(field, "above 0", value)
    with use_budget("Use a larger `max_kick`") as budget, np.errstate(all="ignore"):
        outcome = (_by_momentum if resolved.kick and plant.control == 1 else _by_any_control)(goal, budget)
        free = resolved.refined(16).trail(goal.a[None], len(outcome.kicks))[:, 0]
    return SteerResult(
        map=resolved.name,
        parameters=resolved.parameters,
        a=goal.a,
        b=goal.b,
        max_kick=max_kick,
        control=plant.control_name,
        within=within,
        axes=resolved.axes,
        bounds=resolved.bounds,
        reached=outcome.reason is None,
        steps=len(outcome.kicks),
        largest_kick=float(np.abs(outcome.kicks).max(initial=0)),
        free_orbit=free[np.isfinite(free).all(axis=1)],
        **outcome._asdict(),
    )


class _Outcome(NamedTuple):
    kicks: Floats
    orbit: Points
    reason: str | None
    miss: float
    sensitivity: float
    warnings: tuple[Caveat, ...]


def _by_momentum(goal: Goal, budget: Budget) -> _Outcome:
    map, (ax, ap), (bx, bp) = goal.plant.map, goal.a.tolist(), goal.b.tolist()
    assert map.kick
    found = find_kicks(task := Task(map, map.kick, (ax, ap), (bx, bp), goal.max_kick), budget)
    kicked, reason = (task.follow([]), found) if isinstance(found, str) else (found, None)
    stretch = sensitivity(task.force, kicked.orbit)
    caveats = (_needs_feedback("max_kick"),) if kicked.kicks and _ROUNDING * stretch > task.max_kick else ()
    return _Outcome(np.array(kicked.kicks), np.array(kicked.orbit), reason, kicked.miss, stretch, caveats)


def _by_any_control(goal: Goal, budget: Budget) -> _Outcome:
    found = find_plan(goal, guesses_by_feedback(goal, budget), budget)
    plan, reason = (Plan(goal.a[None], np.empty(0)), found) if isinstance(found, str) else (found, None)
    stretch = stretch_of(goal.plant, plan)
    caveats = (_needs_feedback("within"),) if len(plan.kicks) and 10 * _ROUNDING * stretch > goal.within else ()
    return _Outcome(plan.kicks, plan.orbit, reason, goal.miss(plan.orbit[-1]), stretch, caveats)


def _needs_feedback(limit: str) -> Caveat:
    detail = (
        f"This orbit stretches rounding errors beyond `{limit}`, so the kicks alone reach `b` only in the very "
        "same arithmetic. In any other, correct toward `orbit` at each step."
    )
    return Caveat(code="needs_feedback", detail=detail)


def _point(field: str, value: object, map: DynamicalMap) -> Points:
    """A periodic axis takes values from one period below its bounds too."""
    point, (low, high) = read_point(field, value, map.axes), np.array(map.bounds).T
    if ((point < low - map.spans * map.periodic) | (point > high)).any():
        extent = ", ".join(f"{axis} in [{lo:g}, {hi:g}]" for axis, (lo, hi) in zip(map.axes, map.bounds, strict=True))
        raise PointOutsideGrid(
            f"`{field}` is {point.tolist()}, outside the {'unit torus' if map.kick else 'bounds'}. Give an exact point "
            f"with {extent}, not cell indices.{' If these are radians, divide by 2π.' * bool(map.kick)}",
            field=field,
        )
    wraps = map.periodic & ((point < low) | (point >= high))
    return np.where(wraps, low + (point - low) % map.spans % map.spans, point)  # twice, for a tiny negative number
