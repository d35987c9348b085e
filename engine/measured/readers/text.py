"""Tracks in text files and workbooks, where a repeated header or an empty row may start another trajectory."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas

from ulamquest.engine.inputs.tables.bad_rows import naming_rows, refuse_rows
from ulamquest.engine.inputs.tables.layout import Hints
from ulamquest.engine.inputs.tables.names import matches, split_list
from ulamquest.engine.inputs.tables.text import Block, TextFile, TextTable
from ulamquest.engine.inputs.tables.workbooks import sheet_as_text
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.readers.instruments import NEXT_SET, preamble_of, side_by_side
from ulamquest.engine.measured.readers.reading import RUN, Reading, Table


def read_text(file: File, reading: Reading) -> Iterator[Table]:
    if preamble_of((text := TextFile(file)).head).has_projections:
        text = TextFile(reading.unpack(file, file.label, [side_by_side(text).encode()]))
    yield _table(text, reading)


def read_workbook(file: File, reading: Reading) -> Iterator[Table]:
    yield _table(sheet_as_text(file, reading, reading.options.sheet, reading.options.decimal), reading)


def _table(file: TextFile, reading: Reading) -> Table:
    options, preamble = reading.options, preamble_of(file.head)
    asked = [*(options.columns or ()), *split_list(options.time), *split_list(options.id)]
    hints = Hints(options.decimal, options.header, options.missing, asked, preamble.comment, preamble.skipped)
    with naming_rows(file.label, file.unit):
        layout = (text := TextTable(file, hints)).layout
    names = [*preamble.names, *[""] * text.width][: text.width] if preamble.names else layout.names
    times = matches(preamble.time, names) if preamble.time else []  # LabVIEW's may come again
    # Where a header behind `#` comes again, a run was restarted, and the times say what follows what.
    divider = preamble.divider or (None if options.time and layout.header_is_comment else text.header_line or None)

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        blocks = text.blocks(sorted({*wanted, *times}), table.coordinates)
        for frame in _with_runs(blocks, divider, table, reading):
            for column in (each for each in times[1:] if each + 1 in wanted):
                differs = frame[column].fillna("") != frame[times[0]]
                refuse_rows(differs, frame.index, "the channels have different times. Save them with one X column.")
            yield frame

    table = Table(file.label, names, text.size, frames, file.unit, layout.decimal, time=times[:1])
    table.ignored = layout.ignored + times
    table.periods = {names.index(name): ends for name, ends in preamble.periods.items() if name in names}
    return table


def _with_runs(
    blocks: Iterable[Block], divider: str | None, table: Table, reading: Reading
) -> Iterator[pandas.DataFrame]:
    options, earlier = reading.options, 0
    for frame, others in blocks:
        empty, dividers = ([number for number, text in others.items() if text == each] for each in ("", divider))
        reading.report["rows_empty"] += len(empty)
        skips = set(frame.index.searchsorted(empty)) - {*frame.index.searchsorted(dividers), len(frame)}
        if skips and not (options.empty_rows or options.time or options.id or table.time):
            detail = f"An empty row was skipped in {table.label}. If it ends a track, set `empty_rows` to `break`."
            reading.caveats["empty_rows"] = detail
        breaks = sorted(dividers + empty) if options.empty_rows == "break" else dividers
        if breaks or earlier:
            frame[RUN] = earlier + np.searchsorted(breaks, frame.index)
            if divider == NEXT_SET and options.empty_rows != "break":
                problem = "another set starts. If the sets are coordinates, put them side by side. If they are"
                problem += " trajectories, set `empty_rows` to `break`."
                refuse_rows(frame[RUN] > 0, frame.index, problem, "empty_rows")
        earlier += len(breaks)
        yield frame
