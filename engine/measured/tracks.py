"""From rows to tracks: unbroken sequences of points, at even steps of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas

from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured import cleaning
from ulamquest.engine.measured.axes import Axes, short_way
from ulamquest.engine.measured.cleaning import is_fix, starts_of
from ulamquest.engine.measured.extent import Arc, Extent, refuse_wraps
from ulamquest.engine.measured.options import Range
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.measured.rows import RowReader
from ulamquest.engine.measured.spool import Rows, spooled
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints

_UNEVEN = 0.1  # how much shorter than the longest interval the shortest may be
_SAME = 1e-6  # of a step: times this close are equal
_CACHED = 1 << 15  # points that stay in the processor's cache from one pass to the next


@dataclass(frozen=True)
class Pieces:
    """A hole or a gap cuts a trajectory into pieces. Each field has an entry for each piece."""

    length: Ints
    trajectory: Ints  # from 0
    steps_left: Ints  # from a trajectory's end to that of the whole record; 0 for all but its last piece
    lost: Flags  # whether it ends by stranding or leaving


@dataclass(frozen=True)
class Tracks:
    blocks: list[Floats | Path]  # of points, piece after piece
    pieces: Pieces
    axes: Axes
    ranges: tuple[Range, ...]  # of the data, on each axis

    def points(self) -> Iterator[Floats]:
        return (np.load(each) if isinstance(each, Path) else each for each in self.blocks)


def _lengths(starts: Ints, stop: int) -> Ints:
    return np.asarray(np.concatenate([starts[1:], [stop]]) - starts)


class TrackMaker:
    """Cleans and resamples batches of rows, and gathers their tracks."""

    def __init__(self, axes: Axes, reading: Reading) -> None:
        self.axes, self._reading, self._options, self._report = axes, reading, reading.options, reading.report
        self._extents = [Extent(name) for name in axes.names[: len(axes.names) // reading.options.embed]]
        self._periods, self._arc = axes.periods[: len(self._extents)], Arc()
        self._blocks: list[Floats | Path] = []
        self._pieces: list[tuple[Ints, Ints, Floats, Flags]] = []  # with the time of the end in place of `steps_left`
        self._record_end, self._dt = -math.inf, 0.0
        self._shortest, self._longest = (math.inf, ""), (0.0, "")  # intervals, each with its place
        self._total_time, self._intervals = 0.0, 0

    def add(self, rows: Rows, source: RowReader) -> None:
        options, report, clock = self._options, self._report, source.clock
        if (rows.track[1:] < rows.track[:-1]).any():
            rows = rows.take(np.argsort(rows.track, kind="stable"))
        report["rows_read"] += len(rows.track)
        as_read, fix = rows, is_fix(rows.points)
        whole = fix & np.isfinite(rows.time) if clock else fix
        report["rows_missing"] += len(whole) - int(np.count_nonzero(whole))
        if clock:
            rows = cleaning.in_time_order(rows, clock, source.has_ids, report)
        rows = cleaning.without_false_fixes(rows, self.axes, report)
        if options.periodic is None and (options.dt or options.equal_times == "mean"):
            fixes = rows.take(is_fix(rows.points))
            refuse_wraps(fixes.points, ~starts_of(fixes.track)[1:], self.axes)
        if clock:
            rows = cleaning.merge_equal_times(rows, options.equal_times, self._periods, report)
        if len(rows.track):
            self._add_clean(rows, fix if rows is as_read else is_fix(rows.points), source)

    def _add_clean(self, rows: Rows, fix: Flags, source: RowReader) -> None:
        new = starts_of(rows.track)
        starts = np.flatnonzero(new)
        lost = np.zeros(len(starts), bool)
        if rows.lost is not None:
            lost = (pandas.Series(rows.lost).groupby(rows.track).last() == 1).to_numpy()
            fix &= ~cleaning.lying_stranded(rows, starts)
        numbers = self._report["trajectories"] + np.arange(len(starts))
        self._report["trajectories"] += len(starts)
        latest = rows.time.max() + source.clock.offset if source.clock else _lengths(starts, len(fix)).max() - 1
        self._record_end = max(self._record_end, latest)
        # From here on, only fixes count. `first` marks those that start a piece, and `kept` has their old rows.
        first, kept = new, None
        if not fix.all():
            after_hole = np.append(False, ~fix[:-1])[fix] & (not self._options.dt)
            kept = np.flatnonzero(fix)
            rows = rows.take(kept)
            first = starts_of(rows.track) | after_hole
        if not len(first):
            return
        if source.clock:
            first |= self._gaps(rows, first, source)
        piece_starts = np.flatnonzero(first)
        lengths = _lengths(piece_starts, len(first))
        last_rows = piece_starts + lengths - 1
        old_rows = last_rows if kept is None else kept[last_rows]
        owner = starts.searchsorted(old_rows, "right") - 1
        is_last = starts_of(owner[::-1])[::-1]
        end = rows.time[last_rows] + source.clock.offset if source.clock else old_rows - starts[owner]
        lengths = self._add_points(rows, first, lengths, source)
        self._pieces.append((lengths, numbers[owner], np.where(is_last, end, np.nan), is_last & lost[owner]))

    def _add_points(self, rows: Rows, first: Flags, lengths: Ints, source: RowReader) -> Ints:
        """Keep the pieces' points, resampled and embedded if that was asked for. Gives the pieces' lengths."""
        points = rows.points
        if self._dt:
            points, made = self._resampled(rows, first)
            lengths = np.add.reduceat(made, np.flatnonzero(first))
        for start in range(0, len(rows.points), _CACHED):
            for extent, values in zip(self._extents, rows.points[start : start + _CACHED].T.copy(), strict=True):
                extent.take(values, source.table.label)
        if (axis := self.axes.longitude) is not None and not self.axes.bounds[axis]:
            for each in (rows.points, points) if self._dt else (points,):
                self._arc.take(each[:, axis])
        if self._options.embed > 1:
            points, lengths = self._embedded(points[:, 0], lengths)
        self._blocks.append(spooled(points, self._reading) if source.spooled else points)
        return lengths

    def _gaps(self, rows: Rows, first: Flags, source: RowReader) -> Flags:
        """The rows that come after too long an interval. Notes the other intervals."""
        self._dt = source.length_of("dt")
        max_gap = source.length_of("max_gap") or 2 * self._dt or math.inf
        intervals = np.diff(rows.time, prepend=0)
        gaps = ~first & (intervals > max_gap * (1 + _SAME) + 4e-16 * np.abs(rows.time))  # large times are coarse
        self._report["gaps"] += int(gaps.sum())
        if len(joined := np.flatnonzero(~first & ~gaps)):
            steps = intervals[joined]
            shortest, longest = (
                (float(steps[n]), f"{source.table.label}, {source.table.unit} {rows.line[joined[n]]}")
                for n in (steps.argmin(), steps.argmax())
            )
            self._shortest, self._longest = min(self._shortest, shortest), max(self._longest, longest)
            self._total_time += float(steps.sum())
            self._intervals += len(steps)
        return np.asarray(gaps)

    def _resampled(self, rows: Rows, first: Flags) -> tuple[Floats, Ints]:
        """Points every `dt` from each trajectory's first time, on straight lines; and how many lead up to each row."""
        latest = np.abs(rows.time).max()
        if self._dt < 1e-14 * latest:
            raise InvalidRequest("`dt` is finer than the digits of the times. Give a longer one.", field="dt")
        new = starts_of(rows.track)
        position = (rows.time - rows.time[new][new.cumsum() - 1]) / self._dt  # in steps
        close = _SAME + 4e-16 * latest / self._dt
        tick = np.floor(position + close)  # the last whole step, up to each row
        made = np.where(first, position - tick <= close, np.diff(tick, prepend=0)).astype(np.int64)
        self._reading.budget.require(float(made.sum()) * (40 + 40 * rows.points.shape[1]))
        row = np.repeat(np.arange(len(made)), made)
        early = position[row] - tick[row] + (made.cumsum()[row] - 1 - np.arange(len(row)))  # steps before its row
        share = np.divide(early, position[row] - position[row - 1], out=np.zeros(len(row)), where=early > close)
        change = short_way(rows.points[row] - rows.points[row - 1], self._periods)
        return rows.points[row] - share[:, None] * change, made

    def _embedded(self, series: Floats, lengths: Ints) -> tuple[Floats, Ints]:
        """Points of `embed` values, `delay` steps apart. Each piece loses the steps that its last point spans."""
        embed, delay = self._options.embed, self._options.delay
        span = min((embed - 1) * delay, len(series))
        self._reading.budget.require(len(series) * (24 + 16 * embed))
        rows = np.flatnonzero(np.arange(len(series)) + span < np.repeat(lengths.cumsum(), lengths))
        return np.column_stack([series[k * delay :][rows] for k in range(embed)]), np.maximum(lengths - span, 0)

    def finish(self) -> Tracks:
        options, axes = self._options, self.axes
        if not self._pieces:
            raise UnreadableData(f"No row has numbers for all of {', '.join(axes.names)}. Pick other `columns`.")
        if not self._dt and self._shortest[0] < (1 - _UNEVEN - _SAME) * self._longest[0]:
            unit = " s" if self._report["time_unit"] else ""
            ends = " to ".join(f"{length:.6g}{unit} ({place})" for length, place in (self._shortest, self._longest))
            problem = (
                f"The times are uneven: intervals run from {ends}. Give `dt`, such as {'6h' if unit else '0.5'}, to"
            )
            raise InvalidRequest(
                f"{problem} resample onto one step; or, if there are only holes, `max_gap`.", field="dt"
            )
        for extent in self._extents if "none" not in options.missing else ():
            extent.refuse_fill_values()
        ranges = [extent.range() for extent in self._extents] * options.embed
        if axes.longitude is not None and axes.latitude is None and np.abs(ranges[axes.longitude]).max() > 720:
            problem = f"The values of {axes.names[axes.longitude]!r} are too large for longitudes."
            raise InvalidRequest(f"{problem} If they are no degrees, turn `geographic` off.", field="geographic")
        if axes.longitude is not None and not axes.bounds[axes.longitude]:
            ranges[axes.longitude] = self._arc.range(ranges[axes.longitude])
        interval = self._total_time / self._intervals if self._intervals else None
        step = self._dt or interval
        length, trajectory, end, lost = map(np.concatenate, zip(*self._pieces, strict=True))
        left = self._record_end - end  # a track has ended early only if another fix was due in this time
        steps_left = (
            np.where(left >= 0.8 * (interval or 0), left / (step or 1) + 0.5, 0).clip(0, 2**53).astype(np.int64)
        )
        if options.ends == "lost":
            lost = steps_left > 0
        kept = length > 0
        pieces = Pieces(length[kept], trajectory[kept], steps_left[kept], lost[kept])
        self._report.update(time_step=step and float(f"{step:.12g}"), tracks_lost=int(lost.sum()))
        if axes.longitude is not None:
            self._report["geographic"] = [axes.names[n] for n in (axes.longitude, axes.latitude) if n is not None]
        return Tracks(self._blocks, pieces, axes, tuple(ranges))
