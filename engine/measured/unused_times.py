"""Without `time`, rows are even steps in the order of the file. An unused column of times may show that they aren't."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas

from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.names import stem_of
from ulamquest.engine.measured.columns import TIME_NAME
from ulamquest.engine.measured.dates import TimeReader
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.reading import RUN, Table
from ulamquest.engine.runtime.compiling.jit import Floats

_MOSTLY = 0.85  # of the intervals: more than the four in five of a series of working days


class UnusedTimes:
    """The table's `possible_time`, judged by its first rows. `max_gap` is 0 unless they are even, apart from gaps."""

    def __init__(self, table: Table, first_rows: pandas.DataFrame, options: Options) -> None:
        self._columns, self.are_times, self.is_out_of_order, self.max_gap = [*table.possible_time], False, False, 0.0
        names = [table.names[each] for each in self._columns]
        self.name = names[0]
        for order in (options.date_order, "dmy", "mdy"):
            self._clock = TimeReader(names, replace(options, date_order=order), table.decimal)
            if np.isfinite(times := self.read(first_rows)).any():
                break
        else:
            return
        keys = [first_rows[each] for each in (*table.id, RUN) if each in first_rows] or np.zeros(len(first_rows))
        steps = pandas.Series(times, first_rows.index).groupby(keys).diff().dropna().to_numpy()
        backward, forward = (steps < 0).sum(), (steps > 0).sum()
        # T is a temperature. So may t be, unless it runs one way nearly throughout.
        stem = stem_of(self.name)
        is_named = re.fullmatch(f"{TIME_NAME.pattern}|frame", stem) and not re.match(r"T\b", self.name)
        is_one_way = max(backward, forward) > 3 * min(backward, forward)
        self.are_times = bool((is_named or self._clock.origin is not None) and (stem != "t" or is_one_way))
        self.is_out_of_order = self.are_times and 2 * backward > forward
        if self.are_times and forward and order == options.date_order:
            self.max_gap = self._max_gap(steps)

    def read(self, frame: pandas.DataFrame) -> Floats:
        """Nobody asked for these times, so a flaw in them stops nothing."""
        with suppress(BadRow):
            return self._clock.read(frame[self._columns])
        return np.full(len(frame), np.nan)

    def _max_gap(self, steps: Floats) -> float:
        usual, are_frames = max(float(np.median(steps)), 0.0), stem_of(self.name) == "frame"
        # Whole numbers may be digits of a date, as 199912 is before 200001. A clock alone starts again at midnight.
        if self._clock.lacks_year or (self._clock.origin is None and usual.is_integer() and not are_frames):
            return 0.0
        # The times of a flow's returns to a section vary by all amounts, and a long one is no gap.
        is_even, is_short = np.abs(steps - usual) <= 0.1 * usual, (steps > 0) & (steps < 1.5 * usual)
        if is_even.mean() < _MOSTLY or not is_even[is_short].all():
            return 0.0
        return usual * (1.5 if are_frames else 2.5)  # rounded times skip a step now and then
