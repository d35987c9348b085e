"""Multiple shooting (Bock and Plitt 1984): Gauss–Newton on all steps of a guess, until it is an orbit to near `b`.

To first order the points move by δx[t+1] = A[t]·δx[t] + B[t]·δu[t] + defect[t], where the defect is what step t
misses the next point by. So the end is linear in the kicks, and the least kicks that put it on `b` follow.
"""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.steering.plant import Goal, Plan, Slopes

_ITERATIONS, _FREE_ITERATIONS = 12, 2
_AIM = 0.8  # of `within`. The rest allows for a replay that rounds differently.
_RIDGE = 1e-3  # what a kick of `max_kick` weighs against a miss of `within`, both squared
_HOPELESS = 3  # times `within`, if even the first linear model misses by that
_CLOSED = 1e-7  # defects so small are worth a replay


def shoot(goal: Goal, plan: Plan, coarseness: float, budget: Budget, needs_kicks: bool = False) -> Plan | None:
    """Slopes are taken at kicks rounded to `coarseness`, so that steps share their calls of the map.

    A plan that `needs_kicks` has them changed as little as can be. Otherwise they are made as small as can be.
    """
    plant = goal.plant
    orbit, kicks = plan
    worst = np.inf
    for iteration in range(_ITERATIONS):
        budget.poll()
        defects = plant.gaps(plant.step(orbit[:-1], kicks), orbit[1:])
        before, worst = worst, float(np.abs(defects).max())
        free = iteration < _FREE_ITERATIONS
        if iteration and worst < _CLOSED:
            replayed = plant.replay(goal.a, kicks)
            if goal.miss(replayed[-1]) <= _AIM * goal.within:
                return Plan(replayed, kicks)
        if not worst < 1 or (iteration > _FREE_ITERATIONS and worst >= before):
            return None
        slopes = plant.slopes(orbit[:-1], np.round(kicks / coarseness) * coarseness)
        effects, drift = _effects_on_end(slopes, defects)
        wanted = plant.gaps(goal.b, orbit[-1]) - drift
        if not np.abs(np.append(effects * goal.max_kick, wanted)).max() < 1e100 * goal.within:
            return None
        # At first the kicks are kept small, and later their changes, or they would never settle.
        preferred = np.zeros(len(kicks)) if free and worst > _CLOSED and not needs_kicks else kicks
        wanted += effects @ (kicks - preferred)
        better = goal.max_kick * _least_kicks(
            effects * goal.max_kick / goal.within, wanted / goal.within, preferred / goal.max_kick
        )
        if np.linalg.norm(effects @ (better - preferred) - wanted) > goal.within * (_HOPELESS if free else _AIM):
            return None
        orbit, kicks = orbit + plant.map.spans * _moves(slopes, defects, better - kicks), better
    return None


def _effects_on_end(slopes: Slopes, defects: Floats) -> tuple[Floats, Floats]:
    """What each kick does to the orbit's end, as (dimensions, steps); and what all the defects do."""
    onward = np.tile(np.eye(defects.shape[1]), (len(defects), 1, 1))
    for step in range(len(defects) - 1, 0, -1):
        onward[step - 1] = onward[step] @ slopes.by_point[step]
    return np.einsum("tij,tj->it", onward, slopes.by_kick), np.einsum("tij,tj->i", onward, defects)


def _moves(slopes: Slopes, defects: Floats, changes: Floats) -> Floats:
    moves = np.vstack([np.zeros(defects.shape[1]), defects + slopes.by_kick * changes[:, None]])
    for step in range(1, len(defects)):
        moves[step + 1] += slopes.by_point[step] @ moves[step]
    return moves


def _least_kicks(effects: Floats, wanted: Floats, preferred: Floats) -> Floats:
    """Kicks u in [−1, 1], near the `preferred`, with effects·(u − preferred) near `wanted`.

    This is ridge regression, repeated with the kicks that pass their limit furthest held at it.
    """
    kicks, free = preferred.copy(), np.ones(len(preferred), np.bool_)
    while free.any():
        left, sizes, right = np.linalg.svd(effects[:, free], full_matrices=False)
        rest = wanted - effects[:, ~free] @ (kicks - preferred)[~free]
        kicks[free] = preferred[free] + right.T @ (sizes / (sizes**2 + _RIDGE) * (left.T @ rest))
        if (largest := np.abs(kicks).max()) <= 1:
            break
        held = np.abs(kicks) >= (1 + largest) / 2
        kicks[held], free[held] = np.sign(kicks[held]), False
    return kicks
