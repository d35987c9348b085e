"""Finding the table among a text file's first lines. `_separator`, `_start` and `_header` are the manual's rule."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.names import Column, named
from ulamquest.engine.inputs.tables.numbers import MISSING, decimal_mark, marks_of

BLANKS = " "
# At the start of a line, a spreadsheet's #N/A or #DIV/0! is a value, and #12 is an id.
COMMENT = re.compile(r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?]|\d+[,;|\s])|%|//|```)")
_LIKE_A_NUMBER = re.compile(r"[^\w=]*\d[^a-zA-Z]*|\d+[-/:.]\d+[-/:.].*")  # however flawed; or a date
_LIKE_A_UNIT = re.compile(r"1(\.0)?|1[eE]-\d+|0\.0*1")
_NO_COMMA_BUT_DECIMAL = re.compile(r"[^,]*|[+-]?\d+,\d+([eE][+-]?\d+)?")


class Hints(NamedTuple):
    """What is known of a table before it is read. The first three are the options of those names."""

    decimal: str | None = None
    header: bool | None = None
    missing: Sequence[float | str] = ()
    columns: Sequence[Column] = ()  # that were asked for
    comment: re.Pattern[str] = COMMENT
    skipped: int = 0  # lines at the top that are no part of the table
    has_integers: bool = False  # as of cells or counts: 3,4 is then two numbers, and 1.200 may be over a thousand
    is_matrix: bool = False  # whose labels may be numbers, so a doubtful first row is left among the data


class Layout:
    """`top` has the file's first lines by number. The last 30 of them show what the data look like."""

    def __init__(self, top: dict[int, str], hints: Hints, separator: str | None):
        lines, comments = {}, {}
        for number, line in list(top.items())[hints.skipped :]:
            if mark := hints.comment.match(line):
                comments[number] = line[mark.end() :]
            elif line.strip(' \t,;|"') and not line.startswith("sep="):  # which tells Excel the separator
                lines[number] = line
        if not lines:
            raise BadRow(1, "there are no rows of numbers.")
        self._lines, self._comments, self._hints = lines, comments, hints
        later = [line for line in list(lines.values())[-60:] if re.search(r"\d", line)][-30:] or [lines[max(lines)]]
        half = len(later) // 2  # in a short file, the first half may be titles
        self.separator = separator or self._separator(later[half:])
        rows = list(map(self._split, later))
        self._width = width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        columns = [self._present(each) for each in zip(*(row for row in rows if len(row) == width), strict=True)]
        self._numeric = [n for n, texts in enumerate(columns) if 2 * sum(map(_is_number, texts)) > len(texts)]
        self._empty = {n for n in range(width) if not any(any(row[n : n + 1]) for row in rows[half:])}
        self.first_column = min(set(range(width)) - self._empty, default=0)
        asked = 0 if hints.header is False else self.line_naming(hints.columns)
        self.start = self._start(asked) if hints.is_matrix else self._checked(self._start(asked))
        self.header = 0 if hints.header is False else asked or self._header()  # 0 if there is none
        self.header_is_comment = self.header in comments
        self.names = self._names(self.header) or [""] * width
        # No data are the columns that hold nothing, and the row labels of pandas and R.
        unnamed = [n for n in (*self._empty, *[self.first_column] * bool(self.header)) if not self.names[n]]
        self.ignored = [*unnamed, *range(max(map(len, rows)), len(self.names))]
        numbers = chain(*(columns[n] for n in self._numeric))
        self.decimal = hints.decimal or decimal_mark(numbers, self.start, is_strict=self.separator == ";")

    def line_naming(self, columns: Sequence[Column]) -> int:
        """The first that has all of these that are names, or 0."""
        asked = [each for each in columns if not str(each).isdigit() and each != "none"]
        return next((n for n in range(500) if asked and all(named([each], self._names(n)) for each in asked)), 0)

    def _separator(self, later: list[str]) -> str:
        """The first of tab, semicolon, bar and comma that most later lines have, and otherwise blanks."""
        later = [re.sub(r'"[^"]*"', "text", line) for line in later]
        separator = next((mark for mark in "\t;|," if 2 * sum(mark in line for line in later) > len(later)), BLANKS)
        words, decimal = [line.split() for line in later], self._hints.decimal
        if separator == "\t" and len(set(map(len, words))) == 1 < len({line.count("\t") for line in later}):
            return BLANKS  # tabs that only line columns up
        if separator != "," or decimal == "." or not all(map(_NO_COMMA_BUT_DECIMAL.fullmatch, chain(*words))):
            return separator
        parts_names = any(re.search(r"[^\d\s]\d* *, *[^\d\s]", line) for line in self._lines.values())
        if len(words[-1]) == 1 and (parts_names or self._hints.has_integers):
            return separator  # these are no decimal commas
        if len(words[-1]) == 1 and not decimal:
            number, line = next((n, line) for n, line in self._lines.items() if re.search(r"\d,\d", line))
            problem = f"{quote(line)} may be one number or two. Name two columns above it, or use decimal points."
            raise BadRow(number, problem, "decimal", "Or give `decimal`: comma or point.")
        return BLANKS

    def _start(self, below: int) -> int:
        """The first line that has numbers, and no words, in the columns where the later lines have numbers."""
        rows = (n for n in self._lines if n > below and (fields := self._fields(n)) and all(map(_is_number, fields)))
        if not (start := next(rows, 0)):
            raise BadRow(max(self._lines), "there are no rows of numbers.")
        while self._lines.get(start - 1, "").strip("- " + self.separator) and self._fields(start - 1) == []:
            start -= 1  # a row of missing values
        return start

    def _header(self) -> int:
        """The first line above the data that names each column. Comments, and lines like units, are taken last."""
        ranks = []
        for number in range(self.start):
            if (names := self._names(number)[: self._width]) and not re.search(r":(\s|$)", names[0]):
                length = len(names[0]) if len(names) == 1 else 0  # any title could name a single column
                like_units = len(set(names)) < len(names) or any(re.match(r"[(\[]|-$", name) for name in names)
                ranks.append((number in self._comments, like_units, length, number))
        above = self._split(self._lines.get(self.start - 1, ""))
        if not ranks and self.separator == "," and 1 < len(above) < self._width and "." not in self._lines[self.start]:
            problem = f"there are {self._width} fields under a header of {len(above)}. If commas are decimal marks too,"
            raise BadRow(self.start, f"{problem} save the file with semicolons between its fields.")
        return min(ranks)[-1] if ranks else 0

    def _names(self, number: int) -> list[str]:
        """The fields of a line, if it names each column. The first may have no name, as in files of pandas and R."""
        line, width = self._lines.get(number) or self._comments.get(number, ""), self._width
        others = range(self.first_column + 1, width)
        for row in [self._split(line), line.split()] if number in self._comments else [self._split(line)]:
            if width == 1 and self.separator == BLANKS:
                row = [line.strip(' \t"')]
            elif len(row) == width - 1 and (line[:1] == '"' or self._hints.is_matrix) and width - 1 not in self._empty:
                row = ["", *row]
            names_each = any(row) and all(any(row[n : n + 1]) or n in self._empty for n in others)
            if names_each and not any(row[width:]):
                return (row + [""] * width)[:width]
            if names_each and self.separator != BLANKS and number in self._lines:
                return row  # with a column of remarks that nobody made
        return []

    def _checked(self, start: int) -> int:
        """Where the rule might take names or units for data, or data for a title, the option `header` decides."""
        header, line, last = self._hints.header, self._lines[start], self._lines[max(self._lines)]
        above, below = [n for n in self._lines if n < start], [n for n in self._lines if n > start]
        row = self._split(line)
        numbered = [str(n) for n in range(len(row))]  # as pandas names the columns of an array
        like_names = row == numbered and not above and all(re.search("[.,]", text) for text in self._split(last))
        like_units = "e-" in line and "e-" not in last and all(map(_LIKE_A_UNIT.fullmatch, row))
        if below and header is not False and (row == ["", *numbered[:-1]] or (header and (like_units or not above))):
            return below[0]
        if header is None and (like_names or like_units):
            problem = f"{quote(line)} may be a header or data. If it is a header, write words in it."
            raise BadRow(start, problem, "header", "Or say which it is with `header`.")
        for number in () if header else above:
            if _shape(self._lines[number]) == _shape(last) or (number == start - 1 and self._is_flawed_row(number)):
                problem = f"{quote(self._lines[number])} is above the table, but looks like data. Correct or remove it."
                raise BadRow(number, problem, "header", "Or, if it is a title, names or units, turn `header` on.")
        return start

    def _is_flawed_row(self, number: int) -> bool:
        """Whether at least half of its fields hold a measured value."""
        if self._width == 1:
            return number > min(self._lines) and bool(re.fullmatch(r"\w+ -?\d+[.,]\d+", self._lines[number]))
        fields = self._fields(number) or [""]
        return 2 * sum(_is_number(text) and not _LIKE_A_UNIT.fullmatch(text) for text in fields) >= len(fields)

    def _split(self, line: str) -> list[str]:
        line = " ".join(line.split()) if self.separator == BLANKS else line
        return [text.strip() for text in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])]

    def _present(self, texts: Iterable[str]) -> list[str]:
        return [text for text in texts if text not in self._hints.missing and text.lower() not in MISSING]

    def _fields(self, number: int) -> list[str] | None:
        """What a line has in the columns of numbers, apart from missing values. None if it is too short for a row."""
        row = self._split(self._lines[number])
        if len(row) <= max(self._numeric, default=0) and (self.separator == BLANKS or len(row) == 1):
            return None
        return self._present(row[n] for n in self._numeric if n < len(row))


def _is_number(text: str) -> bool:
    return bool(_LIKE_A_NUMBER.fullmatch(text) or marks_of(text))


def _shape(line: str) -> str:
    return re.sub(r"[+-]?[\d.]+", "0", line)
