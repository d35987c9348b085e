"""A table of numbers in a text file, with the labels of its rows and columns."""

import csv
import re
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UnreadableData

_COMMENT = re.compile(r"\s*(%|#(?![A-Z][A-Z/0]+))|sep=.$")  # but #N/A and #DIV/0! are a spreadsheet's errors
_COLUMNS = {  # of a table with a row for each link
    "source": r"source(_0)?|from",
    "target": r"target(_0)?|to",
    "counts": r"counts?",
    "probabilities": r"probability|probabilities|p",
    "either": r"weight|value",
}


def read_text(text: str, label: str) -> pandas.DataFrame:
    """With the labels of its rows and columns, where it has any."""
    rows = _rows_of(text, label)
    if _names_links(rows[0]):
        used = [position for position, name in enumerate(rows[0]) if any(column_of([name], role) for role in _COLUMNS)]
        rows = [[row[position] for position in used] for row in rows]
        has_header, has_index = True, False
    else:
        has_header, has_index = _find_labels(rows)
    header = rows[0][has_index:] if has_header else None
    index = [row[0] for row in rows[has_header:]] if has_index else None
    rows = [row[has_index:] for row in rows[has_header:]]
    if not rows:
        raise UnreadableData(f"{label} has no rows of numbers.")
    _refuse_thousands(rows, label)
    numbers = [[_number(field, label, number) for field in row] for number, row in enumerate(rows, 1)]
    return pandas.DataFrame(numbers, index=labels_of(index), columns=labels_of(header), dtype=float)


def _rows_of(text: str, label: str) -> list[list[str]]:
    """All of one length, without comments, and without rows or columns that are empty."""
    lines = []
    for line in text.splitlines():
        if not _COMMENT.match(line):
            lines.append(line)
        elif _names_links(re.split(r"[\s,;]+", names := line.lstrip("#% "))):  # as NumPy writes a header
            lines.append(names)
    lines = [line.strip(" ") for line in lines if line.strip(" \t,;\x1a")]
    if not lines:
        raise UnreadableData(f"{label} has no rows of numbers.")
    separator = next((each for each in "\t;," if each in lines[-1].strip()), " ")
    try:
        rows = [list(map(str.strip, row)) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)]
    except csv.Error:
        raise UnreadableData(f"{label} is no table. Save it as CSV.") from None
    width = len(rows[-1])
    if len(rows[0]) == width - 1 and _is_word(rows[0][0]):  # R names no corner
        rows[0].insert(0, "")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            problem = f"{label}: row {number} has {len(row)} entries, and the last has {width}."
            raise UnreadableData(f"{problem} Give just the table, and start any title or note with `# `.")
    filled = [position for position in range(width) if any(row[position] for row in rows)]
    if not filled:
        raise UnreadableData(f"{label} has no rows of numbers.")
    return [[row[position] for position in filled] for row in rows]


def _names_links(row: list[str]) -> bool:
    return bool(column_of(row, "source") and column_of(row, "target"))


def _find_labels(rows: list[list[str]]) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    corner, top, left = rows[0][0], rows[0][1:], [row[0] for row in rows[1:]]
    left_is_words = bool(left) and all(map(_is_word, left))
    if _is_word(corner) and left_is_words and len(rows) == len(top) and not any(map(_is_word, top)):
        return False, True
    if not corner or _is_word(corner):
        if left_is_words or sorted(top) == sorted(left):
            return True, True
        if corner:
            return True, False
        has_words = any(map(_is_word, top))  # if not, the corner is an entry that is missing
        return has_words, has_words
    return len(rows) == len(rows[0]) + 1 and _counts_up(rows[0]), False


def _refuse_thousands(rows: list[list[str]], label: str) -> None:
    """1,200 and 1.200 may be counts of over a thousand, unless another number shows that the mark is a decimal one."""
    marked = [field for row in rows for field in row if "." in field or "," in field]
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", field) for field in marked):
        problem = f"{label}: in {marked[0]}, the mark may set off thousands or decimals."
        raise UnreadableData(f"{problem} Save the numbers with no mark for thousands, or with other than 3 decimals.")


def _number(field: str, label: str, row: int) -> float:
    if not field:
        return np.nan
    try:
        return float(field.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise UnreadableData(f"{label}: {checks.quote(field)}, in row {row} of the numbers, is no number.") from None


def _is_word(field: str) -> bool:
    return bool(field) and not re.fullmatch(r"(?i)[-+−]?([\d.,]+(e[-+]?\d+)?|nan|inf)", field)


def _counts_up(fields: list[str]) -> bool:
    return any(fields == [str(first + n) for n in range(len(fields))] for first in (0, 1))


def labels_of(fields: list[str] | None) -> list[str] | list[int] | None:
    """As whole numbers, if all of them are."""
    if fields and all(each.isdecimal() and len(each) < 19 for each in fields):
        return [int(each) for each in fields]
    return fields


def column_of(names: Any, role: str) -> Any:
    return next((name for name in names if re.fullmatch(_COLUMNS[role], str(name).strip().lower())), None)
