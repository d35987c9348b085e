"""Tracks that come to rest for good. Many models go on reporting a stranded particle, and give no status."""

import numpy as np
import scipy.sparse

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

_FEWEST_STEPS = 10  # at rest, in all tracks together
_RARE = 0.1  # pauses for each track at rest. With more, standing still is just a part of the motion.


def steps_at_rest(points: Floats, lengths: Ints) -> tuple[Ints, int]:
    """For each track, the steps at its end in which it doesn't move at all; and the pauses after which one moves on."""
    ends = lengths.cumsum()
    last = ends[lengths > 1] - 1
    if not (points[last] == points[last - 1]).all(axis=1).any():
        return np.zeros_like(lengths), 0
    still = np.append(False, (points[1:] == points[:-1]).all(axis=1))
    still[(ends - lengths)[lengths > 0]] = False
    last_move = np.maximum.accumulate(np.where(still, 0, np.arange(len(still))))
    resting = np.where(lengths > 0, ends - 1 - last_move[ends - 1], 0)
    return resting, int(np.count_nonzero(still[1:] & ~still[:-1]) - np.count_nonzero(resting))


def is_beyond_chance(resting: Ints, pauses: int) -> bool:
    count = np.count_nonzero(resting)
    return bool(count > 1 and pauses < _RARE * count and resting.sum() >= _FEWEST_STEPS)


def refuse_rest_in_open_cells(resting_cells: Ints, cells: Ints, counts: scipy.sparse.csr_array) -> None:
    """Where other tracks leave the cell, the network would set those at rest afloat again. `counts` is over `cells`."""
    is_left = counts.sum(axis=1) > counts.diagonal()
    if count := np.isin(resting_cells, cells[is_left]).sum():
        problem = f"Tracks stop moving for good, {count:,} of them in cells that others leave. If they have stranded,"
        problem += " set `ends` to `lost`. If the system truly rests there, set it to `unknown`."
        raise InvalidRequest(problem, field="ends")
