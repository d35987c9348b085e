"""A matrix, its links or its centres as a table in a text file or a workbook, with the labels of rows and columns."""

import re
from typing import Any

import pandas

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.tables.bad_rows import naming_rows
from ulamquest.engine.inputs.tables.layout import Hints
from ulamquest.engine.inputs.tables.names import stem_of
from ulamquest.engine.inputs.tables.text import TextFile, TextTable
from ulamquest.engine.inputs.tables.whole import WholeTable

_COLUMNS = {  # of a table with a row for each link
    "source": r"source0?|from",
    "target": r"target0?|to",
    "counts": r"counts?",
    "probabilities": r"probability|probabilities|p",
    "either": r"weight|value",
}
_ENDS = (("source", "target"), ("source_0", "target_0"), ("from", "to"))
_SQUARE = Hints(has_integers=True, is_matrix=True)


def read_matrix_table(file: TextFile) -> pandas.DataFrame:
    """A row for each link, if a line names a source and a target, and otherwise a square."""
    with naming_rows(file.label, file.unit, has_options=False):
        layout = TextTable(file, _SQUARE).layout
    if ends := next(filter(layout.line_naming, _ENDS), None):
        table = WholeTable(file, Hints(columns=ends, has_integers=True))
        table.complete_rows(table.columns_named(f"{_COLUMNS['source']}|{_COLUMNS['target']}"))
        used = table.columns_named("|".join([*_COLUMNS.values(), "source1"]))
        return pandas.DataFrame(table.numbers(table.fields[used]), columns=[table.layout.names[n] for n in used])
    square = _read_square(WholeTable(file, _SQUARE))
    if isinstance(square.columns, pandas.RangeIndex):  # so the columns are taken to be in the order of the rows
        for number, line in enumerate(file.head.split("\n")[: layout.start - 1], 1):
            if 2 * square.index.isin(re.findall(r'[^\s,;|"#]+', line)).sum() > len(square):
                problem = "this seems to label the columns, but not with one field above each. Correct it."
                raise UnreadableData(f"{file.label}, {file.unit} {number}: {problem}")
    return square


def read_centers_table(file: TextFile) -> pandas.DataFrame:
    table = WholeTable(file, Hints())
    columns, first = table.columns_of_numbers(), table.layout.first_column
    names = [table.layout.names[n] for n in columns]
    labels = table.fields[first].fillna("").tolist() if first in table.layout.ignored else None
    return pandas.DataFrame(table.complete_rows(columns), labels_of(labels), names if any(names) else None)


def _read_square(table: WholeTable) -> pandas.DataFrame:
    fields = table.fields[sorted({table.fields.columns[0], *table.columns_of_numbers()})]
    names = [] if table.layout.header_is_comment else [table.layout.names[n] for n in fields]
    first_row, first_column = (each.fillna("").str.strip().tolist() for each in (fields.iloc[0], fields.iloc[:, 0]))
    if any(names):
        has_index = _find_labels(names[0], names[1:], first_column)[1]
    else:
        has_header, has_index = _find_labels(first_row[0], first_row[1:], first_column[1:])
        if has_header:
            names, first_column, fields = first_row, first_column[1:], fields.iloc[1:]
    index, columns = first_column if has_index else None, names[has_index:] if any(names) else None
    return pandas.DataFrame(table.numbers(fields.iloc[:, int(has_index) :]), labels_of(index), labels_of(columns))


def _find_labels(corner: str, top: list[str], left: list[str]) -> tuple[bool, bool]:
    """Whether the rest of the first row holds labels, and whether the rest of the first column does."""
    left_is_words = bool(left) and all(map(_is_word, left))
    if _is_word(corner) and left_is_words and len(left) + 1 == len(top) and not any(map(_is_word, top)):
        return False, True
    if not corner or _is_word(corner):
        if left_is_words or sorted(top) == sorted(left):
            return True, True
        if corner:
            return True, False
        has_words = any(map(_is_word, top))  # if not, the corner is an entry that is missing
        return has_words, has_words
    return len(left) == len(top) + 1 and _counts_up([corner, *top]), False


def _is_word(field: str) -> bool:
    return bool(field) and not re.fullmatch(r"(?i)[-+−]?([\d.,\s]+(e[-+]?\d+)?|nan|inf)", field)


def _counts_up(fields: list[str]) -> bool:
    return any(fields == [str(first + n) for n in range(len(fields))] for first in (0, 1))


def labels_of(fields: list[str] | None) -> list[str] | list[int] | None:
    """As whole numbers, if all of them are."""
    if fields and all(each.isdecimal() and len(each) < 19 for each in fields):
        return [int(each) for each in fields]
    return fields


def column_of(names: Any, role: str) -> Any:
    return next((name for name in names if re.fullmatch(_COLUMNS[role], stem_of(str(name)))), None)
