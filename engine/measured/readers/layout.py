"""Finding the rows of tracks among a text file's first lines. `_start` and `_header` are the manual's rule."""

import re
from collections.abc import Iterable
from itertools import chain

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.tables.head import BLANKS, Head
from ulamquest.engine.inputs.tables.names import is_like_units, named, split_list, stem_of
from ulamquest.engine.inputs.tables.numbers import MISSING, decimal_mark, marks_of
from ulamquest.engine.measured.columns import LIKE_A_TIME
from ulamquest.engine.measured.options import Options

_LIKE_A_NUMBER = re.compile(r"[^\w=]*\d[^a-zA-Z]*|\d+[-/:.]\d+[-/:.].*")  # however flawed; or a date
_LIKE_A_UNIT = re.compile(r"1(\.0)?|1[eE]-\d+|0\.0*1")


class Layout:
    """The data `start` at that line. `header` is the line of the `names`, or 0."""

    def __init__(self, head: Head, options: Options) -> None:
        self._head, self._options, self._lines = head, options, head.lines
        given = (*(options.columns or ()), *split_list(options.time), *split_list(options.id))
        self._asked = [column for column in given if column != "none"]
        whole_rows = [row for row in head.later_rows if len(row) == head.width]
        columns = [self._present(each) for each in zip(*whole_rows, strict=True)]
        self.numeric = [n for n, texts in enumerate(columns) if 2 * sum(map(_is_number, texts)) > len(texts)]
        with_decimals = [row for row in whole_rows if all(re.search("[.,]", text) for text in row)]
        self._has_decimals = 2 * len(with_decimals) >= len(whole_rows)
        asked = self._line_of_asked_names()
        self.start = self._checked(self._start(asked))
        self.header = 0 if options.header is False else asked or self._header()
        self.names = self._names(self.header) or [""] * head.width
        # No coordinates are the columns that hold nothing, and the row labels of pandas and R.
        self.empty = [n for n in head.empty_columns if not self.names[n]]
        self.empty += range(max(map(len, head.later_rows)), len(self.names))
        self.ignored = [0, *self.empty] if self.header and not self.names[0] else self.empty
        numbers = chain(*(columns[n] for n in self.numeric))
        self.decimal = options.decimal or decimal_mark(numbers, self.start, is_strict=head.separator == ";")
        for number in (each for each in head.comments if each < self.start):
            self.check_comment(number, head.all_lines[number])

    def may_be_data(self, number: int) -> bool:
        """Whether a row may equal this line above the data. None equals pandas' 0,1 if they all have decimals."""
        line = self._head.all_lines[number]
        is_pandas = number == self.header and (self._has_decimals or not self.names[0])
        return not is_pandas and bool(re.fullmatch(r"[^\w#%]*\d[\d\W]*", line))

    def check_comment(self, number: int, line: str) -> None:
        if 0 not in self.numeric and re.match(r"#\w", line) and self._holds_numbers(line):
            problem = f"{quote(line)} may be a row or a comment. Put a field that starts with # in quotation marks,"
            raise BadRow(number, f"{problem} or a blank after the # of a comment.")

    def _line_of_asked_names(self) -> int:
        asked = [each for each in self._asked if not str(each).isdigit()]
        numbers = range(500) if asked and self._options.header is not False else ()
        return next((n for n in numbers if all(named([each], self._names(n)) for each in asked)), 0)

    def _start(self, below: int) -> int:
        """The first line that has numbers, and no words, in the columns where the later lines have numbers."""
        rows = (number for number, line in self._lines.items() if number > below and self._holds_numbers(line))
        if not (start := next(rows, 0)):
            raise BadRow(max(self._lines), "there are no rows of numbers.")
        while (line := self._lines.get(start - 1, "")).strip("- " + self._head.separator) and self._fields(line) == []:
            start -= 1  # a row of missing values
        return start

    def _header(self) -> int:
        """The first line above the data that names each column. Comments, and lines like units, are taken last."""
        head, ranks = self._head, []
        for number in range(self.start):
            if (names := self._names(number)[: head.width]) and not re.search(r":(\s|$)", names[0]):
                length = len(names[0]) if len(names) == 1 else 0  # any title could name a single column
                lacks_first = not names[0] and 0 not in head.empty_columns
                ranks.append((number in head.comments, is_like_units(names), lacks_first, length, number))
        if not ranks:
            self._refuse_short_header(head.split(self._lines.get(self.start - 1, "")))
        return min(ranks)[-1] if ranks else 0

    def _refuse_short_header(self, names: list[str]) -> None:
        """The line above the data doesn't name each column. That may show that they aren't what they seem."""
        head = self._head
        if head.separator == "," and 1 < len(names) < head.width and "." not in self._lines[self.start]:
            problem = f"there are {head.width} fields under a header of {len(names)}. If commas are decimal marks too,"
            raise BadRow(self.start, f"{problem} save the file with semicolons between its fields.")
        by_position = all(re.fullmatch(r"x?\d+", str(each)) for each in self._asked or [""])
        may_have_row_labels = all(row[0].isdigit() for row in head.later_rows[1:])
        names_the_last = head.width - len(names) in (0, 1) and len(names) > 1 and all(names[-2:])
        if names_the_last and may_have_row_labels and not by_position:
            problem = "not each column has a name. Give each one; or, if this line is a title, turn `header` off."
            raise BadRow(self.start - 1, problem, "header")

    def _names(self, number: int) -> list[str]:
        """The fields of a line, if it names each column. The first may have no name, as in files of pandas and R."""
        head, width = self._head, self._head.width
        line = self._lines.get(number) or head.comments.get(number, "")
        for row in [head.split(line), line.split()] if number in head.comments else [head.split(line)]:
            if width == 1 and head.separator == BLANKS:
                row = [line.strip(' \t"')]
            elif len(row) == width - 1 and width - 1 not in head.empty_columns and number in self._lines:
                row = ["", *row] if line.startswith('"') or self._has_row_numbers(row[0]) else row
            names_each = any(row) and all(any(row[n : n + 1]) or n in head.empty_columns for n in range(1, width))
            if names_each and not any(row[width:]):
                return (row + [""] * width)[:width]
            if names_each and head.separator != BLANKS and number in self._lines:
                return row  # with a column of remarks that nobody made
        return []

    def _has_row_numbers(self, first_name: str) -> bool:
        """A column that counts up may as well be the time or the frame, and the last one the one without a name."""
        is_last_full = all(row[-1] for row in self._head.later_rows)
        return is_last_full and self._head.has_numbered_rows() and not LIKE_A_TIME.fullmatch(stem_of(first_name))

    def _checked(self, start: int) -> int:
        """Where the rule might take names or units for data, or data for a title, the option `header` decides."""
        header, line, last = self._options.header, self._lines[start], self._lines[max(self._lines)]
        above, below = [n for n in self._lines if n < start], [n for n in self._lines if n > start]
        row = self._head.split(line)
        numbered = [str(n) for n in range(len(row))]  # as pandas names the columns of an array
        like_names = row == numbered and not above and self._has_decimals
        like_units = "e-" in line and "e-" not in last and all(map(_LIKE_A_UNIT.fullmatch, row))
        over_index = row == ["", *numbered[:-1]] or (not (row[0] or above) and self._head.has_numbered_rows())
        if below and header is not False and (over_index or (header and (like_units or not above))):
            return below[0]
        if header is None and (like_names or like_units):
            raise BadRow(start, f"{quote(line)} may be a header or data. Say which with `header`.", "header")
        for number in () if header else above:
            if shape_of(self._lines[number]) == shape_of(last) or (number == start - 1 and self._is_flawed_row(number)):
                problem = f"{quote(self._lines[number])} is above the table, but looks like data. Correct it; or, if it"
                raise BadRow(number, f"{problem} is a title, names or units, turn `header` on.", "header")
        return start

    def _is_flawed_row(self, number: int) -> bool:
        """Whether at least half of its fields hold a measured value."""
        if self._head.width == 1:
            return number > min(self._lines) and bool(re.fullmatch(r"\w+ -?\d+[.,]\d+", self._lines[number]))
        fields = self._fields(self._lines[number]) or [""]
        return 2 * sum(_is_number(text) and not _LIKE_A_UNIT.fullmatch(text) for text in fields) >= len(fields)

    def _present(self, texts: Iterable[str]) -> list[str]:
        return [text for text in texts if text not in self._options.missing and text.lower() not in MISSING]

    def _holds_numbers(self, line: str) -> bool:
        return all(map(_is_number, self._fields(line) or [""]))

    def _fields(self, line: str) -> list[str] | None:
        """What a line has in the columns of numbers, apart from missing values. None if it is too short for a row."""
        row = self._head.split(line)
        if len(row) <= max(self.numeric, default=0) and (self._head.separator == BLANKS or len(row) == 1):
            return None
        return self._present(row[n] for n in self.numeric if n < len(row))


def _is_number(text: str) -> bool:
    return bool(_LIKE_A_NUMBER.fullmatch(text) or marks_of(text))


def shape_of(line: str) -> str:
    return re.sub(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?", "0", line)
