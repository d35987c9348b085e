"""Dates in any CF calendar, held as seconds since 1970. Data without dates have plain numbers in their place."""

import math
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Annotated

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import read_duration
from ulamquest.engine.core.results import InJson

DateLike = Annotated[str | float | date | np.datetime64, InJson(str | float)]
Date = str | float  # as results give it: ISO 8601 in UTC, or a number where the data have no dates

EPOCH = "seconds since 1970-01-01 00:00:00"


def read_date(field: str, value: object, calendar: str | None) -> float:
    """A date without a time zone is in UTC. Only ISO 8601 is taken, since 03/04/2002 has two meanings."""
    if calendar is None:
        return _read_plain_time(field, value)
    import cftime

    with suppress(ValueError, TypeError):
        text = value.isoformat() if hasattr(value, "isoformat") else str(value).strip()
        year, month, day = (int(part) for part in text[:10].split("-"))
        # The day is set apart, as other calendars have days that Python's lacks, such as 30 February.
        clock = datetime.fromisoformat("1970-01-01" + text[10:])
        midnight = cftime.date2num(cftime.datetime(year, month, day, calendar=calendar), EPOCH, calendar)
        if text[4] == "-":
            return float(midnight) + clock.replace(tzinfo=clock.tzinfo or UTC).timestamp()
    checks.refuse(field, "a date of the data's calendar, such as 2002-03-01 or 2002-03-01T12:00", value)


def _read_plain_time(field: str, value: object) -> float:
    with suppress(ValueError, TypeError):
        if math.isfinite(number := float(value)):  # type: ignore[arg-type]
            return number
    with suppress(ValueError):
        return read_duration(field, value).length
    checks.refuse(field, "a number, as the times of these data are no dates", value)


def write_date(time: float, calendar: str | None) -> Date:
    if calendar is None:
        return float(time)
    import cftime

    return str(cftime.num2date(round(time), EPOCH, calendar).isoformat())
