"""Numbers as people write them: with a decimal point or comma, marks between thousands, a unit or a hemisphere."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas
import pyarrow

from ulamquest.engine.core.checks import quote
from ulamquest.engine.measured.readers.reading import BadRow
from ulamquest.engine.runtime.compiling.jit import Floats

TEXT = pandas.StringDtype("pyarrow")
MISSING = r"(?i)^(?:|[+-]?(?:nan|inf|infinity|∞)|<?na>?|n/a|nat|null|none|missing|-+|[?.—]|#n/a|#[a-z/0]+[!?])$"
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’－．，０１２３４５６７８９", "--   '-.,0123456789")


def _spelling(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+(?:[{mark}]\d*)?"
    digits = rf"{grouped}|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    unit = r"(?: ?[%‰°$€£¥]| [^\W\d])[\w/^]*"
    return re.compile(
        rf"(?P<bracket>\()?(?P<sign>[+-])?(?:(?P<currency>[$€£¥]) ?(?P<late_sign>-)?)?(?P<digits>{digits})"
        rf"(?(bracket)\)|(?P<minus>-)?)(?: ?°? ?(?P<hemisphere>[NSEW])|(?P<unit>{unit}))?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def marks_of(text: str) -> str:
    """The decimal marks with which the text is a number: none, one or both."""
    text = text.translate(_TYPOGRAPHY)
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text))


def present_texts(column: pandas.Series, missing: Iterable[object]) -> pandas.Series:
    """A column as text, with NA for what stands for no value."""
    texts = column.astype(TEXT).str.strip()
    words = [each for each in missing if isinstance(each, str)]
    return texts.mask(texts.isna() | texts.str.contains(MISSING) | texts.isin(words))


class NumberReader:
    """Reads one column, a frame at a time. Without `decimal` a point is taken for it, and any comma is in doubt."""

    def __init__(self, name: str, decimal: str | None, missing: Iterable[object], hemispheres: str = "") -> None:
        self._name, self._decimal, self._missing, self._hemispheres = name, decimal, missing, hemispheres
        self._units: set[str] = set()

    def read(self, column: pandas.Series) -> Floats:
        if column.dtype.kind in "biuf":
            return np.asarray(column.to_numpy(float, na_value=np.nan))
        if self._decimal != "," and self._units <= {""}:
            with suppress(pyarrow.ArrowInvalid):  # nearly always, all are plain numbers
                numbers = pyarrow.array(column.astype(TEXT)).cast(pyarrow.float64())
                self._units |= {""} if numbers.null_count < len(numbers) else set()
                return np.asarray(numbers.to_numpy(zero_copy_only=False))
        texts, mark = present_texts(column, self._missing), self._decimal or "."
        plain = texts.str.fullmatch(rf"-?[0-9]+(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]+)?", na=False) & (
            self._units <= {""}
        )
        self._units |= {""} if plain.any() else set()
        numbers = texts.where(plain).str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float, True, np.nan)
        others = (texts.notna() & ~plain).to_numpy(bool)
        numbers[others] = [self._number(line, text) for line, text in texts[others].items()]
        return np.asarray(numbers)

    def _number(self, line: int, text: str) -> float:
        place, mark = f"in the column {quote(self._name)}, {quote(text)}", self._decimal or "."
        found = _SPELLINGS[mark].fullmatch(text.translate(_TYPOGRAPHY))
        if marks_of(text) and (not found or ("," in text and not self._decimal)):
            problem = f"{place} leaves the decimal mark in doubt. Use one mark throughout"
            raise BadRow(line, f"{problem}, and give `decimal` as `point` or `comma`.", "decimal")
        if not found:
            problem = f"{place} is no number. Correct it, or list it in `missing`; or, if the column is no coordinate"
            raise BadRow(line, f"{problem}, name it with `time` or `id`, or leave it out of `columns`.")
        if found["hemisphere"] and found["hemisphere"] not in self._hemispheres:
            problem = f"{place} is no number. If it is a longitude or latitude, set `geographic`, with longitude first."
            raise BadRow(line, problem, "geographic")
        self._units.add("" if found["unit"] == "°" else (found["unit"] or found["currency"] or "").strip())
        if len(self._units) > 1:
            raise BadRow(line, f"{place} has another unit than other values. Use one unit throughout.")
        size = float(found["digits"].translate(str.maketrans({**dict.fromkeys(".,' "), mark: ".", "d": "e", "D": "e"})))
        negative = "-" in found.group("sign", "late_sign", "minus") or found["hemisphere"] in ("S", "W")
        return -size if negative or found["bracket"] else size
