"""Results as CSV. A table is never cut."""

import csv
import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ulamquest.engine.analyses.base import Answer, Columns
from ulamquest.engine.outputs.json_text import values_in
from ulamquest.engine.runtime.resources.budget import use_budget

_BYTES_A_VALUE = 16  # in the result, and in the table
_FORMULA = ("=", "+", "-", "@")
_ROWS = 1 << 12  # in one piece, which holds the GIL for some milliseconds


def csv_chunks(result: Answer) -> Iterator[bytes]:
    with use_budget() as budget:
        budget.require(_BYTES_A_VALUE * values_in(result, sys.maxsize))
    return _written(result._table())  # the table is made now, so that a refusal comes before the first byte


def _written(columns: Columns) -> Iterator[bytes]:
    yield (",".join(columns) + "\n").encode()
    for start in range(0, max(map(len, columns.values()), default=0), _ROWS):
        parts = (values[start : start + _ROWS] for values in columns.values())
        text = io.StringIO()
        rows = zip(*map(_values, parts), strict=True)
        csv.writer(text, lineterminator="\n").writerows(rows)
        yield text.getvalue().encode()


def _values(part: Any) -> Any:
    """NaN is written as nothing. A user's name that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(part, np.ndarray):
        return [f"'{each}" if isinstance(each, str) and each.lstrip().startswith(_FORMULA) else each for each in part]
    return (np.where(np.isnan(part), np.array(None), part) if part.dtype.kind == "f" else part).tolist()
