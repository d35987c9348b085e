import gzip
import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest

import ulamquest as uq
from ulamquest.engine.inputs.tables import text

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "buoy id": ["A7", "NA"] * 30,
        "time": pd.date_range("2024-01-05", periods=30, freq="12h").repeat(2),
        "lon": RNG.normal(0, 20, 60),
        "depth": RNG.uniform(0, 3000, 60).round(1),
    }
)
POINTS = FRAME[["lon", "depth"]]
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, _, BODY = CLEAN.partition("\n")
OPTIONS = {"M": 6, "id": "buoy id", "time": "time", "columns": ["lon", "depth"]}


def saved(frame=FRAME, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def after_row(text, extra, row=9):
    lines = text.split("\n")
    return "\n".join([*lines[:row], extra, *lines[row:]])


@pytest.fixture
def read(tmp_path):
    def network(content, **options):
        (path := tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return uq.from_trajectories(path, **{"M": 6} | options)

    return network


SPELLINGS = {
    "clean": CLEAN,
    "semicolons": saved(sep=";", decimal=","),
    "tabs": saved(sep="\t"),
    "tabs and dotted dates": saved(sep="\t", date_format="%d.%m.%Y %H:%M"),
    "tabs and commas": saved(sep="\t", decimal=","),
    "quoted commas": saved(decimal=","),
    "quotes": saved(quoting=1),
    "blanks": saved(sep=" ", date_format="%Y-%m-%dT%H:%MZ"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "BOM and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r").strip(),
    "UTF-16": saved(sep="\t").encode("utf-16"),
    "Windows-1252": ("Bouées, à 12°\n" + CLEAN).encode("cp1252"),
    "titles": 'sep=,\nDrifters, 2024\n# the "good ones\nRate,100\n\n' + CLEAN,
    "units": f"group,,place,\n{HEADER}\n,-,(deg),(m)\n{BODY}",
    "commented header": f"# {CLEAN}",
    "other case": f" Buoy_ID ,TIME,Lon [deg] , DEPTH\n{BODY}",
    "empty rows": after_row(after_row(after_row(CLEAN, ",,,"), "  "), "# a pause") + "\n,,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "index": saved(index=True),
    "notes": saved(FRAME.assign(note='two\nlines, "quoted"')),
    "thousands": saved(FRAME.assign(depth=FRAME.depth.map("{:,}".format))),
    "ids like comments": CLEAN.replace("A7", "#7"),
    "minus sign": saved(FRAME.assign(lon=FRAME.lon.map(lambda x: repr(x).replace("-", "−")))),
    "in brackets": saved(FRAME.assign(lon=FRAME.lon.map(lambda x: f"({-x!r})" if x < 0 else x))),
    "minus behind": saved(FRAME.assign(lon=FRAME.lon.map(lambda x: f"{-x!r}-" if x < 0 else x))),
    "units in cells": saved(FRAME.assign(depth=FRAME.depth.map("{} m".format))),
    "currency": saved(FRAME.assign(lon=FRAME.lon.map(lambda x: f"{'-' * (x < 0)}${abs(x)!r}"))),
    "currency before the sign": saved(FRAME.assign(lon=FRAME.lon.map("£ {!r}".format))),
    "currency behind": saved(FRAME.assign(depth=FRAME.depth.map("{} €".format))),
    "units like numbers": f"{HEADER}\n,UTC,1.0,0.001\n{BODY}",
    "settings like data": "Model,Q9,7,7\nProbe,10,1.5,1.5\nStart,2024-01-01,0.5,2.5\n" + CLEAN,
    "names past the values": f"{HEADER},Remark,Gain\n{BODY}",
    "a name like a formula": saved(FRAME.assign(**{"=2*3": 1.5, "+4+5": 2.5, "6.5": 3.5, "7.5": 4.5})),
    "short rows first": saved(FRAME.assign(sst=[None] * 25 + [18.5] * 35)).replace(",\n", "\n"),
    "one long row last": saved(FRAME.assign(sst=[None] * 59 + [18.5])).replace(",\n", "\n"),
    "hemispheres": saved(FRAME.assign(lon=FRAME.lon.map(lambda x: f"{abs(x)!r}°{'EW'[x < 0]}"))),
    "hemispheres apart": saved(
        FRAME.assign(lon=FRAME.lon.abs(), ew=np.where(FRAME.lon < 0, "W", "E"))[[*FRAME.columns[:3], "ew", "depth"]]
    ),
    "a flag like a hemisphere": saved(FRAME.assign(flag="N")[[*FRAME.columns[:3], "flag", "depth"]]),
    "newest first": saved(FRAME[::-1]),
    **{
        spelling: saved(date_format=spelling)
        for spelling in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%Y %H:%M:%S",
            "%Y/%m/%d %H:%M",
            "%d %b %Y %H:%M",
            "%d-%b-%y %H:%M",
            "%A, %B %d, %Y %H:%M",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H",
            "%Y%m%d%H%M%S",
            "%Y-%m-%dT%H:%M:%S.%f+02:00",
        )
    },
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.long
def test_files_as_people_save_them(read, content):
    network = read(content, **OPTIONS)
    assert network.fingerprint == uq.from_trajectories(FRAME, **OPTIONS).fingerprint
    assert (network.report["rows_read"], network.report["time_step"]) == (60, 43_200)


@pytest.mark.parametrize(
    ("content", "axes"),
    [
        (saved(POINTS, header=False), ("x0", "x1")),
        ("A title\n" + saved(POINTS, header=False, sep=";", decimal=","), ("x0", "x1")),
        (saved(POINTS, sep=" ", decimal=","), ("lon", "depth")),
        (saved(POINTS, index=True), ("lon", "depth")),
        (saved(pd.DataFrame(POINTS.to_numpy()), index=True), ("0", "1")),
        (saved(POINTS, index=True, index_label=False, sep=" ", quoting=2), ("lon", "depth")),
        (saved(POINTS, index=True, index_label=False, sep=" "), ("lon", "depth")),
        (",Pendulum\n" + saved(POINTS), ("lon", "depth")),
        (",,Pendulum\n" + saved(POINTS.set_axis([""] * 60), index=True, header=False), ("x1", "x2")),
        ("# lon depth\n" + saved(POINTS, header=False).replace(",", "   ").replace("\n", " \n  "), ("lon", "depth")),
        (saved(POINTS, sep="\t").replace("\t1", "\t\t1"), ("lon", "depth")),
        (saved(POINTS, header=False, sep=" ", float_format="%.17E").replace("E", "D"), ("x0", "x1")),
    ],
)
def test_coordinates_need_no_options(read, content, axes):
    network = read(content)
    assert (network.fingerprint, network.partition.axes) == (uq.from_trajectories(POINTS, M=6).fingerprint, axes)


@pytest.mark.parametrize(
    ("content", "line", "options", "bounds"),
    [
        ("x\ty\n1,234\t7\n2,500\t8\n", 2, {"decimal": "comma"}, ((1.234, 2.5), (7, 8))),
        ("x\ty\n1,234\t7\n2,500\t8\n", 2, {"decimal": "point"}, ((1234, 2500), (7, 8))),
        ("x;y\n12;7\n2.500;8\n", 2, {"decimal": "comma"}, ((12, 2500), (7, 8))),
        ("x;y\n" + "1;7\n" * 2000 + "2,500;8\n" + "1;7\n" * 40, 2002, {"decimal": "comma"}, ((1, 2.5), (7, 8))),
        ("1,25\n3,5\n", 1, {"decimal": "comma"}, ((1.25, 3.5),)),
        ("1,25\n3,5\n", 1, {"decimal": "point"}, ((1, 3), (5, 25))),
        ("0,1\n2.5,3.5\n4.5,5.5\n", 1, {"header": True}, ((2.5, 4.5), (3.5, 5.5))),
        ("u,v\n1,1e-6\n2.5,3.5\n4.5,5.5\n", 2, {"header": True}, ((2.5, 4.5), (3.5, 5.5))),
        ("u,v\nGain,20\n2.5,3.5\n4.5,5.5\n", 2, {"header": True}, ((2.5, 4.5), (3.5, 5.5))),
        ("0,1\n2.5,3.5\n4.5,5.5\n", 1, {"header": False}, ((0, 4.5), (1, 5.5))),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_ambiguous_names_its_line_and_option(read, content, line, options, bounds):
    with pytest.raises(uq.UnreadableData, match=f"data.csv, line {line}: .*`{next(iter(options))}`"):
        read(content)
    assert read(content, **options).bounds == bounds


def test_the_order_of_dates_is_proved_or_asked_for(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 4_000)
    content = "day,x\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(uq.UnreadableData, match=r"line 2: .*'01/02/2024'.*`date_order`"):
        read(content, time="day")
    assert [read(content, time="day", date_order=order).report["time_step"] / 86_400 for order in ("mdy", "dmy")] == [
        1,
        29,
    ]
    late = pd.DataFrame({"t": pd.date_range("2024-02-01", "2024-02-14", freq="20min")}).assign(x=lambda f: f.index % 5)
    content = saved(late, date_format="%d/%m/%Y %H:%M:%S")
    assert content.index("13/02") > 3 * text.BLOCK
    with pytest.raises(uq.UnreadableData, match=r"line 2: .*`date_order`"):
        read(content, time="t")
    assert read(content, time="t", date_order="dmy", bounds=(0, 5)).report["moves_counted"] == len(late) - 1
    # The first block lies within one day, so it leaves the order open, and a later one settles it.
    dense = pd.DataFrame({"t": pd.date_range("2024-03-12 20:00", periods=300, freq="min"), "x": np.arange(300) % 5})
    for spelling in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert read(saved(dense, date_format=spelling), time="t").report["date_format"] == spelling
    assert read("t,x\n9:59:59.5,1\n10:00:00,2\n", time="t").report["time_step"] == 0.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (after_row(CLEAN, "A7,2024-01-07,about 3,4"), r"line 10: in the column 'lon', 'about 3' is no number"),
        (after_row(CLEAN, "A7,2024-01-04,about 3,4", 1), "line 2: .*about 3.*looks like data"),
        (after_row(CLEAN, "A7,2024-13-01,3,4"), "line 10: .*'2024-13-01' is no time"),
        (after_row(CLEAN, "A7,now,3,4"), "line 10: .*'now' is no time"),
        (after_row(CLEAN, "A7,2024-01-07,3,5,4"), "line 10: there are 5 fields, not 4"),
        (after_row(CLEAN, "A7,2024-01-07,3,5,4,5"), "line 10: there are 6 fields, not 4"),
        (after_row(CLEAN, '"A7,2024-01-07,3,4'), "line 10: .*quotation mark"),
        (after_row(after_row(CLEAN, 'A7,2024-01-07,3,4"', 12), '"A7,2024-01-07,3,4'), "line 10: .*quotation mark"),
        (after_row(CLEAN, ",2024-01-07,3,4"), "line 10: the id is missing"),
        (after_row(CLEAN, "buoy id,time,depth,lon"), "line 10: .*'time' is no time"),
        (after_row(SPELLINGS["semicolons"], "A7;2024-01-07;3.25;4"), "line 10: .*decimal mark"),
        (after_row(SPELLINGS["blanks"], "A7 2024-01-07 4"), "line 10: there are 3 fields"),
        (SPELLINGS["notes"] + "A7,2024-02-07,x,4,\n", "line 122: "),
        (SPELLINGS["units in cells"] + "A7,2024-02-07,3,4 km\n", "line 62: .*'4 km' has another unit"),
        (SPELLINGS["currency"] + "A7,2024-02-07,€3,4\n", "line 62: .*'€3' has another unit"),
        (after_row(CLEAN, "A7,2024-01-07,3,4 W"), "line 10: .*'4 W' is no number"),
        (after_row(SPELLINGS["%Y%m%d%H"], "A7,2024023012,3,4"), "line 10: .*'2024023012' is no time"),
        (CLEAN + "Total,,12.5,900\n", "line 62: .*summary"),
        (saved(sep=";", decimal=",").replace(";", ","), "line 2: there are 6 fields under a header of 4"),
        (after_row(CLEAN, "A7\0,2024-01-07,3,4", 2), "line 3: .*damaged"),
        (HEADER, "no rows of numbers"),
        ("x" * 200_000, "a line of over 131,072 characters"),
        ("", "no rows of numbers"),
        (b"\x7fELF\0\0", "is no text"),
        (b"\x93NUMPY\x01\x00junk", "damaged"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_flaws_are_named(read, content, message):
    with pytest.raises(uq.UnreadableData, match=message):
        read(content, **OPTIONS)


def test_lines_are_counted_across_blocks(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 20_000)
    with pytest.raises(uq.UnreadableData, match="line 30002: ") as caught:
        read("x,y\n" + "0.25,0.5\n\n# note\n" * 10_000 + "1,oops\n")
    assert caught.value.line == 30_002


def test_missing_values_and_empty_rows(read):
    def counted(content, **options):
        network = read(content, **options)
        return network.report["moves_counted"], "empty_rows" in {each.code for each in network.warnings}

    for gap in ("NaN", "n/a", "#N/A", "#DIV/0!", '""', "inf"):
        assert counted(f"x\n1\n2\n{gap}\n3\n4\n\n") == (2, False)
    assert counted("x,y\n1,1\n2,2\n,5\n3,3\n4,4\n") == (2, False)
    for empty in ("", ","):
        content = f"x,y\n1,1\n2,2\n{empty}\n3,3\n4,4\n"
        assert [counted(content, empty_rows=way) for way in (None, "skip", "break")] == [(3, 1), (3, 0), (2, 0)]


def test_a_pickle_is_never_opened(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "opened").mkdir, ()

    np.save(tmp_path / "objects.npy", np.array([Trap()]), allow_pickle=True)
    for path in (tmp_path / "objects.npy", tmp_path / "absent.csv", tmp_path):
        with pytest.raises(uq.UnreadableData):
            uq.from_trajectories(path, M=4)
    assert not (tmp_path / "opened").exists()


@pytest.mark.process
def test_what_a_killed_import_unpacked_is_swept_by_the_next(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    (path := tmp_path / "data.gz").write_bytes(gzip.compress(saved(POINTS).encode()))
    code = f"""import ulamquest as uq
uq.from_trajectories({str(path)!r}, M=4, progress=lambda done, _: done and input("reading\\n"))"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(scratch)}}
    with subprocess.Popen([sys.executable, "-c", code], text=True, **pipes) as process:
        assert process.stdout.readline() == "reading\n"
        process.kill()
        process.wait()
    assert [each.read_text() for each in scratch.glob("*/*")] == [saved(POINTS)]
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    uq.from_trajectories(path, M=4)
    assert list(scratch.iterdir()) == []


def codes(network):
    return {each.code for each in network.warnings}


@pytest.mark.parametrize(
    ("parts", "options"),
    [
        ({"day": "%d/%m/%Y", "clock": "%I:%M %p"}, {}),
        ({"clock": "%H:%M:%S", "day": "%Y%m%d"}, {}),
        ({"day": "%Y-%m-%d", "hhmm": "%-H%M"}, {}),
        ({"day": "%Y-%m-%d", "hour": "%-H"}, {}),
        ({"year": "%Y", "month": "%b", "day": "%-d", "hour": "%-H", "minute": "%-M", "second": "%-S"}, {}),
        ({"day": "%-d", "month": "%-m", "year": "%Y", "hour": "%H"}, {}),
        ({"yy": "%y", "mm": "%m", "dd": "%d", "hh": "%H"}, {}),
        ({"jj": "%y", "mm": "%m", "tt": "%d", "hh": "%H"}, {"date_order": "ymd"}),
        ({"day, clock": "%Y-%m-%d %H:%M"}, {}),
    ],
)
def test_a_time_in_several_columns(read, tmp_path, parts, options):
    content = saved(FRAME.drop(columns="time").assign(**{n: FRAME.time.dt.strftime(f) for n, f in parts.items()})[::-1])
    options = OPTIONS | options
    from_text = read(content, **options | {"time": ",".join(parts)})
    from_frame = uq.from_trajectories(
        pd.read_csv(tmp_path / "data.csv", keep_default_na=False), **options | {"time": list(parts)}
    )
    for network in (from_text, from_frame):
        assert network.fingerprint == uq.from_trajectories(FRAME, **OPTIONS).fingerprint
        assert (network.report["time_step"], network.report["time_unit"]) == (43_200, "s")


def test_days_in_digits_keep_their_unit(read):
    content = "day,x\n20191230,0\n20191231,1\n20200101,2\n20200102,3\n20200103,4\n"
    assert [read(content, time="day", dt=dt).report["time_step"] for dt in (None, 2, "2d")] == [
        86_400,
        172_800,
        172_800,
    ]
    assert read("t,x\n1801010100,0\n1801010110,1\n", time="t").report["time_step"] == 10


@pytest.mark.parametrize(
    "name", ["BOM and CRLF", "titles", "notes", "empty rows", "blanks", "short rows first", "newest first"]
)
def test_small_blocks_give_the_same(read, monkeypatch, name):
    expected = uq.from_trajectories(FRAME, **OPTIONS).fingerprint
    monkeypatch.setattr(text, "BLOCK", 300)
    assert read(SPELLINGS[name], **OPTIONS).fingerprint == expected


def test_newest_first_is_turned_round_without_time(read):
    rows = [f"2019 12 {day} {day % 4} {day % 3}" for day in range(31, 20, -1)]
    backward, forward = (read("\n".join(["#yr mo dy u v", *each]), columns=["u", "v"]) for each in (rows, rows[::-1]))
    assert backward.fingerprint == forward.fingerprint
    assert (backward.report["newest_first"], forward.report["newest_first"]) == (True, False)
    options = {"id": "buoy id", "columns": "lon"}
    expected = uq.from_trajectories(FRAME, M=6, **options).fingerprint
    assert read(saved(FRAME[::-1]), **options).fingerprint == expected
    assert uq.from_trajectories(FRAME[::-1].rename(columns={"time": "fix"}), M=6, **options).fingerprint == expected
    many = pd.DataFrame({"who": np.arange(1_500) % 500, "time": -(np.arange(1_500) // 500), "u": RNG.random(1_500)})
    assert read(saved(many), id="who", columns="u").report["newest_first"]
    assert not read("T,u\n30,1\n20,2\n10,4\n", columns="u").report["newest_first"]  # a temperature


def test_an_id_that_nobody_named_is_not_passed_over(read):
    with pytest.raises(uq.InvalidRequest, match=r"'buoy id'.*`id`"):
        read(CLEAN, columns="lon")
    assert read(CLEAN, columns="lon", id="none").report["trajectories"] == 1


def test_units_that_look_like_numbers_in_a_short_file(read):
    for units in ("K,1e-6", "m,1"):
        assert read(f"u,v\n{units}\n2.5,30.5\n3.5,31.5\n").bounds == ((2.5, 3.5), (30.5, 31.5))
    assert read("u,v\n1,1\n2.5,30.5\n3.5,31.5\n").bounds == ((1, 3.5), (1, 31.5))


def test_names_that_are_too_few_are_matched_to_columns_only_after_numbered_rows(read):
    with pytest.raises(uq.UnreadableData, match="line 1: not each column has a name"):
        read(saved(POINTS.set_axis(POINTS.index**2), index=True, index_label=False), columns=["lon", "depth"])


@pytest.mark.parametrize("top", ["sep=,\nvolts", "A quiet morning\nvolts", "volts\n(V)", "volts\n-", "# a note\nvolts"])
def test_the_name_of_a_single_column(read, top):
    assert read(top + "\n1.5\n2.5\n0.5\n").partition.axes == ("volts",)


def test_missing_values_in_the_first_row_are_no_header(read):
    network = read("NaN,NaN\n1.5,2.5\n2.5,3.5\nNaN,NaN\n3.5,1.5\n0.5,0.5\n")
    assert (network.partition.axes, network.report["moves_counted"]) == (("x0", "x1"), 2)


def test_a_spreadsheets_serial_dates(read):
    days = (FRAME.time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    dated, timed = (saved(FRAME.drop(columns="time").assign(**{name: days})) for name in ("Date", "time"))
    with pytest.raises(uq.UnreadableData, match=r"line 2: 45296.*`date_format`"):
        read(timed, **OPTIONS)
    expected = uq.from_trajectories(FRAME, dt="6h", **OPTIONS).fingerprint
    for content, options in ((dated, {"time": "Date"}), (timed, {"date_format": "excel"})):
        for dt in ("6h", 0.25):
            network = read(content, dt=dt, **OPTIONS | options)
            assert (network.fingerprint, network.link_time, network.time_unit) == (expected, 21_600, "s")
    plain = read(timed, date_format="number", **OPTIONS).report
    assert (plain["time_step"], plain["time_unit"]) == (0.5, None)
    assert read("time (s),x\n45296.0,1\n45296.5,2\n", time="time").report["time_unit"] is None


@pytest.mark.parametrize("word", ["-------", "#WERT!"])
def test_rare_words_for_missing_are_refused_with_the_option_that_reads_them(read, word):
    content = f"u,v\n1.5,2\n2.5,3\n3.5,{word}\n0.5,1\n1.5,2\n"
    with pytest.raises(uq.UnreadableData, match=r"line 4: .*`missing`"):
        read(content)
    assert read(content, missing=word).report["moves_counted"] == 2


def test_words_for_missing(read):
    network = read("u;v\nXX;XX\n1,5;2\n2,5;3\n-7,25;1\n3,5;4\n4,5;XX\n", missing=["XX", -7.25])
    assert (network.report["moves_counted"], network.report["rows_missing"]) == (1, 3)


@pytest.mark.parametrize("top", ["lon,depth\n", "\ufeffA title\nlon,depth\n(deg),(m)\n", "# lon,depth\n"])
@pytest.mark.parametrize("between", ["", "\n"])
def test_a_repeated_header_starts_a_trajectory(read, top, between):
    runs = [POINTS[:9], POINTS[9:40], POINTS[40:]]
    network = read(between.join(top + saved(each, header=False) for each in runs))
    assert network.fingerprint == uq.from_trajectories(runs, M=6).fingerprint
    assert (network.report["trajectories"], "empty_rows" in codes(network)) == (3, False)


def test_a_title_that_comes_again_is_no_row_of_the_columns_that_are_used(read):
    runs = [POINTS[:9], POINTS[9:]]
    content = "".join(f"Run\t{n}\n" + saved(each, header=False, sep="\t") for n, each in enumerate(runs))
    report = read(content, columns=1, header=True).report
    assert (report["trajectories"], report["rows_read"]) == (2, 60)


def test_progress_is_told_file_by_file(tmp_path):
    (path := tmp_path / "data.csv").write_text(saved(POINTS))
    shares = []
    uq.from_trajectories([path] * 4, M=6, progress=lambda done, total: shares.append(done / total))
    assert {0.25, 0.5, 0.75, 1} <= set(shares)


@pytest.mark.parametrize(
    ("top", "index", "options"),
    [
        ("# trajectory {}\n", False, {}),
        ("# rate=1e-0{}\n", False, {}),
        ("# seed {}\n# lon depth\n", False, {}),
        ("Run,{}\n", False, {"header": True}),
        ("0,1\n", False, {"header": True}),
        (",0,1\n", True, {}),
        (",450,520\n", True, {}),
        ("step,0,1\n", True, {"columns": [1, 2], "header": True}),
    ],
)
def test_any_line_from_above_the_data_starts_a_trajectory(read, top, index, options):
    runs = [POINTS[:9], POINTS[9:40], POINTS[40:]]
    network = read(
        "".join(top.format(n) + saved(each, header=False, index=index) for n, each in enumerate(runs)), **options
    )
    assert network.fingerprint == uq.from_trajectories(runs, M=6).fingerprint
    assert (network.report["trajectories"], network.report["rows_read"]) == (3, 60)


def test_comments_that_may_hide_a_misreading_are_refused(read):
    rows = saved(POINTS, header=False)
    with pytest.raises(uq.UnreadableData, match=r"line 62: .*in another order"):
        read(f"# lon depth\n{rows}# depth lon\n{rows}")
    for hashed, separator in (("A7", ","), ("NA", "\t")):
        with pytest.raises(uq.UnreadableData, match=f"'#{hashed}.*may be a row or a comment"):
            read(saved(sep=separator).replace(hashed, "#" + hashed), **OPTIONS)
    assert read(CLEAN.replace("A7", '"#A7"'), **OPTIONS).report["rows_read"] == 60


def test_shuffled_rows_are_sorted_by_a_time_that_nobody_named(read):
    spots = FRAME.assign(FRAME=np.arange(60) // 2).drop(columns="time")
    options = {"id": "buoy id", "columns": ["lon", "depth"]}
    assert (
        read(saved(spots.sample(frac=1, random_state=0)), **options).fingerprint == read(CLEAN, **OPTIONS).fingerprint
    )
    warm = spots.rename(columns={"FRAME": "t"}).assign(t=RNG.normal(20, 1, 60))
    assert read(saved(warm), **options).fingerprint == read(CLEAN, **OPTIONS).fingerprint


@pytest.mark.parametrize("name", ["MMSI", "individual-local-identifier", "platform_code"])
def test_an_id_that_nobody_named_is_not_passed_over_in_joined_files(read, name):
    day = CLEAN.replace("buoy id", name)
    with pytest.raises(uq.InvalidRequest, match=f"'{name}'.*`id`"):
        read(day + day, columns="lon")
    one_each = "".join(saved(each).replace("buoy id", name) for _, each in FRAME.groupby("buoy id"))
    assert read(one_each, columns="lon").report["trajectories"] == 2


def test_ids_and_times_may_come_again_in_a_later_run(read):
    assert read(CLEAN + CLEAN, **OPTIONS).fingerprint == uq.from_trajectories([FRAME] * 2, **OPTIONS).fingerprint


def test_a_trajectory_goes_on_into_the_block_where_another_run_starts(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 700)
    assert read(CLEAN + CLEAN, **OPTIONS).report["trajectories"] == 4


def test_the_order_of_dates_does_not_change_from_block_to_block(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 100)
    days = [f"{day:02}.01.2024" for day in range(1, 13)] + ["01.14.2024"]
    with pytest.raises(uq.UnreadableData, match=r"line 14: '01.14.2024' is no time"):
        read("t,x\n" + "".join(f"{day},{n}\n" for n, day in enumerate(days)), time="t", dt="1d")


def test_a_column_of_one_word_is_left_out_while_it_stays_so(read):
    content = "site,x\n" + "Kiel,0.5\nKiel,1.5\n" * 600
    assert read(content).partition.axes == ("x",)
    with pytest.raises(uq.InvalidRequest, match=r"'site'.*`id`"):
        read(content + "Oslo,2.5\n")


def test_files_that_start_alike_are_still_read_each_as_it_is(tmp_path):
    contents = [
        "# run 1\n" + saved(POINTS),
        "# run 22\n" + saved(POINTS),
        "# run 3\n" + saved(POINTS[["depth", "lon"]]),
        saved(POINTS, sep=";"),
        saved(POINTS, sep=";", decimal=","),
        saved(POINTS, header=False),
        "# one more note\n" + saved(POINTS, header=False),
    ]
    for n, content in enumerate(contents):
        (tmp_path / f"{n}.csv").write_text(content)
    network = uq.from_trajectories(sorted(tmp_path.iterdir()), M=6)
    assert network.fingerprint == uq.from_trajectories([POINTS] * len(contents), M=6).fingerprint


TIMED = saved(POINTS.set_axis(np.arange(60) / 4), index=True, header=False, sep="\t")


@pytest.mark.parametrize(
    "content",
    [
        "#! FIELDS time lon depth\n" + TIMED,
        '@ title "By 2 pulls"\n@ xaxis label "Time (ns)"\n@TYPE xy\n@ s1 legend "depth"\n@ s0 legend "lon"\n'
        + TIMED
        + "&\n",
        "LabVIEW Measurement\t\n***End_of_Header***\nSamples\t60\t60\nX0\t0.5\t0.5\n***End_of_Header***\n"
        "X_Value\tlon\tdepth\tComment\n" + TIMED,
    ],
    ids=["PLUMED", "GROMACS", "LabVIEW"],
)
def test_programs_that_describe_their_columns(read, content):
    network = read(content)
    assert network.fingerprint == uq.from_trajectories(POINTS, M=6).fingerprint
    assert (network.partition.axes, network.report["time_step"], network.report["time_unit"]) == (
        ("lon", "depth"),
        0.25,
        None,
    )


def test_plumeds_periods_and_restarts(read):
    run = "#! FIELDS time d chi\n#! SET min_chi 0\n#! SET max_chi 2*pi\n0 1.5 6.1\n5 2.5 0.2\n10 3.5 0.4\n"
    network = read(run + run)
    assert (network.bounds, network.partition.periodic) == (((1.5, 3.5), (0, 2 * np.pi)), (False, True))
    assert network.report["moves_counted"] == 4
    assert read(run, bounds=[None, (0, 1)]).partition.periodic == (False, False)
    assert read(run, columns="chi", bounds=("-π", "pi")).partition.periodic == (True,)
    with pytest.raises(uq.UnreadableData, match="line 7"):
        read(run + run.replace("d chi", "chi d"))


def test_gromacs_projections_are_coordinates_and_other_sets_are_asked_about(read):
    def sets(title, label):
        return f'@ title "{title}"\n' + "".join(
            f'@ with g{n}\n@ yaxis label "{label} {n + 1}"\n{saved(POINTS[name], index=True, header=False, sep=" ")}&\n'
            for n, name in enumerate(POINTS)
        )

    network = read(sets("projection on eigenvectors (nm)", "vec"))
    assert (network.fingerprint, network.partition.axes) == (
        uq.from_trajectories(POINTS, M=6).fingerprint,
        ("vec1", "vec2"),
    )
    with pytest.raises(uq.UnreadableData, match=r"line 67: another set.*`empty_rows`"):
        read(sets("Distances", "d"))
    assert read(sets("Distances", "d"), empty_rows="break").report["trajectories"] == 2


def test_labviews_second_time_column_is_no_axis(read):
    def logged(rate):
        frame = POINTS.assign(t=np.arange(60) / 4, u=np.arange(60) / rate)[["t", "lon", "u", "depth"]]
        top = "LabVIEW Measurement\t\n***End_of_Header***\nX_Value\tlon\tX_Value\tdepth\tComment\n"
        return top + saved(frame, header=False, sep="\t")

    network = read(logged(4))
    assert (network.fingerprint, network.report["time_step"]) == (uq.from_trajectories(POINTS, M=6).fingerprint, 0.25)
    with pytest.raises(uq.UnreadableData, match="line 5: the channels have different times"):
        read(logged(8))


def test_no_row_of_data_is_taken_for_a_title_or_a_header(read):
    with pytest.raises(uq.UnreadableData, match="line 2: "):
        read("volts\nabout 3.5\n1.5\n2.5\n0.5\n")
    with pytest.raises(uq.UnreadableData, match=r"line 2: .*looks like data.*`header`"):
        read(after_row(BODY, HEADER), **OPTIONS)
    assert read("0,1\n2,3.5\n0,1\n4,5.5\n", header=True).report["moves_counted"] == 2


@pytest.mark.parametrize(
    ("first", "second", "trajectories"),
    [
        ("# mouse brown", "# mouse grey", 2),
        ("# eps=0.001", "# eps=1e-05", 2),
        ("# Mon Jan 1 2024", "# Tue Feb 6 2024", 2),
        ("#\n# my log\n#", "#\n# battery checked\n#", 1),
    ],
)
def test_a_comment_starts_a_trajectory_only_if_it_is_like_the_first(read, first, second, trajectories):
    rows = saved(POINTS, header=False)
    assert read(f"{first}\n{rows}{second}\n{rows}").report["moves_counted"] == 120 - trajectories


@pytest.mark.parametrize("error", ["#NV", "#N/D", "#¡DIV/0!", "#ДЕЛ/0!", "#Н/Д", "########"])
def test_a_spreadsheets_error_in_another_language_is_no_comment(read, error):
    content = after_row(saved(POINTS, sep=";", decimal=","), f"{error};12,5")
    assert read(content, missing=error).fingerprint == uq.from_trajectories([POINTS[:8], POINTS[8:]], M=6).fingerprint
    with pytest.raises(uq.UnreadableData, match="line 10: "):
        read(content)


NUMBERED = saved(POINTS, header=False, index=True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("t,x,y\n" + NUMBERED.replace("\n", ",7\n"), {"columns": "x"}, "line 1: not each column has a name"),
        ("n,x,y\n" + NUMBERED.replace("\n", ",\n", 55).replace("\n59,", ",ok\n59,"), {"columns": "x"}, "line 1: not"),
        ("lon,depth\n" + saved(POINTS[::2], header=False, index=True), {}, "line 1: not each column has a name"),
        (saved(pd.concat([POINTS] * 2, keys=[0, 1]), index=True), {}, "line 1: not each column has a name"),
        (saved(POINTS, header=False) + "2.5,\n" * 40, {}, "line 1: the column 'x1' has numbers in only some rows"),
        ("1.5,\n2.5,\n" * 20_000 + "1.5,3.5\n", {}, "line 40001: the column 'x1' has numbers in only some rows"),
        ("0,1\n" + saved(POINTS, header=False) + "2.5,\n", {}, "line 1: '0,1' may be a header"),
        (saved(pd.concat([POINTS, POINTS.agg(["mean", "std"])]), index=True), {}, "line 62: .*summary"),
        (CLEAN + "Grand Total,,12.5,900\n,,,\n# end\n", {"columns": "lon", "id": "none"}, "line 62: .*summary"),
        (f"Site,A\nch1,ch2\n{NUMBERED}Site,A\nch2,ch1\n{NUMBERED}", {}, "line 64: .*in another order"),
        (f"# run 1\n# n x y\n{NUMBERED}# run 2\n# n y x\n{NUMBERED}", {}, "line 64: .*in another order"),
    ],
    ids=range(11),
)
def test_columns_and_rows_that_may_be_something_else_are_refused(read, content, options, message):
    with pytest.raises(uq.UnreadableData, match=message):
        read(content, **options)


def test_what_only_looks_like_those_is_read(read):
    expected = uq.from_trajectories(POINTS, M=6).fingerprint
    assert read("Two words\n" + NUMBERED.replace(",", " "), time=0).fingerprint == expected
    noted = saved(POINTS.assign(note=["first\n\nsecond", *[""] * 59]))
    assert read(noted, columns=["lon", "depth"], empty_rows="break").fingerprint == expected
    assert read(CLEAN.replace("NA,", "Mean,"), **OPTIONS).report["trajectories"] == 2
