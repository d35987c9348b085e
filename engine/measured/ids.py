"""Numbering the trajectories of a table by their ids."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas
import pyarrow

from ulamquest.engine.core.checks import quote
from ulamquest.engine.measured.numbers import TEXT
from ulamquest.engine.measured.readers.reading import BadRow
from ulamquest.engine.runtime.compiling.jit import Ints, kernel, read_only


class Numbering:
    """Numbers the ids of one column as they first appear. Spellings that nobody means to differ get one number."""

    def __init__(self) -> None:
        self._keys = pandas.Index([], np.int64)  # of each spelling seen
        self._numbers = np.empty(0, np.int64)  # likewise
        self._labels: dict[str, int] = {}

    def read(self, column: pandas.Series) -> Ints:
        if column.dtype.kind == "f" and (huge := column.abs() > 2**53).any():
            raise BadRow(huge.idxmax(), "the id is a float with too many digits to be exact. Save it as text.")
        if column.hasnans:
            raise BadRow(column.isna().idxmax(), "the id is missing. Fill it in, or remove the row.")
        keys = column.to_numpy().astype(np.int64) if column.dtype.kind in "iu" else _hashes(column.astype(TEXT))
        if (unknown := (found := self._keys.get_indexer(keys)) < 0).any():
            new = np.flatnonzero(unknown)[~pandas.Index(keys[unknown]).duplicated()]
            labels = [_label(str(each)) for each in column.iloc[new].tolist()]
            if "" in labels:
                raise BadRow(column.index[new[labels.index("")]], "the id is missing. Fill it in, or remove the row.")
            self._numbers = np.append(self._numbers, [self._labels.setdefault(n, len(self._labels)) for n in labels])
            self._keys = self._keys.append(pandas.Index(keys[new]))
            found = self._keys.get_indexer(keys)
        return np.asarray(self._numbers[found])

    def similar(self) -> str | None:
        """Two ids that differ only in letter case, leading zeros or a closing full stop."""
        seen: dict[str, str] = {}
        for label in self._labels:
            if (other := seen.setdefault(label.casefold().lstrip("0").rstrip("."), label)) != label:
                return f"{quote(other)} and {quote(label)}"
        return None


def _label(text: str) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    return whole[1] if text.endswith("0") and (whole := re.fullmatch(r"([+-]?\d+)[.,]0+", text)) else text


def _hashes(texts: pandas.Series) -> Ints:
    """Numbers are looked up several times as fast as texts. Among a million ids, two collide once in 10⁷ imports."""
    array = pyarrow.chunked_array(pyarrow.array(texts, pyarrow.large_string())).combine_chunks()
    _, offsets, data = array.buffers()
    ends, hashes = np.frombuffer(offsets, np.int64)[array.offset :], np.empty(len(texts), np.uint64)
    _fnv1a(read_only(np.frombuffer(data or b"", np.uint8)), read_only(ends), hashes)
    return hashes.view(np.int64)


@kernel
def _fnv1a(data: Any, ends: Ints, hashes: Any) -> None:
    for n in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for at in range(ends[n], ends[n + 1]):
            value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[n] = value
