"""Counting the moves of a kicked map's orbits, in a vectorised loop.

Here the torus is [−½, ½]², where wrapping is one rounding and the fold is a change of sign. The orbits don't
depend on M, which makes coarsening exact. With an odd M the cells on the edge are cut in two, and counted as two.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.builders.byte_counters import (
    SLOT_ZERO,
    ByteCounters,
    Bytes,
    byte_counters,
    final_counts,
    increment_slots,
)
from ulamquest.engine.builders.checkpoint import Counts
from ulamquest.engine.builders.mixing import SHAPE, occupancy_of, slots_of
from ulamquest.engine.builders.orbits import WARM_UP
from ulamquest.engine.builders.shards import Shard
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.kicks.kick import Kick, by_kick, kick_at, sine
from ulamquest.engine.maps.kicks.piecewise import Pieces
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, inline, kernel, kernel_with, wide_vectors
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points

LANES = 128  # orbits side by side: enough to keep the vector units busy
_SAMPLES = 1 << 12  # points of each shard by which mixing is judged
_ROUND = 1024  # moves that are made before they are counted


class StencilTally(NamedTuple):
    counts: Ints  # [cell, move modulo the stencil's width]
    finders: Rows  # by cell: the shards that visited it
    occupancy: Ints  # by which mixing is judged


class _Listed(NamedTuple):
    pieces: Pieces
    rises: Ints  # the stencil's


@dataclass(frozen=True)
class StencilCounter:
    map: DynamicalMap
    kick: Kick
    grid: Grid
    start: tuple[float, ...]
    sea: Points | None = None  # if given, orbits start around some of these points instead
    orbit_count: int = LANES

    @property
    def width(self) -> int:
        return self.kick.width(self.grid.shape[0])

    @property
    def _sides(self) -> tuple[int, int]:
        """Of the counters."""
        columns, height = self.grid.shape
        return columns + columns % 2, height + columns % 2

    def _frame(self) -> tuple[Any, ...]:
        """The arguments of `advance` that follow `slots`."""
        M, kick = self.grid.shape[0], self.kick.compiled
        if isinstance(kick, float):
            return kick, M, self._sides[1], self.width
        with use_budget("Use a smaller M") as budget:
            return _Listed(kick, self.kick.stencil(M, budget).rises), M, self._sides[1], self.width

    def empty(self) -> StencilTally:
        counts = np.zeros((self.grid.size, self.width), np.int64)
        return StencilTally(counts, np.zeros(self.grid.size, np.int32), np.zeros(SHAPE, np.int64))

    def count(self, shard: Shard, tick: Callable[[int], None]) -> tuple[Bytes, Ints, Ints]:
        generator = shard.generator()
        starts = self.start if self.sea is None else generator.choice(self.sea, self.orbit_count, replace=False)
        points = self.map.around(starts, self.orbit_count, generator)
        orbits = np.ascontiguousarray((points - np.rint(points)).T)
        counters, frame = byte_counters(math.prod(self._sides) * self.width, _ROUND, shard.steps), self._frame()
        warm_up = _advance_by_pieces if isinstance(frame[0], _Listed) else advance
        warm_up(orbits[0], orbits[1], np.empty(WARM_UP * len(points)), *frame)
        samples = np.empty((min(_SAMPLES // len(points), -(-shard.steps // _ROUND)), *points.shape))
        for done in range(0, shard.steps, WORK_PER_CALL):
            stop = min(done + WORK_PER_CALL, shard.steps)
            _follow(orbits, frame, counters, done, stop, shard.steps, samples)
            tick(stop - done)
        late = np.repeat(2 * np.arange(len(samples)) >= len(samples), len(points))
        return *final_counts(counters), slots_of(self.grid, shard.number, late, samples.reshape(-1, 2) % 1)

    def add(self, tally: StencilTally, counted: tuple[Bytes, Ints, Ints]) -> None:
        _add(tally.counts, tally.finders, counted[0], counted[1], self.grid.shape[0], *self._sides)
        tally.occupancy[:] += occupancy_of(counted[2])

    def arrays(self, tally: StencilTally) -> Counts:
        return tuple(tally)

    def merge(self, tally: StencilTally, arrays: Counts) -> None:
        for total, part in zip(self.arrays(tally), arrays, strict=True):
            np.add(total, part, out=total)


@kernel
def _follow(
    orbits: Floats,
    frame: tuple[Any, int, int, int],
    counters: ByteCounters,
    start: int,
    stop: int,
    moves: int,
    samples: Floats,
) -> None:
    """Count from move `start` to `stop`, of so many `moves`, and keep the orbits' points at even times."""
    rounds = -(-moves // _ROUND)
    for done in range(start, stop, _ROUND):
        _advance(frame[0], orbits, counters.slots[:_ROUND], frame)
        increment_slots(counters, min(_ROUND, stop - done))
        sample = done // _ROUND * len(samples) // rounds
        if sample != (done // _ROUND + 1) * len(samples) // rounds:
            for n in range(orbits.shape[1]):
                samples[sample, n, 0], samples[sample, n, 1] = orbits[0, n], orbits[1, n]


@kernel_with(fastmath={"contract", "nnan", "ninf", "nsz"})
def advance(xs: Floats, ps: Floats, slots: Floats, K: float, M: int, height: int, width: int) -> None:
    """Step all orbits until `slots` is full of the counters of their moves. Nothing branches, so it vectorises."""
    wide_vectors()
    side = M + M % 2
    fold_below, last = 0.0 if height < M else -1.0, side / 2 - 1
    for first in range(0, len(slots), len(xs)):
        for n in range(len(xs)):
            x, p = xs[n], ps[n]
            x, p = (-x if p < fold_below else x), (-p if p < fold_below else p)
            i, j = min(np.floor(x * M), last), min(np.floor(p * M), last)
            p += K * sine(x)
            x += p
            move = np.floor(x * M) + np.floor(p * M) - (2 * j + i)
            slots[np.uint64(first + n)] = _slot(i, j, move, side, height, width)
            xs[n], ps[n] = x - np.rint(x), p - np.rint(p)


@kernel
def _advance_by_pieces(xs: Floats, ps: Floats, slots: Floats, kick: _Listed, M: int, height: int, width: int) -> None:
    """`advance` for any kick. A move's number is its place in its column of the stencil.

    Each loop is short and has no branch that chaos decides, so that the processor works on many orbits at once.
    """
    side, per_turn = M + M % 2, 1 / M
    fold_below, last = 0.0 if height < M else -1.0, side / 2 - 1
    for first in range(0, len(slots), len(xs)):
        out = slots[first : first + len(xs)]
        for n in range(len(xs)):
            sign = math.copysign(1.0, ps[n] - fold_below)
            xs[n], ps[n] = sign * xs[n], sign * ps[n]
        for n in range(len(xs)):
            out[n] = kick_at(kick.pieces, xs[n])
        for n in range(len(xs)):
            i, j, p = min(np.floor(xs[n] * M), last), min(np.floor(ps[n] * M), last), ps[n] + out[n]
            x, row = xs[n] + p, np.floor(p * M)
            rise = row - j - M * np.floor((row - j + 0.5) * per_turn)
            pair = _place(kick.rises[np.uint64(i - M * np.floor((i + 0.5) * per_turn))], int(rise))
            move = 2 * pair + (np.floor(x * M) - i - row > 0)
            out[n] = _slot(i, j, float(move), side, height, width)
            xs[n], ps[n] = x - np.rint(x), p - np.rint(p)


@inline
def _place(rises: Ints, rise: int) -> int:
    """Where a column lists a rise: 0 if only rounding reaches it."""
    place = 0
    for each in range(len(rises)):
        place += each * (rises[each] == rise)
    return place


@by_kick(
    lambda kick, orbits, slots, frame: advance(orbits[0], orbits[1], slots, *frame),
    lambda kick, orbits, slots, frame: _advance_by_pieces(orbits[0], orbits[1], slots, *frame),
)
def _advance(kick: float | _Listed, orbits: Floats, slots: Floats, frame: tuple[Any, ...]) -> None:
    """The loop for this kind of kick."""


@inline
def _slot(i: float, j: float, move: float, M: int, height: int, width: int) -> float:
    """The counter [cell, move modulo `width`], worked out in doubles, and with no division in the loop."""
    per_width, origin = 1 / width, SLOT_ZERO + (M // 2 * height + height - M // 2) * width
    turns: float = np.floor(move * per_width + per_width / 2)
    return (i * float(height) + j - turns) * float(width) + (move + origin)


@inline
def _grid_cell(i: int, j: int, M: int, columns: int, height: int) -> int:
    """The index of a cell that was numbered from the corner (−½, −½), or from (−½, 0) when folded."""
    half = columns // 2
    row = j if height < columns else (j - half if j >= half else j - half + M)
    return (i - half if i >= half else i - half + M) * min(height, M) + row


@kernel
def _add(counts: Ints, finders: Rows, counters: Bytes, spills: Ints, M: int, columns: int, height: int) -> None:
    width = counts.shape[1]
    for i in range(columns):
        for j in range(height):
            cell, seen = _grid_cell(i, j, M, columns, height), 0
            row, totals = counters[(i * height + j) * width :], counts[cell]
            for move in range(width):
                totals[move] += row[move]
                seen |= row[move]
            finders[cell] += seen > 0
    for slot in spills:
        position, move = divmod(slot, width)
        counts[_grid_cell(position // height, position % height, M, columns, height), move] += 256
