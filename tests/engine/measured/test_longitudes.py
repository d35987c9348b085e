import numpy as np
import pandas as pd
import pytest

import ulamquest as uq

STEPS = np.random.default_rng(0).choice([-0.75, 0.75], 400)
EAST = np.abs((STEPS.cumsum() + 9) % 18 - 9)  # a walk between 0 and 9 degrees
NORTH = 30 + np.arange(400) % 3


def links(network):
    return network.cells.tolist(), network.to_scipy(values="counts").toarray().tolist()


def imported(lon, lat=NORTH, names=("lon", "lat"), **options):
    return uq.from_trajectories(pd.DataFrame(dict(zip(names, (lon, lat), strict=True))), **{"M": 5, "lag": 1} | options)


@pytest.mark.parametrize("west", [-4, 176, 40, 356])
@pytest.mark.parametrize("spelling", ["0…360", "±180", "both", "unwrapped"])
def test_any_range_gives_the_links_of_the_plane(west, spelling):
    lon = west + EAST
    signed = (lon + 180) % 360 - 180
    written = {"0…360": lon % 360, "±180": signed, "both": np.where(STEPS > 0, signed, lon % 360), "unwrapped": lon}
    network = imported(written[spelling])
    assert links(network) == links(imported(EAST, names="xy"))
    low, high = network.bounds[0]
    assert (low % 360, high - low, network.partition.periodic) == (west % 360, 9, (False, False))
    assert network.report["geographic"] == ["lon", "lat"]


def test_the_period_is_360_whatever_the_bounds():
    plane = imported(EAST, names="xy", bounds=[(2, 7), None])
    for periodic in (None, "lon"):
        network = imported((EAST + 356) % 360, bounds=[(-2, 3), None], periodic=periodic)
        assert (links(network), network.report["points_outside"]) == (links(plane), plane.report["points_outside"])
        assert network.partition.periodic == (False, False)


def test_tracks_all_round_the_globe_get_a_periodic_grid():
    network = imported(np.arange(400) * 0.95 - 180)
    assert (network.bounds[0], network.partition.periodic) == ((-180, 180), (True, False))


def test_resampling_takes_the_short_way():
    frame = pd.DataFrame({"t": [0, 4], "Longitude (deg)": [178, -178], "Latitude (deg)": [1, 1.5]})
    network = uq.from_trajectories(frame, time="t", dt=1, max_gap=4, shape=(5, 1))
    assert (network.bounds[0], network.nodes, network.links) == ((178, 182), 5, 4)


def test_the_default_bounds_hold_what_resampling_adds():
    frame = pd.DataFrame({"t": range(9), "lon": np.arange(9) * 50 % 360, "lat": np.arange(9)})
    assert uq.from_trajectories(frame, time="t", dt=0.1, max_gap=1, M=4).report["points_outside"] == 0


def test_names_units_or_the_option_decide():
    lon = (EAST - 4) % 360
    for names in (("location-long", "location-lat"), ("decimalLongitude", "decimalLatitude"), ("LNG", "LAT")):
        assert imported(lon, names=names).bounds[0] == (-4, 5)
    assert imported(lon, names="xy", geographic=True).bounds[0] == (-4, 5)
    for options in ({"names": ("along", "flat")}, {"names": ("lon (km)", "lat (km)")}, {"geographic": False}):
        assert imported(lon, **options).bounds[0][1] > 359
    with pytest.raises(uq.UnreadableData, match=r"row 0: 3000 is no latitude.*`geographic`"):
        imported(EAST, NORTH * 100)
    for more in ({"names": ("lon", "depth")}, {"bounds": [(0, 2_000), None]}):
        with pytest.raises(uq.InvalidRequest, match="`geographic`"):
            imported(EAST * 200, **more)


@pytest.mark.parametrize("fix", [(181, 91), (0, 0), (181, 31), (4, 91)])
def test_fixes_that_are_not_available_are_no_positions(fix):
    points = np.c_[EAST, NORTH]
    points[[0, 50, 51, 300]] = np.nan
    network = imported(*np.where(np.isnan(points), fix, points).T)
    assert (network.fingerprint, network.report["fixes_unavailable"]) == (imported(*points.T).fingerprint, 4)


@pytest.mark.parametrize("west", [-3, 178])
def test_a_track_may_truly_pass_there(west):
    assert imported(west + np.arange(7.0), np.arange(7.0) - 3).report["moves_counted"] == 6


@pytest.mark.parametrize("west", [-4, 176])
def test_a_question_may_give_its_longitudes_in_any_range(store, west):
    network, plane = store.open(store.save(imported(west + EAST)).name), imported(EAST, names="xy")
    expected = uq.first_passage(plane, [0.5, 30], uq.Box([2, 30], [9, 32])).mean_steps
    for spelled in (lambda lon: lon % 360, lambda lon: (lon + 180) % 360 - 180, lambda lon: lon):
        box = uq.Box([spelled(west + 2), 30], [spelled(west + 9), 32])
        assert uq.first_passage(network, [spelled(west + 0.5), 30], box).mean_steps == pytest.approx(expected)
    everywhere = uq.Box([-180, 0], [180, 90])
    assert uq.first_passage(network, [west, 30], everywhere).mean_steps == pytest.approx(1)
