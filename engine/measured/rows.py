"""From a table's frames to rows of numbers, in batches that hold whole trajectories."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.axes import Axes, axes_of
from ulamquest.engine.measured.columns import align, choose_columns
from ulamquest.engine.measured.dates import TimeReader
from ulamquest.engine.measured.ends import is_status, losses_in
from ulamquest.engine.measured.ids import Numbering
from ulamquest.engine.measured.names import TIME_NAME, stem_of
from ulamquest.engine.measured.numbers import NumberReader, present_texts
from ulamquest.engine.measured.options import DATE_ORDERS, Options
from ulamquest.engine.measured.readers.reading import RUN, BadRow, Reading, Table
from ulamquest.engine.measured.spool import Rows, by_track, read_ahead
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.earth import LATITUDE_NAME, LONGITUDE_NAME

_GLANCE = 200  # rows


def _hemispheres(name: str, geographic: bool | None) -> set[str]:
    """The letters that may stand in the column after this one."""
    names = {"EW": LONGITUDE_NAME, "NS": LATITUDE_NAME}
    return {letter for letters, pattern in names.items() if geographic or pattern.search(name) for letter in letters}


class RowReader:
    """Reads one table. `axes` are those of the import's first table, if this is a later one."""

    def __init__(self, table: Table, reading: Reading, axes: Axes | None) -> None:
        self.table, self._reading, self._options = table, reading, reading.options
        self._columns = columns = choose_columns(table, reading.options)
        wanted = {*columns.coordinates, *columns.time, *columns.id, *columns.status}
        wanted |= {*columns.possible_time, *columns.possible_id}
        named = [n for n in columns.coordinates if n + 1 < len(table.names)]
        letters = {n + 1: found for n in named if (found := _hemispheres(table.names[n], self._options.geographic))}
        wanted |= set(letters) if table.unit == "line" else set()
        table.coordinates = columns.coordinates
        frames = (frame for frame in table.frames(sorted(wanted)) if len(frame))
        self._first = list(islice(frames, 2))
        self._frames = reading.cleanup.enter_context(closing(read_ahead(frames))) if len(self._first) > 1 else ()
        self._words: dict[int, str] = {}  # of the columns that hold one word throughout
        self._letters: list[int] = []  # the columns that hold nothing but N, S, E or W
        if self._first and (any(table.names) or table.unit == "line"):  # a plain array has nothing to find
            self._glance_at(self._first[0], letters)
        if axes and not reading.options.columns:
            align(columns, table, axes.names[: len(axes.names) // reading.options.embed])
        self.axes = axes or axes_of(table, columns, reading.options)
        hemispheres = {self.axes.longitude: "EW", self.axes.latitude: "NS"}
        self._numbers = {
            column: NumberReader(columns.names[column], self._decimal, self._options.missing, hemispheres.get(axis, ""))
            for axis, column in enumerate(columns.coordinates)
        }
        self._ids = [Numbering() for _ in columns.id]
        self._pairs = [Numbering() for _ in columns.id]  # of each id with the run and the ids before it
        self.clock = self._time_reader(columns.time, self._options) if columns.time else None
        self.has_ids = bool(columns.id or self._options.id)
        self.spooled = False

    @property
    def _decimal(self) -> str | None:
        return self._options.decimal or self.table.decimal

    def batches(self, progress: Callable[[float], None]) -> Iterator[Rows]:
        """All rows at once if they are in one frame; otherwise by way of the disk."""
        self.spooled = len(self._first) > 1
        frames = chain((self._first.pop(0) for _ in range(len(self._first))), self._frames)
        rows = (self._rows(frame, progress) for frame in frames)
        for batch in by_track(rows, self.table.size, self._reading) if self.spooled else rows:
            if self.clock and self.clock.origin is not None:
                self._reading.report.update(time_unit="s", date_format=self.clock.format)
            yield batch
        self._reading.report["rows_empty"] += self.table.empty_rows
        for ids in self._ids:
            if similar := ids.similar():
                detail = f"The ids {similar} in {self.table.label} were kept apart."
                self._reading.caveats["similar_ids"] = f"{detail} If they are one trajectory, spell them alike."

    def length_of(self, field: str) -> float:
        """The option `dt` or `max_gap` in the unit of the rows' times, or 0."""
        if not (duration := getattr(self._options, field)) or not self.clock:
            return 0.0
        if duration.in_seconds and self.clock.origin is None:
            problem = f"The times of {self.table.label} are plain numbers. Give `{field}` as one, in their unit."
            raise InvalidRequest(problem, field=field)
        return float(duration.length * (1 if duration.in_seconds else self.clock.unit))

    def _rows(self, frame: pandas.DataFrame, progress: Callable[[float], None]) -> Rows:
        self._reading.budget.poll()
        self._reading.budget.require(len(frame) * 8 * (len(self._numbers) + 2))
        progress(min(frame.index[-1] / self.table.size, 1))
        columns = self._columns
        for column in () if RUN in frame else columns.possible_id:
            if 1 < frame[column].nunique() < len(frame):
                problem = f"The column {quote(columns.names[column])} of {self.table.label} seems to tell trajectories"
                raise InvalidRequest(f"{problem} apart. Name it with `id`, or set `id` to `none`.", field="id")
        for column, word in self._words.items():
            if (other := present_texts(frame[column], ()).fillna(word) != word).any():
                problem = f"the column {quote(columns.names[column])} changes from {quote(word)} to something else."
                raise BadRow(other.idxmax(), f"{problem} Name it with `id`, or list the coordinates in `columns`.")
        time = self.clock.read(frame[columns.time]) if self.clock else None
        lost = losses_in(frame[columns.status[0]]) if columns.status else None
        return Rows(self._points(frame), self._tracks(frame), frame.index, time, lost)

    def _points(self, frame: pandas.DataFrame) -> Floats:
        points = None
        if not any(self.table.names) and frame.columns.tolist() == list(self._numbers):
            points = frame.to_numpy()  # an array's own memory, with no copy
        if points is None or points.dtype != np.float64:
            points = np.empty((len(frame), len(self._numbers)))
            for axis, (column, reader) in enumerate(self._numbers.items()):
                values = frame[column]
                if column + 1 in self._letters:
                    values = present_texts(values, self._options.missing) + frame[column + 1].str.strip().fillna("")
                points[:, axis] = reader.read(values)
        if codes := [each for each in self._options.missing if not isinstance(each, str)]:
            with np.errstate(over="ignore"):  # −999.9 in single precision is another number, also once widened
                points = np.where(np.isin(points, [*codes, *np.array(codes, np.float32)]), np.nan, points)
        return np.asarray(points)

    def _tracks(self, frame: pandas.DataFrame) -> Ints:
        keys = [ids.read(frame[column]) for ids, column in zip(self._ids, self._columns.id, strict=True)]
        track: Any = frame[RUN].to_numpy(np.int64) if RUN in frame else np.zeros(len(frame), np.uint8)
        for pairs, key in zip(self._pairs, keys, strict=True):
            # Where all before it is 0, as with one id and no runs, the id's own number will do.
            later = np.flatnonzero(track)
            if len(later):
                key[later] = pairs.read(pandas.Series(track[later] << 31 | key[later])) + (1 << 30)
            track = key
        return np.asarray(track)

    def _time_reader(self, positions: list[int], options: Options) -> TimeReader:
        def again() -> Iterator[pandas.DataFrame]:
            return (frame[positions] for frame in self.table.frames(positions))

        return TimeReader([self._columns.names[each] for each in positions], options, self._decimal, again)

    def _glance_at(self, frame: pandas.DataFrame, letters: dict[int, set[str]]) -> None:
        """Settle what the names of the columns leave open."""
        columns = self._columns
        unasked = [] if self._options.columns else columns.coordinates
        for column in sorted({*letters, *unasked}):
            if column not in frame or frame[column].dtype.kind != "O":
                continue
            words = present_texts(frame[column].head(_GLANCE), self._options.missing).dropna().tolist()
            is_one_word = len(set(words)) == 1 < len(words) and words[0][0].isalpha()
            if words and set(words) <= letters.get(column, set()):
                self._letters.append(column)
            elif is_one_word and column in unasked and len(unasked) - len(self._words) > 1:
                self._words[column] = words[0]
        columns.coordinates = [each for each in columns.coordinates if each not in (*self._words, *self._letters)]
        if self._options.ends is None:
            columns.status = [each for each in columns.status if is_status(frame[each].drop_duplicates())]
        if columns.possible_time and self._runs_backward(frame):
            columns.time = columns.possible_time

    def _runs_backward(self, frame: pandas.DataFrame) -> bool:
        """Without `time`, rows are taken in their order. That would be backward in a file with the newest first."""
        for column in self._columns.id:  # many ids may interleave
            frame = frame[frame[column].isin(frame[column].head(10))]
        head, positions = frame.head(_GLANCE), self._columns.possible_time
        name = self._columns.names[positions[0]]
        is_named = TIME_NAME.fullmatch(stem_of(name)) and not re.match(r"T\b", name)  # T is a temperature
        keys = [head[each] for each in (*self._columns.id, RUN) if each in head] or np.zeros(len(head))
        for order in [self._options.date_order] if self._options.date_order else DATE_ORDERS:
            clock = self._time_reader(positions, replace(self._options, date_order=order))
            with suppress(BadRow):
                steps = pandas.Series(clock.read(head[positions]), head.index).groupby(keys).diff()
                return bool((is_named or clock.origin is not None) and (steps < 0).sum() > 3 * (steps > 0).sum())
        return False
