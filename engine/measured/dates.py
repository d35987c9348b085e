"""Times as numbers. pandas reads the dates, with one format for the whole column."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np
import pandas
import pyarrow

from ulamquest.engine.core.checks import quote
from ulamquest.engine.measured.names import key_of
from ulamquest.engine.measured.numbers import TEXT, NumberReader, marks_of, present_texts
from ulamquest.engine.measured.options import DATE_ORDERS, Options
from ulamquest.engine.measured.readers.reading import BadRow
from ulamquest.engine.runtime.compiling.jit import Floats

HOUR, DAY = 3_600, 86_400
_CENTURY = 36_525 * DAY
ISO, DURATION = "ISO8601", "duration"
_SECOND = np.timedelta64(1, "s")
_COMPACT = {8: ("%Y%m%d", DAY), 10: ("%Y%m%d%H", HOUR), 12: ("%Y%m%d%H%M", 60), 14: ("%Y%m%d%H%M%S", 1)}  # by digits
_ZONES = {"UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "EDT": -4, "EST": -5, "CDT": -5}
_ZONES |= {"MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_MONTH = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CODES = (  # how the parts of a date become strptime's codes, in this order
    (r"\d\d?:\d\d(?![.\d])", "%H:%M"),
    (r"%M:\d\d", "%M:%S"),
    (r"%S\.\d+", "%S.%f"),
    (r"(?i)%H(\S*? ?)[AP]M", r"%I\1%p"),
    (r"(%[MSfp] ?)(Z|[+-]\d\d:?\d\d)", r"\1%z"),
    (_MONTH, "%b"),
    (r"\d{8}", "%Y%m%d"),
)


def _tidied(texts: pandas.Series) -> pandas.Series:
    """With no weekdays, short names of months, offsets for zones, and a point before a fraction of a second."""
    texts = texts.str.replace(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", regex=True)
    texts = texts.str.replace(_MONTH, r"\1", regex=True).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    for zone in _ZONES.keys() & set(re.findall(r"[A-Z]{3,4}", " ".join(texts.dropna()))):
        texts = texts.str.replace(rf" {zone}( |$)", rf" {_ZONES[zone]:+03d}:00\1", regex=True)
    return texts.str.replace(r" (?:UTC|GMT)([+-]\d\d:?\d\d)$", r" \1", regex=True)


def _formats_of(text: str, order: str | None) -> list[str]:
    """The formats that one date may have. Where there are several, the first has the day first."""
    if re.fullmatch(r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?", text):
        return [DURATION]
    if re.match(r"\d{4}(\W\d|\d{4})", text) and pandas.notna(pandas.to_datetime(text, format=ISO, errors="coerce")):
        return [ISO]
    pattern = text.replace("%", "%%")
    for spelling, code in _CODES:
        pattern = re.sub(spelling, code, pattern, count=1)
    if re.search(r"(?<!%)[A-Z]{3}", pattern):  # a zone that we don't know
        return []
    numbers, formats = re.findall(r"\d+", pattern), [pattern] if "%" in pattern else []
    for letters in [order] if order and all(len(each) < 4 for each in numbers[:1]) else DATE_ORDERS:
        letters = letters.replace("m", "") if "%b" in pattern else letters
        if len(letters) == len(numbers):
            long_year = len(numbers[letters.index("y")]) == 4
            codes = ["%Y" if letter == "y" and long_year else f"%{letter}" for letter in letters]
            formats.append(re.sub(r"\d+", "{}", re.sub(r"[{}]", "", pattern)).format(*codes))
    return [each for each in dict.fromkeys(formats) if not re.search(r"\d|%b.*%y.*%d", each)]


def _parsed(texts: pandas.Series, format: str) -> Any:
    """NumPy's dates in UTC, or its durations, with NaT for what fits none of the formats between the bars."""
    texts = texts.where(texts.str.contains(r"\d", na=False))  # or pandas would read `now`
    if format == DURATION:
        return pandas.to_timedelta(texts.where(texts.str.contains(":", na=False)), errors="coerce").to_numpy()
    try:
        readings = (pandas.to_datetime(texts, format=each, errors="coerce", utc=True) for each in format.split("|"))
        return reduce(pandas.Series.combine_first, readings).dt.tz_convert(None).to_numpy()
    except (ValueError, re.error) as error:
        raise BadRow(texts.index[0], f"{quote(format)} is no pattern of dates: {error}.", "date_format") from None


class TimeReader:
    """Reads the columns that tell the time. `again` gives their frames anew, to settle the order of day and month."""

    def __init__(self, names: Sequence[str], options: Options, decimal: str | None, again: Callable[[], Any]) -> None:
        self._options, self._again = options, again
        self._numbers = NumberReader(names[-1], decimal, options.missing)
        initials = "".join(key_of(name)[:1] for name in names[:3])  # of year, month and day
        self._order = options.date_order or (initials if initials in DATE_ORDERS else None)
        self._date_columns = 0  # those after them are the hour, minute and second. 0 until a time has been seen.
        self._hhmm = False
        self.format: str | None = None
        self.origin: Any = None  # the first date or duration, from which seconds count. None for plain numbers.
        self.unit = 1  # the seconds in a bare `dt`
        self.local: bool | None = None  # whether the dates have no zone

    @property
    def offset(self) -> float:
        """What makes the times of different tables comparable: `origin` in seconds since 1970."""
        if self.origin is None:
            return 0.0
        return float(self.origin.astype(f"{self.origin.dtype.kind}8[us]").view(np.int64) / 1e6)

    @property
    def cycle(self) -> int | None:
        """The seconds after which times without a date, or dates without a year, start again."""
        if not self.format or self.format == ISO or "%y" in self.format.lower():
            return None
        if re.search("%[dj]", self.format):
            return 365 * DAY
        return DAY if self.format == DURATION or re.search("%[HI]", self.format) else HOUR

    def read(self, frame: pandas.DataFrame) -> Floats:
        """Seconds since `origin`, or the column's own numbers. NaN where there is no time."""
        first = frame.iloc[:, 0]
        is_one_text = frame.shape[1] == 1 and isinstance(first.dtype, pandas.StringDtype)
        moments = self._strict_iso(first) if is_one_text else None
        if moments is None:
            if not self._date_columns and not self._settle(frame):
                return np.full(len(frame), np.nan)
            if self.format:
                moments = self._moments(self._joined(frame))
            elif first.dtype.kind in "mM":
                self.local = first.dtype.kind == "M" and first.dt.tz is None
                moments = (first.dt.tz_convert(None) if getattr(first.dt, "tz", None) else first).to_numpy()
            else:
                return self._numbers.read(first)
        if self.origin is None:
            self.origin = moments[np.isnat(moments).argmin()]
        seconds = (moments - self.origin) / _SECOND
        if self.format and "%y" in self.format:
            if "|" not in self.format:  # strptime puts 68 in 2068, and 69 in 1969. Other patterns may name the century.
                seconds -= np.where(np.abs(seconds) > 0.75 * _CENTURY, np.copysign(_CENTURY, seconds), 0)
            if (far := np.abs(seconds) > _CENTURY / 2).any():
                raise BadRow(frame.index[far.argmax()], "the century is in doubt. Write the years with four digits.")
        return np.asarray(seconds + self._clock(frame) if frame.shape[1] > self._date_columns else seconds)

    def _settle(self, frame: pandas.DataFrame) -> bool:
        """Decide how times are written, by the first of them. False if this frame has none."""
        head = frame.dropna().head(200)
        head = head[np.all([present_texts(head[n], self._options.missing).notna() for n in head], axis=0)]
        if head.empty:
            return False
        fields, kinds = [str(each).strip() for each in head.iloc[0]], [each.kind for each in head.dtypes]
        self._date_columns = 3 if len(fields) >= 3 and len(fields[0]) <= 4 else 1
        if self._options.date_format or any(":" in fields[n] and kinds[n] not in "mM" for n in range(len(fields))):
            self._date_columns = len(fields)
        if len(fields) > self._date_columns + 3:
            raise BadRow(head.index[0], "`time` has more columns than a date, an hour, a minute and a second.", "time")
        if len(fields) == self._date_columns + 1 and kinds[-1] != "m":
            self._hhmm = bool(np.nanmax(self._numbers.read(frame.iloc[:, -1])) > 24)
        if self._date_columns == 1 and kinds[0] in "mM":
            return True
        texts = present_texts(self._joined(head), ())
        if self._options.date_format:
            self.format = self._options.date_format
        elif len(fields) > 1 or not marks_of(texts.iloc[0]):
            self.format = self._proven_format(frame, _tidied(texts.head(1)))
        elif re.fullmatch(r"(19|20|21)\d+", texts.iloc[0]) and len(texts.iloc[0]) in _COMPACT:
            format, unit = _COMPACT[len(texts.iloc[0])]
            if np.isnat(_parsed(texts, format)).mean() <= 0.2:
                self.format, self.unit = format, unit
        return True

    def _proven_format(self, frame: pandas.DataFrame, first: pandas.Series) -> str:
        """The one format in which all dates exist; or the customary one, if no other would fit the record better."""
        line, text = first.index[0], first.iloc[0]
        formats = [each for each in _formats_of(text, self._order) if not np.isnat(_parsed(first, each)[0])]
        spans = dict.fromkeys(formats, 0.0)  # how far each takes the dates from the first
        frames: Iterable[pandas.DataFrame] = chain([frame], self._again()) if len(formats) > 1 else ()
        for part in frames:
            texts = _tidied(present_texts(self._joined(part).drop_duplicates(), self._options.missing).dropna())
            seconds = {each: (_parsed(texts, each) - _parsed(first, each)) / _SECOND for each in spans}
            misfits = {each: np.isnan(values).sum() for each, values in seconds.items()}
            best = [each for each in spans if misfits[each] == min(misfits.values())]
            spans = {each: np.nanmax(np.abs(seconds[each]), initial=spans[each]) for each in best}
            if len(spans) == 1:
                break
        if not spans:
            raise _no_time(line, text)
        format = next(iter(spans))
        customary = re.search(r"%d\.%m\.|%d.?%b", format) and spans[format] == min(spans.values())
        if len(spans) > 1 and not customary and max(spans.values()) >= DAY:
            problem = f"dates like {quote(text)} fit several orders. Give `date_order` as `dmy`, `mdy` or `ymd`."
            raise BadRow(line, problem, "date_order")
        return format

    def _joined(self, frame: pandas.DataFrame) -> pandas.Series:
        """The date's columns as one text, with blanks between them."""
        columns = [frame.iloc[:, n] for n in range(self._date_columns)]
        first, *rest = [(each.convert_dtypes() if each.dtype.kind == "f" else each).astype(TEXT) for each in columns]
        for column in rest:
            first = present_texts(first, self._options.missing) + " " + present_texts(column, self._options.missing)
        return first

    def _strict_iso(self, texts: pandas.Series) -> Any:
        """Arrow is ten times as fast as pandas, but knows only the strictest spellings. None for any other."""
        if self._options.date_format or (self._date_columns and self.format != ISO):
            return None
        array = pyarrow.array(texts)
        if array.null_count == len(array):
            return None
        for local in (True, False) if self.local is None else (self.local,):
            with suppress(pyarrow.ArrowInvalid):
                array[:1].cast(kind := pyarrow.timestamp("ns", None if local else "UTC"))  # failing costs for each
                moments = array.cast(kind).to_numpy(zero_copy_only=False)
                self._date_columns, self.format, self.local = 1, ISO, local
                return moments
        return None

    def _moments(self, texts: pandas.Series) -> Any:
        codes, distinct = pandas.factorize(texts, use_na_sentinel=False)
        written = present_texts(pandas.Series(distinct, texts.drop_duplicates().index), self._options.missing)
        tidy = written if self._options.date_format else _tidied(written)
        ends_day = tidy.str.contains(r"[ T]24:00(?::00)?$", na=False)  # as hourly means are labelled
        tidy = tidy.mask(ends_day, tidy.str.replace("24:00", "00:00"))
        moments = _parsed(tidy, str(self.format)) + ends_day.to_numpy(int) * np.timedelta64(1, "D")
        present = written.notna().to_numpy()
        if (bad := np.isnat(moments) & present).any():
            raise _no_time(written.index[bad.argmax()], written.iloc[bad.argmax()])
        local = ~tidy[present].str.contains(r"(?::\d\d|T\d+)[\d.]*(?: ?[AP]M)? ?(?:Z|[+-]\d\d)").astype(bool)
        if self.local is None:
            self.local = bool(local.iloc[0])
        if (local != self.local).any():
            raise BadRow((local != self.local).idxmax(), "some times have a zone and some none. Give all of them one.")
        return moments[codes]

    def _clock(self, frame: pandas.DataFrame) -> Any:
        """The seconds into the day, from the columns after the date's."""
        columns = [frame.iloc[:, n] for n in range(self._date_columns, frame.shape[1])]
        if columns[0].dtype.kind == "m":
            return columns[0].to_numpy() / _SECOND
        parts = [self._numbers.read(column) for column in columns]
        parts = list(np.divmod(parts[0], 100)) if self._hhmm else parts
        for part, most in zip(parts, (24, 60, 61), strict=False):
            if (bad := (part < 0) | (part > most)).any():
                raise _no_time(frame.index[bad.argmax()], " ".join(map(str, frame.iloc[bad.argmax()])))
        return sum(part * seconds for part, seconds in zip(parts, (HOUR, 60, 1), strict=False))


def _no_time(line: int, text: str) -> BadRow:
    problem = f"{quote(text)} is no time, or isn't written as the first one is. Correct it, or give `date_format`"
    problem += ", a pattern as for strptime such as %d.%m.%Y %H:%M, or several with | between them."
    return BadRow(line, problem, "date_format")
