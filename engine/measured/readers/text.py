"""Text files, a block of lines at a time. Arrow splits a regular block into fields, and `csv` any other."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO

import chardet
import numpy as np
import pandas
import pyarrow.csv

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.measured.names import matches
from ulamquest.engine.measured.numbers import TEXT
from ulamquest.engine.measured.readers.instruments import preamble_of, side_by_side
from ulamquest.engine.measured.readers.layout import BLANKS, Layout, find_table
from ulamquest.engine.measured.readers.reading import RUN, BadRow, File, Reading, Table, naming_rows

HEAD, BLOCK = 1 << 17, 1 << 22  # the characters in which the table is looked for, and those that are read at once
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "cp1252")
_ONLY_NUMBERS = re.compile(r"[^\w#%]*\d[\d\W]*")
_SUMMARY = re.compile(r"(?i)\W*(total|sum|mean|average)s?\b")


def encoding_of(head: bytes, label: str) -> str:
    sample = head[: 256 if head.isascii() else HEAD]  # more of plain ASCII would tell nothing new
    if not (encoding := chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"]):
        raise UnreadableData(f"{label} is no text, nor in another format that is read. Save it as CSV.")
    return encoding


def read_text(file: File, reading: Reading, separator: str | None = None, unit: str = "line") -> Iterator[Table]:
    with naming_rows(file.label, unit):
        table = _TextFile(file, reading, separator, unit).table
    yield table


@dataclass
class _Pass:
    """What one reading of a file carries from each block to the next."""

    run: int = 0
    empty_rows: int = 0
    after_empty: bool = False


class _TextFile:
    def __init__(self, file: File, reading: Reading, separator: str | None, unit: str) -> None:
        with file.path.open("rb") as raw:
            self._encoding = encoding_of(raw.read(HEAD), file.label)
        self._file, self._reading = file, reading
        with self._opened() as stream:
            head = stream.read(HEAD) + stream.readline(HEAD)
            if preamble_of(head).joins_sets:
                head = side_by_side(head + stream.read(), file.label)
                self._file = reading.unpack(file, file.label, [head.encode(self._encoding)])
        self._preamble = preamble = preamble_of(head)
        top = head.split("\n")
        layout = self._find_table(top, separator)
        names = layout.names
        if preamble.names:
            names = [*preamble.names, *[""] * (len(names) - len(preamble.names))]
        times = matches(preamble.time, names) if preamble.time else []
        size = self._file.path.stat().st_size * len(top) // len(head)
        self.table = Table(file.label, names, size, self._frames, unit, times[:1], ignored=layout.ignored + times)
        self.table.periods = {names.index(name): ends for name, ends in preamble.periods.items() if name in names}
        self.table.decimal = layout.decimal
        self._other_times = times[1:]  # LabVIEW may write one before each channel

    def _opened(self) -> TextIO:
        return self._file.path.open(encoding=self._encoding, errors="backslashreplace")

    def _find_table(self, top: list[str], separator: str | None) -> Layout:
        lines, comments, skipped = {}, {}, self._preamble.skipped
        is_comment = self._preamble.comment.match
        for number, line in enumerate(top[skipped:], skipped + 1):
            if mark := is_comment(line):
                comments[number] = line[mark.end() :]
            elif line.strip(' \t,;|"'):
                lines[number] = line
        if not any(re.search(r"\d", line) for line in lines.values()):
            raise UnreadableData(f"{self._file.label} has no rows of numbers. Give a table with a row for each step.")
        layout = find_table(lines, comments, self._reading.options, separator)
        self._separator, self._start = layout.separator, layout.start
        # Where files were joined, the lines above the data come again, and the header starts another trajectory.
        # A line of plain numbers doesn't count, since a row of data may equal it.
        above = {n: line for n, line in enumerate(top[: layout.start - 1], 1) if not _ONLY_NUMBERS.fullmatch(line)}
        self._above = {" ".join(line.split()) for line in above.values()}
        self._divider = self._preamble.divider
        only_restarts = layout.header in comments and self._reading.options.time  # the times then say what follows what
        if layout.header in above and not self._divider and not only_restarts:
            self._divider = above[layout.header].strip()
        if self._divider and self._separator == BLANKS:
            self._divider = _single_blanks(self._divider)
        return layout

    def _frames(self, wanted: list[int]) -> Iterator[pandas.DataFrame]:
        state, start = _Pass(), self._start
        wanted = sorted({*wanted, *self._other_times, *self.table.time})
        for block in self._blocks():
            if "\0" in block:
                raise BadRow(start + block.count("\n", 0, block.index("\0")), "the file is damaged: it has NUL bytes.")
            data = block.encode()
            numbers = range(start, start + np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            if len(block) < BLOCK and _SUMMARY.match(block, block.rfind("\n", 0, -1) + 1) and not _SUMMARY.match(block):
                raise BadRow(numbers[-1], "the last row seems to be a summary. Remove it.")
            frame = None if state.after_empty else self._regular(block, data, numbers, wanted)
            if frame is None:
                frame = self._irregular(block, numbers, wanted, state)
            elif state.run:
                frame[RUN] = state.run
            for column in (each for each in self._other_times if each + 1 in wanted):
                if (differs := frame[column].fillna("") != frame[self.table.time[0]]).any():
                    raise BadRow(differs.idxmax(), "the channels have different times. Save them with one X column.")
            start, self.table.empty_rows = numbers.stop, state.empty_rows
            yield frame

    def _blocks(self) -> Iterator[str]:
        """Whole lines, each with its end."""
        with self._opened() as stream:
            for _ in range(self._start - 1):
                stream.readline()
            while block := stream.read(BLOCK):
                rest, quotes = stream.readline(BLOCK), block.count('"') if '"' in block else 0
                while (quotes + rest.count('"')) % 2 and len(rest) < 10_000 and (line := stream.readline(HEAD)):
                    rest += line  # a quoted field may go on for some lines
                if len(rest) >= BLOCK:
                    raise UnreadableData(f"{self.table.label} has a line of millions of characters. Give a row a step.")
                block = block + rest if rest.endswith("\n") else (block + rest).rstrip("\n") + "\n"
                yield _single_blanks(block) if self._separator == BLANKS else block

    def _regular(self, block: str, data: bytes, numbers: range, wanted: list[int]) -> pandas.DataFrame | None:
        """None unless each line is a whole row of data."""
        has_comments = any(mark in block for mark in "#%/@`&") and re.search(r"\n[ \t]*[#%/@`&]", "\n" + block)
        has_divider = self._divider and self._divider in block
        if has_comments or has_divider or ('"' in block and self._separator != BLANKS and ' "' in block):
            return None
        names = list(map(str, range(len(self.table.names))))
        numeric = self.table.coordinates if self.table.decimal != "," else ()
        types = {str(n): pyarrow.float64() if n in numeric else pyarrow.large_string() for n in wanted}
        try:
            found = pyarrow.csv.read_csv(
                pyarrow.py_buffer(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
                ),
            )
        except pyarrow.ArrowInvalid:
            self.table.coordinates = ()  # not all may be plain numbers, so they are left as text from here on
            return self._regular(block, data, numbers, wanted) if numeric else None
        columns = {n: found[str(n)].to_numpy() if n in numeric else pandas.array(found[str(n)], TEXT) for n in wanted}
        if len(found) != len(numbers):  # a field runs over several lines
            return None
        frame = pandas.DataFrame(columns, numbers, copy=False)
        has_empty_row = found[-1].null_count and frame.isna().all(axis=1).any()
        return None if has_empty_row else frame

    def _irregular(self, block: str, numbers: range, wanted: list[int], state: _Pass) -> pandas.DataFrame:
        """A row may end early, unless blanks part its fields, when any of them could be the one that it lacks."""
        width, separator = len(self.table.names), self._separator
        lines = list(self._data_lines(block, numbers, state))
        reader = csv.reader(
            (line + "\n" for line, _, _ in lines), delimiter=separator, skipinitialspace=True, strict=True
        )
        rows, taken = {}, 0
        try:
            for row in reader:
                _, number, run = lines[taken]
                if any(map(str.strip, row[width:])) or (len(row) < width and separator == BLANKS):
                    raise BadRow(number, f"there are {len(row)} fields, not {width}. Correct the line.")
                if reader.line_num > taken + 1 and max(field.count(separator) for field in row) >= width - 1 > 0:
                    raise csv.Error  # two stray marks have swallowed the rows between them
                rows[number], taken = (
                    [row[n] or None if n < len(row) else None for n in wanted] + [run],
                    reader.line_num,
                )
        except csv.Error:
            raise BadRow(lines[taken][1], "a quotation mark isn't closed where its field ends. Correct it.") from None
        frame = pandas.DataFrame(list(rows.values()), list(rows), [*wanted, RUN]).astype(dict.fromkeys(wanted, TEXT))
        return frame if state.run else frame[wanted]

    def _data_lines(self, block: str, numbers: range, state: _Pass) -> Iterator[tuple[str, int, int]]:
        """Each with its number and its run."""
        options, divider = self._reading.options, _single_blanks(self._divider or "\n")
        filler = f" \t{self._separator}" + ('"' if len(self.table.names) > 1 else "")
        for number, line in zip(numbers, block.split("\n"), strict=False):
            text = " ".join(line.lstrip("\ufeff").split())
            if not line.strip(filler) and line.count('"') % 2 == 0:
                state.empty_rows += 1
                state.after_empty = True
            elif text == divider:
                state.run += 1
                state.after_empty = False
            elif text not in self._above and not self._preamble.comment.match(line):
                if state.after_empty and options.empty_rows == "break":
                    state.run += 1
                elif state.after_empty and not (options.empty_rows or options.time or options.id or self.table.time):
                    detail = f"An empty row was skipped before {self.table.unit} {number} of {self.table.label}."
                    self._reading.caveats["empty_rows"] = f"{detail} If it ends a track, set `empty_rows` to `break`."
                if state.run and divider == "&" and options.empty_rows != "break":
                    problem = "another set starts. If the sets are coordinates, put them side by side. If they are"
                    raise BadRow(number, f"{problem} trajectories, set `empty_rows` to `break`.", "empty_rows")
                state.after_empty = False
                yield line, number, state.run


def _single_blanks(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("    ", " ").replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
