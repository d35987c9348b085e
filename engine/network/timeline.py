"""The dates of a network of currents, and the stretch of time that a question is about."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from ulamquest.engine.core.dates import Date, read_date, write_date
from ulamquest.engine.core.durations import read_duration
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.summary import time_text

MOST_LINKS = 100_000
_ROUNDING = 1e-9  # of a lag
_SUSPECT = 0.02  # of a lag: so few seconds were probably meant as days or hours
_DAY = 86_400


class Timeline(BaseModel):
    """Date number k is `first` + k × `lag`. A cyclic record goes on for ever, and so does a steady one.

    Attributes
    ----------
    last
        The end of the record, or of its first cycle.
    links
        How many layers of links there are. Each leads from its date to the next.
    in_seconds
        Whether times are in seconds, and not in a unit of the data's own.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    kind: Literal["finite", "cyclic", "steady"]
    first: float
    last: float
    lag: PositiveFloat
    links: Annotated[int, Field(ge=1, le=MOST_LINKS)]
    calendar: str | None
    in_seconds: bool

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.on_or_before(self.last) != self.links:
            raise ValueError("the links don't fill the record")
        self.date_of(self.first), self.date_of(self.last)
        return self

    @property
    def layers(self) -> int:
        """Of nodes. The last links of a cycle lead back to the first layer."""
        return self.links + 1 if self.kind == "finite" else self.links

    @cached_property
    def dates(self) -> tuple[Date, ...]:
        return () if self.kind == "steady" else tuple(self.date_of(self.time_of(k)) for k in range(self.layers))

    def time_of(self, number: int) -> float:
        return self.first + number * self.lag

    def on_or_after(self, time: float) -> int:
        return math.ceil((time - self.first) / self.lag - _ROUNDING)

    def on_or_before(self, time: float) -> int:
        return math.floor((time - self.first) / self.lag + _ROUNDING)

    def cut(self, start: float, end: float) -> Iterator["Stretch"]:
        """The time from `start` to `end`, which may be ∞, cut at each date."""
        margin, number = self.lag * _ROUNDING, self.on_or_before(start)
        while start < end - margin:
            until = self.time_of(number + 1) if self.time_of(number + 1) < end - margin else end
            yield Stretch(start, until, number, until - start > self.lag - 4 * margin)
            start, number = until, number + 1

    def date_of(self, time: float) -> Date:
        return write_date(time, self.calendar)

    def text_of(self, length: float) -> str:
        return time_text(length, "s" if self.in_seconds else None)

    # What users ask

    def read_length(self, duration: object) -> float:
        length, has_unit = read_duration("duration", duration)
        if has_unit and not self.in_seconds:
            raise InvalidRequest("These times have no unit. Give `duration` as a plain number.", field="duration")
        if not has_unit and self.in_seconds and length < _SUSPECT * self.lag:
            raise InvalidRequest(
                f"A plain number is in seconds, which is next to no time in these currents. Give `duration` with its "
                f'unit, such as "{length:g}d" or "{length:g}s".',
                field="duration",
            )
        return length

    def window_from(self, start: object, length: float | None) -> "Window":
        """With no `length`, as far as the record goes."""
        time, shift = self._read_time("start", start)
        end = (self.last if self.kind == "finite" else math.inf) if length is None else time + length
        if length is None and end <= time + self.lag * _ROUNDING:
            raise InvalidRequest(f"The data end at `start`. Give an earlier one. {self._extent()}", field="start")
        return self._within_record(Window(time, end, shift))

    def window_until(self, end: object, length: float) -> "Window":
        time, shift = self._read_time("end", end)
        return self._within_record(Window(time - length, time, shift))

    def departures(self, length: float) -> list["Window"]:
        """From every date that leaves so much time."""
        count = self.on_or_before(self.last - length) + 1 if self.kind == "finite" else self.links
        self._within_record(Window(self.first, self.first + length, 0.0))
        return [Window(self.time_of(k), self.time_of(k) + length, 0.0) for k in range(count)]

    def _read_time(self, field: str, value: object) -> tuple[float, float]:
        """The time in the record, and by how much the user's date is later."""
        if self.kind == "steady":
            if value is not None:
                raise InvalidRequest(f"These currents don't change with time. Leave `{field}` out.", field=field)
            return self.first, 0.0
        if value is None:
            raise InvalidRequest(f"These currents change with time, so give `{field}`. {self._extent()}", field=field)
        asked = read_date(field, value, self.calendar)
        if self.kind == "cyclic":
            time = self.first + self._phase_of(asked) % (self.last - self.first)
            return time, asked - time
        if not self.first - self.lag * _ROUNDING <= asked <= self.last + self.lag * _ROUNDING:
            raise InvalidRequest(f"`{field}`, {self.date_of(asked)}, is beyond the data. {self._extent()}", field=field)
        return min(max(asked, self.first), self.last), 0.0

    def _phase_of(self, time: float) -> float:
        """A yearly cycle goes by the calendar, since leap days would shift its seasons over the centuries."""
        period = self.last - self.first
        if self.calendar is None or not 360 * _DAY <= period <= 366 * _DAY:
            return time - self.first
        return (self._share_of_year(time) - self._share_of_year(self.first)) * period

    def _share_of_year(self, time: float) -> float:
        year = int(str(self.date_of(time))[:4])
        begin, end = (read_date("start", f"{each:04}-01-01", self.calendar) for each in (year, year + 1))
        return (time - begin) / (end - begin)

    def _within_record(self, window: "Window") -> "Window":
        margin = self.lag * _ROUNDING
        if self.kind == "finite" and (window.start < self.first - margin or window.end > self.last + margin):
            excess = self.text_of(max(self.first - window.start, window.end - self.last))
            problem = f"So long a `duration` reaches {excess} beyond the data."
            raise InvalidRequest(f"{problem} {self._extent()}", field="duration")
        return window

    def _extent(self) -> str:
        repeats = ", and then repeat" * (self.kind == "cyclic")
        return f"They run from {self.date_of(self.first)} to {self.date_of(self.last)}{repeats}."


class Window(NamedTuple):
    """In the record's times. Users' dates are later by `shift`, which is 0 unless the record is cyclic."""

    start: float
    end: float
    shift: float


class Stretch(NamedTuple):
    """A part of the time from date number `number` to the next, or the `whole` of it."""

    start: float
    end: float
    number: int
    whole: bool
