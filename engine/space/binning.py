"""The kernels that find the cells of many points on a grid."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.space.partition import MISSING, OUTSIDE

EDGE = 1e-9  # of a cell: a point this close below an edge is on it, so that 0.29 × 100 is 29


@kernel
def bin_inside(
    flat: Floats, low: tuple[float, ...], span: tuple[float, ...], divisions: tuple[int, ...], out: Ints
) -> bool:
    """The usual case, and whether it held: no point wraps or is off the grid.

    Tuples fix the number of axes at compile time, so the loop is vectorised.
    """
    inside = True
    for n in range(len(out)):
        index = 0
        for axis in range(len(low)):
            count = divisions[axis]
            scaled = (flat[n * len(low) + axis] - low[axis]) / span[axis] * count
            fits = (scaled >= -EDGE) & (scaled < count - EDGE)
            inside &= fits
            index = index * count + min(int(scaled + EDGE if fits else 0.0), count - 1)
        out[n] = index
    return inside


@kernel
def bin_anywhere(
    points: Floats, low: Floats, span: Floats, divisions: Ints, periodic: Flags, fold: bool, out: Ints
) -> None:
    for n in range(len(points)):
        index, size, cell, flaw = 0, 1, 0, 0
        for axis in range(len(low)):
            count = divisions[axis]
            scaled = (points[n, axis] - low[axis]) / span[axis] * count
            if -EDGE <= scaled < count - EDGE:
                cell = min(int(scaled + EDGE), count - 1)
            elif not np.isfinite(points[n, axis]):
                flaw = MISSING
            elif periodic[axis] and np.isfinite(scaled):
                cell = int(np.floor(scaled + EDGE) % count)
            elif 0 < scaled <= count + EDGE:
                cell = count - 1
            else:
                flaw = min(flaw, OUTSIDE)
            index, size = index * count + cell, size * count
        if fold:  # the mirror image has the index counted from the far end
            last = divisions[-1]
            index = size - 1 - index if 2 * cell >= last else index
            index = index // last * (last // 2) + index % last
        out[n] = flaw if flaw else index
