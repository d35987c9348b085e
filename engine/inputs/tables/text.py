"""A table in a text file, a block of lines at a time. Arrow splits a block of whole rows, and `csv` any other."""

import csv
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import pandas
import pyarrow.csv

from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.head import BLANKS, HEAD, Head
from ulamquest.engine.inputs.tables.numbers import TEXT

BLOCK = 3 << 20  # the characters that are read at once
_COMMENT_MARKS = "#%/@`&"


class Block(NamedTuple):
    rows: pandas.DataFrame  # by line number, with a column for each wanted position
    others: dict[int, str]  # the lines that are no rows, by number, with single blanks. An empty row is "".
    text: str


class TextTable:
    """The rows from the line `start` on, which have `width` fields. With `is_whole`, they all make one block."""

    def __init__(self, head: Head, start: int, width: int, is_whole: bool = False) -> None:
        self.head, self._start, self._width, self._block_size = head, start, width, -1 if is_whole else BLOCK

    def blocks(self, wanted: list[int], floats: Collection[int] = ()) -> Iterator[Block]:
        """The fields are text. But the columns `floats` are parsed on the way, while they hold only plain numbers."""
        start = self._start
        for text in self._texts():
            if "\0" in text:
                raise BadRow(start + text.count("\n", 0, text.index("\0")), "the file is damaged: it has NUL bytes.")
            if (frame := self._whole_rows(text, wanted, floats)) is None and floats:
                frame = self._whole_rows(text, wanted, ())
                floats = floats if frame is None else ()
            if frame is None:
                yield Block(*self._any_rows(dict(enumerate(text[:-1].split("\n"), start)), wanted), text)
            else:
                yield Block(frame.set_axis(range(start, start + len(frame))), {}, text)
            start += text.count("\n") if frame is None else len(frame)

    def _texts(self) -> Iterator[str]:
        """Whole lines, each with its end."""
        with self.head.file.open() as stream:
            for _ in range(self._start - 1):
                stream.readline()
            while text := stream.read(self._block_size):
                rest, quotes = stream.readline(HEAD), text.count('"') if '"' in text else 0
                while (quotes + rest.count('"')) % 2 and len(rest) < 10_000 and (line := stream.readline(HEAD)):
                    rest += line  # a quoted field may go on for some lines
                if len(rest) >= HEAD:
                    raise self.head.file.too_wide()
                text = text + rest if rest.endswith("\n") else (text + rest).rstrip("\n\x1a") + "\n"
                yield _single_blanks(text) if self.head.separator == BLANKS else text

    def _may_have_other_lines(self, text: str, floats: Collection[int]) -> bool:
        has_marks = any(mark in text for mark in _COMMENT_MARKS)
        return bool(has_marks and re.search(rf"\n[ \t]*[{_COMMENT_MARKS}]", "\n" + text))

    def _is_other_line(self, number: int, line: str) -> bool:
        return bool(self.head.comment.match(line))

    def _whole_rows(self, text: str, wanted: list[int], floats: Collection[int]) -> pandas.DataFrame | None:
        """None unless each line is a row with all its fields, and with plain numbers in `floats`."""
        has_quotes = '"' in text
        if self._may_have_other_lines(text, floats) or (has_quotes and ' "' in text):
            return None
        types = {str(n): pyarrow.float64() if n in floats else pyarrow.large_string() for n in wanted}
        try:
            fields = pyarrow.csv.read_csv(
                pyarrow.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(self._width))), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.head.separator, ignore_empty_lines=False),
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

    def _any_rows(self, lines: dict[int, str], wanted: list[int]) -> tuple[pandas.DataFrame, dict[int, str]]:
        """A row may end early, unless blanks part its fields, when any of them could be the one that it lacks."""
        width, separator, others = self._width, self.head.separator, dict(self._other_lines(lines))
        numbers, rows, taken = [n for n in lines if n not in others], {}, 0
        reader = csv.reader((lines[n] + "\n" for n in numbers), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                if any(map(str.strip, row[width:])) or (len(row) < width and separator == BLANKS):
                    raise BadRow(numbers[taken], f"there are {len(row)} fields, not {width}. Correct the line.")
                if reader.line_num > taken + 1 and max(field.count(separator) for field in row) >= width - 1 > 0:
                    raise csv.Error  # two stray marks have swallowed the rows between them
                rows[numbers[taken]] = [row[n] or None if n < len(row) else None for n in wanted]
                for within_quotes in range(numbers[taken], numbers[reader.line_num - 1]):
                    others.pop(within_quotes, None)
                taken = reader.line_num
        except csv.Error:
            raise BadRow(numbers[taken], "a quotation mark isn't closed where its field ends. Correct it.") from None
        return pandas.DataFrame(list(rows.values()), list(rows), wanted, TEXT), others

    def _other_lines(self, lines: dict[int, str]) -> Iterator[tuple[int, str]]:
        filler = f" \t{self.head.separator}" + ('"' if self._width > 1 else "")
        for number, line in lines.items():
            if not line.strip(filler) and line.count('"') % 2 == 0:
                yield number, ""
            elif self._is_other_line(number, line.lstrip("\ufeff")):
                yield number, " ".join(line.lstrip("\ufeff").split())


def _single_blanks(text: str) -> str:
    text = text.replace("\t", " ")
    while "  " in text:  # several times as fast as a regular expression
        text = text.replace("    ", " ").replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
