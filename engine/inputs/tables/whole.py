"""A table that is read whole, and with no options: that of a matrix, of centres or of cells.

Every row counts here, and a number's place gives its meaning. So the rule is stricter than that for tracks: the data
start at the first line that may be a row, and only plain numbers are read.
"""

import re
from contextlib import AbstractContextManager
from typing import NoReturn

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import plain_files
from ulamquest.engine.inputs.tables.bad_rows import BadRow, naming_rows, refuse_rows
from ulamquest.engine.inputs.tables.head import BLANKS, SPREADSHEET_ERROR, Head, TextFile
from ulamquest.engine.inputs.tables.names import is_like_units, key_of, stem_of
from ulamquest.engine.inputs.tables.numbers import MISSING, TEXT, decimal_mark, marks_of, present_texts, read_numbers
from ulamquest.engine.inputs.tables.text import TextTable
from ulamquest.engine.inputs.tables.workbooks import sheet_as_text
from ulamquest.engine.inputs.workspace import File, Workspace
from ulamquest.engine.runtime.compiling.jit import Floats

PLAIN_NUMBER = re.compile("[-+−]?[0-9０-９.,．，][0-9０-９.,．，'’ \xa0\u202f]*(?:[eEdD][-+−]?[0-9]+)?")
_COMMENT = re.compile(rf"[ \t]*(?:#(?!{SPREADSHEET_ERROR})|%|//|```)")
_ON_THE_EARTH = r"lat(itude)?|lon(g|gitude)?"
_USUAL_NAME = re.compile(rf"{_ON_THE_EARTH}|from|to|source|target|cell\d")
_GROWTH = 16  # from the bytes of a file to its fields in memory
_SAMPLE = 1_000  # numbers with a mark, by which the decimal one is told


def only_file(given: File, workspace: Workspace) -> tuple[str, File]:
    """The file, or the one that is packed in it, with its format."""
    first, *others = plain_files(given, workspace)
    if others:
        raise UnreadableData(f"{given.label} holds several files. Give just one.")
    return first


def as_text(kind: str, file: File, workspace: Workspace) -> TextFile:
    if kind not in ("text", "workbook"):
        raise UnreadableData(f"{file.label} is of a kind that isn't read here. Save it as CSV or .npy.")
    text = sheet_as_text(file, workspace) if kind == "workbook" else TextFile(file)
    workspace.budget.require(_GROWTH * text.path.stat().st_size)
    return text


class _WholeHead(Head):
    def _separator_beside_commas(self, words: int, decimal: str | None) -> str:
        return "," if words == 1 else BLANKS  # cells and counts are whole, so 3,4 is two numbers


class WholeTable:
    """`fields` has the rows as text, by line number and by position, and `names` the name of each column or "".

    Columns with no name and no value are left out. Of numbers, only pandas' ",0,1" is taken for a header.
    """

    def __init__(self, file: TextFile) -> None:
        with naming_rows(file.label, file.unit):
            self._head = head = _WholeHead(file, _COMMENT, None)
            if not (start := next((n for n, line in head.lines.items() if self._may_be_row(head.split(line))), 0)):
                raise BadRow(max(head.lines), "there are no rows of numbers.")
            blocks = TextTable(head, start, head.width, is_whole=True).blocks(list(range(head.width)))
            self.fields = fields = pandas.concat(block.rows for block in blocks)
        self.above = {n: head.split(line) for n, line in head.lines.items() if n < start}
        self._comments = {n: text for n, text in head.comments.items() if n < start}
        self._filled = np.flatnonzero(fields.count()).tolist()
        # The header is the last line above the data, apart from units. Without any, NumPy's follows a `#`.
        headers = [n for n, row in self.above.items() if n == min(self.above) or not is_like_units(row)]
        self.header = headers[-1] if headers and self._names(headers[-1]) else 0
        names = self._names(self.header) if self.header else self._commented_names(start)
        self.names = {n: name for n, name in enumerate(names or [""] * head.width) if name or n in self._filled}
        self.fields = fields[list(self.names)]

    def _may_be_row(self, row: list[str]) -> bool:
        if row == ["", *map(str, range(len(row) - 1))]:  # as pandas names the columns of an array
            return False
        filled = [text for text in row if text]
        is_missing = all(text.lower() in MISSING - {"-"} for text in filled)
        if len(row) == self._head.width:
            return is_missing or any(map(PLAIN_NUMBER.fullmatch, filled)) or all(map(marks_of, filled))
        return bool(filled and marks_of(filled[0]))

    def _names(self, number: int) -> list[str]:
        """A line's fields, if it names each column but remarks. Row labels need no name, nor a field for one."""
        head, row, (first, *others) = self._head, self.above.get(number, []), self._filled
        if row and len(row) == head.width - 1:
            labels = (each[0] for each in head.later_rows if len(each) == head.width)
            as_from_r = head.lines[max(head.lines)].startswith('"') or (len(row) > 1 and head.has_numbered_rows())
            row = ["", *row] if as_from_r or not all(map(PLAIN_NUMBER.fullmatch, labels)) else row
        row = (row + [""] * head.width)[: head.width] if any(row) and not any(row[head.width :]) else []
        numeric = [n for n in others if not self.is_remarks(n)] or others or [first]
        return row if row and all(row[n] for n in numeric) else []

    def _commented_names(self, start: int) -> list[str]:
        """Those right above the data, unless another comment has the usual names of columns."""
        rows = {
            number: row
            for number, text in self._comments.items()
            for row in (re.findall(r"[^\s,;|]+", text), self._head.split(text))
            if len(row) == self._head.width and all(row) and not any(map(marks_of, row))
        }
        usual = [n for n, row in rows.items() if sum(bool(_USUAL_NAME.fullmatch(stem_of(each))) for each in row) > 1]
        return rows.get(max(usual, default=start - 1), [])

    def refuse(self, line: int, problem: str) -> NoReturn:
        with self.naming_rows():
            raise BadRow(line, problem)

    def naming_rows(self) -> AbstractContextManager[None]:
        return naming_rows(self._head.file.label, self._head.file.unit, has_options=False)

    def columns_named(self, pattern: str) -> list[int]:
        """Whatever the letter case and spacing of their names."""
        return [n for n, name in self.names.items() if re.fullmatch(pattern, key_of(name))]

    def is_remarks(self, column: int) -> bool:
        """Whether most of its fields start as no number does."""
        starts = present_texts(self.fields[column]).dropna().str.match(r"[-+−.,(]?[0-9０-９]")
        return bool(2 * starts.sum() < len(starts))

    def row_labels(self) -> list[str] | None:
        """Those of pandas and R: a first column that has no name, in a table that has a header."""
        first = self._filled[0]
        return self.fields[first].fillna("").str.strip().tolist() if self.header and not self.names[first] else None

    def coordinates(self) -> list[int]:
        """The columns but row labels and remarks. Their names give their meaning, so those must not be in doubt."""
        if self.header and self._names(self.header - 1):
            self.refuse(self.header, "this line or the one before may name the columns. Start the other with #.")
        on_the_earth = [n for n, name in self.names.items() if re.fullmatch(_ON_THE_EARTH, stem_of(name))]
        above = self._comments | {n: " ".join(row) for n, row in self.above.items() if n != self.header}
        for number, text in () if on_the_earth else above.items():
            if len(re.findall(rf"(?i)\b(?:{_ON_THE_EARTH})\b", text)) > 1:
                self.refuse(number, "this seems to name the columns. Give each one name, right above the numbers.")
        labels = self._filled[:1] if self.row_labels() else []
        # Unnamed words after a number may be its unit.
        remarks = [n for n, name in self.names.items() if (name or n == self._filled[0]) and self.is_remarks(n)]
        if not (columns := [n for n in self.names if n in on_the_earth or n not in (*labels, *remarks)]):
            self.refuse(self.fields.index[0], "there is no column of numbers.")
        return columns

    def numbers(self, fields: pandas.DataFrame, are_counts: bool = False, is_complete: bool = False) -> Floats:
        """Of some rows and columns of `fields`. Unless they must be complete, they have NaN for what is missing."""
        texts = present_texts(pandas.concat([pandas.Series([], dtype=TEXT), *(fields[n] for n in fields)]))
        marked = texts[texts.str.contains("[.,]", na=False)]
        # Beside whole numbers, 1.200 may be a count of over a thousand. A workbook has no such doubt.
        is_mixed = are_counts and len(marked) < texts.count() and not self._head.file.separator
        is_strict = self._head.separator == ";" or is_mixed
        with self.naming_rows():
            if (odd := ~texts.str.fullmatch(PLAIN_NUMBER.pattern, na=True)).any():
                problem = (
                    f"{quote(texts[odd].iloc[0])} is no plain number. Correct it, or start a title or note with #."
                )
                raise BadRow(texts.index[odd.argmax()], problem)
            sample = marked.iloc[:: len(marked) // _SAMPLE + 1]
            numbers = read_numbers(texts, decimal_mark(sample, min(sample.index, default=0), is_strict), ())
            if is_complete and (missing := np.isnan(numbers)).any():
                name = self.names[fields.columns[missing.argmax() // len(fields)]]
                refuse_rows(
                    missing, texts.index, f"a value{f' of {quote(name)}' if name else ''} is missing. Fill it in."
                )
        return numbers.reshape(fields.shape[::-1]).T
