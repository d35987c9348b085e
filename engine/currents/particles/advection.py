"""The integrator: the classical Runge–Kutta method, in mesh coordinates and single precision.

All particles share the time, so the field is interpolated in time once for each stage, and scaled to nodes per step.
Each stage then runs over a block of particles in three plain loops, of which the first and the last are vectorised.
"""

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.network.currents import Singles
from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel

Pairs = NDArray[np.uint64]  # two singles each, so that one instruction moves both components of a velocity
Words = NDArray[np.uint32]

BLOCK = 256  # particles; the scratch space then fits the first-level cache
# The columns of the scratch space. As offsets into one array, they show the compiler that they don't overlap.
_I, _J, _STAGE_I, _STAGE_J, _SUM_I, _SUM_J, _ACROSS, _UP, _NODE = range(0, 9 * BLOCK, BLOCK)
_CORNERS = 10 * BLOCK  # four columns of pairs
SCRATCH_SIZE = _CORNERS + 8 * BLOCK


@kernel
def blend(
    earlier: Singles, later: Singles, weight: float, to_mesh: Singles, step: float, box: Ints, out: Singles
) -> None:
    """Write the velocities of a moment into `out`, in nodes per step, for the columns and rows within `box`."""
    of_earlier, of_later = np.float32((1 - weight) * step), np.float32(weight * step)
    for row in range(np.uint64(box[2]), np.uint64(box[3])):
        for column in range(np.uint64(box[0]), np.uint64(box[1])):
            east = of_earlier * earlier[row, column, 0] + of_later * later[row, column, 0]
            north = of_earlier * earlier[row, column, 1] + of_later * later[row, column, 1]
            out[row, column, 0] = to_mesh[row, column, 0, 0] * east + to_mesh[row, column, 0, 1] * north
            out[row, column, 1] = to_mesh[row, column, 1, 0] * east + to_mesh[row, column, 1, 1] * north
        out[row, earlier.shape[1], 0] = out[row, 0, 0]  # the column that closes a mesh around the globe
        out[row, earlier.shape[1], 1] = out[row, 0, 1]


@kernel
def advect(
    fields: Pairs,
    extent: tuple[int, int, int, bool],
    i: Singles,
    j: Singles,
    move_i: Singles,
    move_j: Singles,
    scratch: tuple[Singles, Words, Pairs],
) -> None:
    """Write each particle's move in one step.

    `fields` has the blended nodes for the step's start, middle and end. `extent` is the greatest i and j, the length
    of a row of `fields`, and whether i wraps. `scratch` is one array, seen in three ways.
    """
    work = scratch[0]
    for first in range(0, len(i), BLOCK):
        count, base = min(BLOCK, len(i) - first), np.uint64(first)
        for p in range(count):
            work[_I + p] = work[_STAGE_I + p] = i[base + np.uint64(p)]
        for p in range(count):
            work[_J + p] = work[_STAGE_J + p] = j[base + np.uint64(p)]
        for p in range(2 * BLOCK):
            work[_SUM_I + p] = 0
        for stage in range(4):
            _find_nodes(work, scratch[1], extent)
            _fetch_corners(scratch[1], scratch[2], fields[(stage + 1) // 2], extent[2])
            _interpolate(work, np.float32(1 / 3 if 0 < stage < 3 else 1 / 6), np.float32(0.5 if stage < 2 else 1))
        for p in range(count):
            move_i[base + np.uint64(p)] = work[_SUM_I + p]
        for p in range(count):
            move_j[base + np.uint64(p)] = work[_SUM_J + p]


@inline
def _clamped(value: np.float32, most: np.float32) -> np.float32:
    """NaN becomes 0, so that no index is ever out of bounds."""
    value = value if value > np.float32(0) else np.float32(0)
    return value if value < most else most


@inline
def _find_nodes(work: Singles, words: Words, extent: tuple[int, int, int, bool]) -> None:
    """For each particle the node to its lower left, and its place between the nodes."""
    width, height, stride = np.float32(extent[0]), np.float32(extent[1]), np.int32(extent[2])
    turns_per_node = np.float32(1) / width if extent[3] else np.float32(0)
    for p in range(BLOCK):
        i = work[_STAGE_I + p]
        i = _clamped(i - width * np.floor(i * turns_per_node), width)
        j = _clamped(work[_STAGE_J + p], height)
        left, below = np.floor(i), np.floor(j)
        work[_ACROSS + p], work[_UP + p] = i - left, j - below
        words[_NODE + p] = np.int32(below) * stride + np.int32(left)


@inline
def _fetch_corners(words: Words, pairs: Pairs, field: Pairs, stride: int) -> None:
    one, row = np.uint64(1), np.uint64(stride)
    for p in range(BLOCK):
        node = np.uint64(words[_NODE + p])
        lower_left, lower_right = field[node], field[node + one]
        upper_left, upper_right = field[node + row], field[node + row + one]
        pairs[_CORNERS // 2 + p], pairs[_CORNERS // 2 + BLOCK + p] = lower_left, lower_right
        pairs[_CORNERS // 2 + 2 * BLOCK + p], pairs[_CORNERS // 2 + 3 * BLOCK + p] = upper_left, upper_right


@inline
def _bilinear(work: Singles, at: int, across: np.float32, up: np.float32) -> np.float32:
    lower = work[at] + across * (work[at + 2 * BLOCK] - work[at])
    upper = work[at + 4 * BLOCK] + across * (work[at + 6 * BLOCK] - work[at + 4 * BLOCK])
    return lower + up * (upper - lower)  # type: ignore[no-any-return]


@inline
def _interpolate(work: Singles, weight: np.float32, advance: np.float32) -> None:
    """Add this stage's velocity to the sum, and place the next stage."""
    for p in range(BLOCK):
        across, up = work[_ACROSS + p], work[_UP + p]
        along_i = _bilinear(work, _CORNERS + 2 * p, across, up)
        along_j = _bilinear(work, _CORNERS + 2 * p + 1, across, up)
        work[_SUM_I + p] += weight * along_i
        work[_SUM_J + p] += weight * along_j
        work[_STAGE_I + p] = work[_I + p] + advance * along_i
        work[_STAGE_J + p] = work[_J + p] + advance * along_j
