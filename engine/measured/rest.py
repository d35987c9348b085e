"""Tracks that come to rest for good. Many models go on reporting a stranded particle, and give no status."""

import numpy as np
import scipy.sparse

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints

_FEWEST_STEPS = 10  # at rest, in all tracks together
_TINY = 3e-8  # of a position: the last move of an orbit that converges, even quadratically
_RARE = 0.1  # pauses for each track at rest. With more, standing still is just a part of the motion.


class RestFinder:
    """Looks at one batch of trajectories after another, and gathers the evidence that their rest is no chance."""

    def __init__(self) -> None:
        self._count = self._steps = self._pauses = 0

    def steps_in(self, points: Floats, lengths: Ints, is_end: Flags) -> Ints:
        """For each track, the points that repeat its trajectory's last. `is_end` marks each trajectory's last track."""
        track_ends = lengths.cumsum()
        ends = track_ends[is_end]
        sizes = np.diff(ends, prepend=0)
        if not (points[(last := ends[sizes > 1] - 1)] == points[last - 1]).all(axis=1).any():
            return np.zeros_like(lengths)
        still = np.append(False, (points[1:] == points[:-1]).all(axis=1))
        still[(ends - sizes)[sizes > 0]] = False
        last_move = np.maximum.accumulate(np.where(still, 0, np.arange(len(still))))
        resting = np.where(sizes > 0, ends - 1 - last_move[ends - 1], 0)
        has_converged = np.isclose(points[ends - 1], points[last_move[ends - 1] - 1], _TINY, 1e-300).all(axis=1)
        # One repeat may be a last row that was written twice, and what never moved may be in a slow state.
        evidence = resting[(resting > 1) & (resting < sizes - 1) & ~has_converged]
        self._count, self._steps = self._count + len(evidence), self._steps + int(evidence.sum())
        self._pauses += int(np.count_nonzero(still[1:] & ~still[:-1]) - np.count_nonzero(resting))
        trajectory = is_end.cumsum() - is_end
        return np.asarray(np.clip(track_ends - (ends - resting)[trajectory], 0, lengths))

    def is_beyond_chance(self) -> bool:
        return self._count > 1 and self._pauses < _RARE * self._count and self._steps >= _FEWEST_STEPS


def refuse_rest_in_open_cells(resting_cells: Ints, cells: Ints, counts: scipy.sparse.csr_array) -> None:
    """Where other tracks leave the cell, the network would set those at rest afloat again. `counts` is over `cells`."""
    is_left = counts.sum(axis=1) > counts.diagonal()
    if np.isin(resting_cells, cells[is_left]).any():
        problem = "Tracks stop moving for good, in cells that others leave. If they have stranded, set `ends` to"
        raise InvalidRequest(f"{problem} `lost`. If the system truly rests there, set it to `unknown`.", field="ends")
