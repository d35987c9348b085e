"""From rows to tracks: unbroken sequences of points, at even steps of time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured import cleaning, extent
from ulamquest.engine.measured.axes import Axes
from ulamquest.engine.measured.cleaning import ends_of, starts_of
from ulamquest.engine.measured.ends import record_ends
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.measured.resampling import SAME_TIME, embedded, resampled
from ulamquest.engine.measured.rest import RestFinder
from ulamquest.engine.measured.rows import ID_BITS, RowReader
from ulamquest.engine.measured.spool import Rows, spooled
from ulamquest.engine.measured.unused_times import UnusedTimes
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.space.earth import longitudes_near

_UNEVEN = 0.1  # how much shorter than the longest interval the shortest may be
_DUE = 0.8  # of the mean interval: a track ends early only if another fix was due before the record ends


@dataclass(frozen=True)
class Tracks:
    """A hole or a gap cuts a trajectory into several tracks."""

    axes: Axes
    extremes: list[list[float]]  # of each coordinate
    blocks: list[Floats | Path]  # of points, track after track
    lengths: Ints
    steps_left: Ints  # from a trajectory's end to that of its record; 0 for all but its last track
    lost: Flags  # whether a track ends by stranding or leaving
    resting: Ints  # a track's last points that only repeat where its trajectory came to rest, unless by chance

    def points(self) -> Iterator[Floats]:
        return (np.load(each) if isinstance(each, Path) else each for each in self.blocks)

    def without_rest(self, cells: Ints) -> tuple["Tracks", Ints]:
        """Each track ends where it came to rest. `cells` has an entry for each point."""
        lengths = self.lengths - self.resting
        moving = np.tile([True, False], len(lengths)).repeat(np.column_stack([lengths, self.resting]).ravel())
        return replace(self, blocks=[], lengths=lengths, resting=0 * lengths).without_empty(), cells[moving]

    def without_empty(self) -> "Tracks":
        kept = self.lengths > 0
        lengths, steps_left = self.lengths[kept], self.steps_left[kept]
        return replace(self, lengths=lengths, steps_left=steps_left, lost=self.lost[kept], resting=self.resting[kept])


class TrackMaker:
    """Cleans and resamples batches of rows, and gathers their tracks."""

    def __init__(self, axes: Axes, reading: Reading) -> None:
        self.axes, self._reading, self._options, self._report = axes, reading, reading.options, reading.report
        self._extremes: list[list[float]] = [[] for _ in range(len(axes.names) // reading.options.embed)]
        self._blocks: list[Floats | Path] = []
        self._tracks: list[tuple[Any, ...]] = []  # lengths, trajectories, the times at which those end, losses, rest
        self._trajectories: list[tuple[Any, ...]] = []  # the times of their last rows, their tables, and their runs
        self._odd_intervals: list[tuple[float, str]] = []  # each batch's shortest and longest, with their places
        self._rest = RestFinder()
        self._tables, self._dt, self._total_time, self._intervals = 0, 0.0, 0.0, 0

    def read(self, source: RowReader, progress: Callable[[float], None]) -> None:
        for rows in source.batches(progress):
            self._add(rows, source)
        self._tables += 1

    def _add(self, rows: Rows, source: RowReader) -> None:
        self._reading.budget.poll()
        if not len((rows := self._cleaned(rows, source)).track):
            return
        starts, fix = np.flatnonzero(starts_of(rows.track)), rows.is_fix()
        lost = np.zeros(len(starts), bool)
        if rows.lost is not None:
            lost = (pandas.Series(rows.lost).groupby(rows.track).last() == 1).to_numpy()
            fix &= ~cleaning.lying_stranded(rows, starts)
        earlier = self._report["trajectories"]
        self._report["trajectories"] += len(starts)
        last_rows = np.append(starts[1:], len(fix)) - 1
        latest = rows.time[last_rows] + source.clock.offset if source.clock else last_rows - starts
        runs = rows.track[starts].astype(np.int64) >> ID_BITS
        self._trajectories.append((latest, np.full(len(starts), self._tables), runs))
        if not fix.any():
            return
        fixes = rows.take(fix)
        first = starts_of(fixes.track)  # of a track
        if not self._options.dt:
            first |= np.append(False, ~fix[:-1])[fix]  # after a hole
        if source.clock:
            first |= self._gaps(fixes, first, source)
        elif source.unused_times:
            first |= self._gaps_in_unused_times(fixes, first, source.unused_times)
        last = np.flatnonzero(np.append(first[1:], True))
        last = last if fixes is rows else np.flatnonzero(fix)[last]  # among all rows
        trajectory = starts.searchsorted(last, "right") - 1
        is_end = ends_of(trajectory)
        end = rows.time[last] + source.clock.offset if source.clock else last - starts[trajectory]
        points, lengths = self._points_of(fixes, first)
        self._blocks.append(spooled(points, self._reading) if source.is_long else points)
        resting = self._rest.steps_in(points, lengths, is_end) if rows.lost is None else 0 * lengths
        end, lost = np.where(is_end, end, np.nan), is_end & lost[trajectory]
        self._tracks.append((lengths, earlier + trajectory, end, lost, resting))

    def _cleaned(self, rows: Rows, source: RowReader) -> Rows:
        options, report, axes = self._options, self._report, self.axes
        if (rows.track[1:] < rows.track[:-1]).any():
            rows = rows.take(np.argsort(rows.track, kind="stable"))
        whole = rows.is_fix() & np.isfinite(rows.time) if source.clock else rows.is_fix()
        report["rows_read"] += len(whole)
        report["rows_missing"] += len(whole) - int(np.count_nonzero(whole))
        rows = cleaning.in_time_order(rows, source.clock, source.has_ids, report) if source.clock else rows
        rows = cleaning.without_false_fixes(rows, axes, report)
        # To interpolate or average would go the long way round an axis that wraps. An angle is always checked.
        for axis in range(len(self._extremes)) if options.periodic is None else ():
            is_at_risk = axes.turns[axis] or options.dt or options.equal_times == "mean"
            if is_at_risk and not axes.periods[axis] and axis != axes.latitude:
                fixes = rows.take(rows.is_fix())
                extent.refuse_wraps(fixes.points[:, axis], ~starts_of(fixes.track)[1:], axes, axis)
        return cleaning.merge_equal_times(rows, options.equal_times, axes, report) if source.clock else rows

    def _gaps(self, rows: Rows, first: Flags, source: RowReader) -> Flags:
        """The rows that come after too long an interval. Notes the other intervals."""
        self._dt = source.length_of("dt")
        max_gap = source.length_of("max_gap") or 2 * self._dt or math.inf
        intervals = np.diff(rows.time, prepend=0)
        gaps = ~first & (intervals > max_gap * (1 + SAME_TIME) + 4e-16 * np.abs(rows.time))  # large times are coarse
        self._report["gaps"] += int(gaps.sum())
        joined = np.flatnonzero(~first & ~gaps)
        steps, place = intervals[joined], f"{source.table.label}, {source.table.unit}"
        for row in joined[[steps.argmin(), steps.argmax()]] if len(joined) else ():
            self._odd_intervals.append((intervals[row], f"{place} {rows.line[row]}"))
        self._total_time += float(steps.sum())
        self._intervals += len(steps)
        return np.asarray(gaps)

    def _gaps_in_unused_times(self, rows: Rows, first: Flags, times: UnusedTimes) -> Flags:
        if (gaps := ~first & (np.abs(np.diff(rows.time, prepend=0)) > times.max_gap)).any():
            self._report["gaps"] += int(gaps.sum())
            detail = f"No move was counted where {quote(times.name)} jumps. If the rows go on, set `time` to `none`."
            self._reading.caveats["cut_at_gaps"] = detail
        return np.asarray(gaps)

    def _points_of(self, rows: Rows, first: Flags) -> tuple[Floats, Ints]:
        """Resampled and embedded, if that was asked for; with the tracks' lengths."""
        options, budget = self._options, self._reading.budget
        for axis, extremes in enumerate(self._extremes):
            extremes += extent.extremes(rows.points[:, axis], axis == self.axes.longitude)
        points, lengths = rows.points, np.diff(np.flatnonzero(first), append=len(first))
        if self._dt:
            points, lengths = resampled(rows, first, self._dt, self.axes, budget)
            if (east := self.axes.longitude) is not None:  # the grid must also hold the longitudes between the rows'
                middle = (rows.points[:, east].min() + rows.points[:, east].max()) / 2
                self._extremes[east] += extent.extremes(longitudes_near(points[:, east], middle), is_longitude=True)
        if options.embed > 1:
            points, lengths = embedded(points[:, 0], lengths, options.embed, options.delay, budget)
        return points, lengths

    def finish(self) -> Tracks:
        if not self._tracks:
            raise UnreadableData(f"No row has numbers for all of {', '.join(self.axes.names)}. Pick other `columns`.")
        shortest, longest = min(self._odd_intervals, default=(0, "")), max(self._odd_intervals, default=(0, ""))
        if not self._dt and shortest[0] < (1 - _UNEVEN - SAME_TIME) * longest[0]:
            unit, example = (" s", "6h") if self._report["time_unit"] else ("", "0.5")
            ends = " to ".join(f"{length:.6g}{unit} ({place})" for length, place in (shortest, longest))
            problem = f"The times are uneven: intervals run from {ends}. Give `dt`, such as {example}, to resample"
            raise InvalidRequest(f"{problem} onto one step; or, if there are only holes, `max_gap`.", field="dt")
        interval = self._total_time / max(self._intervals, 1)
        lengths, trajectory, end, lost, resting = map(np.concatenate, zip(*self._tracks, strict=True))
        latest, tables, runs = map(np.concatenate, zip(*self._trajectories, strict=True))
        left, step = record_ends(latest, tables, runs, _DUE * interval)[trajectory] - end, self._dt or interval
        is_early = left >= _DUE * interval
        steps_left = np.where(is_early, left / (step or 1) + 0.5, 0).clip(0, 2**53).astype(np.int64)
        resting *= self._rest.is_beyond_chance()
        if self._options.ends == "lost":
            all_rest = np.bincount(trajectory, resting).astype(np.int64)[trajectory]
            moving = np.flatnonzero(resting < lengths)
            stops = moving[ends_of(trajectory[moving])]  # each trajectory's last track that moves
            steps_left[stops] += all_rest[stops]
            lost = (steps_left > 0) & (resting < lengths)
        self._report.update(time_step=float(f"{step:.12g}") or None, tracks_lost=int(lost.sum()))
        if lost.sum() == np.isfinite(end).sum():  # the record then ends with the last loss, and cuts no track short
            steps_left[lost] = 2**53
        return Tracks(self.axes, self._extremes, self._blocks, lengths, steps_left, lost, resting).without_empty()
