"""Lengths of time, as users give them: a number in the data's own unit, or a duration such as "6h"."""

import math
import re
from contextlib import suppress
from datetime import timedelta
from typing import Annotated, NamedTuple

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.results import InJson

DurationLike = Annotated[float | str | timedelta, InJson(float | str)]

_TEXT = re.compile(r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+) *(?!m$)([a-zµ]*)")  # a lone `m` may be minutes or months
_UNITS = {"d": "1D", "w": "1W", "week": "1W", "msec": "1ms"} | dict.fromkeys(("y", "yr", "year"), "365.25D")


class Duration(NamedTuple):
    length: float
    in_seconds: bool  # if not, it is in the data's own unit


def read_duration(field: str, value: object) -> Duration:
    import pandas  # only here, so that the service can check most requests without it

    length, has_unit, second = math.nan, True, pandas.Timedelta(seconds=1)
    with suppress(ValueError, OverflowError):
        if isinstance(value, timedelta | np.timedelta64):
            length = pandas.Timedelta(value) / second
        elif parts := _TEXT.fullmatch(str(value).strip().lower()):
            unit = parts[2].removesuffix("s") if len(parts[2]) > 2 else parts[2]
            length = float(parts[1]) * (pandas.Timedelta(_UNITS.get(unit, f"1{unit or 's'}")) / second)
            has_unit = bool(unit)
    if not 0 < length < math.inf:
        checks.refuse(field, "a number above 0, or a duration such as 20ms, 30s, 15min, 6h, 2d or 10y", value)
    return Duration(length, has_unit)
