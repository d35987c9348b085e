"""Whether orbits have spread evenly over what they can reach.

Some of their points are put in coarse boxes, apart for the early and the late half of each shard. Where orbits have
mixed, a box holds the same share in all of these, up to the noise of counting. Behind a barrier that few have crossed,
it is still filling, or it is full in some shards and empty in others.
"""

from dataclasses import replace

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.names import short_count
from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points

GROUPS = 16  # of shards
BOXES = 1024  # at most
SHAPE = (GROUPS, 2, BOXES)

_UNCERTAIN, _DRIFT = 0.25, 0.03  # of a box's points
_SIGNIFICANT = 4.5  # standard errors
_TOLERATED = 0.01  # of the boxes: an orbit that sticks to an island upsets a few, and that does no harm
_GROWTH = 0.003  # of the cells


def boxes_of(grid: Grid, points: Points) -> Ints:
    """Negative for a point off the grid."""
    side = max(int(BOXES ** (1 / grid.dimensions) + 1e-9) // 2 * 2, 2)
    divisions = tuple(side if side ** (axis + 1) <= BOXES else 1 for axis in range(grid.dimensions))
    return replace(grid, divisions=divisions).locate(points)


def slots_of(grid: Grid, shard: int, late: Flags, points: Points) -> Ints:
    """Where points on the grid are counted in an occupancy of `SHAPE`, flattened."""
    return np.asarray((shard % GROUPS * 2 + late) * BOXES + boxes_of(grid, points))


def occupancy_of(slots: Ints, times: Ints | None = None) -> Ints:
    return np.bincount(slots, times, np.prod(SHAPE)).astype(np.int64).reshape(SHAPE)


def unmixed_share(occupancy: Ints) -> float:
    """The share of the visited boxes whose density drifts, or is uncertain."""
    occupancy = occupancy[occupancy.any(axis=(1, 2))]
    if (groups := len(occupancy)) < 2:
        return 0.0
    shares = occupancy / np.maximum(occupancy.sum(axis=2, keepdims=True), 1) * (occupancy.sum() / (2 * groups))
    totals, changes = shares.sum(axis=1), shares[:, 1] - shares[:, 0]  # [group, box]
    total, change = totals.sum(axis=0), changes.sum(axis=0)
    # Groups are independent, so their scatter measures the noise. That of counting alone has the variance `total`.
    uncertain = groups * totals.var(axis=0, ddof=1) > (_UNCERTAIN * total) ** 2 + 9 * total
    noise = np.sqrt(np.maximum(groups * changes.var(axis=0, ddof=1), total))
    drifting = np.abs(change) > np.maximum(_SIGNIFICANT * noise, _DRIFT * total)
    return float(np.count_nonzero(uncertain | drifting) / np.count_nonzero(total))


def frontier_share(early: Ints, late: Ints) -> float:
    """By what share the late halves visited more cells than the early ones, where chance doesn't explain it."""
    gained, lost = len(np.setdiff1d(late, early)), len(np.setdiff1d(early, late))
    grew = gained - lost > max(_SIGNIFICANT * (gained + lost) ** 0.5, _GROWTH * len(late))
    return (gained - lost) / len(late) if grew else 0.0


def not_mixed(recipe: Recipe, occupancy: Ints, frontier: float) -> list[Caveat]:
    """`frontier` is the share of the cells that were still being opened up, if any were."""
    if frontier:
        sign = f"{100 * frontier:.2g} % of the cells were still being opened up"
    elif (share := unmixed_share(occupancy)) > _TOLERATED:
        sign = f"in {100 * share:.2g} % of what they reached, their density was drifting or hung on a few of them"
    elif recipe.steps < recipe.map.mixing_steps:
        sign = f"at these parameters that takes {short_count(recipe.map.mixing_steps)} steps"
    else:
        return []
    more = max(10 * recipe.steps, recipe.default_steps)
    detail = (
        f"The orbits had not spread evenly over what they can reach: {sign}. Cells may be missing, and probabilities "
        f"near barriers are off. Build with more `steps`: try {short_count(more)}."
    )
    return [Caveat(code="not_mixed", detail=detail)]
