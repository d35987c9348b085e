"""Putting each trajectory's rows in time order, with one row for each time and no false positions."""

from typing import Any

import numpy as np
import pandas

from ulamquest.engine.measured.axes import Axes, short_way
from ulamquest.engine.measured.dates import HOUR, TimeReader
from ulamquest.engine.measured.readers.reading import BadRow
from ulamquest.engine.measured.spool import Rows
from ulamquest.engine.runtime.compiling.jit import Flags, Floats

_FAR = 5  # mean steps, from the fixes before and after it: a fix at 0, 0 is then no position


def starts_of(track: np.ndarray) -> Flags:
    """For each row, whether it is the first of its trajectory."""
    first = np.ones(len(track), bool)
    np.not_equal(track[1:], track[:-1], out=first[1:])
    return first


def is_fix(points: Floats) -> Flags:
    """For each row, whether it has all coordinates."""
    finite = np.isfinite(points)
    return np.ones(len(points), bool) if finite.all() else np.asarray(finite.all(axis=1))


def in_time_order(rows: Rows, clock: TimeReader, has_ids: bool, report: dict[str, Any]) -> Rows:
    """The rows come grouped by trajectory, in the file's order. They are sorted where that can't mix anything up."""
    if (timeless := ~np.isfinite(rows.time)).any():  # such a row is a hole, half way between its neighbours
        times = pandas.Series(np.where(timeless, np.nan, rows.time)).groupby(rows.track)
        between = ((times.ffill() + times.bfill()) / 2).to_numpy()
        rows = rows._replace(time=between, points=np.where(timeless[:, None], np.nan, rows.points))
        rows = rows.take(np.isfinite(between))
    first = starts_of(rows.track)
    steps = np.where(first, 0, np.diff(rows.time, prepend=0))
    if not (steps < 0).any():
        return rows
    newest_first = bool((steps < 0).sum() > (steps > 0).sum())
    report.update(sorted=True, newest_first=newest_first or report["newest_first"])
    against = steps > 0 if newest_first else steps < 0  # the rows that break the file's own order
    if clock.cycle and (restart := against | (np.abs(steps) > clock.cycle / 2) & (steps < 0)).any():
        problem = "the times have no date or year, and seem to start again here. Write them as 2024-01-31 18:00:00"
        raise BadRow(rows.line[restart.argmax()], f"{problem}; or, for several trajectories, give `id`.")
    if clock.local and against.mean() <= 0.25:
        _refuse_clock_change(rows, np.flatnonzero(against & (np.abs(steps) <= HOUR)), clock)
    if not has_ids:
        _refuse_overlap(rows, np.flatnonzero(first | against))
    return rows.take(np.lexsort((rows.time, rows.track)))


def _refuse_clock_change(rows: Rows, jumps: np.ndarray, clock: TimeReader) -> None:
    """Summer time ends in the small hours of a Sunday: in autumn, which in the south is March or April."""
    moments = pandas.to_datetime(clock.offset + rows.time[jumps] + HOUR, unit="s")
    if (change := (moments.day_of_week == 6) & (moments.hour <= 4) & moments.month.isin([3, 4, 9, 10, 11])).any():
        problem = "the time jumps back, as when the clocks change in autumn, and sorting would mix two hours."
        raise BadRow(rows.line[jumps[change.argmax()]], f"{problem} Write the times in UTC, or with their offsets.")


def _refuse_overlap(rows: Rows, starts: np.ndarray) -> None:
    """Ordered stretches may come in any order. If they overlap in time, they may be different trajectories."""
    low, high = np.minimum.reduceat(rows.time, starts), np.maximum.reduceat(rows.time, starts)
    order = np.lexsort((high, low, rows.track[starts]))
    overlaps = (low[order][1:] < high[order][:-1]) & ~starts_of(rows.track[starts][order])[1:]
    if overlaps.any():
        start = starts[order[overlaps.argmax() :][:2].max()]
        problem = (
            "the times go back over those of earlier rows. Name the column that tells trajectories apart with `id`"
        )
        raise BadRow(rows.line[start], f"{problem}; or, if all rows are one trajectory, set `id` to `none`.", "id")


def merge_equal_times(rows: Rows, how: str | None, periods: Floats, report: dict[str, Any]) -> Rows:
    first = starts_of(rows.track) | starts_of(rows.time)
    if first.all():
        return rows
    group = first.cumsum() - 1
    points = np.where(is_fix(rows.points)[:, None], rows.points, np.nan)
    firsts = pandas.DataFrame(points).groupby(group).first().to_numpy()
    offsets = short_way(points - firsts[group], periods)
    if not how and (differs := (np.abs(offsets) > 0).any(axis=1)).any():
        problem = (
            "an earlier row has the same time and other values. If they are of different trajectories, give `id`. "
            "If the clocks were put back, write the times in UTC. Else set `equal_times` to `first`, `last` or `mean`."
        )
        raise BadRow(rows.line[differs.argmax()], problem, "equal_times")
    report["rows_merged" if how else "rows_repeated"] += int((~first).sum())
    if how == "mean":
        merged = firsts + pandas.DataFrame(offsets).groupby(group).mean().to_numpy()
    else:
        merged = pandas.DataFrame(points).groupby(group).agg(how or "first").to_numpy()
    return rows.take(np.append(first[1:], True))._replace(points=merged)


def without_false_fixes(rows: Rows, axes: Axes, report: dict[str, Any]) -> Rows:
    """Receivers report "not available" as latitude 91, longitude 181, or 0, 0. The last two could be true."""
    if axes.longitude is None or axes.latitude is None:
        return rows
    lon, lat = rows.points[:, axes.longitude], rows.points[:, axes.latitude]
    false = lat == 91
    if (doubtful := ((lon == 0) & (lat == 0) | (lon == 181)) & ~false).any():
        places, periods = np.column_stack([lon, lat]), np.array([360.0, 0.0])
        sound = pandas.DataFrame(np.where((doubtful | false)[:, None], np.nan, places)).groupby(rows.track)
        before, after = (np.hypot(*short_way(places - n.to_numpy(), periods).T) for n in (sound.ffill(), sound.bfill()))
        steps = np.hypot(*short_way(sound.diff().to_numpy(), periods).T)
        reach = _FAR * steps[steps > 0].mean() if (steps > 0).any() else 1.0
        false |= doubtful & ~(np.fmin(before, after) <= reach)
    if false.any():
        report["fixes_unavailable"] += int(false.sum())
        rows = rows._replace(points=np.where(false[:, None], np.nan, rows.points))
    if (beyond := (np.abs(lat) > 90) & np.isfinite(lat) & ~false).any():
        problem = f"{lat[beyond.argmax()]:g} is no latitude. If it stands for no value, list it in `missing`."
        raise BadRow(
            rows.line[beyond.argmax()], f"{problem} If these are no degrees, turn `geographic` off.", "missing"
        )
    return rows


def lying_stranded(rows: Rows, starts: np.ndarray) -> Flags:
    """The last rows of a lost track, if they only go on reporting the place where it stranded."""
    still = np.append(False, (rows.lost[1:] + rows.lost[:-1] == 2) & (np.diff(rows.points, axis=0) == 0).all(axis=1))
    still[starts] = False
    number, lengths = np.arange(len(still)), np.diff(starts, append=len(still))
    last_move = np.maximum.reduceat(np.where(is_fix(rows.points) & ~still, number, -1), starts)
    is_label = (rows.lost[starts] == 1) & (last_move > starts)  # on every row, it tells the fate and not the moment
    return np.asarray(still & (number > last_move.repeat(lengths)) & ~is_label.repeat(lengths))
