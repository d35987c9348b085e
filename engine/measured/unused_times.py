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
        self._columns, self.is_out_of_order, self.max_gap = list(table.possible_time), False, 0.0
        names = [table.names[each] for each in self._columns]
        # T is a temperature. So may t be, unless it runs backward nearly throughout.
        least = 3 if stem_of(names[0]) == "t" else 0.5
        is_named = re.fullmatch(f"{TIME_NAME.pattern}|frame", stem_of(names[0])) and not re.match(r"T\b", names[0])
        keys = [first_rows[each] for each in (*table.id, RUN) if each in first_rows] or np.zeros(len(first_rows))
        for order in (options.date_order, "dmy", "mdy"):
            self._clock = TimeReader(names, replace(options, date_order=order), table.decimal)
            if np.isfinite(times := self.read(first_rows)).any():
                if is_named or self._clock.origin is not None:
                    steps = pandas.Series(times, first_rows.index).groupby(keys).diff().dropna().to_numpy()
                    self.is_out_of_order = bool((steps < 0).sum() > least * (steps > 0).sum())
                    self.max_gap = _max_gap(steps) if order == options.date_order else 0.0
                break

    def read(self, frame: pandas.DataFrame) -> Floats:
        """Nobody asked for these times, so a flaw in them stops nothing."""
        with suppress(BadRow):
            return self._clock.read(frame[self._columns])
        return np.full(len(frame), np.nan)


def _max_gap(steps: Floats) -> float:
    """The times of a flow's returns to a section vary by all amounts, and a long one is no gap."""
    if not len(steps) or not (usual := float(np.median(steps))) > 0:
        return 0.0
    is_even, is_short = np.abs(steps - usual) <= 0.1 * usual, (steps > 0) & (steps < 1.5 * usual)
    return 1.5 * usual if is_even.mean() >= _MOSTLY and is_even[is_short].all() else 0.0
