"""A table that is read whole, and with no options: that of a matrix, of centres or of cells."""

import re
from itertools import chain
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import plain_files
from ulamquest.engine.inputs.tables.bad_rows import naming_rows, refuse_rows
from ulamquest.engine.inputs.tables.layout import Hints
from ulamquest.engine.inputs.tables.names import stem_of
from ulamquest.engine.inputs.tables.numbers import TEXT, decimal_mark, present_texts, read_numbers
from ulamquest.engine.inputs.tables.text import TextFile, TextTable
from ulamquest.engine.inputs.tables.workbooks import sheet_as_text
from ulamquest.engine.inputs.workspace import File, Workspace
from ulamquest.engine.runtime.compiling.jit import Floats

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


class WholeTable:
    """`fields` has the rows as text, by line number and by position. Columns with no name and no value are left out."""

    def __init__(self, file: TextFile, hints: Hints) -> None:
        self._file, self._has_integers = file, hints.has_integers
        with naming_rows(file.label, file.unit, has_options=False):
            self.layout = (table := TextTable(file, hints)).layout
            fields = pandas.concat(block.rows for block in table.blocks(list(range(table.width))))
        is_filled = fields.notna().any().to_numpy()
        self.fields = fields[[n for n, name in enumerate(self.layout.names) if name or is_filled[n]]]

    def columns_named(self, pattern: str) -> list[int]:
        """Whatever the letter case, spacing and unit of their names."""
        return [n for n in self.fields if re.fullmatch(pattern, stem_of(self.layout.names[n]))]

    def columns_of_numbers(self) -> list[int]:
        """All but row labels, and those of words alone."""
        initials = {
            n: present_texts(self.fields[n]).dropna().str[0] for n in self.fields if n not in self.layout.ignored
        }
        return [n for n, each in initials.items() if each.empty or not each.str.isalpha().all()]

    def numbers(self, fields: pandas.DataFrame) -> Floats:
        """Of some rows and columns of `fields`, with NaN for what is missing."""
        columns = [fields[n].astype(TEXT).rename(self.layout.names[n]) for n in fields]
        with naming_rows(self._file.label, self._file.unit, has_options=False):
            decimal = self.layout.decimal or self._decimal_in(columns)
            return np.array([read_numbers(each, decimal, ()) for each in columns]).reshape(fields.shape[::-1]).T

    def complete_rows(self, columns: list[int]) -> Floats:
        """The numbers in these columns, none of which may be missing."""
        numbers = self.numbers(self.fields[columns])
        with naming_rows(self._file.label, self._file.unit):
            refuse_rows(~np.isfinite(numbers).all(axis=1), self.fields.index, "a value is missing. Fill it in.")
        return numbers

    def _decimal_in(self, columns: list[Any]) -> str | None:
        marked = (each[each.str.contains("[.,]", na=False)].head(_SAMPLE) for each in columns)
        return decimal_mark(chain.from_iterable(marked), self.layout.start, is_strict=self._has_integers)
