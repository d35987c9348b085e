"""Text files, a block of lines at a time. Arrow splits a block of whole rows into fields, and `csv` any other."""

import csv
import re
from collections.abc import Iterator
from typing import TextIO

import pandas
import pyarrow.csv

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import encoding_of
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.names import matches
from ulamquest.engine.measured.numbers import TEXT
from ulamquest.engine.measured.readers.instruments import preamble_of, side_by_side
from ulamquest.engine.measured.readers.layout import BLANKS, Layout
from ulamquest.engine.measured.readers.reading import RUN, BadRow, Reading, Table, naming_rows, refuse_rows

HEAD, BLOCK = 1 << 17, 3 << 20  # the characters in which the table is looked for, and those that are read at once
_ONLY_NUMBERS = re.compile(r"[^\w#%]*\d[\d\W]*")  # a row of data may equal such a line
_SUMMARY = re.compile(r"(?i)\W*(total|sum|mean|average)s?\b")


def read_text(file: File, reading: Reading, separator: str | None = None, unit: str = "line") -> Iterator[Table]:
    with file.path.open("rb") as raw:
        encoding = encoding_of(raw.read(HEAD), file.label)
    with file.path.open(encoding=encoding, errors="backslashreplace") as stream, naming_rows(file.label, unit):
        head = stream.read(HEAD) + stream.readline(HEAD)
        if preamble_of(head).has_projections:
            joined = side_by_side(head + stream.read(), file.label)
            yield from read_text(reading.unpack(file, file.label, [joined.encode()]), reading)
        else:
            yield _TextFile(file, stream, head, reading, separator, unit).table


class _TextFile:
    def __init__(self, file: File, stream: TextIO, head: str, reading: Reading, separator: str | None, unit: str):
        self._stream, self._reading, self._run = stream, reading, 0
        self._preamble = preamble = preamble_of(head)
        top, lines, comments = dict(enumerate(head.split("\n"), 1)), {}, {}
        for number, line in list(top.items())[preamble.skipped :]:
            if mark := preamble.comment.match(line):
                comments[number] = line[mark.end() :]
            elif line.strip(' \t,;|"'):
                lines[number] = line
        if not lines:
            raise UnreadableData(f"{file.label} has no rows of numbers. Give a table with a row for each step.")
        self._layout = layout = Layout(lines, comments, reading.options, separator)
        # Where files were joined, the lines above the data come again, and the header starts another trajectory.
        above = {n: " ".join(top[n].split()) for n in range(1, layout.start) if not _ONLY_NUMBERS.fullmatch(top[n])}
        is_restart = layout.header in comments and reading.options.time  # the times then say what follows what
        self._above = set(above.values())
        self._divider = preamble.divider or ("" if is_restart else above.get(layout.header, ""))
        names = [*preamble.names, *[""] * (len(layout.names) - len(preamble.names))] if preamble.names else layout.names
        self._times = times = matches(preamble.time, names) if preamble.time else []  # LabVIEW's may come again
        size = file.path.stat().st_size * len(top) // len(head)
        self.table = Table(file.label, names, size, self._frames, unit, times[:1], ignored=layout.ignored + times)
        self.table.periods = {names.index(name): ends for name, ends in preamble.periods.items() if name in names}
        self.table.decimal = layout.decimal

    def _frames(self, wanted: list[int]) -> Iterator[pandas.DataFrame]:
        start, wanted = self._layout.start, sorted({*wanted, *self._times})
        for block in self._blocks():
            numbers = range(start, start := start + block.count("\n"))
            if "\0" in block:
                raise BadRow(numbers[block.count("\n", 0, block.index("\0"))], "the file is damaged: it has NUL bytes.")
            if len(block) < BLOCK and _SUMMARY.match(block, block.rfind("\n", 0, -1) + 1) and not _SUMMARY.match(block):
                raise BadRow(numbers[-1], "the last row seems to be a summary. Remove it.")
            if (frame := self._whole_rows(block, numbers, wanted)) is None:
                frame = self._any_rows(dict(zip(numbers, block.split("\n"), strict=False)), wanted)
            elif self._run:
                frame[RUN] = self._run
            for column in (each for each in self._times[1:] if each + 1 in wanted):
                differs = frame[column].fillna("") != frame[self._times[0]]
                refuse_rows(differs, frame.index, "the channels have different times. Save them with one X column.")
            yield frame

    def _blocks(self) -> Iterator[str]:
        """Whole lines, each with its end."""
        stream = self._stream
        stream.seek(0)
        for _ in range(self._layout.start - 1):
            stream.readline()
        while block := stream.read(BLOCK):
            rest, quotes = stream.readline(BLOCK), block.count('"') if '"' in block else 0
            while (quotes + rest.count('"')) % 2 and len(rest) < 10_000 and (line := stream.readline(HEAD)):
                rest += line  # a quoted field may go on for some lines
            if len(rest) >= BLOCK:
                raise UnreadableData(f"{self.table.label} has a line of millions of characters. Give a row a step.")
            block = block + rest if rest.endswith("\n") else (block + rest).rstrip("\n") + "\n"
            yield _single_blanks(block) if self._layout.separator == BLANKS else block

    def _whole_rows(self, block: str, numbers: range, wanted: list[int]) -> pandas.DataFrame | None:
        """None unless each line is a row with all its fields."""
        has_comments = any(mark in block for mark in "#%/@`&") and re.search(r"\n[ \t]*[#%/@`&]", "\n" + block)
        has_divider = self._divider and all(word in block for word in self._divider.split())
        if has_comments or has_divider or ('"' in block and ' "' in block):
            return None
        floats = self.table.coordinates if self.table.decimal != "," else ()
        types = {str(n): pyarrow.float64() if n in floats else pyarrow.large_string() for n in wanted}
        try:
            fields = pyarrow.csv.read_csv(
                pyarrow.py_buffer(block.encode()),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(len(self.table.names)))), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self._layout.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
                ),
            )
        except pyarrow.ArrowInvalid:
            self.table.coordinates = ()  # not all may be plain numbers, so they are left as text from here on
            return self._whole_rows(block, numbers, wanted) if floats else None
        columns = {n: fields[str(n)].to_numpy() if n in floats else pandas.array(fields[str(n)], TEXT) for n in wanted}
        frame = pandas.DataFrame(columns, copy=False)
        has_empty_row = fields[-1].null_count and frame.isna().all(axis=1).any()
        return frame.set_axis(numbers) if len(frame) == len(numbers) and not has_empty_row else None

    def _any_rows(self, lines: dict[int, str], wanted: list[int]) -> pandas.DataFrame:
        """A row may end early, unless blanks part its fields, when any of them could be the one that it lacks."""
        width, separator, runs = len(self.table.names), self._layout.separator, dict(self._data_lines(lines))
        reader = csv.reader((lines[n] + "\n" for n in runs), delimiter=separator, skipinitialspace=True, strict=True)
        rows, numbers, taken = {}, list(runs), 0
        try:
            for row in reader:
                if any(map(str.strip, row[width:])) or (len(row) < width and separator == BLANKS):
                    raise BadRow(numbers[taken], f"there are {len(row)} fields, not {width}. Correct the line.")
                if reader.line_num > taken + 1 and max(field.count(separator) for field in row) >= width - 1 > 0:
                    raise csv.Error  # two stray marks have swallowed the rows between them
                rows[numbers[taken]] = [row[n] or None if n < len(row) else None for n in wanted]
                taken = reader.line_num
        except csv.Error:
            raise BadRow(numbers[taken], "a quotation mark isn't closed where its field ends. Correct it.") from None
        frame = pandas.DataFrame(list(rows.values()), list(rows), wanted, TEXT)
        return frame.assign(**{RUN: frame.index.map(runs)}) if self._run else frame

    def _data_lines(self, lines: dict[int, str]) -> Iterator[tuple[int, int]]:
        """The number of each, and its run."""
        options, report, after_empty = self._reading.options, self._reading.report, False
        filler = f" \t{self._layout.separator}" + ('"' if len(self.table.names) > 1 else "")
        for number, line in lines.items():
            text = " ".join(line.lstrip("\ufeff").split())
            if not line.strip(filler) and line.count('"') % 2 == 0:
                report["rows_empty"] += 1
                self._run += options.empty_rows == "break"
                after_empty = not (options.empty_rows or options.time or options.id or self.table.time)
            elif text and text == self._divider:
                self._run += 1
                after_empty = False
            elif text not in self._above and not self._preamble.comment.match(line):
                if after_empty:
                    detail = f"An empty row was skipped in {self.table.label}. If it ends a track, set `empty_rows`"
                    self._reading.caveats["empty_rows"] = f"{detail} to `break`."
                if self._run and self._divider == "&" and options.empty_rows != "break":
                    problem = "another set starts. If the sets are coordinates, put them side by side. If they are"
                    raise BadRow(number, f"{problem} trajectories, set `empty_rows` to `break`.", "empty_rows")
                yield number, self._run


def _single_blanks(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:  # several times as fast as a regular expression
        text = text.replace("    ", " ").replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
