"""The same tracks in every format, each written by a library, against moves that are counted here."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections import Counter
from functools import partial
from itertools import pairwise

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
import scipy.io
import xarray
import xlwt

import ulamquest as uq
from ulamquest.engine.measured.readers import ragged

from support import COMMAND

RNG, LENGTHS = np.random.default_rng(4), [40, 17, 28]
TRACKS = [RNG.integers(0, 40, (length, 2)) / 4 + 0.125 for length in LENGTHS]
WHO, HOURS = np.repeat([0, 1, 2], LENGTHS), np.concatenate([6 * np.arange(length) for length in LENGTHS])
X, Y = np.concatenate(TRACKS).T
FRAME = pd.DataFrame({"who": WHO, "time": pd.Timestamp("2020-02-27") + pd.to_timedelta(HOURS, "h"), "x": X, "y": Y})
CSV = FRAME.to_csv(index=False).encode()
EXPECTED = Counter(move for track in TRACKS for move in pairwise(map(tuple, (track // 2).astype(int).tolist())))
GRID, TABLE = {"M": 5, "bounds": (0, 10)}, {"id": "who", "time": "time"}
VECTORS = {"who": WHO, "time": HOURS * 3_600.0, "x": X, "y": Y}


def moves(network):
    cells, counts = list(map(tuple, network.cells.tolist())), network.to_scipy(values="counts").tocoo()
    return {(cells[u], cells[v]): n for u, v, n in zip(counts.row, counts.col, counts.data, strict=True)}


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def tarred(path):
    with tarfile.open(path, "w:gz") as archive:
        (entry := tarfile.TarInfo("../tracks.csv")).size = len(CSV)
        archive.addfile(entry, io.BytesIO(CSV))
        (link := tarfile.TarInfo("more.csv")).type, link.linkname = tarfile.SYMTYPE, "../tracks.csv"
        archive.addfile(link)


def npz(path, **arrays):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def xlsx(path, more=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the cruise"])
    for name in ("Tracks", *more):
        sheet = book.create_sheet(name)
        for row in (["Spring"], [], [None, *FRAME], *([None, *row] for row in FRAME.astype(object).to_numpy())):
            sheet.append(row)
    book.save(path)


def xls(path):
    sheet, dated = (book := xlwt.Workbook()).add_sheet("Tracks"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for r, row in enumerate([list(FRAME), *FRAME.astype(object).to_numpy()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value, *[dated] * (c == 1))
    book.save(path)


def mat(path, arrays, **how):
    scipy.io.savemat(path, arrays, appendmat=False, **how)


def mat73(path, fill):
    """As MATLAB lays it out: a header of its own before the HDF5, and arrays by columns."""
    with h5py.File(path, "w", userblock_size=512) as root:
        fill(root)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def stored73(group, name, kind=b"double", **how):
    (array := group.create_dataset(name, **how)).attrs["MATLAB_class"] = np.bytes_(kind)
    return array


def struct73(root):
    (group := root.create_group("s")).attrs["MATLAB_class"] = np.bytes_(b"struct")
    for name, values in VECTORS.items():
        stored73(group, name, data=values[None, :], compression="gzip")


def cells73(root):
    references = [[stored73(root, f"#refs#/{n}", data=track.T).ref] for n, track in enumerate(TRACKS)]
    stored73(root, "c", b"cell", data=np.array(references, h5py.ref_dtype))


def cf(path, layout, format="NETCDF4"):
    """x is packed into integers, y has NetCDF's own fill value, and times are in days."""
    with netCDF4.Dataset(path, "w", format=format) as root:
        root.createDimension("traj", 3)
        root.createDimension("obs", 45 if "arrays" in layout else len(X))
        dims = {"arrays": ("traj", "obs"), "arrays by time": ("obs", "traj")}.get(layout, ("obs",))
        names = root.createVariable("name", "i4", ("traj",))
        names[:], names.cf_role = [70, 80, 90], "trajectory_id"
        order = np.argsort(HOURS, kind="stable") if layout == "indexed" else slice(None)
        if layout == "contiguous":
            sizes = root.createVariable("sizes", "i4", ("traj",))
            sizes[:], sizes.sample_dimension = LENGTHS, "obs"
        elif layout == "indexed":
            owner = root.createVariable("owner", "i2", ("obs",))
            owner[:], owner.instance_dimension = WHO[order], "traj"
        time, x = root.createVariable("t", "f8", dims), root.createVariable("x", "i2", dims, fill_value=-1)
        time.units, time.calendar, x.scale_factor, x.add_offset = "days since 1950-01-01", "360_day", 0.125, -3.0
        for variable, values in ((time, 25_000.1 + HOURS / 24), (x, X), (root.createVariable("y", "f4", dims), Y)):
            if len(dims) == 1:
                variable[:] = values[order]
            for who, length in enumerate(LENGTHS if len(dims) == 2 else ()):
                variable[(who, slice(length))[:: 1 if dims[0] == "traj" else -1]] = values[who == WHO]


def padded(values):
    """A row for each trajectory."""
    return pd.Series(values, [WHO, HOURS]).unstack().to_numpy()


def by_step(path):
    """As GNOME writes it: all the particles of one time, then those of the next."""
    order, hours = np.argsort(HOURS, kind="stable"), np.unique(HOURS)
    variables = {name: ("data", values[order]) for name, values in {"id": WHO, "x": X, "y": Y}.items()}
    counts = ("time", np.bincount(HOURS // 6), {"ragged_row_count": "particles at each time"})
    time = ("time", hours, {"units": "hours since 2020-01-01"})
    xarray.Dataset(variables | {"particle_count": counts}, {"time": time}).to_netcdf(path, engine="netcdf4")


def parcels():
    arrays = {"y": padded(Y), "x": padded(X), "z": padded(0 * X)}
    time = (("trajectory", "obs"), padded(HOURS * 3_600.0), {"units": "seconds since 2020-01-01"})
    variables = {name: (("trajectory", "obs"), values) for name, values in arrays.items()}
    return xarray.Dataset(variables | {"time": time}, attrs={"parcels_version": "3"})


def zarr_zip(path):
    parcels().to_zarr(folder := path.parent / "store" / "out.zarr", zarr_format=2)
    shutil.move(shutil.make_archive(folder.parent, "zip", folder.parent), path)


def gpx(path):
    point = '<trkpt lon="{0.x}" lat="{0.y}"><time>{0.time:%Y-%m-%dT%H:%M:%S}Z</time></trkpt>'.format
    segments = ("".join(map(point, rows.itertuples())) for _, rows in FRAME.groupby("who"))
    tracks = "<trk><trkseg>{}</trkseg><trkseg>{}</trkseg></trk><trk><trkseg>{}</trkseg></trk>".format(*segments)
    path.write_text(f'<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{tracks}</gpx>')


def geojson(path):
    first, *others = (each.tolist() for each in TRACKS)
    shapes = {"Point": first[0], "LineString": first, "MultiLineString": others}
    features = [{"type": "Feature", "geometry": {"type": kind, "coordinates": each}} for kind, each in shapes.items()]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def without_its_index(path):
    stored = pyarrow.Table.from_pandas(FRAME.set_index(pd.Index(X * 8, dtype=int)))
    pyarrow.parquet.write_table(stored.drop_columns("__index_level_0__"), path)


XY = {"columns": ["x", "y"]}
CELLS = np.array([*TRACKS, None], object)[:-1]
FORMATS = {
    "gzip": (lambda path: path.write_bytes(gzip.compress(CSV)), TABLE),
    "bz2": (lambda path: path.write_bytes(bz2.compress(CSV)), TABLE),
    "xz": (lambda path: path.write_bytes(lzma.compress(CSV)), TABLE),
    "tar": (tarred, TABLE),
    "zip": (
        partial(
            zipped,
            members={"README.txt": "Tracks", "__MACOSX/._0.csv": b"\0", "all/": ""}
            | {f"all/{who}.csv": rows.to_csv(index=False) for who, rows in FRAME.groupby("who")},
        ),
        TABLE,
    ),
    "npz of columns": (partial(npz, **VECTORS | {"time": FRAME.time.to_numpy(), "rate": 4}), TABLE),
    "npz with a matrix": (partial(npz, who=WHO, xy=np.c_[X, Y], other=[1, 2]), {"id": "who", "variable": "xy"}),
    "parquet": (lambda path: FRAME.set_index("time").tz_localize("Asia/Tokyo").to_parquet(path), {"id": "who"}),
    "parquet without its index": (without_its_index, TABLE),
    "parquet of (time, who)": (lambda path: FRAME.set_index(["time", "who"]).sort_index().to_parquet(path), {}),
    "npz of matrices": (partial(npz, x=padded(X), y=padded(Y)), XY | {"id": "rows"}),
    "mat of matrices": (
        partial(mat, arrays={"x": padded(X).T, "y": padded(Y).T, "time": np.arange(40) * 21_600}),
        XY | {"time": "time"},
    ),
    "netcdf by step": (by_step, {}),
    "zarr": (zarr_zip, {}),
    "gpx": (gpx, {}),
    "geojson": (geojson, {}),
    "xlsx": (xlsx, TABLE),
    "xls": (xls, TABLE),
    "mat": (partial(mat, arrays={"all": np.c_[WHO, X, Y], "rate": 4, "note": "hello"}), {"id": 0}),
    "mat of columns": (partial(mat, arrays=VECTORS, do_compression=True), TABLE | {"columns": ["x", "y"]}),
    "mat struct": (partial(mat, arrays={"s": VECTORS}), TABLE),
    "mat cells": (partial(mat, arrays={"c": CELLS, "other": [1, 2]}), {"variable": "c"}),
    "mat 7.3 struct": (partial(mat73, fill=struct73), TABLE),
    "mat 7.3 cells": (partial(mat73, fill=cells73), {}),
    "netcdf arrays": (partial(cf, layout="arrays"), {}),
    "netcdf arrays by time": (partial(cf, layout="arrays by time"), {}),
    "netcdf contiguous": (partial(cf, layout="contiguous"), {}),
    "netcdf indexed": (partial(cf, layout="indexed"), {"id": "name", "time": "t"}),
    "netcdf 3": (partial(cf, layout="contiguous", format="NETCDF3_CLASSIC"), {"id": "name"}),
    "netcdf of a frame": (lambda path: FRAME.to_xarray().to_netcdf(path, engine="netcdf4"), TABLE),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "upload"


@pytest.mark.parametrize(("write", "options"), FORMATS.values(), ids=FORMATS)
@pytest.mark.long
def test_every_format_gives_the_same_moves_and_is_refused_if_cut(path, monkeypatch, write, options):
    (scratch := path.parent / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    write(path)
    network = uq.from_trajectories(path, **GRID, **options)
    assert (moves(network), network.report["trajectories"]) == (EXPECTED, 3)
    assert network.report["time_step"] == (21_600 if "time" in options or network.report["time_unit"] else None)
    whole = path.read_bytes()
    for share in (0.2, 0.6, 0.9):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(uq.UnreadableData, match="upload"):
            uq.from_trajectories(path, **GRID, **options)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("layout", ["arrays", "arrays by time", "contiguous", "indexed"])
def test_datasets_decoded_or_not_and_in_small_slabs(path, monkeypatch, layout):
    cf(path, layout)
    monkeypatch.setattr(ragged, "FRAME_ROWS", 32)
    for how in ({"decode_cf": False}, {"decode_times": False} if "arrays" in layout else {}):
        network = uq.from_trajectories([xarray.load_dataset(path, **how)], **GRID)
        assert (moves(network), network.partition.axes) == (EXPECTED, ("x", "y"))
        assert (network.report["time_step"], network.report["time_unit"]) == (21_600, "s")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated")
def test_a_zarr_folder(path, version):
    parcels().to_zarr(path, zarr_format=version)
    assert moves(uq.from_trajectories(path, **GRID)) == EXPECTED


@pytest.mark.parametrize("name", ["x", "who"])
def test_a_zarr_store_is_never_unpickled(path, name):
    class Trap:
        def __reduce__(self):
            return (path.parent / "opened").mkdir, ()

    parcels().assign(who=("trajectory", np.array(["a", "b", "c"], object))).to_zarr(path, zarr_format=2)
    about = json.loads((path / name / ".zarray").read_text())
    (path / name / ".zarray").write_text(json.dumps(about | {"compressor": {"id": "pickle"}}))
    next((path / name).glob("0*")).write_bytes(pickle.dumps(Trap()))
    with pytest.raises(uq.UnreadableData):
        uq.from_trajectories(path, id="who", **GRID)
    assert not (path.parent / "opened").exists()


def test_matrices_ask_which_way_the_tracks_run(path):
    npz(path, x=padded(X).T, y=padded(Y).T)
    with pytest.raises(uq.InvalidRequest, match="`rows`"):
        uq.from_trajectories(path, **GRID, **XY)
    assert moves(uq.from_trajectories(path, id="columns", **GRID, **XY)) == EXPECTED


def test_no_packed_file_loses_its_rest(path):
    first, rest = CSV[:900], CSV[900:]
    for whole in (lzma.compress(first) + bytes(8) + lzma.compress(rest), bz2.compress(first) + bz2.compress(rest)):
        path.write_bytes(whole)
        assert moves(uq.from_trajectories(path, **GRID, **TABLE)) == EXPECTED
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name in ("a.csv", "b.csv"):
            (entry := tarfile.TarInfo(name)).size = len(CSV)
            second = archive.offset
            archive.addfile(entry, io.BytesIO(CSV))
    damaged = [compress(first) + b"?" + compress(rest)[1:] for compress in (gzip.compress, bz2.compress, lzma.compress)]
    damaged += [bz2.compress(first) + bz2.compress(rest)[:30] + bytes(4) + bz2.compress(rest)[34:]]
    for content in (*damaged, stream.getvalue()[:second], stream.getvalue()[: second + 200]):
        path.write_bytes(content)
        with pytest.raises(uq.UnreadableData, match="cut short or damaged"):
            uq.from_trajectories(path, **GRID, **TABLE)


def test_the_bounds_of_times_are_no_coordinate(path):
    hours = np.arange(40) * 6.0
    time = ("time", hours, {"units": "hours since 2020-01-01", "bounds": "edges"})
    variables = {"edges": (("time", "nv"), hours[:, None] + [-3, 3]), "x": ("time", TRACKS[0][:, 0])}
    xarray.Dataset(variables, {"time": time}).to_netcdf(path, engine="netcdf4")
    assert uq.from_trajectories(path, M=5).fingerprint == uq.from_trajectories(TRACKS[0][:, 0], M=5).fingerprint


def test_unsigned_bytes_keep_their_valid_range(path):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as root:
        root.createDimension("time", 5)
        level = root.createVariable("level", "i1", ("time",))
        level[:] = np.uint8([10, 200, 253, 240, 130]).view("i1")
        level.setncatts({"_Unsigned": "true", "valid_range": np.uint8([0, 250]).view("i1")})
    network = uq.from_trajectories(path, M=3)
    assert (network.bounds, network.report["moves_counted"]) == (((10, 240),), 2)


def test_ragged_arrays_with_unwritten_slots_or_a_misnamed_dimension(path):
    with netCDF4.Dataset(path, "w") as root:
        root.createDimension("traj", 3)
        root.createDimension("obs", 100)
        (owner := root.createVariable("owner", "i4", ("obs",))).instance_dimension = "traj"
        for variable, values in ((owner, WHO), *((root.createVariable(n, "f8", ("obs",)), FRAME[n]) for n in "xy")):
            variable[: len(X)] = values
    network = uq.from_trajectories(path, **GRID)
    assert (moves(network), network.report["rows_empty"]) == (EXPECTED, 15)
    sizes = ("traj", LENGTHS, {"sample_dimension": "traj"})
    dataset = xarray.Dataset({"x": ("obs", X), "y": ("obs", Y), "rowsize": sizes})
    assert moves(uq.from_trajectories(dataset, **GRID)) == EXPECTED


def test_a_frames_index_tells_trajectories_apart():
    mixed = FRAME.sort_values("time")
    for frame in (mixed.set_index(["time", "who"]), mixed.set_index(["who", "time"])):
        assert moves(uq.from_trajectories(frame, **GRID)) == EXPECTED
    points = [pd.DataFrame(each) for each in TRACKS]
    for frame, id in ((pd.concat(points, keys=[7, 8, 9]), "level_0"), (FRAME.set_index("who")[["x", "y"]], "who")):
        with pytest.raises(uq.InvalidRequest, match="`id`"):
            uq.from_trajectories(frame, **GRID)
        assert moves(uq.from_trajectories(frame, id=id, **GRID)) == EXPECTED
    hourly = FRAME[WHO == 0].assign(date=FRAME.time.dt.normalize(), hour=FRAME.time.dt.hour).set_index(["date", "hour"])
    with pytest.raises(uq.InvalidRequest, match=r"'hour'.*`time`"):
        uq.from_trajectories(hourly, **GRID, **XY)
    assert uq.from_trajectories(hourly, time="date,hour", **GRID, **XY).report["time_step"] == 21_600
    with pytest.raises(uq.InvalidRequest, match=r"'index'.*`id`"):
        uq.from_trajectories(pd.concat(points), **GRID)


def test_ids_of_several_columns():
    frame = FRAME.assign(year=np.array([2001, 2001, 2002])[WHO], storm=np.array([1, 2, 1])[WHO]).sort_values("time")
    for id in ("year,storm", ["storm", "year"]):
        assert moves(uq.from_trajectories(frame, id=id, time="time", **GRID, **XY)) == EXPECTED


def test_ids_that_are_padded_like_the_positions():
    arrays = FRAME.set_index([WHO, HOURS]).rename_axis(["a", "b"]).to_xarray().drop_vars(["a", "b"])
    arrays.who.attrs["cf_role"] = "trajectory_id"
    network = uq.from_trajectories(arrays, **GRID)
    assert (moves(network), network.report["rows_read"]) == (EXPECTED, len(FRAME))


def test_a_date_and_a_clock_with_types_of_their_own(path):
    frame = FRAME.assign(day=FRAME.time.dt.normalize(), time=FRAME.time.dt.time)
    (book := openpyxl.Workbook()).active.append(list(frame))
    for row in frame.astype(object).to_numpy().tolist():
        book.active.append(row)
    for write in (book.save, frame.to_parquet, frame.assign(time=FRAME.time - frame.day).to_parquet):
        write(path)
        network = uq.from_trajectories(path, id="who", time=["day", "time"], **GRID)
        assert (moves(network), network.report["time_step"]) == (EXPECTED, 21_600)


def test_a_matlab_object_is_not_passed_over_for_another_array(path):
    mat(path, {"tracks": np.array([(X, X), (Y, Y)], [("x", object), ("y", object)]), "edges": np.arange(5)})
    with pytest.raises(uq.InvalidRequest, match="'tracks', 'edges'"):
        uq.from_trajectories(path, **GRID)
    with pytest.raises(uq.UnreadableData, match="struct array"):
        uq.from_trajectories(path, variable="tracks", columns=["x", "y"], **GRID)


@pytest.mark.parametrize("width", [1, 2])
def test_a_matlab_cell_may_hold_a_track_of_one_point(path, width):
    tracks = np.split(np.c_[X, Y][:, :width], [5, 6])
    mat(path, {"tracks": np.array(tracks, object)})
    assert uq.from_trajectories(path, **GRID).fingerprint == uq.from_trajectories(tracks, **GRID).fingerprint


def test_the_axes_of_a_matlab_struct_keep_their_order(path):
    def fill(root):
        (group := root.create_group("s")).attrs["MATLAB_class"] = np.bytes_(b"struct")
        for name in "abcdefg":
            stored73(group, name, data=(WHO if name == "a" else X)[None, :])

    mat73(path, fill)
    assert list(uq.from_trajectories(path, M=2, id="a").info().axes) == list("bcdefg")


def test_values_outside_the_valid_range_are_missing_and_warned_of(path):
    with netCDF4.Dataset(path, "w") as root:
        root.createDimension("time", 6)
        level = root.createVariable("level", "i2", ("time",))
        level[:], level.scale_factor, level.valid_range = [0, 30, 31, 10, 20, 30], 0.1, np.int16([0, 30])
    network = uq.from_trajectories(path, M=3)
    assert (network.report["moves_counted"], network.bounds) == (3, ((0, 3),))
    assert "outside_valid_range" in {each.code for each in network.warnings}


def test_single_precision_hides_no_unwritten_value_and_spoils_no_valid_one(path):
    with netCDF4.Dataset(path, "w") as root:
        root.createDimension("time", 6)
        packed, plain = root.createVariable("x", "i4", ("time",)), root.createVariable("y", "f4", ("time",))
        packed[:4], plain[:] = [0, 10**7, 2 * 10**7, 0], [0, 0.1, 0.1, 0.05, 0, 0]
        packed.scale_factor = np.float32(1e-7)
        plain.setncattr("valid_max", 0.1)
    network = uq.from_trajectories(path, M=3)
    assert (network.report["moves_counted"], network.bounds[0]) == (3, pytest.approx((0, 2)))


def test_times_that_no_calendar_can_count_are_named():
    dataset = xarray.Dataset({"x": ("time", X)}, {"time": ("time", range(85), {"units": "months since 2000-01-01"})})
    with pytest.raises(uq.UnreadableData, match="'months since 2000-01-01'"):
        uq.from_trajectories(dataset, M=3)


def test_arrays_of_ids_and_times_that_nobody_named_are_heeded(tmp_path):
    np.savez(file := tmp_path / "spots.npz", id=WHO[::-1], time=HOURS[::-1], x=X[::-1], y=Y[::-1])
    with pytest.raises(uq.InvalidRequest, match=r"'id' seems to tell"):
        uq.from_trajectories(file, columns=["x", "y"], **GRID)
    assert moves(uq.from_trajectories(file, columns=["x", "y"], id="id", **GRID)) == EXPECTED


def test_what_a_dataset_leaves_open_is_asked_for():
    points = xarray.Dataset({"position": (("time", "k"), TRACKS[0])})
    with pytest.raises(uq.InvalidRequest, match=r"'k'.*`id`"):
        uq.from_trajectories(points, M=3)
    assert uq.from_trajectories(points, M=3, id="k").report["trajectories"] == 2
    with pytest.raises(uq.InvalidRequest, match="field on a grid"):
        uq.from_trajectories(xarray.Dataset({"u": (("time", "y", "x"), np.ones((2, 2, 2)))}), M=3)
    ragged = xarray.Dataset({"x": ("obs", X), "rowsize": ("traj", LENGTHS)})
    assert uq.from_trajectories(ragged, M=3).report["trajectories"] == 3
    with pytest.raises(uq.UnreadableData, match="add up to 85, for 50"):
        uq.from_trajectories(ragged.isel(obs=slice(50)), M=3)


@pytest.mark.parametrize(
    ("write", "field", "choice"),
    [
        (partial(xlsx, more=["Copy"]), "sheet", TABLE | {"sheet": "copy"}),
        (partial(npz, a=X, b=np.c_[WHO, X, Y]), "variable", {"variable": "b", "id": 0}),
        (partial(mat, arrays={"a": X, "b": np.c_[WHO, X, Y]}), "variable", {"variable": "b", "id": 0}),
    ],
)
def test_of_several_tables_none_is_guessed(path, write, field, choice):
    write(path)
    for wrong in ({}, {field: "absent"}):
        with pytest.raises(uq.InvalidRequest, match=r"'Copy'|'b'") as caught:
            uq.from_trajectories(path, **GRID, **wrong)
        assert caught.value.field == field
    assert moves(uq.from_trajectories(path, **GRID, **choice)) == EXPECTED


def test_a_pickle_in_an_npz_is_never_opened(path):
    class Trap:
        def __reduce__(self):
            return (path.parent / "opened").mkdir, ()

    npz(path, traps=np.array([Trap(), Trap()]))
    with pytest.raises(uq.UnreadableData, match="Python objects"):
        uq.from_trajectories(path, M=4)
    assert not (path.parent / "opened").exists()


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
@pytest.mark.parametrize("matlab", [False, True])
def test_no_file_leads_to_another(path, way, matlab):
    with h5py.File(other := str(path.parent / "other.h5"), "w") as root:
        stored73(root, "x", data=X)

    def fill(root):
        if way == "link":
            root["x"] = h5py.ExternalLink(other, "x")
        elif way == "storage":
            stored73(root, "x", shape=(50,), dtype="u1", external=[(other, 0, 50)])
        else:
            (layout := h5py.VirtualLayout(X.shape, float))[:] = h5py.VirtualSource(other, "x", X.shape)
            root.create_virtual_dataset("x", layout)

    if matlab:
        mat73(path, fill)
    else:
        with h5py.File(path, "w") as root:
            fill(root)
    with pytest.raises(uq.UnreadableData, match="other files"):
        uq.from_trajectories(path, M=4)


def unwritten(path):
    with netCDF4.Dataset(path, "w") as root:
        root.createDimension("time", 10**11)
        root.createVariable("time", "f8", ("time",), chunksizes=(99,))
        root.createVariable("x", "f8", ("time",), chunksizes=(99,))


ZEROS = np.zeros(100_000)
BOMBS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(b"0\n" * 400_000)),
    "zip of many": partial(zipped, members={f"{n}.gz": gzip.compress(b"0\n" * 50_000) for n in range(8)}),
    "npz": partial(npz, x=ZEROS),
    "parquet": pd.DataFrame({"x": ZEROS}).to_parquet,
    "mat": partial(mat, arrays={"s": {"x": ZEROS}}, do_compression=True),
    "mat 7.3": partial(mat73, fill=lambda root: stored73(root, "x", shape=(1, 10**10), dtype=float, chunks=(1, 99))),
    "netcdf never written": unwritten,
    "netcdf": partial(xarray.Dataset({"x": ("n", ZEROS)}).to_netcdf, engine="h5netcdf", encoding={"x": {"zlib": True}}),
}


@pytest.mark.parametrize("write", BOMBS.values(), ids=BOMBS)
def test_what_unpacks_past_the_limit_is_refused(path, monkeypatch, write):
    write(path)
    monkeypatch.setenv("ULAMQUEST_MAX_UPLOAD", "500kB")
    with pytest.raises(uq.LimitExceeded, match="ULAMQUEST_MAX_UPLOAD"):
        uq.from_trajectories(path, **GRID)


def test_a_file_that_is_not_packed_may_pass_the_limit(path, monkeypatch):
    monkeypatch.setenv("ULAMQUEST_MAX_UPLOAD", "500kB")
    xarray.Dataset({"x": ("n", ZEROS)}).to_netcdf(path, engine="scipy")
    assert uq.from_trajectories(path, **GRID).report["rows_read"] == len(ZEROS)


def test_a_sheet_of_far_flung_cells_is_refused(path, monkeypatch):
    monkeypatch.setenv("ULAMQUEST_MAX_UPLOAD", "500kB")
    sheet = (book := openpyxl.Workbook()).active
    sheet["A1"], sheet["A2"], sheet["XFD9000"] = 1, 2, 3
    book.save(path)
    with pytest.raises(uq.LimitExceeded):
        uq.from_trajectories(path, **GRID)


@pytest.mark.parametrize(
    ("format", "module"), [("gpx", "gpxpy"), ("zarr", "zarr"), ("xlsx", "python_calamine"), ("netcdf 3", "xarray")]
)
def test_without_the_extra_the_error_names_it(path, monkeypatch, format, module):
    FORMATS[format][0](path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(uq.Unsupported, match=r"ulamquest\[formats\]"):
        uq.from_trajectories(path, **GRID)


@pytest.mark.slow
@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress], ids=["gzip", "bz2", "xz"])
@pytest.mark.parametrize(("zero", "code"), [(b"\0\0", "unreadable_data"), (b"0\n", "limit_exceeded")])
def test_ten_gigabytes_of_zeros_under_a_cap_of_one(path, compress, zero, code):
    path.write_bytes(compress(zero * 5_000_000) * 1_000)  # all three formats may be joined
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (10**9, 10**9))
    done = subprocess.run([*COMMAND, "import", path, "-M", "4"], capture_output=True, text=True, preexec_fn=cap)
    assert (done.returncode, code in done.stderr, "no more memory" in done.stderr) == (2, True, False), done.stderr
