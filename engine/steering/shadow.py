"""Shadowing: the smallest kicks that carry the real map from a to b, close to a rough guess.

Since p is the last change of x, positions alone describe an orbit, and the kick at step t is

    u[t] = x[t+1] − 2·x[t] + x[t−1] − force(x[t])   (modulo 1).

`a` fixes the first two positions and `b` the last two. Gauss–Newton minimises the sum of squared kicks over all the
others at once, which stays well conditioned however much the orbit stretches. If a kick is still too large, Lawson's
(1961) reweighting moves the solution toward the one whose largest kick is least.
"""

import numpy as np
from scipy.linalg import solveh_banded

from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.steering.replay import KickedOrbit, Task

_ITERATIONS = 40
_HALVINGS = 12
_REWEIGHTINGS = 12


def shadow(task: Task, guess: Floats, budget: Budget) -> KickedOrbit | None:
    """A kicked orbit that lands, near the guessed positions x[1] … x[n−2], if kicks within the limit allow one."""
    (ax, ap), (bx, bp) = task.a, task.b
    x = np.concatenate([[ax - ap, ax], guess, [bx - bp, bx]])
    weights = np.ones(len(guess) + 2)
    for _ in range(_REWEIGHTINGS):
        x = _least_squares(task.force, x, weights, budget)
        sizes = np.abs(_kicks(task.force, x))
        kicked = task.follow(x[2:].tolist())
        if task.lands(kicked):
            return kicked
        # The weighted mean of the kicks is a lower bound on the largest kick of any solution.
        weights = weights * sizes
        if weights @ sizes >= task.max_kick * weights.sum():
            break
        weights = np.maximum(weights / weights.max(), 1e-4)
    return None


def _kicks(force: Kick, x: Floats) -> Floats:
    kicks: Floats = x[2:] - 2 * x[1:-1] + x[:-2] - force.values(x[1:-1])
    return kicks - np.rint(kicks)


def _least_squares(force: Kick, x: Floats, weights: Floats, budget: Budget) -> Floats:
    """Gauss–Newton on the weighted sum of squared kicks. Without halving, its steps diverge at small K."""
    if len(x) == 4:
        return x
    kicks = _kicks(force, x)
    for _ in range(_ITERATIONS):
        budget.poll()
        cost, step = weights @ kicks**2, _newton_step(force, x, kicks, weights)
        for _ in range(_HALVINGS):
            kicks = _kicks(force, x + step)
            if weights @ kicks**2 < cost:
                break
            step /= 2
        else:
            break
        x = x + step
        if weights @ kicks**2 > 0.999 * cost:
            break
    return x


def _newton_step(force: Kick, x: Floats, kicks: Floats, weights: Floats) -> Floats:
    """A free position enters three kicks, with slopes 1, `slope` and 1, so the normal equations have five bands."""
    slope = -2 - force.slopes(x[2:-2])
    before, own, after = weights[:-2], weights[1:-1], weights[2:]
    # The 1e-13 keeps the matrix positive in doubles along a long, regular orbit.
    bands = np.array([(before + own * slope**2 + after) * (1 + 1e-13), own * slope + after * np.roll(slope, -1), after])
    gradient = before * kicks[:-2] + own * slope * kicks[1:-1] + after * kicks[2:]
    return np.pad(solveh_banded(bands[: len(slope)], -gradient, lower=True, check_finite=False), 2)
