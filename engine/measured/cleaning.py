"""Putting each trajectory's rows in time order, with one row for each time and no false positions."""

from typing import Any

import numpy as np
import pandas

from ulamquest.engine.inputs.tables.bad_rows import BadRow, refuse_rows
from ulamquest.engine.measured.axes import Axes
from ulamquest.engine.measured.dates import HOUR, TimeReader
from ulamquest.engine.measured.spool import Rows
from ulamquest.engine.runtime.compiling.jit import Flags

_FAR = 5  # mean steps, from the fixes before and after it: a fix at 0, 0 is then no position


def starts_of(track: np.ndarray) -> Flags:
    """For each row, whether it is the first of its trajectory."""
    return np.append(np.ones(len(track[:1]), bool), track[1:] != track[:-1])


def ends_of(track: np.ndarray) -> Flags:
    """For each row, whether it is the last of its trajectory."""
    return starts_of(track[::-1])[::-1]


def in_time_order(rows: Rows, clock: TimeReader, has_ids: bool, report: dict[str, Any]) -> Rows:
    """The rows come grouped by trajectory, in the file's order. They are sorted where that can't mix anything up."""
    if (timeless := ~np.isfinite(rows.time)).any():  # such a row is a hole, half way between its neighbours
        times = pandas.Series(np.where(timeless, np.nan, rows.time)).groupby(rows.track)
        between = ((times.ffill() + times.bfill()) / 2).to_numpy()
        rows = rows._replace(time=between).without_fixes(timeless).take(np.isfinite(between))
    first = starts_of(rows.track)
    steps = np.where(first, 0, np.diff(rows.time, prepend=0))
    if not (steps < 0).any():
        return rows
    newest_first = bool((steps < 0).sum() > (steps > 0).sum())
    report.update(sorted=True, newest_first=newest_first or report["newest_first"])
    against = steps > 0 if newest_first else steps < 0  # the rows that break the file's own order
    if clock.lacks_year:
        problem = "the times have no date or year, and seem to start again here. Write them as 2024-01-31 18:00:00; or,"
        restarts = against if (steps != 0).sum() > 1 else steps != 0
        refuse_rows(restarts, rows.line, f"{problem} for several trajectories, give `id`.")
    if clock.is_local and against.mean() <= 0.25:
        # Summer time ends in the small hours of a Sunday: in autumn, which in the south is March or April.
        jumps = rows.take(against & (np.abs(steps) <= HOUR))
        moments = pandas.to_datetime(clock.offset + jumps.time + HOUR, unit="s")
        is_change = (moments.day_of_week == 6) & (moments.hour <= 4) & moments.month.isin([3, 4, 9, 10, 11])
        problem = "the time jumps back, as when the clocks change in autumn, and sorting would mix two hours."
        refuse_rows(is_change, jumps.line, f"{problem} Write the times in UTC, or with their offsets.")
    if not has_ids:
        _refuse_overlap(rows, np.flatnonzero(first | against))
    return rows.take(np.lexsort((rows.time, rows.track)))


def _refuse_overlap(rows: Rows, starts: np.ndarray) -> None:
    """Ordered stretches may come in any order. If they overlap in time, they may be different trajectories."""
    low, high = np.minimum.reduceat(rows.time, starts), np.maximum.reduceat(rows.time, starts)
    order = np.lexsort((high, low, rows.track[starts]))
    if (overlaps := (low[order][1:] < high[order][:-1]) & ~starts_of(rows.track[starts][order])[1:]).any():
        line = rows.line[starts[order[overlaps.argmax() :][:2].max()]]
        problem = "the times go back over those of earlier rows. Name the column that tells trajectories apart with"
        raise BadRow(line, f"{problem} `id`; or, if all rows are one trajectory, set `id` to `none`.", "id")


def merge_equal_times(rows: Rows, how: str | None, axes: Axes, report: dict[str, Any]) -> Rows:
    if (first := starts_of(rows.track) | starts_of(rows.time)).all():
        return rows
    group, points = first.cumsum() - 1, rows.without_fixes(~rows.is_fix()).points
    merged = pandas.DataFrame(points).groupby(group).agg("last" if how == "last" else "first").to_numpy()
    offsets = axes.short_way(points - merged[group])
    if how == "mean":
        merged = merged + pandas.DataFrame(offsets).groupby(group).mean().to_numpy()
    elif not how:
        problem = "an earlier row has the same time and other values. If they are of different trajectories, give `id`."
        advice = "If the clocks were put back, write the times in UTC. Else give `equal_times`: first, last or mean"
        refuse_rows((np.abs(offsets) > 0).any(axis=1), rows.line, f"{problem} {advice}.", "equal_times")
    report["rows_merged" if how else "rows_repeated"] += int((~first).sum())
    return rows.take(np.append(first[1:], True))._replace(points=merged)


def without_false_fixes(rows: Rows, axes: Axes, report: dict[str, Any]) -> Rows:
    """Receivers report "not available" as latitude 91, longitude 181, or 0, 0. The last two could be true."""
    if axes.longitude is None or axes.latitude is None:
        return rows
    lon, lat = rows.points[:, axes.longitude], rows.points[:, axes.latitude]
    false = lat == 91
    if (doubtful := ((lon == 0) & (lat == 0) | (lon == 181)) & ~false).any():
        sound = pandas.DataFrame(rows.without_fixes(doubtful | false).points).groupby(rows.track)
        changes = np.array([rows.points - sound.ffill(), rows.points - sound.bfill(), sound.diff()])
        before, after, steps = np.linalg.norm(axes.short_way(changes)[:, :, [axes.longitude, axes.latitude]], axis=2)
        reach = _FAR * steps[steps > 0].mean() if (steps > 0).any() else 1.0
        false |= doubtful & ~(np.fmin(before, after) <= reach)
    if (beyond := (np.abs(lat) > 90) & np.isfinite(lat) & ~false).any():
        problem = f"{lat[beyond.argmax()]:g} is no latitude. If it stands for no value, list it in `missing`."
        refuse_rows(beyond, rows.line, f"{problem} If these are no degrees, turn `geographic` off.", "missing")
    report["fixes_unavailable"] += int(false.sum())
    return rows.without_fixes(false)


def lying_stranded(rows: Rows, starts: np.ndarray) -> Flags:
    """The last rows of a lost track, if they only go on reporting the place where it stranded."""
    still = np.append(False, (rows.lost[1:] + rows.lost[:-1] == 2) & (np.diff(rows.points, axis=0) == 0).all(axis=1))
    still[starts] = False
    number, lengths = np.arange(len(still)), np.diff(starts, append=len(still))
    last_move = np.maximum.reduceat(np.where(rows.is_fix() & ~still, number, -1), starts)
    is_label = (rows.lost[starts] == 1) & (last_move > starts)  # on every row, it tells the fate and not the moment
    return np.asarray(still & (number > last_move.repeat(lengths)) & ~is_label.repeat(lengths))
