"""Tracks in text files and workbooks."""

import re
from collections.abc import Iterator

import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import BadRow, naming_rows, refuse_rows
from ulamquest.engine.inputs.tables.head import Head, TextFile
from ulamquest.engine.inputs.tables.names import matches
from ulamquest.engine.inputs.tables.text import BLOCK, Block
from ulamquest.engine.inputs.tables.whole import PLAIN_NUMBER
from ulamquest.engine.inputs.tables.workbooks import sheet_as_text
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.readers.instruments import preamble_of, side_by_side
from ulamquest.engine.measured.readers.layout import Layout
from ulamquest.engine.measured.readers.reading import Reading, Table
from ulamquest.engine.measured.readers.runs import JoinedTable

_SUMMARY = re.compile(r"(?im)^[^\w#%\n]*(grand )?(total|sum|mean|average)s?\b")
_LAST_LINES = 10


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
        empty = [] if reading.options.columns else [n for n in layout.empty if n not in wanted]
        for block in text.blocks(sorted({*wanted, *times, *empty}), () if layout.decimal == "," else table.coordinates):
            frame = block.rows
            if len(block.text) < BLOCK and len(frame):
                _refuse_summary(block, starts_with_id=0 in table.id)
            for column in empty:
                problem = f"the column {quote(table.names[column])} has numbers in only some rows. List the coordinates"
                has_number = frame[column].str.fullmatch(PLAIN_NUMBER.pattern, na=False)
                refuse_rows(has_number, frame.index, f"{problem} in `columns`.", "columns")
            for column in (each for each in times[1:] if each + 1 in wanted):
                differs = frame[column].fillna("") != frame[times[0]]
                refuse_rows(differs, frame.index, "the channels have different times. Save them with one X column.")
            yield text.with_runs(block, table, reading)

    size = file.path.stat().st_size * len(head.all_lines) // len(file.start)
    table = Table(file.label, names, size, frames, file.unit, layout.decimal, time=times[:1])
    table.ignored = layout.ignored + times
    table.periods = {names.index(name): ends for name, ends in preamble.periods.items() if name in names}
    return table


def _refuse_summary(last: Block, starts_with_id: bool) -> None:
    """Such a word may also be on every row, or be the id of several."""
    lines = last.text[:-1].rsplit("\n", _LAST_LINES)[-_LAST_LINES:]
    numbered = enumerate(lines, max([last.rows.index[-1], *last.others]) - len(lines) + 1)
    found = [number for number, line in numbered if number in last.rows.index and _SUMMARY.match(line)]
    if found and not _SUMMARY.match(last.text) and not (starts_with_id and _SUMMARY.findall(last.text)[1:]):
        raise BadRow(found[0], "this row seems to be a summary. Remove it.")
