"""A table of numbers in a text file, with the labels of its rows and columns."""

import csv
import re
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UnreadableData

_COLUMNS = {  # of a table with a row for each link
    "source": r"source(_0)?|from",
    "target": r"target(_0)?|to",
    "counts": r"counts?",
    "probabilities": r"probability|probabilities|p",
    "either": r"weight|value",
}


def read_text(text: str, label: str) -> pandas.DataFrame:
    """With the labels of its rows and columns, where it has any."""
    lines = [line for line in text.splitlines() if line.strip(" \t,;\x1a") and not re.match(r"\s*[#%]|sep=.$", line)]
    if not lines:
        raise UnreadableData(f"{label} has no rows of numbers.")
    separator = next((each for each in "\t;," if each in lines[-1].strip()), " ")
    try:
        rows = [
            [field.strip() for field in row]
            for row in csv.reader((line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True)
        ]
    except csv.Error:
        raise UnreadableData(f"{label} is no table. Save it as CSV.") from None
    while all(len(row) > 1 and not row[-1] for row in rows):  # a separator ends each line
        rows = [row[:-1] for row in rows]
    width = len(rows[-1])
    if len(rows[0]) == width - 1 and _is_word(rows[0][0]):  # R names no corner
        rows[0].insert(0, "")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise UnreadableData(f"{label}: row {number} has {len(row)} entries, and the last has {width}.")

    header = index = None
    is_numbered = len(rows) == width + 1 and _counts_up(rows[0])
    has_corner = not rows[0][0] or _is_word(rows[0][0])
    only_row_names = len(rows) == width - 1 and all(_is_word(row[0]) for row in rows)
    if (has_corner and not only_row_names) or is_numbered:
        header, rows = rows[0], rows[1:]
    if not rows:
        raise UnreadableData(f"{label} has no rows of numbers.")
    firsts = [row[0] for row in rows]
    has_labels = bool(header and not header[0]) or all(map(_is_word, firsts))
    if len(rows) == width - 1 and header:  # under a named corner, the rows repeat the columns' labels
        has_labels = has_labels or sorted(firsts) == sorted(header[1:])
    lists_links = header and column_of(header, "source") == header[0] and column_of(header, "target")
    if has_labels and not lists_links:
        index, rows, header = firsts, [row[1:] for row in rows], header and header[1:]
    numbers = [[_number(field, label, number) for field in row] for number, row in enumerate(rows, 1)]
    return pandas.DataFrame(numbers, index=labels_of(index), columns=labels_of(header), dtype=float)


def _number(field: str, label: str, row: int) -> float:
    if not field:
        return np.nan
    try:
        return float(field.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise UnreadableData(f"{label}: {checks.shown(field)}, in row {row} of the numbers, is no number.") from None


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
