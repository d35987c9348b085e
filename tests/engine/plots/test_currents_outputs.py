"""Maps, animations, rasters and routes of networks of currents."""

import io
import pickle

import netCDF4
import numpy as np
import pytest
import xarray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from PIL import Image

import ulamquest as uq
from ulamquest.engine.formats.geojson import feature_collection
from ulamquest.engine.outputs.pictures import as_netcdf, as_npy
from ulamquest.engine.plots.dates import few_dates
from ulamquest.engine.plots.earth_map import LAND_COLOUR, SEA_COLOUR
from ulamquest.engine.plots.polar_view import polar_if_fitting
from ulamquest.engine.plots.views import view_of

from channel import OPTIONS, channel

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
A, B = (179.3, 0.4), uq.Circle((-179.8, 0.4), "20km")
WHEN = {"start": "2002-03-01", "duration": "60h", "check": False}


@pytest.fixture(scope="module")
def sea():
    """Across the date line. The island reaches from 179.875° to 180.625°, and from 0.875° to 1.375°."""
    return uq.from_currents(channel(west=178.5), coast="beach", **OPTIONS)


@pytest.fixture(scope="module")
def cloud(sea):
    return uq.evolve(sea, (179.4, 0.9), **WHEN)


@pytest.fixture(scope="module")
def polar():
    """Steady, on a square grid around the north pole, with an island on the meridian of 90° east."""
    x, y = np.meshgrid(*[np.linspace(-4, 4, 16)] * 2)
    dims, u = ("row", "column"), np.where(np.hypot(x - 2.5, y) < 1, np.nan, 0.1)
    coordinates = {"lon": (dims, np.degrees(np.arctan2(x, -y))), "lat": (dims, 90 - np.hypot(x, y))}
    field = xarray.Dataset({"u": (dims, u), "v": (dims, 0 * u)}, coordinates)
    return uq.from_currents(field, units="m/s", grid="along-grid", diffusivity=3000, lag="3d")


def drawn(result, **options):
    """Pickled, as the service hands it to the process that draws."""
    return pickle.loads(pickle.dumps(uq.plot(result, Figure((6, 3), dpi=80).add_subplot(), **options)))


def colours_at(ax, points):
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[int(y), int(x), :3] / 255) for x, y in ax.transData.transform(points)]


def test_a_map_has_the_fields_own_land_and_the_dates(cloud):
    ax = drawn(cloud)
    land, water, in_cloud = colours_at(ax, [(180.3, 1.15), (181.2, 1.7), (180.1, 0.7)])
    assert (land, water) == (LAND_COLOUR, SEA_COLOUR)
    assert in_cloud not in (LAND_COLOUR, SEA_COLOUR)
    coast = ax.collections[0].get_paths()[0].vertices
    assert [np.nanmin(coast, axis=0).tolist(), np.nanmax(coast, axis=0).tolist()] == [
        [179.875, 0.875],
        [180.625, 1.375],
    ]
    assert "2002-03-01 to 2002-03-03 12:00\nafter 2.5 days" in ax.get_title()
    assert ax.collections[1].get_array().sum() == pytest.approx(100 * cloud.fates["beached"], rel=0.01)


def test_a_polar_sea_is_seen_from_above_its_pole(polar):
    ax = drawn(uq.evolve(polar, (-90, 88), duration="3d", check=False))
    km = 111.2
    assert colours_at(ax, [(2.6 * km, 0.4 * km), (0.6 * km, 2.7 * km)]) == [LAND_COLOUR, SEA_COLOUR]
    view = polar_if_fitting(view_of(polar.partition, None, (0, 1)))
    assert view.project(np.array([90, 88.0])) == pytest.approx([2 * km, 0], abs=0.1)


def test_every_answer_has_a_map_in_days(sea):
    passage = uq.first_passage(sea, A, B, duration="3d", check=False)
    ax = drawn(passage)
    assert ax.figure.axes[1].lines[0].get_ydata().tolist() == passage.departure_probability.tolist()
    assert "2002-03-02, the best date" in ax.get_title()  # the current grows
    assert (
        "2002-03-01 12:00 to 2002-03-04\norigin, 2.5 days"
        in drawn(uq.origin(sea, B, end="2002-03-04", duration="60h")).get_title()
    )
    assert drawn(uq.residence(sea, B, start="2002-03-01", check=False)).child_axes[0].get_ylabel().endswith(", in h")
    assert "2 Mar" in [each.get_text() for each in drawn(uq.quest(sea, A, B, start="2002-03-01")).texts]
    sites = uq.connectivity(sea, {"home": A, "$away": B}, start="2002-03-01", duration="2d")
    assert [each.get_text() for each in drawn(sites).texts] == ["home", r"\$away"]
    assert "2002-03-01 to 2002-03-05" in drawn(sea, values=np.zeros(sea.shape)).get_title()


def test_short_dates_are_never_ambiguous():
    assert few_dates(["2002-12-30T00:00:00", "2003-02-30T00:00:00"], 6) == {0: "30 Dec", 1: "30 Feb"}
    assert few_dates(["2002-03-01T00:00:00", "2003-03-01T00:00:00"], 6)[1] == "1 Mar 2003"
    assert few_dates(["2002-03-01T00:00:00", "2002-03-01T06:00:00"], 6)[1] == "1 Mar 06:00"


@pytest.mark.slow
def test_an_animation_has_a_frame_for_each_date(cloud, sea):
    film = Image.open(io.BytesIO(uq.animate(cloud, size=(400, 200)).gif))
    assert (film.n_frames, film.size) == (4, (400, 200))
    middles = []
    for frame in (1, 3):
        film.seek(frame)
        red, green, _ = np.moveaxis(np.asarray(film.convert("RGB"), int)[:, :280], -1, 0)
        middles.append(np.nonzero(red - green > 80)[1].mean())
    assert middles[1] > middles[0] + 15  # it moves east
    with pytest.raises(uq.Unsupported, match="evolve"):
        uq.animate(uq.evolve(uq.virtual("standard", M=4), (0.1, 0.1), steps=1, check=False))


def test_a_raster_adds_up_and_lies_where_the_cells_do(cloud, sea):
    data = cloud.to_xarray()
    assert float(data.density.sum()) == pytest.approx(cloud.fates["afloat"], rel=1e-12)
    assert float(data.cell_beached.sum()) == pytest.approx(float(data.fates.sel(fate="beached")), rel=1e-12)
    assert float(data.area.sum()) == pytest.approx(3 * 2 * 111.195**2, rel=1e-3)
    assert np.isnan(data.density.sel(lon=180.3, lat=1.1, method="nearest"))
    for axis, name in enumerate(("lon", "lat")):
        assert float((data.density * data[name]).sum()) == pytest.approx(
            cloud.density @ cloud.points[:, axis], rel=1e-5
        )
    with netCDF4.Dataset("cloud.nc", memory=as_netcdf(cloud)) as file:
        assert str(netCDF4.num2date(file["end"][:], file["end"].units, file["end"].calendar)) == "2002-03-03 12:00:00"
        assert (file["lon"].units, file["elapsed"][:].tolist()) == ("degrees_east", [1, 2, 2.5])
    assert np.load(io.BytesIO(as_npy(cloud))).tolist() == cloud.density.tolist()


def test_a_curvilinear_raster_has_each_cells_time_in_days(polar):
    passage = uq.first_passage(polar, (-90, 88), uq.Circle((0, 90), "100km"), duration="30d", check=False)
    data = passage.to_xarray()
    known = data.cell_mean_time.notnull().to_numpy()
    cells = polar.cell_of(np.stack([data.lon, data.lat], axis=-1)[known])[:, 0]
    assert data.cell_mean_time.to_numpy()[known] == pytest.approx(3 * passage.cell_mean_steps[cells])


def test_a_grid_is_its_own_raster():
    data = uq.evolve(uq.build("baker", M=4), (0.1, 0.9), steps=0, check=False).to_xarray()
    assert float(data.density.sel(x=0.125, y=0.875)) == float(data.density.sum()) == 1


def test_routes_are_cut_at_the_date_line(sea):
    result = uq.quest(sea, A, B, start="2002-03-01", k=3)
    features = result.to_geojson()["features"]
    assert [each["properties"]["dates"] for each in features] == [list(path.dates) for path in result.paths]
    assert result.paths[1].to_geojson()["features"] == [features[1]]
    west, east = features[0]["geometry"]["coordinates"]
    assert (west[-1][0], east[0]) == (180, [-180, west[-1][1]])
    with pytest.raises(uq.Unsupported, match="Earth"):
        uq.quest(uq.virtual("standard", M=4), (0.1, 0.1), (0.6, 0.6)).to_geojson()


@pytest.mark.parametrize(
    ("points", "kind", "coordinates"),
    [
        ([(350, 0), (10, 1)], "LineString", [[-10, 0], [10, 1]]),
        ([(-170, 0), (150, 4)], "MultiLineString", [[[-170, 0], [-180, 1]], [[180, 1], [150, 4]]]),
        ([(170, 0), (180, 1), (190, 2)], "MultiLineString", [[[170, 0], [180, 1]], [[-180, 1], [-170, 2]]]),
        ([(180, 0), (190, 1)], "LineString", [[-180, 0], [-170, 1]]),
        ([(200, 5)], "Point", [-160, 5]),
    ],
)
def test_geometries(sea, points, kind, coordinates):
    [feature] = feature_collection(sea.partition, [(np.array(points, float), {})])["features"]
    assert feature["geometry"] == {"type": kind, "coordinates": coordinates}
