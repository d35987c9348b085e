"""A matrix, its links or its centres as a table in a text file or a workbook, with the labels of rows and columns."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas

from ulamquest.engine.inputs.tables.head import TextFile
from ulamquest.engine.inputs.tables.names import key_of
from ulamquest.engine.inputs.tables.whole import PLAIN_NUMBER, WholeTable

_COLUMNS = {  # of a table with a row for each link
    "source": r"source0?|from",
    "target": r"target0?|to",
    "counts": r"counts?",
    "probabilities": r"probability|probabilities|p",
    "either": r"weight|value",
}


class _Labels(NamedTuple):
    in_first_row: bool
    in_first_column: bool


def read_matrix_table(file: TextFile) -> pandas.DataFrame:
    """A row for each link, if the header names a source and a target, and otherwise a square."""
    table = WholeTable(file)
    sources, targets = table.columns_named(_COLUMNS["source"]), table.columns_named(_COLUMNS["target"])
    if not (sources and targets):
        return _read_square(table)
    ends, values = sources + targets, table.columns_named("|".join([*list(_COLUMNS.values())[2:], "source1"]))
    states = table.numbers(table.fields[ends], are_counts=True, is_complete=True)
    entries = table.numbers(table.fields[values], are_counts=True)
    return pandas.DataFrame(np.hstack([states, entries]), columns=[table.names[n] for n in ends + values])


def read_centers_table(file: TextFile) -> pandas.DataFrame:
    table = WholeTable(file)
    fields = table.fields[table.coordinates()]
    first_row, last_row = _texts(fields.iloc[0]), _texts(fields.iloc[-1])
    names = [table.names[n] for n in fields]
    if not any(names) and first_row[:2] == ["0", "1"] and _counts_up(first_row) and not any(map(str.isdigit, last_row)):
        table.refuse(fields.index[0], "this may be a header or data. Write words in a header, or 0.0 for 0.")
    numbers = table.numbers(fields, is_complete=True)
    # The first column may be row labels, or the part of each number before a decimal comma.
    number = max(table.above, default=0)
    is_short = number and not table.header and sum(map(bool, table.above[number])) == len(names) - 1
    if is_short and all(map(str.isdigit, _texts(fields.iloc[:, 0]))):
        table.refuse(number, f"the rows have {len(names)} fields. Name each column; or, if this is a title, add a #.")
    return pandas.DataFrame(numbers, labels_of(table.row_labels()), names if any(names) else None)


def _read_square(table: WholeTable) -> pandas.DataFrame:
    fields = table.fields
    while fields.shape[1] > max(len(fields), 1) and table.is_remarks(last := fields.columns[-1]):
        if set(_texts(fields[last])) & set(table.names.values()) - {""}:  # no remarks, but the rows' labels
            fields = fields[[last, *fields.columns[:-1]]]
            break
        fields = fields.iloc[:, :-1]
    names, left = [table.names[n] for n in fields], _texts(fields.iloc[:, 0])
    header = names if table.header or set(names[1:]) == set(left) else None  # a comment too may have the rows' labels
    top = header or _texts(fields.iloc[0])
    labels = _find_labels(top[0], top[1:], left if header else left[1:])
    if labels.in_first_row and not header:
        header, left, fields = top, left[1:], fields.iloc[1:]
    if not labels.in_first_column:
        return pandas.DataFrame(table.numbers(fields, are_counts=True), columns=labels_of(header))
    # Without their own labels, the columns are taken to be in the order of the rows.
    for number, row in {} if header and set(header) & set(left) else table.above.items():
        if 2 * len(set(row) & set(left)) > len(left):
            table.refuse(number, "this seems to label the columns. Give each one label, right above the numbers.")
    numbers = table.numbers(fields.iloc[:, 1:], are_counts=True)
    return pandas.DataFrame(numbers, labels_of(left), labels_of(header[1:]) if header else None)


def _texts(fields: pandas.Series) -> list[str]:
    return list(fields.fillna("").str.strip())


def _find_labels(corner: str, top: list[str], left: list[str]) -> _Labels:
    """`top` and `left` are the rest of the first row, and of the first column."""
    left_is_words = bool(left) and all(map(_is_word, left))
    if _is_word(corner) and left_is_words and len(left) + 1 == len(top) and not any(map(_is_word, top)):
        return _Labels(in_first_row=False, in_first_column=True)
    if not corner or _is_word(corner):
        if left_is_words or sorted(top) == sorted(left):
            return _Labels(in_first_row=True, in_first_column=True)
        has_words = any(map(_is_word, top))  # if not, the corner is an entry that is missing or mistyped
        return _Labels(in_first_row=has_words, in_first_column=has_words and not corner)
    return _Labels(in_first_row=len(left) == len(top) + 1 and _counts_up([corner, *top]), in_first_column=False)


def _is_word(field: str) -> bool:
    return bool(field) and not PLAIN_NUMBER.fullmatch(field) and field.lower() not in ("nan", "inf")


def _counts_up(fields: list[str]) -> bool:
    return any(fields == [str(first + n) for n in range(len(fields))] for first in (0, 1))


def labels_of(fields: list[str] | None) -> list[str] | list[int] | None:
    """As whole numbers, if all of them are."""
    if fields and all(each.isdecimal() and len(each) < 19 for each in fields):
        return [int(each) for each in fields]
    return fields


def column_of(names: Any, role: str) -> Any:
    return next((name for name in names if re.fullmatch(_COLUMNS[role], key_of(str(name)))), None)
