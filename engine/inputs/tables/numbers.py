"""Numbers as people write them: with a decimal point or comma, marks between thousands, a unit or a hemisphere."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas
import pyarrow
from pyarrow import compute

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import BadRow
from ulamquest.engine.runtime.compiling.jit import Floats

TEXT = pandas.StringDtype("pyarrow")
MISSING = {sign + word for sign in ("", "+", "-") for word in ("nan", "inf", "infinity", "∞")}  # in lower case
MISSING |= {"", "na", "<na>", "n/a", "nat", "null", "none", "missing", "-", "--", "---", "----", "—", "?", "."}
MISSING |= {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
_TYPOGRAPHY = str.maketrans("−–\xa0\u202f\u2009’－．，０１２３４５６７８９", "--   '-.,0123456789")
_WITH_POINT = {".": {}, ",": str.maketrans(".,", ",.")}  # by the decimal mark
_GIVE_DECIMAL = "Or give `decimal` as `point` or `comma`."
_NUMBER = re.compile(
    r"(?P<bracket>\()?(?P<sign>[+-])?(?:(?P<currency>[$€£¥]) ?(?P<late_sign>-)?)?"
    r"(?P<digits>[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?)"
    r"(?(bracket)\)|(?P<minus>-)?)(?: ?°? ?(?P<hemisphere>[NSEW])|°|(?P<unit>(?: ?[%‰°$€£¥]| [^\W\d])[\w/^]*))?"
)


def marks_of(text: str) -> str:
    """The decimal marks with which the text is a number: none, one or both."""
    return "".join(mark for mark in ".," if _NUMBER.fullmatch(text.translate(_TYPOGRAPHY).translate(_WITH_POINT[mark])))


def decimal_mark(texts: Iterable[str], line: int, is_strict: bool) -> str | None:
    """The mark that most of these numbers prove. 1,234 and 1.234 prove nothing, which `is_strict` refuses."""
    marks = Counter(marks_of(text) for text in texts if re.search("[.,．，]", text))
    if marks["."] or marks[","]:
        return "," if marks[","] > marks["."] else "."
    if marks[".,"] and is_strict:
        problem = "the marks may set off decimals or thousands. Write no mark for thousands, or other than 3 decimals."
        raise BadRow(line, problem, "decimal", _GIVE_DECIMAL)
    return None


def present_texts(column: pandas.Series, missing: Iterable[object] = ()) -> pandas.Series:
    """A column as text, with NA for what stands for no value."""
    texts = pyarrow.array((column.convert_dtypes() if column.dtype.kind == "f" else column).astype(TEXT))
    texts, given = compute.utf8_trim_whitespace(texts), pyarrow.array(["", *(n for n in missing if type(n) is str)])
    absent = compute.or_(compute.is_in(compute.utf8_lower(texts), pyarrow.array(MISSING)), compute.is_in(texts, given))
    return pandas.Series(compute.if_else(absent, None, texts), column.index, TEXT)


def read_numbers(column: pandas.Series, decimal: str | None, missing: Iterable[object], letters: str = "") -> Floats:
    """Without `decimal` a point is taken for it, and any comma is in doubt. `letters` are the hemispheres allowed."""
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    with suppress(pyarrow.ArrowInvalid):  # nearly always, all are plain numbers
        if decimal != ",":
            return np.asarray(pyarrow.array(column.astype(TEXT)).cast(pyarrow.float64()))
    texts = present_texts(column, missing)
    plain = texts.str.fullmatch(rf"-?[0-9]+(?:[{decimal or '.'}][0-9]+)?(?:[eE][+-]?[0-9]+)?", na=False)
    numbers = texts.where(plain).str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float, True, np.nan)
    units = {""} if plain.any() else set()
    for row in np.flatnonzero(texts.notna() & ~plain):
        line, text = texts.index[row], texts.array[row]
        found = _NUMBER.fullmatch(text.translate(_TYPOGRAPHY).translate(_WITH_POINT[decimal or "."]))
        place = f"in the column {quote(column.name)}, {quote(text)}" if column.name else quote(text)
        if marks_of(text) and (not found or ("," in text and not decimal)):
            problem = f"{place} leaves the decimal mark in doubt. Use one mark throughout, and none for thousands."
            raise BadRow(line, problem, "decimal", _GIVE_DECIMAL)
        if not found:
            advice = (
                "Or list it in `missing`; or, if the column is no coordinate, name it with `time` or `id`, or leave"
            )
            raise BadRow(line, f"{place} is no number. Correct it.", advice=f"{advice} it out of `columns`.")
        if (found["hemisphere"] or "") not in letters:
            advice = "If it is a longitude or latitude, set `geographic`, with longitude first."
            raise BadRow(line, f"{place} is no number.", "geographic", advice)
        if len(units := units | {(found["unit"] or found["currency"] or "").strip()}) > 1:
            raise BadRow(line, f"{place} has another unit than other values. Use one unit throughout.")
        size = float(re.sub("[, ']", "", found["digits"]).lower().replace("d", "e"))
        is_negative = {"-", "(", "S", "W"} & set(found.group("sign", "late_sign", "minus", "bracket", "hemisphere"))
        numbers[row] = -size if is_negative else size
    return np.asarray(numbers)
