"""What a link costs, and when two costs are the same."""

import math
from typing import Literal, get_args

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, inline

Cost = Literal["resistance", "log_probability", "length"]
COSTS = get_args(Cost)  # kernels take a position in this
TOLERANCE = 1e-12
MARGIN = 1e-9  # far more than adding up a path's costs in another order changes their sum by


@inline
def link_cost(kind: int, probability: float) -> float:
    if kind == 0:
        return 1 / probability
    return -math.log(probability) if kind == 1 else 1.0


@inline
def least_link_cost(kind: int, likeliest: float) -> float:
    """What a link of up to this probability costs at least, even if it was rounded up."""
    return max(link_cost(kind, 1.001 * likeliest), 0.0)


def fill_link_costs(kind: int, probabilities: Floats, costs: Floats) -> None:
    """`link_cost` in bulk."""
    if kind == 0:
        np.reciprocal(probabilities, out=costs)
    elif kind == 1:
        np.negative(np.log(probabilities, out=costs), out=costs)
    else:
        costs[:] = 1


@inline
def compare(cost: float, length: int, other_cost: float, other_length: int) -> int:
    """Negative if the first path comes before the other, and 0 if only their cells can decide."""
    if cost < other_cost * (1 - TOLERANCE):
        return -1
    if other_cost < cost * (1 - TOLERANCE):
        return 1
    return length - other_length
