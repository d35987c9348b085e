"""Numbering the trajectories of a table by their ids."""

import unicodedata
from typing import Any

import numpy as np
import pandas
import pyarrow
from pyarrow import compute

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import refuse_rows
from ulamquest.engine.inputs.tables.numbers import TEXT
from ulamquest.engine.runtime.compiling.jit import Ints, kernel, read_only

_BETWEEN = "\0"  # the parts of an id


class Numbering:
    """Numbers ids as they first appear. Spellings that nobody means to differ get one number, and no id gets −1."""

    def __init__(self) -> None:
        self._by_hash = pandas.Series([], pandas.Index([], np.int64), np.int64)  # far quicker than looking up texts
        self._by_label: dict[str | None, int] = {None: -1}

    def read(self, ids: pandas.DataFrame) -> Ints:
        """`ids` has the columns that together tell trajectories apart."""
        columns, hashes = [_as_text(column) for _, column in ids.items()], np.zeros(len(ids), np.int64)
        for texts in columns:
            ends = np.frombuffer(texts.buffers()[1], np.int64)[texts.offset :]
            _fnv1a(
                read_only(np.frombuffer(texts.buffers()[2] or b"", np.uint8)), read_only(ends), hashes.view(np.uint64)
            )
        if (unknown := (found := self._by_hash.index.get_indexer(hashes)) < 0).any():
            new = np.flatnonzero(unknown)[~pandas.Index(hashes[unknown]).duplicated()]
            labels = compute.binary_join_element_wise(*(_labels(texts.take(new)) for texts in columns), _BETWEEN)
            numbers = [self._by_label.setdefault(each, len(self._by_label) - 1) for each in labels.to_pylist()]
            self._by_hash = pandas.concat([self._by_hash, pandas.Series(numbers, hashes[new])])
            found = self._by_hash.index.get_indexer(hashes)
        return np.asarray(self._by_hash.to_numpy()[found])

    def similar(self) -> str | None:
        """Two ids that differ only in the case or width of letters, leading zeros or a closing full stop."""
        seen: dict[str, str] = {}
        for label in (each.replace(_BETWEEN, ",") for each in self._by_label if each):
            loose = unicodedata.normalize("NFKC", label).casefold().lstrip("0").rstrip(".")
            if (other := seen.setdefault(loose, label)) != label:
                return f"{quote(other)} and {quote(label)}"
        return None


def _as_text(column: pandas.Series) -> Any:
    """Arrow writes numbers far faster than pandas does, but gives long whole floats an exponent."""
    if column.dtype.kind == "f":
        refuse_rows(column.abs() > 2**53, column.index, "the id is too long for a float. Save it as text.")
        column = column.convert_dtypes()
    values = pyarrow.array(column if column.dtype.kind in "iuf" else column.astype(TEXT))
    return pyarrow.chunked_array(values.cast(pyarrow.large_string())).combine_chunks()


def _labels(texts: Any) -> Any:
    """With no surrounding blanks, in one Unicode form, with 7 for 7.0, and with null for none."""
    texts = compute.utf8_trim_whitespace(compute.utf8_normalize(texts, "NFC"))
    texts = compute.replace_substring_regex(texts, r"^([+-]?\d+)[.,]0+$", r"\1").cast(pyarrow.string())
    return compute.if_else(compute.equal(texts, ""), None, texts)


@kernel
def _fnv1a(data: Any, ends: Ints, hashes: Any) -> None:
    """Carries each hash on over its text. Among a million ids, two collide once in 10⁷ imports."""
    for n in range(len(hashes)):
        value = (hashes[n] ^ np.uint64(0xCBF29CE484222325)) * np.uint64(0x100000001B3)
        for at in range(ends[n], ends[n + 1]):
            value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[n] = value
