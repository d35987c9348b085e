"""Tracks in text files and workbooks."""

import re
from collections.abc import Iterator

import pandas

from ulamquest.engine.inputs.tables.bad_rows import BadRow, naming_rows, refuse_rows
from ulamquest.engine.inputs.tables.head import Head, TextFile
from ulamquest.engine.inputs.tables.names import matches
from ulamquest.engine.inputs.tables.text import BLOCK
from ulamquest.engine.inputs.tables.workbooks import sheet_as_text
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.readers.instruments import preamble_of, side_by_side
from ulamquest.engine.measured.readers.layout import Layout
from ulamquest.engine.measured.readers.reading import Reading, Table
from ulamquest.engine.measured.readers.runs import JoinedTable

_SUMMARY = re.compile(r"(?i)[^\w#%]*(total|sum|mean|average)s?\b")


def read_text(file: File, reading: Reading) -> Iterator[Table]:
    if preamble_of((text := TextFile(file)).start).has_projections:
        text = TextFile(reading.unpack(file, file.label, [side_by_side(text).encode()]))
    yield _table(text, reading)


def read_workbook(file: File, reading: Reading) -> Iterator[Table]:
    yield _table(sheet_as_text(file, reading, reading.options.sheet, reading.options.decimal), reading)


def _table(file: TextFile, reading: Reading) -> Table:
    preamble = preamble_of(file.start)
    with naming_rows(file.label, file.unit):
        head = Head(file, preamble.comment, reading.options.decimal, preamble.skipped)
        layout = Layout(head, reading.options)
    names = [*preamble.names, *[""] * head.width][: len(layout.names)] if preamble.names else layout.names
    times = matches(preamble.time, names) if preamble.time else []  # LabVIEW's may come again

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        text = JoinedTable(head, layout, preamble.divider)
        for block in text.blocks(sorted({*wanted, *times}), () if layout.decimal == "," else table.coordinates):
            frame = block.rows
            last_line = block.text[block.text.rfind("\n", 0, -1) + 1 :]
            if len(block.text) < BLOCK and len(frame) and _SUMMARY.match(last_line) and not _SUMMARY.match(block.text):
                raise BadRow(frame.index[-1], "the last row seems to be a summary. Remove it.")
            for column in (each for each in times[1:] if each + 1 in wanted):
                differs = frame[column].fillna("") != frame[times[0]]
                refuse_rows(differs, frame.index, "the channels have different times. Save them with one X column.")
            yield text.with_runs(block, table, reading)

    size = file.path.stat().st_size * len(head.all_lines) // len(file.start)
    table = Table(file.label, names, size, frames, file.unit, layout.decimal, time=times[:1])
    table.ignored = layout.ignored + times
    table.periods = {names.index(name): ends for name, ends in preamble.periods.items() if name in names}
    return table
