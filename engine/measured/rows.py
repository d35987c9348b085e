"""From a table's frames to rows of numbers, in batches that hold whole trajectories."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.tables.bad_rows import refuse_rows
from ulamquest.engine.inputs.tables.numbers import present_texts, read_numbers
from ulamquest.engine.measured.axes import Axes, axes_of
from ulamquest.engine.measured.columns import aligned, choose_columns
from ulamquest.engine.measured.dates import TimeReader
from ulamquest.engine.measured.ends import is_status, losses_in
from ulamquest.engine.measured.ids import Numbering
from ulamquest.engine.measured.readers.reading import FRAME_ROWS, RUN, Reading, Table
from ulamquest.engine.measured.spool import Rows, by_track, read_ahead
from ulamquest.engine.measured.unused_times import UnusedTimes
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.earth import LATITUDE_NAME, LONGITUDE_NAME

ID_BITS = 32  # of a trajectory's number. The others hold its run, since an id in a later run is another trajectory.


class RowReader:
    """Reads one table. `axes` are those of the import's first table, if this is a later one."""

    def __init__(self, table: Table, reading: Reading, axes: Axes | None) -> None:
        self.table, self._reading, self._options = table, reading, (options := reading.options)
        choose_columns(table, options)
        table.decimal = options.decimal or table.decimal
        # In text, the column after a longitude or latitude may hold its hemisphere.
        self._letters = {n + 1: self._hemispheres(n) for n in table.coordinates if n + 1 < len(table.names)}
        self._letters = {n: letters for n, letters in self._letters.items() if letters and table.unit == "line"}
        wanted = {*table.coordinates, *table.time, *table.id, *table.status, *self._letters}
        frames = filter(len, table.frames(sorted({*wanted, *table.possible_time, *table.possible_id})))
        first = list(islice(frames, 2))
        self.is_long = len(first) > 1
        self.unused_times: UnusedTimes | None = None  # where they can show gaps
        self._frames = chain(first, read_ahead(frames, reading) if self.is_long else ())
        if first and (any(table.headers) or table.unit == "line"):  # a plain array has nothing to find
            self._glance_at(first[0])
        if axes and not options.columns:
            table.coordinates = aligned(table, axes.names[: len(axes.names) // options.embed])
        self.axes, self._ids = axes or axes_of(table, options), Numbering()
        names = [table.names[each] for each in table.time]
        self.clock = TimeReader(names, options, table.decimal) if names else None
        self.has_ids = bool(table.id or options.id)

    def _hemispheres(self, column: int) -> str:
        name, all_are = self.table.names[column], self._options.geographic
        return "EW" * bool(all_are or LONGITUDE_NAME.search(name)) + "NS" * bool(all_are or LATITUDE_NAME.search(name))

    def batches(self, progress: Callable[[float], None]) -> Iterator[Rows]:
        """All rows at once if they are in one frame; otherwise by way of the disk."""
        parts = map(self._rows, self._frames)
        if self.is_long:
            yield from by_track(read_ahead(parts, self._reading), self.table.size, self._reading, progress)
        else:
            yield from parts
            progress(1)
        if self.clock and self.clock.origin is not None:
            self._reading.report.update(time_unit="s", date_format=next(iter(self.clock.formats), None))
        if similar := self._ids.similar():
            detail = f"The ids {similar} in {self.table.label} were kept apart."
            self._reading.caveats["similar_ids"] = f"{detail} If they are one trajectory, spell them alike."

    def length_of(self, field: str) -> float:
        """The option `dt` or `max_gap` in the unit of the rows' times, or 0."""
        if not (duration := getattr(self._options, field)) or not self.clock:
            return 0.0
        if duration.in_seconds and self.clock.origin is None:
            problem = f"The times of {self.table.label} are plain numbers. Give `{field}` as one, in their unit; or,"
            raise InvalidRequest(f"{problem} for a spreadsheet's dates, set `date_format` to `excel`.", field=field)
        return float(duration.length * (1 if duration.in_seconds else self.clock.unit))

    def _rows(self, frame: pandas.DataFrame) -> Rows:
        table = self.table
        self._reading.budget.poll()
        self._reading.budget.require(len(frame) * 8 * (len(table.coordinates) + 2))
        track: Any = frame[RUN].to_numpy() if RUN in frame else np.zeros(len(frame), np.int16)
        for column in table.possible_id:
            if frame[column].nunique() < len(frame) and frame[column].groupby(track).nunique().max() > 1:
                problem = f"{table.label}: the column {quote(table.names[column])} seems to tell trajectories"
                raise InvalidRequest(f"{problem} apart. Name it in `id` or `time`, or set `id` to `none`.", field="id")
        if table.id:
            numbers = self._ids.read(frame[list(table.id)])
            track = np.where((track < 0) | (numbers < 0), -1, numbers + (track.astype(np.int64) << ID_BITS))
        time = self.clock.read(frame[list(table.time)]) if self.clock else None
        time = self.unused_times.read(frame) if self.unused_times else time
        lost = losses_in(frame[table.status[0]]) if table.status else None
        rows = Rows(self._points(frame), track, frame.index, time, lost)
        if (nameless := track < 0).any():  # as is a slot in a NetCDF file that was never written
            refuse_rows(nameless & rows.is_fix(), rows.line, "the id is missing. Fill it in, or remove the row.")
            self._reading.report["rows_empty"] += int(nameless.sum())
            rows = rows.take(~nameless)
        return rows

    def _points(self, frame: pandas.DataFrame) -> Floats:
        table, missing = self.table, self._options.missing
        is_plain_array = frame.columns.tolist() == table.coordinates and not any(table.headers)
        if not is_plain_array or (points := frame.to_numpy()).dtype != np.float64:  # which needs no copy
            points = np.empty((len(frame), len(table.coordinates)))
            for axis, column in enumerate(table.coordinates):
                values, letters = frame[column], {self.axes.longitude: "EW", self.axes.latitude: "NS"}.get(axis, "")
                if column + 1 in self._letters:
                    values = present_texts(values, missing) + frame[column + 1].str.strip().fillna("")
                points[:, axis] = read_numbers(values.rename(table.names[column]), table.decimal, missing, letters)
        if codes := [each for each in missing if not isinstance(each, str)]:
            with np.errstate(over="ignore"):  # −999.9 in single precision is another number, also once widened
                points = np.where(np.isin(points, [*codes, *np.array(codes, np.float32)]), np.nan, points)
        return np.asarray(points)

    def _glance_at(self, frame: pandas.DataFrame) -> None:
        """Settle what the names of the columns leave open."""
        table, unasked = self.table, [] if self._options.columns else self.table.coordinates
        texts = [n for n in {*self._letters, *unasked} if frame[n].dtype.kind == "O"]
        words = {n: set(present_texts(frame[n].head(200), self._options.missing).dropna().tolist()) for n in texts}
        self._letters = {n: each for n, each in self._letters.items() if set() < words.get(n, set()) <= set(each)}
        # A column of one word is no coordinate. If the word changes later on, it may be an id.
        constant = [n for n in unasked if len(words.get(n, ())) == 1 and min(words[n])[0].isalpha() and unasked[1:]]
        table.coordinates = [n for n in table.coordinates if n not in (*constant, *self._letters)] or unasked
        if self._options.id != ("none",):
            table.possible_id = [*table.possible_id, *(n for n in constant if n not in self._letters)]
        if self._options.ends is None:
            table.status = [each for each in table.status if is_status(frame[each].drop_duplicates())]
        if table.possible_time:
            unused = UnusedTimes(table, frame.head(FRAME_ROWS), self._options)
            table.time = table.possible_time if unused.is_out_of_order else table.time
            self.unused_times = unused if unused.max_gap else None
            if unused.are_times and not table.time and self._options.ends == "lost":
                problem = f"{table.label}: which tracks end early depends on {quote(unused.name)}. Name it in `time`;"
                raise InvalidRequest(f"{problem} or, if all start together, set `time` to `none`.", field="time")
