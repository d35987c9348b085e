"""One known field of eastward and northward velocities, written in each layout, reads back the same."""

import shutil
import sys

import cftime
import h5netcdf
import h5py
import numpy as np
import pytest
import xarray as xr

from ulamquest import InvalidRequest, LimitExceeded, UnreadableData, Unsupported
from ulamquest.engine.currents.options import read_currents_options
from ulamquest.engine.currents.reading.velocities import open_record

DAY = 86400
START = 11688 * DAY  # 1 January 2002
SPEED = {"units": "m s-1"}
LON, LAT = np.arange(10, 20.0), np.arange(-35, -29.0)


def flow(lon, lat, days=0.0):
    """(days, rows, columns): a rotation about a tilted axis, which is smooth over the poles, and grows day by day."""
    lon, lat, size = np.radians(lon), np.radians(lat), 1 + 0.1 * np.reshape(days, (-1, 1, 1))
    return size * (0.3 * np.cos(lat) + np.sin(lat) * np.cos(lon)), -size * np.sin(lon)


def dated(days, **attributes):
    return "time", np.asarray(days, float), {"units": "days since 2002-01-01", **attributes}


def regular(lon=LON, lat=LAT, days=range(4)):
    u, v = flow(*np.meshgrid(lon, lat), days)
    dims = ("time", "lat", "lon")
    return xr.Dataset({"uo": (dims, u, SPEED), "vo": (dims, v, SPEED)}, {"time": dated(days), "lat": lat, "lon": lon})


def read(data, **options):
    with open_record(data, **read_currents_options(**options).reading) as record:
        return record, *record.read(0, len(record.times))


def reads_back(data, land=None, tolerance=1e-6, **options):
    record, u, v = read(data, **options)
    assert u.dtype == v.dtype == np.float32
    for found, expected in zip((u, v), flow(record.x, record.y, (record.times - START) / DAY), strict=True):
        np.testing.assert_allclose(found, np.where(land, np.nan, expected), atol=tolerance)
    return record


def refused(data, words, field, **options):
    with pytest.raises(InvalidRequest, match=words) as caught:
        read(data, **options)
    assert caught.value.field == field


def saved(folder, *datasets, **how):
    paths = [folder / f"part{n}.nc" for n in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path, **{"engine": "scipy", **how})
    return paths


# Files


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_packed_netcdf_with_land(tmp_path, engine):
    land = np.zeros((6, 10), bool)
    land[2, 3] = True
    packing = {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32767}
    paths = saved(
        tmp_path, regular().where(~xr.DataArray(land, dims=("lat", "lon"))), engine=engine, encoding={"uo": packing}
    )
    record = reads_back(paths[0], land, 1e-4)
    assert record.times.tolist() == [START + n * DAY for n in range(4)]
    assert (record.calendar, record.period, record.geographic, record.wraps) == ("standard", None, True, False)
    assert record.report.items() >= {"u": "uo", "v": "vo", "units": "m s-1", "files": 1}.items()


def packed(land, code, **attributes):
    dataset = regular()
    for name in ("uo", "vo"):
        values = np.where(land, code, np.rint(dataset[name] * 1e4)).astype(np.int16)
        dataset[name] = dataset[name].dims, values, SPEED | {"scale_factor": 1e-4} | attributes
    return dataset


@pytest.mark.parametrize(("code", "attributes"), [(-32767, {}), (30_000, {"valid_range": np.int16([-20_000, 20_000])})])
def test_land_without_a_fill_value_is_no_current(tmp_path, code, attributes):
    land = np.zeros((6, 10), bool)
    land[:2, :3] = True
    reads_back(saved(tmp_path, packed(land, code, **attributes)), land, 1e-4)


def test_a_code_for_land_is_found_beside_a_current_that_is_invalid_too(tmp_path):
    land = np.zeros((6, 10), bool)
    land[:2, :3] = True
    slowest = packed(False, 0).uo.min()
    reads_back(saved(tmp_path, packed(land, 30_000, valid_range=np.int16([slowest + 1, 20_000]))), land, 1e-4)


def test_flags_may_have_any_characters_that_cf_allows():
    land = np.zeros((6, 10), bool)
    land[:2, :3] = True
    about = {"flag_values": [0.0, 1.0, 2.0, 3.0], "flag_meanings": "sea land lake+river ice_gt_0.5m"}
    reads_back(regular().assign(mask=(("lat", "lon"), land.astype(float), about)), land)


def test_currents_beyond_too_narrow_a_valid_range_are_kept(tmp_path):
    reads_back(saved(tmp_path, packed(False, 0, valid_max=np.int16(1_000), valid_min=np.int16(-3_000))), tolerance=1e-4)


@pytest.mark.parametrize(
    ("units", "first", "step"),
    [("nanoseconds since 2002-01-01", 0, DAY * 10**9), ("hours since 1-1-1 00:00:0.0", 17_540_448, 24)],
)
def test_units_of_time(units, first, step):
    record = reads_back(regular().assign_coords(time=("time", first + step * np.arange(4), {"units": units})))
    assert record.times[0] == START


def test_zarr_as_a_folder_and_zipped(tmp_path):
    regular().to_zarr(tmp_path / "a.zarr", consolidated=False)
    reads_back(tmp_path / "a.zarr")
    reads_back(shutil.make_archive(tmp_path / "a", "zip", tmp_path, "a.zarr"))
    (tmp_path / "a.zarr" / "link").symlink_to(tmp_path / "a.zip")
    with pytest.raises(UnreadableData, match="other files"):
        read(tmp_path / "a.zarr")


def test_files_split_by_time_and_component_in_any_order(tmp_path):
    whole = regular(days=range(6))
    in_centimetres = (whole.vo * 100).assign_attrs(units="cm/s").to_dataset()
    parts = whole[["uo"]].isel(time=[5, 3, 4]), whole[["uo"]].isel(time=[0, 1, 2, 3])
    paths = saved(tmp_path, *parts, in_centimetres.isel(time=slice(1, 6)), whole[["vo"]].isel(time=0))
    for data in (paths, str(tmp_path / "*.nc"), tmp_path):
        assert len(reads_back(data).times) == 6
    with open_record(paths, start="2002-01-02") as record:
        np.testing.assert_allclose(record.read(1, 4)[0], whole.uo[2:5], atol=1e-6)
    refused(paths[1:], "Only one of `uo` and `vo` has the time 2002-01-05", "data")


def test_files_that_disagree():
    refused([regular(), regular(lon=LON + 0.1, days=[4])], "differ in the grid", "data")
    refused([regular(), regular(days=[4]).assign_coords(time=dated([4], calendar="360_day"))], "calendar", "data")
    refused([regular(), regular(days=[4]).assign_coords(time=dated([3]))], "different values .* 2002-01-04", "data")


def test_only_the_frames_asked_for_are_read():
    computed = []

    def counted(block):
        computed.append(block.size)
        return block

    data = regular(days=range(30)).chunk(time=1)
    data["uo"].data = data.uo.data.map_blocks(counted, meta=np.empty((0, 0, 0)))
    with open_record(data) as record:
        assert not computed
        record.read(4, 6)
    assert len(computed) == 2 + 3  # three are searched for land


def test_what_is_no_whole_file_is_refused(tmp_path):
    linked, short = saved(tmp_path, regular(), regular(), engine="h5netcdf")
    with h5py.File(linked, "a") as file:
        file["other"] = h5py.ExternalLink(short.name, "uo")
    short.write_bytes(short.read_bytes()[:2000])
    regular().to_netcdf(classic := tmp_path / "classic.nc", engine="scipy")
    classic.write_bytes(classic.read_bytes()[:-500])
    causes = {linked: "other files", short: "cut short", classic: "cut short", tmp_path / "*.cdf": "There is no"}
    for data, words in (causes | {linked.as_uri(): "is a URL"}).items():
        with pytest.raises(UnreadableData, match=words):
            read(data)
    refused([], "must be a path", "data")


def test_a_small_file_that_declares_a_huge_grid_is_refused(tmp_path):
    with h5netcdf.File(tmp_path / "huge.nc", "w") as file:
        file.dimensions = {"y": 10**6, "x": 10**6}
        for name in ("u", "v", "lon", "lat"):
            file.create_variable(name, ("y", "x"), "f4", chunks=(10, 10))
    with pytest.raises(LimitExceeded):
        read(tmp_path / "huge.nc")


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(Unsupported, match=r"ulamquest\[formats\]"):
        read("a.nc")


# Variables, levels and units


def test_variables_are_found_by_name_or_standard_name():
    for u, v in (("U", "V"), ("water_u", "water_v"), ("eastward_current_velocity", "northward_current_velocity")):
        reads_back(regular().rename(uo=u, vo=v))
    data = regular().rename(uo="a", vo="b")
    refused(data, "Name them with `u` and `v`", "u")
    refused(data, "a variable of the data", "v", u="a", v="c")
    reads_back(data, u="a", v="b")
    data.a.attrs["standard_name"], data.b.attrs["standard_name"] = "eastward_wind", "northward_wind"
    reads_back(data.assign(ubar=data.b, vbar=data.a))
    both = data.assign(ugos=data.b, vgos=data.a)
    refused(both, "ugos and vgos; a and b", "u")
    reads_back(both, u="a")


@pytest.mark.parametrize(
    ("name", "values", "attributes", "depth", "index"),
    [
        ("depth", [50, 0.494, 15.81], {"units": "m"}, None, 1),
        ("depth", [50, 0.494, 15.81], {"units": "m"}, 0, 1),
        ("depth", [50, 0.494, 15.81], {"units": "m"}, 15.8, 2),
        ("k", [-50, -10, -1], {"units": "m", "positive": "up"}, None, 2),
        ("k", [-50, -10, -1], {"units": "m", "positive": "up"}, 10, 1),
        ("k", [3, 1, 2], {"positive": "down"}, None, 1),
        ("level", [200, 1000, 850], {"units": "hPa", "positive": "down"}, None, 1),
        ("level", [200, 1000, 850], {"units": "millibar"}, 850, 2),
        ("height", [100, 10, 50], {"units": "m", "positive": "up"}, None, 1),
        ("s_rho", None, None, None, 2),
    ],
)
def test_the_level(name, values, attributes, depth, index):
    data = xr.concat([regular() if n == index else regular(lon=LON + 9).assign_coords(lon=LON) for n in range(3)], name)
    reads_back(data.assign_coords({name: (name, values, attributes)}) if values else data, depth=depth)


def test_other_dimensions():
    reads_back(regular().expand_dims("member"))
    refused(regular().expand_dims(member=2), "2 entries along `member`", "data")
    refused(regular().expand_dims(depth=[0, 10]), "no level at 5.* 0, 10", "depth", depth=5)
    refused(regular().expand_dims(level=[1, 2]), "which level is the surface", "depth")
    refused(regular(), "has no levels", "depth", depth=5)


def test_units():
    sizes = dict.fromkeys(["m/s", "m s**-1", "m.s-1", "ms-1", "m s^-1", "meter second-1", "Metres per Second"], 1)
    sizes |= {"cm s-1": 0.01, "mm/sec": 0.001, "knots": 0.5144444, "km/h": 0.2777778, "km day-1": 0.01157407}
    for units, size in sizes.items():
        data = regular(days=[0])
        for name in ("uo", "vo"):
            data[name] = data[name].dims, data[name].values / size, {"Unit": units}
        reads_back(data)
    for units in ("m2 s-1", "m s-2", "ms", ""):
        data = regular(days=[0])
        data.vo.attrs["units"] = units
        refused(data, "Set `units`", "units")
    reads_back(data, units="m/s")
    refused(data, "a unit of speed", "units", units="fast")


# Times


def test_dates_in_any_form():
    reads_back(xr.decode_cf(regular()))
    reads_back(
        regular().assign_coords(time=("time", np.arange(4) * 24, {"units": "hours since 2002-01-01 02:00 +02:00"}))
    )
    data = regular().assign_coords(time=dated(range(57, 61), calendar="360_day"))
    for each in (data, xr.decode_cf(data)):
        record, *_ = read(each, start="2002-02-30")
        assert cftime.num2date(record.times[0], "seconds since 1970-01-01", record.calendar).day == 30
    refused(regular().assign_coords(time=dated(range(4), units="months since 2002-01")), "CF units", "data")
    refused(regular().assign_coords(time=range(4)), "times have none", "data")


def test_a_forecast_is_dated_by_when_it_is_valid():
    data = regular().rename(time="step")
    valid = xr.decode_cf(regular()).time.values
    issued = ((), valid[0], {"standard_name": "forecast_reference_time"})
    step = ("step", valid - valid[0], {"standard_name": "forecast_period"})
    reads_back(data.assign_coords(time=issued, step=step, valid_time=("step", valid, {"standard_name": "time"})))


def test_gaps():
    data = regular(days=[0, 1, 2, 5, 6])
    refused(data, "gap from 2002-01-03.* to 2002-01-06.* 3d", "max_gap")
    refused(data, "gap from", "max_gap", max_gap="2d")
    refused(data, "with its unit", "max_gap", max_gap=3)
    reads_back(data, max_gap="3d")
    reads_back(data, end="2002-01-03")


def test_start_and_end_keep_the_frames_around_them():
    record = reads_back(regular(days=range(8)), start="2002-01-02T12:00", end="2002-01-05")
    assert ((record.times - START) / DAY).tolist() == [1, 2, 3, 4]
    refused(regular(), "within the data's times", "end", end="2002-01-04T01:00")
    refused(regular(), "before `end`", "start", start="2002-01-03", end="2002-01-02")


def test_cycles_and_steady_fields():
    months = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    assert reads_back(regular(days=months), cyclic=True).period == 365.2425 * DAY
    by_month = xr.decode_cf(regular(days=months)).groupby("time.month").mean(keep_attrs=True)
    assert read(by_month, cyclic=True)[0].period == 365.2425 * DAY
    assert reads_back(regular(), cyclic=True).period == 4 * DAY
    record = reads_back(regular(days=[0, 1, 2, 0]).assign_coords(time=dated(range(4))), cyclic=True)
    assert (len(record.times), record.period) == (3, 3 * DAY)
    record, u, _ = read(regular().isel(time=0, drop=True))
    assert (record.times.tolist(), record.calendar, u.shape) == ([0], None, (1, 6, 10))


# Regular grids


@pytest.mark.parametrize(
    ("lon", "first", "count", "wraps"),
    [
        (LON[::-1], 10, 10, False),
        (np.r_[170:180:2.0, -180:-170:2], 170, 10, False),
        (np.r_[-180:-170:2.0, 170:181:2], 170, 10, False),
        (np.r_[0:10:2.0, 350:360:2], 350, 10, False),
        (np.r_[0:360:10.0], 0, 36, True),
        (np.r_[-180:181:10.0], -180, 36, True),
        (np.r_[350, 0:360:10.0, 0], 0, 36, True),
        (np.r_[0:340:10.0], 0, 34, False),
    ],
)
def test_longitudes(lon, first, count, wraps):
    record = reads_back(regular(lon, np.arange(90, -91, -30.0)).transpose("lon", "time", "lat"))
    assert (record.x[0, 0], record.x.shape, record.wraps) == (first, (7, count), wraps)
    assert np.ptp(np.diff(record.x)) == 0
    assert (np.diff(record.y, axis=0) == 30).all()


@pytest.mark.parametrize(
    ("lon", "asked", "kept"),
    [
        (np.r_[0:360:10.0], (-15, 20), (-20, 20)),
        (np.r_[-180:180:10.0], (165, -170), (160, 190)),
        (np.r_[300:340:10.0], (-50, -35), (-50, -30)),
        (np.r_[5:360:10.0], (-180, 180), (5, 355)),
    ],
)
def test_bounds(lon, asked, kept):
    record = reads_back(regular(lon), bounds=(asked, (-33.5, -31)))
    assert (*record.x[0, [0, -1]], *record.y[[0, -1], 0]) == (*kept, -34, -31)
    assert record.wraps == (asked == (-180, 180))


def test_bounds_beyond_the_data():
    refused(regular(), "`lon` runs from 10 to 19", "bounds", bounds=((12, 21), None))
    refused(regular(), "`lat` runs from", "bounds", bounds=(None, (-40, -33)))
    refused(regular(), "west, east", "bounds", bounds=(12, 15, -34, -31))


def test_cartesian_grids():
    plain = regular().rename(lon="x", lat="y").drop_attrs()
    record, u, _ = read(plain)
    assert (record.geographic, record.metres, record.calendar, record.times[-1]) == (False, None, None, 3)
    np.testing.assert_allclose(u, plain.uo, atol=1e-6)
    tank = plain.assign_coords(x=("x", LON, {"units": "mm"}), y=("y", LAT, {"units": "mm"}))
    tank.time.attrs["units"] = "min"
    refused(tank, "has no units", "units")
    record, u, _ = read(tank, units="cm/s")
    assert (record.metres, record.times[-1]) == (1e-3, 180)
    np.testing.assert_allclose(u, 10 * plain.uo, atol=1e-5)
    assert not read(tank.rename(x="lon", y="lat"), units="cm/s")[0].geographic
    unmarked = regular().rename(lon="x", lat="y")
    refused(unmarked, "geographic if they are degrees", "grid")
    reads_back(unmarked, grid="geographic")
    assert read(unmarked, grid="cartesian")[0].metres == 1


def test_land():
    land = np.zeros((6, 10), bool)
    land[:2, :3] = land[2, 0] = True
    wet = xr.DataArray(~land, dims=("lat", "lon"))
    for filling in (0, -9999, 9.97e36):
        reads_back(regular().where(wet, filling), land)
    reads_back(regular().assign(mask=wet), land)
    reads_back(regular().assign(land_mask=~wet), land)
    reads_back(regular().where(wet, 0).assign(land_mask=wet), land)
    reads_back(regular().assign(land_mask=~wet).rename(uo="u10", vo="v10"))
    for still in (regular().where(False, 0), regular().where(wet.lat != -33, 0)):  # a calm sea, and a line of no flow
        assert np.isfinite(read(still)[1]).all()


# Curvilinear and staggered grids


def polar(x, y):
    """A stereographic map in radians. Gives longitude, latitude, and the angle from east to the x axis."""
    lon = np.arctan2(x, -y)
    return np.degrees(lon), 90 - np.degrees(2 * np.arctan(np.hypot(x, y) / 2)), -lon


def on_map(x, y, days=range(2)):
    """Longitude, latitude, angle, and the flow along x and y."""
    lon, lat, angle = polar(*np.meshgrid(x, y))
    turned = np.dot([1, 1j], np.moveaxis(flow(lon, lat, days), 0, -2)) * np.exp(-1j * angle)
    return lon, lat, angle, turned.real, turned.imag


X, Y = np.linspace(-0.05, 0.06, 12), np.linspace(-0.035, 0.035, 8)  # around the pole
HALF = 0.005


def projected():
    lon, lat, _, u, v = on_map(X, Y)
    dims = ("time", "y", "x")
    coordinates = {"time": dated(range(2)), "x": X, "y": Y, "lon": (dims[1:], lon), "lat": (dims[1:], lat)}
    return xr.Dataset({"u": (dims, u, SPEED), "v": (dims, v, SPEED)}, coordinates)


def test_vectors_along_a_projected_grid_are_turned():
    data, back = projected(), slice(None, None, -1)
    for each in (
        data,
        data.isel(y=back),
        data.isel(x=back),
        data.transpose("x", "y", "time"),
        data.drop_vars(["x", "y"]),
    ):
        assert reads_back(each, tolerance=1e-4).report["turned_by"] == "geometry"
    refused(data.isel(y=back).drop_vars("y"), "reverse order", "grid")
    angle = np.degrees(on_map(X, Y)[2])
    assert reads_back(data.assign(angle=(("y", "x"), angle, {"units": "degrees"}))).report["turned_by"] == "angle"
    refused(data.assign(angle=(("y", "x"), angle)), "`angle` doesn't fit", "data")


def test_vectors_that_point_east_and_north_are_left():
    data = projected()
    data.u.values, data.v.values = flow(data.lon.values, data.lat.values, range(2))
    reads_back(data, grid="east-north")
    data.u.attrs["standard_name"] = "eastward_sea_water_velocity"
    reads_back(data)


def test_bounds_on_a_curvilinear_grid():
    data = projected()
    record = reads_back(data, tolerance=1e-4, bounds=((150, -150), (88, 89)))
    inside = (abs(data.lon) >= 150) & (data.lat >= 88) & (data.lat <= 89)
    assert inside.any()
    assert np.isin(data.lon.values[inside], record.x).all()
    assert record.x.size < data.lon.size
    refused(data, "beyond the data", "bounds", bounds=(None, (60, 89)))


def test_grids_that_are_not_understood():
    data = projected()
    refused(data.assign_coords(lat=data.lat.where(data.x > X[0])), "missing values", "bounds")
    refused(regular().stack(node=["lat", "lon"]).reset_index("node"), "unstructured", "data")
    flat = data.drop_vars(["lon", "lat"])
    flat.u.attrs["grid_mapping"] = "crs"
    refused(flat, "projected", "grid")
    shifted = regular(lon=LON + 0.5)[["vo"]]
    refused([regular()[["uo"]], shifted], "common points", "data")


def roms():
    lon, lat, angle, _, _ = on_map(X, Y)
    u, v = on_map(X[:-1] + HALF, Y), on_map(X, Y[:-1] + HALF)
    rho, at_u, at_v = (("eta_" + each, "xi_" + each) for each in ("rho", "u", "v"))
    variables = {"lon_rho": (rho, lon), "lat_rho": (rho, lat), "angle": (rho, angle), "mask_rho": (rho, lon * 0 + 1)}
    variables |= {"lon_u": (at_u, u[0]), "lat_u": (at_u, u[1]), "lon_v": (at_v, v[0]), "lat_v": (at_v, v[1])}
    variables |= {"u": (("time", *at_u), u[3], SPEED), "v": (("time", *at_v), v[4], SPEED)}
    return xr.Dataset(variables, {"time": dated(range(2))})


def test_roms():
    data = roms()
    bare = data.drop_vars(["lon_u", "lat_u", "lon_v", "lat_v"])
    apart = [bare[["u", "v"]], bare.drop_vars(["u", "v", "time"])]
    cuts = data.isel(xi_rho=slice(1, None), xi_v=slice(1, None)), bare.isel(xi_rho=slice(-1), xi_v=slice(-1))
    for each in (data, bare, apart, *cuts):
        record = reads_back(each, tolerance=1e-4)
        np.testing.assert_array_equal(record.x, data.lon_rho[1:-1, 1:-1])


def test_nothing_flows_through_the_faces_of_land():
    data = roms()
    data.mask_rho[3, 4] = 0
    data.u[:, 3, 3:5] = 77
    _, u, v = read(data)
    assert np.argwhere(np.isnan(u[0])).tolist() == [[2, 3]]
    expected = np.hypot(data.u[0, 3, 2] / 2, data.v[0, 2:4, 3].mean())
    assert np.hypot(u, v)[0, 2, 2] == pytest.approx(float(expected), rel=1e-5)


def nemo(u, v):
    """Each of u and v is (lon, lat, values)."""
    return [
        xr.Dataset(
            {
                name: (("time", depth, "y", "x"), values[:, None], SPEED),
                "nav_lon": (("y", "x"), lon),
                "nav_lat": (("y", "x"), lat),
            },
            {"time": dated(range(2)), depth: [0.5]},
        )
        for name, depth, (lon, lat, values) in (("vozocrtx", "depthu", u), ("vomecrty", "depthv", v))
    ]


@pytest.mark.parametrize("shift", [HALF, -HALF])  # after the cell as in NEMO, or before it as in MITgcm
def test_a_file_for_each_face(tmp_path, shift):
    u, v = on_map(X + shift, Y), on_map(X, Y + shift)
    files = nemo((*u[:2], u[3]), (*v[:2], v[4]))
    record = reads_back(saved(tmp_path, *files), tolerance=2e-4)
    kept = slice(1, None) if shift > 0 else slice(-1)
    np.testing.assert_allclose(record.y, on_map(X[kept], Y[kept])[1], atol=1e-3)
    refused(xr.merge(files, compat="override"), "were merged", "data")
    land = np.zeros((8, 12), bool)
    land[3, 4] = True
    before = int(shift > 0)
    files[0].vozocrtx[..., 3, 4 - before : 6 - before] = files[1].vomecrty[..., 3 - before : 5 - before, 4] = 0
    np.testing.assert_array_equal(np.isnan(read(files)[1][0]), land[kept, kept])


@pytest.mark.parametrize("repeats", [0, 2])
@pytest.mark.parametrize("tilt", [0, 20])
def test_a_staggered_grid_around_the_globe(repeats, tilt):
    """The grid's pole is tilted towards 0° E."""

    def faces(shift_x, shift_y, along_x):
        lon, lat = np.radians(np.meshgrid(np.arange(120 + repeats) % 120 * 3 + shift_x, np.arange(0, 15, 3) + shift_y))
        cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        if tilt:
            lon, lat = np.arctan2(y, cos * x + sin * z), np.arcsin(cos * z - sin * x)
        to_pole = np.arctan2(sin * np.sin(lon), cos * np.cos(lat) - sin * np.sin(lat) * np.cos(lon))
        east, north = flow(*np.degrees([lon, lat]), range(2))
        turned = (east + 1j * north) * np.exp(-1j * to_pole)
        return *np.degrees([lon, lat]), turned.real if along_x else turned.imag

    files = nemo(faces(1.5, 0, True), faces(0, 1.5, False))
    record = reads_back(files, tolerance=1e-3)
    assert (record.wraps, record.x.shape) == (True, (4, 120))
    record = reads_back(files, tolerance=1e-3, bounds=((-10, 10), None))
    assert not record.wraps
    assert 8 <= record.x.shape[1] <= 14
