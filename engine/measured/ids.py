"""Numbering the trajectories of a table by their ids."""

import re
import unicodedata

import numpy as np
import pandas
import pyarrow.compute

from ulamquest.engine.core.checks import shown
from ulamquest.engine.measured.numbers import TEXT
from ulamquest.engine.measured.readers.reading import BadRow
from ulamquest.engine.runtime.compiling.jit import Ints


class Numbering:
    """Numbers the ids of one column as they first appear. Spellings that nobody means to differ get one number."""

    def __init__(self) -> None:
        self._spellings = pyarrow.array([], pyarrow.large_string())
        self._numbers = np.empty(0, np.int64)  # of each spelling
        self._labels: dict[str, int] = {}

    def read(self, column: pandas.Series) -> Ints:
        if column.dtype.kind == "f" and (huge := column.abs() > 2**53).any():
            raise BadRow(huge.idxmax(), "the id is a float with too many digits to be exact. Save it as text.")
        texts = pyarrow.array(column if column.dtype.kind in "iu" else column.astype(TEXT)).cast(self._spellings.type)
        found = pyarrow.compute.index_in(texts, self._spellings)
        if found.null_count:
            new = texts.filter(found.is_null()).unique()
            labels = [_label(each or "") for each in new.to_pylist()]
            self._spellings = pyarrow.concat_arrays([self._spellings, new])
            self._numbers = np.append(self._numbers, [self._labels.setdefault(n, len(self._labels)) for n in labels])
            found = pyarrow.compute.index_in(texts, self._spellings)
        numbers = np.asarray(self._numbers[np.asarray(found)])
        if "" in self._labels:
            line = column.index[np.argmax(numbers == self._labels[""])]
            raise BadRow(line, "the id is missing. Fill it in, or remove the row.")
        return numbers

    def similar(self) -> str | None:
        """Two ids that differ only in letter case, leading zeros or a closing full stop."""
        seen: dict[str, str] = {}
        for label in self._labels:
            if (other := seen.setdefault(label.casefold().lstrip("0").rstrip("."), label)) != label:
                return f"{shown(other)} and {shown(label)}"
        return None


def _label(text: str) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    return whole[1] if text.endswith("0") and (whole := re.fullmatch(r"([+-]?\d+)[.,]0+", text)) else text
