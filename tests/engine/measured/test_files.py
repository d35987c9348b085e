import numpy as np
import pandas as pd
import pytest

import ulamquest as uq
from ulamquest.engine.measured.text import BLOCK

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
            "%Y-%m-%dT%H:%M:%S.%f+02:00",
        )
    },
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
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
        ("# lon depth\n" + saved(POINTS, header=False).replace(",", "   ").replace("\n", " \n  "), ("lon", "depth")),
        (saved(POINTS, sep="\t").replace("\t1", "\t\t1"), ("lon", "depth")),
        (saved(POINTS, header=False, sep=" ", float_format="%.17E").replace("E", "D"), ("x0", "x1")),
    ],
)
def test_coordinates_need_no_options(read, content, axes):
    network = read(content)
    assert (network.fingerprint, network.grid.axes) == (uq.from_trajectories(POINTS, M=6).fingerprint, axes)


@pytest.mark.parametrize(
    ("content", "line", "options", "bounds"),
    [
        ("x\ty\n1,234\t7\n2,500\t8\n", 2, {"decimal": "comma"}, ((1.234, 2.5), (7, 8))),
        ("x\ty\n1,234\t7\n2,500\t8\n", 2, {"decimal": "point"}, ((1234, 2500), (7, 8))),
        ("x;y\n12;7\n2.500;8\n", 3, {"decimal": "comma"}, ((12, 2500), (7, 8))),
        ("x;y\n" + "1;7\n" * 2000 + "2,500;8\n", 2002, {"decimal": "comma"}, ((1, 2.5), (7, 8))),
        ("1,25\n3,5\n", 1, {"decimal": "comma"}, ((1.25, 3.5),)),
        ("1,25\n3,5\n", 1, {"decimal": "point"}, ((1, 3), (5, 25))),
        ("0,1\n2.5,3.5\n4.5,5.5\n", 1, {"header": True}, ((2.5, 4.5), (3.5, 5.5))),
        ("0,1\n2.5,3.5\n4.5,5.5\n", 1, {"header": False}, ((0, 4.5), (1, 5.5))),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_ambiguous_names_its_line_and_option(read, content, line, options, bounds):
    with pytest.raises(uq.UnreadableData, match=f"data.csv, line {line}: .*--{next(iter(options))}"):
        read(content)
    assert read(content, **options).bounds == bounds


def test_the_order_of_dates_is_proved_or_asked_for(read):
    content = "day,x\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(uq.UnreadableData, match=r"line 2: .*'01/02/2024'.*--date-order"):
        read(content, time="day")
    assert [read(content, time="day", date_order=order).report["time_step"] / 86_400 for order in ("mdy", "dmy")] == [
        1,
        29,
    ]
    late = pd.DataFrame({"t": pd.date_range("2024-02-01", "2024-02-14", freq="20s")}).assign(x=lambda f: f.index % 5)
    text = saved(late, date_format="%d/%m/%Y %H:%M:%S")
    assert text.index("13/02") > BLOCK
    assert read(text, time="t", bounds=(0, 5)).report["moves_counted"] == len(late) - 1
    assert read("t,x\n9:59:59.5,1\n10:00:00,2\n", time="t").report["time_step"] == 0.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (after_row(CLEAN, "A7,2024-01-07,about 3,4"), r"line 10: in the column 'lon', 'about 3' is no number"),
        (after_row(CLEAN, "A7,2024-01-04,about 3,4", 1), "line 2: .*'about 3'"),
        (after_row(CLEAN, "A7,2024-13-01,3,4"), "line 10: .*'2024-13-01' is no time"),
        (after_row(CLEAN, "A7,now,3,4"), "line 10: .*'now' is no time"),
        (after_row(CLEAN, "A7,2024-01-07,3,5,4"), "line 10: there are 5 fields, not 4"),
        (after_row(CLEAN, "A7,2024-01-07,3,5,4,5"), "line 10: there are 6 fields, not 4"),
        (after_row(CLEAN, '"A7,2024-01-07,3,4'), "line 10: .*quotation mark"),
        (after_row(CLEAN, ",2024-01-07,3,4"), "line 10: the id is missing"),
        (after_row(CLEAN, HEADER), "line 10: .*'lon' is no number"),
        (after_row(SPELLINGS["semicolons"], "A7;2024-01-07;3.25;4"), "line 10: .*decimal mark"),
        (after_row(SPELLINGS["blanks"], "A7 2024-01-07 4"), "line 10: there are 3 fields"),
        (SPELLINGS["notes"] + "A7,2024-02-07,x,4,\n", "line 122: "),
        (CLEAN + "Total,,12.5,900\n", "line 62: .*summary"),
        (saved(sep=";", decimal=",").replace(";", ","), "line 2: there are 6 fields under a header of 4"),
        (HEADER, "no rows of numbers"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04\0\0", "is no text"),
        (b"\x93NUMPY\x01\x00junk", "damaged"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_flaws_are_named(read, content, message):
    with pytest.raises(uq.UnreadableData, match=message):
        read(content, **OPTIONS)


def test_lines_are_counted_across_blocks(read):
    with pytest.raises(uq.UnreadableData, match="line 300002: ") as caught:
        read("x,y\n" + "0.25,0.5\n\n# note\n" * 100_000 + "1,oops\n")
    assert caught.value.line == 300_002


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
