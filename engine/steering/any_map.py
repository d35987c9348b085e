"""Targeting for any map: try guesses of ever more steps, until multiple shooting turns one into an orbit."""

import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import variable
from ulamquest.engine.steering.guesses import MOST_STEPS, GuessMaker
from ulamquest.engine.steering.plant import Goal, Plan, Plant
from ulamquest.engine.steering.shooting import shoot

_REFINEMENTS = (8, 32)  # of a flow's integrator: chaos stretches its error as it does a kick
_TRANSIENT = 30  # steps that are tried where `b` is off the attractor
_STILL = 0.01  # of the bounds: kicked orbits that stay closer together are not chaotic
_SAMPLING = 0.005  # of the bounds: a point on the attractor is nearly always closer than this to a free orbit


def find_plan(goal: Goal, by_feedback: Iterable[Plan], budget: Budget) -> Plan | str:
    """Kicks whose replay ends `within` of `b`, with that replay; or the reason why none were found.

    The guesses `by_feedback` are costly, and are tried only where free orbits don't lead to `b`.
    """
    if goal.miss(goal.a) <= goal.within:
        return Plan(goal.a[None], np.empty(0))
    guess_maker = GuessMaker(goal, budget)
    off_attractor = (
        guess_maker.nearest_pass > _SAMPLING * (len(goal.a) - 1 or 1) ** 2 + 10 * guess_maker.reach + goal.within
    )
    most = min(_TRANSIENT if off_attractor else MOST_STEPS, budget.limits.max_length)

    def closed(guess: Plan, needs_kicks: bool = False) -> Plan | None:
        correct = partial(shoot, coarseness=guess_maker.amplitude / 2, budget=budget, needs_kicks=needs_kicks)
        plan = correct(goal, guess)
        return plan and _refine_for_flow(goal, plan, correct)

    steps = 1
    while steps <= most:
        if plan := next(filter(None, map(closed, guess_maker.guesses(steps))), None):
            return plan
        steps += 1 + steps // 50
    comes_near = False
    for guess in by_feedback if guess_maker.spread > 0 and (off_attractor or guess_maker.spread < _STILL) else ():
        if plan := closed(guess, needs_kicks=True):
            return plan
        comes_near = True
    if comes_near:
        return (
            "Kicks can bring the orbit near `b`, but none were found that end `within` of it. Use a larger `within` or "
            "`max_kick`; or use `policy`, which leads into a region around `b` from anywhere."
        )
    return _reason(goal, guess_maker, most, off_attractor, budget)


def _refine_for_flow(goal: Goal, plan: Plan, correct: Callable[[Goal, Plan], Plan | None]) -> Plan | None:
    """Shoot again with a finer integrator, and replay with one that is finer still."""
    if goal.plant.map.refined(2) is goal.plant.map:
        return plan
    for factor in _REFINEMENTS:
        finer = correct(goal._replace(plant=goal.plant.refined(factor)), plan)
        if finer is None:
            return None
        orbit = goal.plant.refined(2 * factor).replay(goal.a, finer.kicks)
        if np.linalg.norm(goal.plant.gaps(orbit[-1], finer.orbit[-1])) <= 0.1 * goal.within:
            return Plan(orbit, finer.kicks)
    return None


def _reason(goal: Goal, guess_maker: GuessMaker, most: int, off_attractor: bool, budget: Budget) -> str:
    passing = f"free orbits come no nearer to `b` than {guess_maker.nearest_pass:.2g} of the bounds"
    if np.isnan(guess_maker.spread):
        return "The orbits from `a` leave the bounds, however they are kicked. Choose an `a` on the attractor."
    if not guess_maker.spread:
        return "The kicks make no difference to the orbit from `a`. Choose another `control`, or a larger `max_kick`."
    if guess_maker.spread < _STILL and not off_attractor:
        return (
            f"Kicked orbits from `a` don't spread in {most} steps, as nothing there stretches these kicks. "
            "Use a larger `max_kick`, another `control`, or parameters at which the map is chaotic."
        )
    if off_attractor:
        return (
            f"`b` is off the attractor, or the chaotic sea, that `a` leads to: {passing}, and no kicks were found "
            "that lead there either. Choose a `b` on an orbit, or a larger `max_kick` or `within`. `policy` shows from "
            "where a region around `b` can be reached."
        )
    ways = f", or raise {variable('max_length')}" if most == budget.limits.max_length else ""
    if len(goal.a) > 3:
        hint = f" In {len(goal.a)} dimensions the orbits that are tried lie too far apart."
    else:
        hint = f" It may be just off the attractor: {passing}." if guess_maker.nearest_pass > goal.within else ""
    return f"No way to `b` of at most {most} steps was found.{hint} Use a larger `max_kick` or `within`{ways}."


def stretch_of(plant: Plant, plan: Plan) -> float:
    """The spectral norm of the orbit's Jacobian, with axes in units of their ranges."""
    jacobian = np.eye(plan.orbit.shape[1])
    for step in plant.slopes(plan.orbit[:-1], plan.kicks).by_point if len(plan.kicks) else ():
        jacobian = step @ jacobian
    return float(np.linalg.norm(jacobian, 2)) if np.isfinite(jacobian).all() else sys.float_info.max
