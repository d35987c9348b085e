"""A table in a text file, a block of lines at a time. Arrow splits a block of whole rows, and `csv` any other."""

import csv
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple, TextIO

import pandas
import pyarrow.csv

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import encoding_of
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.layout import BLANKS, Hints, Layout
from ulamquest.engine.inputs.tables.numbers import TEXT
from ulamquest.engine.inputs.workspace import File

HEAD, BLOCK = 1 << 17, 3 << 20  # the characters in which the table is looked for, and those that are read at once
_ONLY_NUMBERS = re.compile(r"[^\w#%]*\d[\d\W]*")  # a row of data may equal such a line
_SUMMARY = re.compile(r"(?i)\W*(total|sum|mean|average)s?\b")
_COMMENT_MARKS = "#%/@`&"


class TextFile:
    """`separator` is given where it is known, and `unit` is what messages call a line."""

    def __init__(self, file: File, separator: str | None = None, unit: str = "line") -> None:
        self.path, self.label, self.separator, self.unit = file.path, file.label, separator, unit
        with file.path.open("rb") as raw:
            self._encoding = encoding_of(raw.read(HEAD), file.label)
        with self.open() as stream:
            self.head = stream.read(HEAD) + stream.readline(HEAD)

    def open(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors="backslashreplace")


class Block(NamedTuple):
    rows: pandas.DataFrame  # by line number, with a column for each wanted position
    others: dict[int, str]  # the lines that are no rows, by number, with single blanks. An empty row is "".


class TextTable:
    def __init__(self, file: TextFile, hints: Hints) -> None:
        self._file, self._comment = file, hints.comment
        top = dict(enumerate(file.head.split("\n"), 1))
        if max(map(len, top.values())) >= HEAD:
            raise self._too_wide()
        self.layout = layout = Layout(top, hints, file.separator)
        self.width = len(layout.names)
        self.size = file.path.stat().st_size * len(top) // len(file.head)  # in rows, roughly
        # Where files were joined, the lines above the data come again.
        above = {n: " ".join(top[n].split()) for n in range(1, layout.start) if not _ONLY_NUMBERS.fullmatch(top[n])}
        self._above, self.header_line = set(above.values()), above.get(layout.header, "")

    def blocks(self, wanted: list[int], floats: Collection[int] = ()) -> Iterator[Block]:
        """The fields are text. But the columns `floats` are parsed on the way, while they hold only plain numbers."""
        start, floats = self.layout.start, () if self.layout.decimal == "," else floats
        for text in self._texts():
            if "\0" in text:
                raise BadRow(start + text.count("\n", 0, text.index("\0")), "the file is damaged: it has NUL bytes.")
            if len(text) < BLOCK and _SUMMARY.match(text, text.rfind("\n", 0, -1) + 1) and not _SUMMARY.match(text):
                raise BadRow(start + text.count("\n") - 1, "the last row seems to be a summary. Remove it.")
            if (frame := self._whole_rows(text, wanted, floats)) is None and floats:
                frame = self._whole_rows(text, wanted, ())
                floats = floats if frame is None else ()
            if frame is None:
                yield self._any_rows(dict(enumerate(text[:-1].split("\n"), start)), wanted)
                start += text.count("\n")
            else:
                yield Block(frame.set_axis(range(start, start := start + len(frame))), {})

    def _texts(self) -> Iterator[str]:
        """Whole lines, each with its end."""
        with self._file.open() as stream:
            for _ in range(self.layout.start - 1):
                stream.readline()
            while text := stream.read(BLOCK):
                rest, quotes = stream.readline(BLOCK), text.count('"') if '"' in text else 0
                while (quotes + rest.count('"')) % 2 and len(rest) < 10_000 and (line := stream.readline(HEAD)):
                    rest += line  # a quoted field may go on for some lines
                if len(rest) >= BLOCK:
                    raise self._too_wide()
                text = text + rest if rest.endswith("\n") else (text + rest).rstrip("\n") + "\n"
                yield _single_blanks(text) if self.layout.separator == BLANKS else text

    def _too_wide(self) -> UnreadableData:
        problem = f"{self._file.label} has a line of over {HEAD:,} characters. If it is a series, give a row a step."
        return UnreadableData(f"{problem} Save a wider matrix as .npy.")

    def _whole_rows(self, text: str, wanted: list[int], floats: Collection[int]) -> pandas.DataFrame | None:
        """None unless each line is a row with all its fields, and with plain numbers in `floats`."""
        may_have_comments, has_quotes = any(mark in text for mark in _COMMENT_MARKS), '"' in text
        has_comments = may_have_comments and re.search(rf"\n[ \t]*[{_COMMENT_MARKS}]", "\n" + text)
        has_header = not floats and self.header_line and all(word in text for word in self.header_line.split())
        if has_comments or has_header or (has_quotes and ' "' in text):
            return None
        types = {str(n): pyarrow.float64() if n in floats else pyarrow.large_string() for n in wanted}
        try:
            fields = pyarrow.csv.read_csv(
                pyarrow.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(self.width))), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.layout.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
                ),
            )
        except pyarrow.ArrowInvalid:
            return None
        columns = {n: fields[str(n)].to_numpy() if n in floats else pandas.array(fields[str(n)], TEXT) for n in wanted}
        frame = pandas.DataFrame(columns, copy=False)
        has_empty_row = fields[-1].null_count and frame.isna().all(axis=1).any()
        return None if has_empty_row or (has_quotes and len(frame) != text.count("\n")) else frame

    def _any_rows(self, lines: dict[int, str], wanted: list[int]) -> Block:
        """A row may end early, unless blanks part its fields, when any of them could be the one that it lacks."""
        width, separator, others = self.width, self.layout.separator, dict(self._other_lines(lines))
        numbers, rows, taken = [n for n in lines if n not in others], {}, 0
        reader = csv.reader((lines[n] + "\n" for n in numbers), delimiter=separator, skipinitialspace=True, strict=True)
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
        return Block(pandas.DataFrame(list(rows.values()), list(rows), wanted, TEXT), others)

    def _other_lines(self, lines: dict[int, str]) -> Iterator[tuple[int, str]]:
        filler = f" \t{self.layout.separator}" + ('"' if self.width > 1 else "")
        for number, line in lines.items():
            if not line.strip(filler) and line.count('"') % 2 == 0:
                yield number, ""
            elif (text := " ".join(line.lstrip("\ufeff").split())) in self._above or self._comment.match(line):
                yield number, text


def _single_blanks(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:  # several times as fast as a regular expression
        text = text.replace("    ", " ").replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
