"""Times as numbers. pandas reads the dates, with one format for the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas
import pyarrow.compute

from ulamquest.engine.core.checks import quote
from ulamquest.engine.inputs.tables.bad_rows import BadRow, refuse_rows
from ulamquest.engine.inputs.tables.names import key_of
from ulamquest.engine.inputs.tables.numbers import marks_of, present_texts, read_numbers
from ulamquest.engine.measured.options import DATE_ORDERS, Options
from ulamquest.engine.runtime.compiling.jit import Floats

HOUR, DAY = 3_600, 86_400
_ISO, _DURATION, _EXCEL = "ISO8601", "duration", "excel"
_SECOND, _CENTURY = np.timedelta64(1, "s"), 36_525 * DAY
_COMPACT = {8: ("%Y%m%d", DAY), 10: ("%Y%m%d%H", HOUR), 12: ("%Y%m%d%H%M", 60), 14: ("%Y%m%d%H%M%S", 1)}  # by digits
_ZONES = {"UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "EDT": -4, "EST": -5, "CDT": -5}
_ZONES |= {"MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_HAS_ZONE = r"(?::\d\d|T\d+)[\d.]*(?: ?[AP]M)? ?(?:Z|[+-]\d\d)"
_MONTH = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_UNTIDY = {r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ": "", _MONTH: r"\1", r"(:\d\d),(\d)": r"\1.\2"}
_UNTIDY |= {r" (?:UTC|GMT)([+-]\d\d:?\d\d)$": r" \1"}
# How the parts of a date become strptime's codes, in this order.
_CODES = {r"\d\d?:\d\d(?![.\d])": "%H:%M", r"%M:\d\d": "%M:%S", r"%S\.\d+": "%S.%f", r"(?i)%H(\S*? ?)[AP]M": r"%I\1%p"}
_CODES |= {r"(%[MSfp] ?)(Z|[+-]\d\d:?\d\d)": r"\1%z", _MONTH: "%b", r"\d{8}": "%Y%m%d"}


def _tidied(texts: pandas.Series) -> pandas.Series:
    """With no weekdays, short names of months, offsets for zones, and a point before a fraction of a second."""
    array = pyarrow.array(texts)
    zones = _ZONES.keys() & set(re.findall(r"[A-Z]{3,4}", " ".join(array.drop_null().to_pylist())))
    offsets = {rf" {zone}( |$)": rf" {_ZONES[zone]:+03d}:00\1" for zone in zones}
    for spelling, tidy in (offsets | _UNTIDY).items():
        array = pyarrow.compute.replace_substring_regex(array, spelling, tidy)
    return pandas.Series(array, texts.index, texts.dtype)


def _formats_of(text: str, order: str | None) -> list[str]:
    """The formats that one date may have. Where there are several, the first has the day first."""
    if re.fullmatch(r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?", text):
        return [_DURATION]
    if re.match(r"\d{4}(\W\d|\d{4})", text) and pandas.notna(pandas.to_datetime(text, format=_ISO, errors="coerce")):
        return [_ISO]
    pattern = re.sub("[%{}]", "", text)
    for spelling, code in _CODES.items():
        pattern = re.sub(spelling, code, pattern, count=1)
    numbers, formats = re.findall(r"\d+", pattern), [pattern] if "%" in pattern else []
    for letters in [order] if order and all(len(each) < 4 for each in numbers[:1]) else DATE_ORDERS:
        if len(letters := letters.replace("m", "") if "%b" in pattern else letters) == len(numbers):
            letters = letters.replace("y", "Y") if len(numbers[letters.index("y")]) == 4 else letters
            formats.append(re.sub(r"\d+", "%{}", pattern).format(*letters))
    unfit = re.compile(r"\d|%b.*%y.*%d|(?<!%)[A-Z]{3}")  # a number left over, an order nobody uses, an unknown zone
    return [each for each in dict.fromkeys(formats) if not unfit.search(each)]


def _parsed(texts: pandas.Series, format: str) -> Any:
    """NumPy's dates in UTC, or its durations, with NaT for what fits none of the formats between the bars."""
    if format == _DURATION:
        return pandas.to_timedelta(texts.where(texts.str.contains(":", na=False)), errors="coerce").to_numpy()
    texts = texts.where(texts.str.contains(r"\d", na=False))  # or pandas would read `now`
    ends_day = texts.str.contains(r"[ T]24:00(?::00)?$", na=False)  # as hourly means are labelled
    texts = texts.mask(ends_day, texts.str.replace("24:00", "00:00"))
    if clock := re.fullmatch(r"[^|]*%[dmyY]([ ,]+%[HI]:[^|dmyYbz]*)", format):  # many programs leave out midnight's
        texts = texts.where(texts.str.contains(":", na=True), texts + pandas.Timestamp(0).strftime(clock[1]))
    try:
        readings = [pandas.to_datetime(texts, format=each, errors="coerce", utc=True) for each in format.split("|")]
    except (ValueError, re.error) as error:
        raise BadRow(texts.index[0], f"{quote(format)} is no pattern of dates: {error}.", "date_format") from None
    moments = reduce(pandas.Series.combine_first, readings).dt.tz_convert(None).to_numpy()
    return moments + ends_day.to_numpy(int) * np.timedelta64(1, "D")


class TimeReader:
    """Reads the columns that tell the time, a frame at a time: a date in one or several, and then its clock."""

    def __init__(self, names: Sequence[str], options: Options, decimal: str | None) -> None:
        self._name, self._options = names[0], options
        self._numbers = partial(read_numbers, decimal=decimal, missing=options.missing)
        initials = "".join(key_of(name)[:1] for name in names[:3])  # of year, month and day
        self._order = options.date_order or (initials if initials in DATE_ORDERS else None)
        self._date_columns = 0  # until a time has been seen
        self._hhmm = False
        self.formats: list[str] = []  # those that fit all dates so far, the likeliest first
        self.origin: Any = None  # the first date or duration, from which seconds count. None for plain numbers.
        self.offset = 0.0  # `origin` in seconds since 1970, which makes the times of different tables comparable
        self.unit = 1  # the seconds in a bare `dt`
        self.is_local = False  # whether the times are dates without a zone

    @property
    def lacks_year(self) -> bool:
        """Whether the times are of a kind that starts again, as those of a clock do."""
        return bool(self.formats) and not re.search("%[yY]|ISO|excel", self.formats[0])

    def read(self, frame: pandas.DataFrame) -> Floats:
        """Seconds since `origin`, or the column's own numbers. NaN where there is no time."""
        if not self._date_columns and not any(map(self._settle, (frame.head(200), frame))):
            return np.full(len(frame), np.nan)
        dates, clock = frame.iloc[:, 0], [frame.iloc[:, n] for n in range(self._date_columns, frame.shape[1])]
        if self.formats == [_EXCEL]:
            moments = np.datetime64("1899-12-30") + np.round(self._numbers(dates) * DAY * 1_000).astype("m8[ms]")
        elif self.formats:
            moments = self._moments(dates if self._date_columns == 1 else self._joined(frame))
        elif dates.dtype.kind in "mM":
            moments = (dates.dt.tz_convert(None) if getattr(dates.dt, "tz", None) else dates).to_numpy()
        else:
            return self._numbers(dates.rename(self._name))
        self.origin = moments[np.isnat(moments).argmin()] if self.origin is None else self.origin
        self.offset = float(self.origin.astype(f"{self.origin.dtype.kind}8[us]").view(np.int64) / 1e6)
        seconds = (moments - self.origin) / _SECOND
        if self.formats and "%y" in self.formats[0]:
            if "|" not in self.formats[0]:  # strptime puts 68 in 2068, and 69 in 1969
                seconds -= np.where(np.abs(seconds) > 0.75 * _CENTURY, np.copysign(_CENTURY, seconds), 0)
            refuse_rows(np.abs(seconds) > _CENTURY / 2, frame.index, "the century is in doubt. Write years in full.")
        return np.asarray(seconds + self._clock(clock) if clock else seconds)

    def _settle(self, frame: pandas.DataFrame) -> bool:
        """Decide how times are written, by the first of them. False if these rows have none."""
        head = pandas.concat([present_texts(frame[n], self._options.missing) for n in frame], axis=1).dropna()
        if head.empty:
            return False
        fields, kinds, given = head.iloc[0].tolist(), [each.kind for each in frame.dtypes], self._options.date_format
        has_text_clock = any(":" in text and kind not in "mM" for text, kind in zip(fields, kinds, strict=True))
        self._date_columns = len(fields) if given or has_text_clock else 3 if fields[2:] and len(fields[0]) <= 4 else 1
        if len(fields) > self._date_columns + 3:
            raise BadRow(head.index[0], "`time` has more columns than a date, an hour, a minute and a second.", "time")
        texts = self._joined(head)
        self._first = texts.head(1) if given else _tidied(texts.head(1))
        if self._date_columns == 1 and kinds[0] in "mM":
            self.is_local = kinds[0] == "M" and frame.iloc[:, 0].dt.tz is None
            return True
        if given and given != "number":
            self.formats, self.unit = [given], DAY if given == _EXCEL else 1
        elif not given and len(fields) == 1 and marks_of(fields[0]):
            self._settle_numbers(texts)
        elif not given:
            fullest = _tidied(texts.iloc[[texts.str.contains(":").argmax()]]).iloc[0]
            self.formats = _formats_of(fullest, self._order) or [_ISO]  # which then fails, naming the line
        self.is_local = bool(self.formats) and not re.search(_HAS_ZONE, self._first.iloc[0])
        return True

    def _settle_numbers(self, texts: pandas.Series) -> None:
        """They may be dates in digits, or the days since 1900 that spreadsheets count."""
        if re.fullmatch(r"(19|20|21)\d+", first := texts.iloc[0]) and len(first) in _COMPACT:
            if np.isnat(_parsed(texts, _COMPACT[len(first)][0])).mean() <= 0.2:
                self.formats, self.unit = [_COMPACT[len(first)][0]], _COMPACT[len(first)][1]
        elif self._options.time and texts.str.fullmatch(r"[2-5]\d{4}([.,]\d+)?").all():  # from 1954 to 2064
            if re.search(r"(?<![a-z])date", self._name.casefold()):
                self.formats, self.unit = [_EXCEL], DAY
            elif key_of(self._name) in ("time", "timestamp") and texts.str.contains(r"[.,]0*[1-9]").any():
                problem = f"{first} may be a spreadsheet's date or a plain number. Give `date_format` as `excel` or"
                raise BadRow(texts.index[0], f"{problem} `number`.", "date_format")

    def _joined(self, frame: pandas.DataFrame) -> pandas.Series:
        columns = [present_texts(frame.iloc[:, n], self._options.missing) for n in range(self._date_columns)]
        return reduce(lambda left, right: left + " " + right, columns)

    def _moments(self, column: pandas.Series) -> Any:
        with suppress(pyarrow.ArrowException):  # Arrow is ten times as fast as pandas, but knows only strict ISO 8601
            if self.formats == [_ISO] and isinstance(column.dtype, pandas.StringDtype):
                return np.asarray(pyarrow.array(column).cast(pyarrow.timestamp("ns", None if self.is_local else "UTC")))
        written = present_texts(column.drop_duplicates(), self._options.missing)
        texts = pandas.concat([self._first, written if self._options.date_format else _tidied(written)])
        readings = {each: _parsed(texts, each) for each in self.formats}
        misfits = {each: np.isnat(moments) & texts.notna().to_numpy() for each, moments in readings.items()}
        self.formats = [each for each in readings if misfits[each].sum() == min(map(np.sum, misfits.values()))]
        if (bad := misfits[self.formats[0]]).any():
            problem = f"{quote(texts.iloc[bad.argmax()])} is no time, or isn't written as the first one is. Correct it,"
            advice = "or give `date_format`, a pattern as for strptime such as %d.%m.%Y, or several with | between them"
            raise BadRow(texts.index[bad.argmax()], f"{problem} {advice}.", "date_format")
        zones_differ = (texts.str.contains(_HAS_ZONE) == self.is_local).fillna(False)
        refuse_rows(zones_differ, texts.index, "some times have a zone and some none. Give all of them one.")
        # Of several orders, the customary one is taken unless another would make the record shorter.
        spans = [np.nanmax(np.abs(readings[each] - readings[each][0]) / _SECOND) for each in self.formats]
        is_customary = re.search(r"%d\.%m\.|%d.?%b", self.formats[0]) and spans[0] == min(spans)
        if spans[1:] and not is_customary and max(spans) >= DAY:
            problem = f"dates like {quote(texts.iloc[0])} fit several orders. Give `date_order`: `dmy`, `mdy` or `ymd`."
            raise BadRow(texts.index[0], problem, "date_order")
        self.formats = self.formats[:1] if max(spans) >= DAY else self.formats  # within a day, all read alike
        self.origin = readings[self.formats[0]][0]
        return readings[self.formats[0]][1:][pandas.factorize(column, use_na_sentinel=False)[0]]

    def _clock(self, columns: list[pandas.Series]) -> Any:
        """The seconds into the day, from a duration or from the hour, minute and second."""
        if columns[0].dtype.kind == "m":
            return columns[0].to_numpy() / _SECOND
        parts = list(map(self._numbers, columns))
        self._hhmm = self._hhmm or (len(parts) == 1 and bool((parts[0] > 24).any()))  # 1830 for half past six
        parts = list(np.divmod(parts[0], 100)) if self._hhmm else parts
        for part, most in zip(parts, (24, 60, 61), strict=False):
            refuse_rows((part < 0) | (part > most), columns[0].index, "the hour, minute or second is out of range.")
        return sum(part * seconds for part, seconds in zip(parts, (HOUR, 60, 1), strict=False))
