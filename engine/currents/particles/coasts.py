"""Taking a step: adding the random walk, and minding the land and the edges on the way."""

import math

import numpy as np

from ulamquest.engine.currents.particles.advection import Words
from ulamquest.engine.network.currents import Bytes, Fate, Singles
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, inline, kernel, read_only

_LOOKS_PER_NODE = 8  # along a step near the coast
_BEACHED, _FIRST_EDGE = int(Fate.BEACHED), int(Fate.LEFT_LOW_I)


def node_table(land: Flags, factors: Singles) -> Singles:
    """Four numbers for each node, in rows with one more column, which closes a mesh around the globe.

    They are the walk's three `factors`, and how far along each axis a particle near the node can move and meet neither
    land nor an edge.
    """
    from scipy.ndimage import distance_transform_cdt

    blocked = land.copy()
    blocked[[0, -1], :] = blocked[:, [0, -1]] = True
    table = np.dstack([factors, distance_transform_cdt(~blocked, "chessboard") - 1.001])
    return read_only(np.concatenate([table, table[:, :1]], axis=1).astype(np.float32).ravel())


@inline
def nearest_node(i: np.float32 | float, j: np.float32 | float, columns: int) -> tuple[np.uint64, np.uint64]:
    """Its row and column, for a position on the mesh."""
    column = np.uint64(np.int64(i + np.float32(0.5)))
    return np.uint64(np.int64(j + np.float32(0.5))), column if column < np.uint64(columns) else np.uint64(0)


@kernel
def take_free_steps(
    positions: Singles, moves: Singles, noise: Singles, table: Singles, stride: int, fates: Bytes, others: Words
) -> int:
    """Add the walk to the `moves`, and move the particles in the open sea. Returns the number of `others` afloat.

    `positions`, `moves` and `noise` are (2, particles). The loop has no branch, as none could be predicted.
    """
    count, half, zero, one = np.uint64(0), np.float32(0.5), np.float32(0), np.uint64(1)
    for p in range(np.uint64(len(fates))):
        i, j = positions[0, p], positions[1, p]
        node = np.uint64(4 * (np.int64(j + half) * stride + np.int64(i + half)))
        move_i = moves[0, p] + table[node] * noise[0, p]
        move_j = moves[1, p] + table[node + one] * noise[0, p] + table[node + one + one] * noise[1, p]
        is_afloat, clearance = fates[p] == 0, table[node + np.uint64(3)]
        is_free = is_afloat & (abs(move_i) < clearance) & (abs(move_j) < clearance)
        positions[0, p], positions[1, p] = i + (move_i if is_free else zero), j + (move_j if is_free else zero)
        moves[0, p], moves[1, p], others[count] = move_i, move_j, p
        count += np.uint64(is_afloat ^ is_free)
    return np.int64(count)  # type: ignore[return-value]


@kernel
def take_careful_steps(
    positions: Singles,
    moves: Singles,
    some: Words,
    land: Bytes,
    rules: tuple[bool, bool, bool, bool, bool, bool],
    fates: Bytes,
    ended: Floats,
    time: float,
    step: float,
) -> None:
    """Move `some` particles near land or an edge. Those that end get their fate, and the time of that.

    `rules` says which edges are open, whether i wraps, and whether particles beach.
    """
    for p in some:
        i, j, move_i, move_j = positions[0, p], positions[1, p], moves[0, p], moves[1, p]
        # Only the part of a step that leads onto land isn't taken. Refusing all of it would hold particles at a coast
        # for the longer, the longer the step is.
        for attempt in range(3):
            along_i, along_j = np.float32(attempt != 2) * move_i, np.float32(attempt != 1) * move_j
            fate, share, new_i, new_j = _careful_step(i, j, along_i, along_j, land, rules)
            if fate != _BEACHED or rules[5]:
                positions[0, p], positions[1, p] = new_i, new_j
                if fate:
                    fates[p], ended[p] = fate, time + share * step
                break


@inline
def _careful_step(
    i: np.float32,
    j: np.float32,
    move_i: np.float32,
    move_j: np.float32,
    land: Bytes,
    rules: tuple[bool, bool, bool, bool, bool, bool],
) -> tuple[int, float, np.float32, np.float32]:
    """Look at places along the step. Returns the fate, the share of the step until then, and the last place afloat."""
    rows, columns = land.shape
    wraps = rules[4]
    width, height = columns if wraps else columns - 1, rows - 1
    length = max(abs(move_i), abs(move_j))
    if not length < rows + columns:  # only a damaged field is so fast
        return 0, 0.0, i, j
    looks, last_i, last_j = int(length * _LOOKS_PER_NODE) + 1, i, j
    last_row, last_column = nearest_node(i, j, columns)
    for look in range(1, looks + 1):
        at_i, at_j = i + move_i * (look / looks), j + move_j * (look / looks)
        if wraps:
            at_i -= width * math.floor(at_i / width)
        edge = 0 if at_i < 0 else 1 if at_i > width else 2 if at_j < 0 else 3 if at_j > height else -1
        if edge >= 0 and rules[edge]:
            return _FIRST_EDGE + edge, (look - 0.5) / looks, last_i, last_j
        next_i, next_j = np.float32(_reflected(at_i, width)), np.float32(_reflected(at_j, height))
        row, column = nearest_node(next_i, next_j, columns)
        # Water that meets only at a corner, between two nodes of land, is no passage.
        if land[row, column] or (land[row, last_column] and land[last_row, column]):
            return _BEACHED, (look - 0.5) / looks, last_i, last_j
        last_i, last_j, last_row, last_column = next_i, next_j, row, column
    return 0, 0.0, last_i, last_j


@inline
def _reflected(position: np.float32, most: int) -> float:
    """From the walls at 0 and at `most`."""
    return max(min(abs(float(position)), 2 * most - abs(float(position))), 0.0)
