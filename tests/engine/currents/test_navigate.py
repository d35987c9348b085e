"""Voyages: against Zermelo's solutions, and replayed in plain code that uses only `heading_at`."""

import numpy as np
import pandas
import pytest
from formula_fields import DAY, METRES_PER_DEGREE, in_a_tank, jet_past_an_island, on_earth
from plain_particles import km_between
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq, fsolve

import ulamquest as uq

A, GOAL = (15.0, 41.0), uq.Circle((11.5, 41.5), "15km")


def replay_in_a_tank(voyage, current, start, goal, speed=1.0, step=0.01):
    point, time = np.array(start, float), 0.0
    while np.hypot(*(point - goal.center)) > goal.radius and time < 100:
        heading = np.radians(voyage.heading_at(point))
        point, time = (
            point + step * (np.array(current(*point, 0)) + speed * np.array([np.sin(heading), np.cos(heading)])),
            time + step,
        )
    return time


@pytest.mark.parametrize("goal", [(5, 9), (1, 6), (9.5, 2)])
def test_the_time_in_a_uniform_current_is_zermelos(goal):
    def current(*_):
        return 0.6, -0.2

    start, goal = (5, 3), uq.Circle(goal, 0.2)
    voyage = uq.navigate(uq.from_currents(in_a_tank(current, range(11), range(11))), start, goal, speed=1, check=False)
    way = np.subtract(goal.center, start)
    least = brentq(lambda t: np.hypot(*(way - t * np.array(current()))) - t - goal.radius, 0, 50)
    assert voyage.time == pytest.approx(least, rel=0.03)
    assert replay_in_a_tank(voyage, current, start, goal) == pytest.approx(least, rel=0.03)


def test_the_time_in_a_sheared_current_is_zermelos():
    """With u = −y and the heading θ from the x axis, tan θ grows at the rate 1 (Zermelo 1931)."""

    def current(x, y, _t):
        return -y, 0.0

    def miss(tangents):
        secants = np.hypot(1, tangents)
        times = np.linspace(0, tangents[1] - tangents[0], 2001)
        secant = np.hypot(1, tangents[0] + times)
        y = start[1] - (secant - secants[0])
        x = start[0] + np.trapezoid(-1 / secant - y, times)
        return x - goal.radius / secants[1], y[-1] - goal.radius * tangents[1] / secants[1]

    start, goal = (3.66, -1.86), uq.Circle((0, 0), 0.1)
    tangents = fsolve(miss, (-3.7, 1.7))
    assert np.abs(miss(tangents)).max() < 1e-9
    network = uq.from_currents(in_a_tank(current, np.arange(-3, 8.1, 0.25), np.arange(-3, 3.1, 0.25)))
    voyage = uq.navigate(network, start, goal, speed=1)
    assert voyage.time == pytest.approx(tangents[1] - tangents[0], rel=0.03)
    assert replay_in_a_tank(voyage, current, start, goal) == pytest.approx(voyage.time, rel=0.03)
    assert voyage.observed.probability > 0.99


@pytest.fixture(scope="module")
def data():
    return jet_past_an_island(40)


@pytest.fixture(scope="module")
def network(data):
    return uq.from_currents(data)


@pytest.fixture(scope="module")
def voyage(network):
    return uq.navigate(network, A, GOAL, speed="0.3m/s", start="2020-01-03", duration="36d")


def test_gliders_arrive_from_anywhere_in_the_promised_time(data, network, voyage):
    generator, step = np.random.default_rng(0), 3 * 3600
    grid = np.arange(41.0) * DAY, data.lat.values, data.lon.values
    velocity = RegularGridInterpolator(grid, np.stack([data.u, data.v], axis=-1) * 1.0)
    velocity.values[np.isnan(velocity.values)] = 0
    chosen = generator.choice(np.flatnonzero((voyage.cell_probability > 0.99) & (voyage.cell_time > 3 * DAY)), 150)
    points, times = voyage.points[chosen], np.full(150, np.inf)
    for time in range(0, 36 * DAY, step):
        heading = np.radians(voyage.heading_at(points, pandas.Timestamp("2020-01-03") + pandas.Timedelta(seconds=time)))
        way = step * (
            velocity((2 * DAY + time + step / 2, *points.T[::-1]))
            + 0.3 * np.stack([np.sin(heading), np.cos(heading)], -1)
        )
        way += np.sqrt(2 * network.report["diffusivity"] * step) * generator.normal(size=way.shape)
        way[:, 0] /= np.cos(np.radians(points[:, 1]))
        points = np.clip(points + np.isinf(times)[:, None] * way / METRES_PER_DEGREE, (10, 40), (16, 43))
        times[np.isinf(times) & (km_between(points, GOAL.center) < 15)] = time + step
    assert np.isfinite(times).mean() >= 0.97
    assert np.median(times / voyage.cell_time[chosen]) == pytest.approx(1, abs=0.05)


def test_the_plan_beats_the_naive_surfer_and_stays_at_sea(network, voyage):
    assert (voyage.reached, voyage.warnings) == (True, ())
    assert voyage.observed.probability > 0.97 > 0.5 > voyage.naive.probability
    assert voyage.observed.mean_time == pytest.approx(voyage.time, rel=0.07)
    assert len(voyage.track) == len(voyage.dates) == len(voyage.headings) + 1
    assert km_between(voyage.track[-1], GOAL.center) == pytest.approx(15, abs=1)
    network.cell_of(voyage.track)


def test_the_law_is_a_plain_table(network):
    voyage = uq.navigate(
        network, (12, 41.5), GOAL, speed="2knots", start="2020-01-03", duration="1d", law=True, check=False
    )
    table = voyage.to_frame()
    date = max(each for each in table.columns[2:] if each <= "2020-01-03T05:00:00")
    nearest = table.iloc[km_between(table[["point_0", "point_1"]].to_numpy(), (11.91, 41.32)).argmin()]
    twin = type(voyage).from_dict(voyage.to_dict())
    assert nearest[date] == twin.heading_at((11.91, 41.32), "2020-01-03T05:00") == pytest.approx(300, abs=30)
    with pytest.raises(uq.InvalidRequest, match="for which the law was made"):
        voyage.heading_at((12, 41.5), "2020-01-05")


def test_a_region_is_avoided(network, voyage):
    middle = uq.Circle(voyage.track[len(voyage.track) // 2].tolist(), "25km")
    around = uq.navigate(
        network, A, GOAL, speed="0.3m/s", start="2020-01-03", duration="36d", avoid=[middle], check=False
    )
    assert around.time > voyage.time
    assert km_between(around.track, middle.center).min() > 25


@pytest.mark.slow
def test_the_best_date_is_the_quickest(network):
    question = {"a": (13.6, 41.7), "b": uq.Circle((12.4, 41.9), "15km"), "speed": "0.3m/s", "check": False}
    best = uq.navigate(network, **question)
    times = [uq.navigate(network, **question, start=date).time or np.inf for date in network.dates[:6]]
    assert best.time <= 1.02 * min(times) < 0.9 * max(times)


@pytest.mark.slow
def test_the_best_date_catches_a_tide_that_turns_between_the_networks_dates():
    tide = in_a_tank(lambda _x, _y, t: (0.8 * np.cos(np.pi * t / 4), 0), range(9), range(5), np.arange(0, 32.1, 0.5))
    network = uq.from_currents(tide, lag=8)  # each of its dates has the tide full against the swimmer
    best = uq.navigate(network, (6, 2), uq.Circle((2.8, 2), 0.2), speed=1, check=False)
    least = brentq(lambda t: t + 0.8 * 8 / np.pi * np.sin(np.pi * t / 8) - 3, 0, 4)
    assert best.time == pytest.approx(least, rel=0.05)


def test_a_swimmer_keeps_its_speed_between_rows_far_north():
    still = on_earth(lambda *_: (1e-3, 0), np.arange(0, 61, 10), np.arange(64, 81, 4))
    network, goal = uq.from_currents(still, diffusivity=2000, lag="100d"), uq.Circle((50, 74.2), "100km")
    voyage = uq.navigate(network, (10, 74.2), goal, speed="1m/s", duration="20d", check=False)
    assert voyage.time == pytest.approx(1000 * (km_between((10, 74.2), goal.center) - 100), rel=0.02)


def test_a_wall_is_given_as_the_reason():
    river = uq.from_currents(in_a_tank(lambda *_: (0.6, 0), range(5), range(5)))
    question = {"a": (2, 1), "b": uq.Circle((2, 3), 0.3), "speed": 1, "duration": 1, "check": False}
    assert "cuts it off" in uq.navigate(river, **question, avoid=[uq.Box((0, 2), (4, 2.01))]).reason
    assert "time runs out" in uq.navigate(river, **question, avoid=[uq.Box((0, 2), (3, 2.01))]).reason


def test_what_cannot_be_done_is_said(network):
    slow = uq.navigate(network, (15.5, 41.5), GOAL, speed="1cm/s", start="2020-01-03")
    assert (slow.reached, slow.time, slow.probability, "`speed`" in slow.reason) == (
        False,
        None,
        pytest.approx(0, abs=1e-3),
        True,
    )
    with pytest.raises(uq.InvalidRequest, match="with its unit"):
        uq.navigate(network, A, GOAL, speed=0.3, start="2020-01-03")
    for name, place in (("a", A), ("b", GOAL.center)):
        with pytest.raises(uq.InvalidRequest, match=f"`{name}` lies within `avoid`"):
            uq.navigate(network, A, GOAL, speed="1m/s", start="2020-01-03", avoid=[uq.Circle(place, "40km")])
    with pytest.raises(uq.Unsupported, match="use `policy`"):
        uq.navigate(uq.build("cat", M=4), (0, 0), (0.5, 0.5), speed=1)
