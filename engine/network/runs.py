"""A stencil's moves as runs of bits, so that a search can follow all of a cell's links at once.

Call j − i the *sheared* column of cell (i, j). The cell goes to some rows of the sheared columns −i and −i − 1, and
comes from some rows of the plain columns i − j and i − j − 1. So either way there is a *pivot*, i or j − i, and the
columns are −pivot − e for e = 0 and 1. Which rows, counted from j, depends on the pivot alone.
"""

import numpy as np

from ulamquest.engine.maps.kicks.stencil import Stencil
from ulamquest.engine.runtime.compiling.jit import Rows, kernel, read_only
from ulamquest.engine.runtime.resources.budget import Budget

LONGEST_RUN = 31


def runs_of(stencil: Stencil, budget: Budget) -> Rows:
    """[backward, pivot, run, e] has the run's first row less j, modulo M, and a bit for each of its rows."""
    (M, width), room = stencil.areas.shape, stencil.areas.shape[1] // 2 // LONGEST_RUN + 1
    while True:  # a kick with jumps needs more room
        runs = budget.array((2, M, room, 2, 2), np.int32, zeroed=True)
        if all(_fill_runs(stencil, start, stop, runs) for start, stop in budget.spans(M, 4 * width)):
            return read_only(runs)
        room += room // 2 + 1


@kernel
def _fill_runs(stencil: Stencil, start: int, stop: int, runs: Rows) -> bool:
    """False if a column has no room."""
    M, pairs = len(stencil.first), stencil.areas.shape[1] // 2
    for column in range(start, stop):
        for way in range(4):
            backward, e = way >> 1, way & 1
            pivot, run, first = (-column - e) % M if backward else column, -1, 0
            for n in range(pairs):
                pair = pairs - 1 - n if backward else n  # so that the rows rise
                if stencil.areas[column, 2 * pair + e] > 0:
                    rise = stencil.rises[column, pair] if len(stencil.rises) else (stencil.first[column] >> 1) + pair
                    row = -rise if backward else rise
                    if run < 0 or not 0 <= row - first < LONGEST_RUN:
                        run, first = run + 1, row
                        if run == runs.shape[2]:
                            return False
                        runs[backward, pivot, run, e, 0] = first % M
                    runs[backward, pivot, run, e, 1] |= 1 << (row - first)
    return True
