"""The first lines of a text file, and what they show of its table: the separator, and the number of columns."""

import csv
import re
from collections import Counter
from itertools import chain
from typing import TextIO

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import encoding_of
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.inputs.workspace import File

HEAD = 1 << 17  # the characters in which the table is looked for, and the most that a line may have
BLANKS = " "
# After its #, in the usual languages. A line that starts with one is a row, and no comment.
SPREADSHEET_ERROR = r"N/[ABD]|Н/Д|NV\b|[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?]|##+[,;\t]-?\d"
_NO_COMMA_BUT_DECIMAL = re.compile(r"[^,]*|[+-]?\d+,\d+([eE][+-]?\d+)?")


class TextFile:
    """`separator` is given where it is known, and `unit` is what messages call a line."""

    def __init__(self, file: File, separator: str | None = None, unit: str = "line") -> None:
        self.path, self.label, self.separator, self.unit = file.path, file.label, separator, unit
        with file.path.open("rb") as raw:
            self._encoding = encoding_of(raw.read(HEAD), file.label)
        with self.open() as stream:
            self.start = stream.read(HEAD) + stream.readline(HEAD)

    def open(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors="backslashreplace")

    def too_wide(self) -> UnreadableData:
        problem = f"{self.label} has a line of over {HEAD:,} characters. If it is a series, give a row a step."
        return UnreadableData(f"{problem} Save a wider matrix as .npy.")


class Head:
    """The last 30 of these lines that have digits are the *later* ones. They show what the data look like.

    `comment` matches the mark that starts one. The first `skipped` lines are no part of the table.
    """

    def __init__(self, file: TextFile, comment: re.Pattern[str], decimal: str | None, skipped: int = 0) -> None:
        self.file, self.comment, self.all_lines = file, comment, dict(enumerate(file.start.split("\n"), 1))
        if max(map(len, self.all_lines.values())) >= HEAD:
            raise file.too_wide()
        self.lines, self.comments = dict[int, str](), dict[int, str]()  # by number, without the empty ones
        for number, line in list(self.all_lines.items())[skipped:]:
            if mark := comment.match(line):
                self.comments[number] = line[mark.end() :]
            elif line.strip(' \t,;|"\x1a') and not line.startswith("sep="):  # which tells Excel the separator
                self.lines[number] = line
        if not self.lines:
            raise UnreadableData(f"{file.label} has no rows of numbers.")
        lines = list(self.lines.values())
        later = [line for line in lines[-60:] if re.search(r"\d", line)][-30:] or lines[-1:]
        half = len(later) // 2  # in a short file, the first half may be titles
        self.separator = file.separator or self._separator(later[half:], decimal)
        self.later_rows = rows = list(map(self.split, later))
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        self.empty_columns = {n for n in range(self.width) if not any(any(row[n : n + 1]) for row in rows[half:])}

    def split(self, line: str) -> list[str]:
        line = " ".join(line.split()) if self.separator == BLANKS else line
        return [text.strip() for text in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])]

    def has_numbered_rows(self) -> bool:
        """Whether the first column counts up by one, as the row labels of pandas and R do."""
        labels = [row[0] for row in self.later_rows if len(row) == self.width and row[0].isdecimal()]
        return 2 * len(labels) > len(self.later_rows) and all(
            len(label) < 19 and int(label) == int(labels[0]) + n for n, label in enumerate(labels)
        )

    def _separator(self, later: list[str], decimal: str | None) -> str:
        """The first of tab, semicolon, bar and comma that most later lines have, and otherwise blanks."""
        later = [re.sub(r'"[^"]*"', "text", line) for line in later]
        separator = next((mark for mark in "\t;|," if 2 * sum(mark in line for line in later) > len(later)), BLANKS)
        words = [line.split() for line in later]
        if separator == "\t" and len(set(map(len, words))) == 1 < len({line.count("\t") for line in later}):
            return BLANKS  # tabs that only line columns up
        if separator != "," or not all(map(_NO_COMMA_BUT_DECIMAL.fullmatch, chain(*words))):
            return separator
        return self._separator_beside_commas(len(words[-1]), decimal)

    def _separator_beside_commas(self, words: int, decimal: str | None) -> str:
        """Each comma may be a decimal one."""
        parts_names = any(re.search(r"[^\d\s]\d* *, *[^\d\s]", line) for line in self.lines.values())
        if decimal == "." or (words == 1 and parts_names):
            return ","
        if words == 1 and not decimal:
            number, line = next((n, line) for n, line in self.lines.items() if re.search(r"\d,\d", line))
            raise BadRow(number, f"{quote(line)} may be one number or two. Give `decimal`: comma or point.", "decimal")
        return BLANKS
