"""Dates, against the standard library's calendar."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import ulamquest as uq
from ulamquest.engine.measured.dates import TimeReader
from ulamquest.engine.measured.options import Options

HOUR, DAY = 3_600, 86_400


def seconds(texts, **options):
    frame = pd.DataFrame({0: texts})
    return TimeReader(["when"], Options(**options), None).read(frame).tolist()


@pytest.fixture(params=["file", "frame"])
def imported(request, tmp_path):
    def network(texts, ids="a", **options):
        data = pd.DataFrame({"who": ids, "when": texts, "x": np.arange(len(texts)) % 3 + 0.5})
        if request.param == "file":
            data.to_csv(tmp_path / "dated.csv", index=False)
            data = tmp_path / "dated.csv"
        return uq.from_trajectories(data, time="when", id="who", M=3, **options)

    return network


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y/%m/%d %I:%M:%S %p",
        "%Y%m%dT%H%M%SZ",
        "%d/%m/%Y, %H:%M:%S",
        "%m/%d/%y %I:%M:%S%p",
        "%d.%m.%y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%y-%b-%d %H:%M:%S",
        "%Y-%b-%d %H:%M:%S",
        "%B %d, %Y at %I:%M:%S %p",
        "%b %d %y %H:%M:%S",
        "%a %b %e %H:%M:%S %Y",
        "%a %b %d %H:%M:%S %z %Y",
        "%a, %d %b %Y %H:%M:%S %z",
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%d %H:%M:%S %Z",
        "%d %b %Y %H:%M:%S %Z",
    ],
)
def test_spellings_over_forty_years(spelling):
    rng = np.random.default_rng(3)
    after = np.sort(rng.integers(0, 44 * 365 * DAY, 300)).tolist()
    zones = [timezone(timedelta(minutes=15 * int(each))) for each in rng.integers(-40, 50, 300)]
    moments = [datetime(1971, 5, 1, tzinfo=UTC) + timedelta(seconds=each) for each in after]
    if "%z" in spelling.lower():
        moments = [each.astimezone(zone) for each, zone in zip(moments, zones, strict=True)]
    assert seconds([each.strftime(spelling) for each in moments]) == [each - after[0] for each in after]


@pytest.mark.parametrize(
    ("texts", "order", "step"),
    [
        (["30-Dec-76", "31-Dec-76", "01-Jan-77"], None, DAY),
        (["31 Dec 99", "1 Jan 00", "2 Jan 00"], None, DAY),
        (["30/12/68", "31/12/68", "01/01/69"], None, DAY),
        (["02/01/69", "01/01/69", "31/12/68"], None, DAY),
        (["28-Feb-00", "29-Feb-00", "01-Mar-00"], "dmy", DAY),
        (["23-Mar-30", "23-Mar-31", "23-Apr-01"], "ymd", DAY),
        (["2021-06-01 12:00 UTC+03:00", "2021-06-01 10:00 UTC", "2021-06-01 06:00 GMT-0500"], None, HOUR),
        (["2021-10-31 02:30 CEST", "2021-10-31 02:30 CET", "2021-10-31 02:30Z"], None, HOUR),
        (["7 Nov 2021 12:30 AM EDT", "7 Nov 2021 1:30 AM EDT", "7 Nov 2021 1:30 AM EST"], None, HOUR),
        (["2021-06-01T12:00-05", "2021-06-01T13:00-05:00", "2021-06-01T19:00+0000"], None, HOUR),
        (["2021-06-01 00:00:00,75", "2021-06-01 00:00:01,5", "2021-06-01 00:00:02,25"], None, 0.75),
        (["1 Jun 2021 00:00:00,75", "1 Jun 2021 00:00:01,5", "1 Jun 2021 00:00:02,25"], None, 0.75),
        (["2021-06-01 00:00:00.000000001", "2021-06-01 00:00:00.000000003"], None, 2e-9),
        (["2021-06-01 23:00", "2021-06-01 24:00", "2021-06-02 01:00"], None, HOUR),
        (["30/01/2024", "30/01/2024 12:00:00", "31/01/2024"], None, 12 * HOUR),
        (["1/30/2024 12:00 PM", "1/31/2024", "1/31/2024 12:00 PM"], None, 12 * HOUR),
        (["1500-02-28", "1500-03-01"], None, DAY),
        (["11-May-22", "12-May-22"], None, DAY),
        (["07.01.2022", "08.01.2022"], None, DAY),
        (["11:00 AM", "12:00 PM", "1:00 PM"], None, HOUR),
        (["23:00:00", "24:00:00", "1 days 01:00:00"], None, HOUR),
        (["10:02", "10:01", "10:00"], None, 60),
    ],
)
def test_read_right(imported, texts, order, step):
    report = imported(texts, date_order=order).report
    assert (report["time_step"], report["time_unit"], report["moves_counted"]) == (step, "s", len(texts) - 1)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["23-Mar-29", "23-Mar-30", "23-Mar-31", "23-Apr-01"], "`date_order`"),
        (["03/04/05", "04/04/05"], "`date_order`"),
        (["01.07.2022", "01.08.2022"], "`date_order`"),
        (["31/12/68", "13/01/00"], "century"),
        (["2021-02-28", "now"], "'now' is no time"),
        (["23:58", "23:59", "00:00"], "no date"),
        (["00:01", "00:00", "23:59"], "no date"),
        (["2021-06-01 12:00 IST", "2021-06-01 13:00 IST"], "`date_format`"),
        (["2021-06-01 12:00 Etc/GMT+2", "2021-06-01 13:00 Etc/GMT+2"], "`date_format`"),
        (["2021-06-01 12:00+02:00", "2021-06-01 13:00"], "some none"),
        (["1 Jan 40", "1 Jan 85"], "century"),
        (["2021-02-28", "2021-02-29"], "'2021-02-29' is no time"),
        (["2021-02-28 11:00 PM", "2021-02-28 13:00 AM"], "is no time"),
        (["2021-02-28 10:00", "2021-02-28 10:60"], "is no time"),
        (["2021-02-28 10:00", "11:00"], "is no time"),
    ],
)
def test_refused_with_the_cause(imported, texts, cause):
    with pytest.raises(uq.UnreadableData, match=cause):
        imported(texts, dt="1d")


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d %H.%M.%S",
        "%Y:%m:%d %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%d/%b/%Y:%H:%M:%S %z",
        "%a %b %d %Y %H:%M:%S GMT%z (Some Standard Time)",
        "%Y-%m-%d %H:%M:%S UTC+2",
        "%b %d %H:%M:%S",
        "%Y %j %H:%M:%S",
        "%M:%S.%f",
    ],
)
def test_other_spellings_are_refused_with_the_option_that_reads_them(imported, pattern):
    texts = [(datetime(2021, 6, 20, 9, 30, tzinfo=UTC) + timedelta(seconds=45 * n)).strftime(pattern) for n in range(9)]
    with pytest.raises(uq.UnreadableData, match=r"(line 2|row 0): .*`date_format`"):
        imported(texts)
    report = imported(texts, date_format=pattern).report
    assert (report["time_step"], report["date_format"]) == (45, pattern)


def test_a_column_of_several_spellings_is_read_by_their_patterns(imported):
    texts = ["2024-01-31", "01.02.2024", "02/02/2024", "2024-02-03", "02/04/2024"]
    with pytest.raises(uq.UnreadableData, match=r"'01.02.2024' is no time.*several with \|"):
        imported(texts)
    with pytest.raises(uq.UnreadableData, match="'02/02/2024' is no time"):
        imported(texts, date_format="%Y-%m-%d|%d.%m.%Y")
    with pytest.raises(uq.UnreadableData, match="century"):
        imported(["01.02.24", "1924-02-02"], date_format="%d.%m.%y|%Y-%m-%d")
    report = imported(texts, date_format="%Y-%m-%d|%d.%m.%Y|%m/%d/%Y").report
    assert (report["time_step"], report["moves_counted"], report["sorted"]) == (DAY, 4, False)


def test_dates_without_a_year_are_not_sorted_over_new_year(imported):
    with pytest.raises(uq.UnreadableData, match="start again"):
        imported(["Dec 31 23:00", "Jan 1 00:00"], date_format="%b %d %H:%M")


@pytest.mark.parametrize(("zone", "day"), [("Europe/Paris", "2021-10-30"), ("Australia/Sydney", "2022-04-02")])
@pytest.mark.parametrize("order", [1, -1])
def test_the_autumn_clock_change_is_not_interleaved(imported, zone, day, order):
    moments = pd.date_range(day, periods=500, freq="7min", tz=zone)[::order]
    with pytest.raises(uq.UnreadableData, match="clocks change"):
        imported(moments.strftime("%Y-%m-%d %H:%M"), dt="7min")
    assert imported(moments.strftime("%Y-%m-%d %H:%M%z")).report["time_step"] == 420


def test_each_trajectory_may_have_its_own_day(imported):
    assert imported(["06:00", "20:00", "06:00", "20:00"], ids=list("aabb")).report["time_step"] == 14 * HOUR


def test_plain_numbers_have_no_unit(imported):
    assert imported([0, 5, 10]).report["time_unit"] is None
