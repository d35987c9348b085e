"""Networks of currents, against closed forms."""

import numpy as np
import pytest
import xarray
from formula_fields import DAY, METRES_PER_DEGREE, in_a_tank, jet_past_an_island, on_earth
from plain_particles import km_between

import ulamquest as uq
from ulamquest.engine.currents.particles.tracker import Particles, Tracker
from ulamquest.engine.runtime.resources.budget import Budget


def carried(network, points, seconds):
    """By the network's integrator, with no diffusion."""
    cells, currents = network.partition, network.currents
    tracker = Tracker(cells, currents.field, currents.motion.model_copy(update={"diffusivity": 0.0}))
    particles = Particles(cells, *cells.mesh.coordinates_of(np.array(points, float)), currents.timeline.first)
    tracker.carry(particles, particles.now + seconds, np.random.default_rng(0), Budget(), from_cells=False)
    assert not particles.fates.any()
    return cells.mesh.points_at(*particles.positions.astype(float))


def mean_and_variance(cloud):
    mean = np.average(cloud.points, axis=0, weights=cloud.density)
    return mean, np.average((cloud.points - mean) ** 2, axis=0, weights=cloud.density)


@pytest.mark.parametrize("times", [(0,), range(0, 41, 2)], ids=["steady", "dated"])
def test_a_cloud_in_uniform_flow_drifts_and_spreads_as_the_diffusivity_says(times):
    tank = in_a_tank(lambda x, y, t: (1.0, 0.25), np.arange(61.0), np.arange(31.0), times)
    network = uq.from_currents(tank, diffusivity=0.05, lag=2)
    assert network.report["cell_diffusivity"] > 0.01, "so that forgetting to take it off would show"
    cloud = uq.evolve(network, (8.3, 9.1), duration=35.3, **({"start": 1.7} if network.dates else {}))
    mean, variance = mean_and_variance(cloud)
    assert mean == pytest.approx([8.3 + 35.3, 9.1 + 35.3 / 4], abs=0.06)
    assert variance == pytest.approx([2 * 0.05 * 35.3] * 2, rel=0.05)
    assert bool(network.dates) == (len(times) > 1)


def solid_body(lon, lat, _day):
    """One turn in 12 days, about an axis through the equator."""
    speed, lon, lat = 360 * METRES_PER_DEGREE / (12 * DAY), np.radians(lon), np.radians(lat)
    return speed * np.sin(lat) * np.cos(lon), -speed * np.sin(lon)


@pytest.mark.parametrize(
    "latitudes", [np.arange(90, -91, -3), np.arange(-88.5, 90, 3)], ids=["with poles", "short of them"]
)
def test_particles_in_a_solid_body_rotation_come_back(latitudes):
    winds = on_earth(solid_body, np.arange(-180, 180, 3), latitudes, [0, 12])
    network = uq.from_currents(winds, end="2020-01-01T01:00", lag="1h", diffusivity=1e7)
    starts = np.array([[90, 0], [-90, 45], [88, 10], [179.5, 20], [-150, -30]], float)  # the first two cross the poles
    assert network.report["open_edges"] == []
    assert km_between(carried(network, starts[:1], 3 * DAY), (0, -90)) < 20
    assert (
        max(km_between(end, start) for end, start in zip(carried(network, starts, 12 * DAY), starts, strict=True)) < 40
    )


def test_a_cloud_crosses_the_date_line():
    eastward = on_earth(lambda *_: (1.0, 0.0), np.arange(176, 184.1, 0.5), np.arange(-1, 1.1, 0.5))
    network = uq.from_currents(eastward)
    days = 2 * METRES_PER_DEGREE / DAY
    trip = uq.first_passage(network, (178, 0), uq.Box((-180, -1), (-179, 1)))
    assert (trip.probability, trip.mean_time / DAY) == pytest.approx((1, days), rel=0.02)


def test_particles_on_a_turned_grid_go_east():
    i, j = np.meshgrid(np.arange(-10, 11), np.arange(-10, 11))
    lon, lat = 10 + 0.1 * (0.8 * i - 0.6 * j) / np.cos(np.radians(60)), 60 + 0.1 * (0.6 * i + 0.8 * j)
    variables = {
        name: (("j", "i"), np.full(i.shape, speed), {"units": "m/s", "standard_name": f"{way}_sea_water_velocity"})
        for name, speed, way in (("u", 0.5, "eastward"), ("v", 0.0, "northward"))
    }
    network = uq.from_currents(xarray.Dataset(variables, {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}))
    degrees = 0.5 * DAY / METRES_PER_DEGREE / np.cos(np.radians(60))
    assert carried(network, [[9.5, 60]], DAY)[0] == pytest.approx([9.5 + degrees, 60], abs=2e-3)


@pytest.mark.parametrize("wall", [lambda x, y: x == 10, lambda x, y: x - y == 5], ids=["straight", "diagonal"])
def test_no_link_crosses_an_isthmus(wall):
    tank = in_a_tank(lambda x, y, t: (np.where(wall(x, y), np.nan, 1.0), 0.1), np.arange(21.0), np.arange(11.0), [0, 8])
    network = uq.from_currents(tank, diffusivity=1.0, lag=4, cell_size=3)
    x, y = network.center_of(network.cells).T
    is_east, links = (x > 10 if wall(10, 0) else x - y > 5), network.to_scipy().tocoo()
    assert is_east[links.row].any()
    assert (is_east[links.row] == is_east[links.col]).all()


def test_a_tank_has_walls_and_its_cycle_repeats():
    def gyre(x, y, t):
        strength = 1 + 0.5 * np.sin(2 * np.pi * t)
        return -strength * np.sin(np.pi * x) * np.cos(np.pi * y), strength * np.cos(np.pi * x) * np.sin(np.pi * y)

    network = uq.from_currents(in_a_tank(gyre, *[np.linspace(0, 1, 13)] * 2, np.arange(8) / 8), cyclic=True)
    early, late = (uq.evolve(network, (0.2, 0.5), start=start, duration=3.1, check=False) for start in (0.3, 7.3))
    assert early.fates == pytest.approx({"afloat": 1, "beached": 0})
    assert late.end == pytest.approx(10.4)
    assert np.abs(early.density - late.density).sum() < 0.01


def test_the_network_is_the_same_on_any_threads_and_after_an_interruption(tmp_path):
    data, told = jet_past_an_island(12, 0.5), []

    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        uq.from_currents(data, checkpoint=tmp_path, progress=interrupt)
    resumed = uq.from_currents(data, checkpoint=tmp_path, threads=3, progress=lambda *counts: told.append(counts))
    assert told[0][0] > told[0][1] / 2
    assert (
        resumed.fingerprint
        == uq.from_currents(data, threads=1).fingerprint
        != uq.from_currents(data, seed=1).fingerprint
    )
    assert not list(tmp_path.glob("*/*"))


@pytest.mark.slow
def test_a_cluster_gives_the_same_network():
    distributed = pytest.importorskip("distributed")
    data = jet_past_an_island(12, 0.5)
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        assert (
            uq.from_currents(data, scheduler=cluster.scheduler_address).fingerprint
            == uq.from_currents(data).fingerprint
        )


def test_an_export_answers_as_the_network_does(tmp_path):
    network = uq.from_currents(jet_past_an_island(12, 0.5))
    uq.export(network, tmp_path / "jet.pickle")
    twin = uq.load(tmp_path / "jet.pickle")
    question = {"a": (10.5, 41.5), "start": "2020-01-02", "duration": "9d"}
    assert uq.evolve(twin, **question) == uq.evolve(network, **question)
    assert all(map(np.array_equal, twin._graph.index, network._graph.index))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_size": "60km", "lag": "6h"}, "more than the `diffusivity`"),
        ({"diffusivity": 0}, "above 0"),
        ({"cell_size": 12}, "needs its unit"),
        ({"lag": "40d"}, "longer than the record"),
        ({"units": "km/s"}, "`units`"),
    ],
)
def test_options_that_would_give_a_wrong_network_are_refused(options, message):
    with pytest.raises(uq.InvalidRequest, match=message):
        uq.from_currents(jet_past_an_island(12, 0.5), **options)


def test_a_hole_in_the_open_sea_is_refused_and_a_drying_shore_is_land():
    data = jet_past_an_island(4)
    data.u[2, 5, 14] = np.nan
    assert [each.code for each in uq.from_currents(data).warnings] == ["drying_coast"]
    data.u[2, 2, 2] = np.nan
    with pytest.raises(uq.InvalidRequest, match=r"\(10.5, 40.5\), have a velocity at some times"):
        uq.from_currents(data)


@pytest.mark.parametrize("axis", [0, 1])
def test_diffusion_on_a_stretched_grid_ends_with_an_even_density(axis):
    lines = np.expm1(np.linspace(0, 2, 17)) / np.expm1(2), np.linspace(0, 0.3, 5)
    tank = uq.from_currents(in_a_tank(lambda *_: (0.0, 0.0), lines[axis], lines[1 - axis]), diffusivity=0.01)
    cloud = uq.evolve(tank, (0.15, 0.15), duration=100, check=False)
    assert mean_and_variance(cloud)[0][axis] == pytest.approx(0.5, abs=0.015)


def test_diffusion_on_the_earth_ends_with_an_even_density():
    def still(_lon, lat, _day):
        return np.where((lat < 20) | (lat > 70), np.nan, 0), 0

    belt = uq.from_currents(on_earth(still, np.arange(0, 360, 10), np.arange(12.5, 80, 5)), diffusivity=1e5)
    cloud = uq.evolve(belt, (0, 45), duration="20y", check=False)
    sines = np.sin(np.radians(cloud.points[:, 1]))
    assert cloud.density @ sines == pytest.approx(np.sin(np.radians([20, 70])).mean(), abs=0.008)


def test_still_water_is_not_taken_for_land():
    jet = in_a_tank(lambda _x, y, _t: (np.maximum(1 - (y - 4) ** 2 / 4, 0), 0.0), np.arange(9.0), np.arange(9.0))
    with pytest.raises(uq.InvalidRequest, match="`zeros`"):
        uq.from_currents(jet)
    areas = [uq.from_currents(jet, zeros=zeros).volumes.sum() for zeros in ("water", "land")]
    assert areas == pytest.approx([8 * 8, 8 * 3])

    def passing_eddy(lon, _lat, day):
        return np.where(np.abs(lon - day) < 1, 0.1, 0), 0.0

    data = on_earth(passing_eddy, np.arange(0, 9, 0.5), [0, 0.5, 1], range(9))
    with pytest.raises(uq.InvalidRequest, match="`zeros`"):
        uq.from_currents(data)
    assert [each.code for each in uq.from_currents(data.isel(time=[0])).warnings] == ["zeros_as_land"]
