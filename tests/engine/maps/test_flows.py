import math
import pickle

import numpy as np
import plain_systems as plain
import pytest

import ulamquest as uq

from support import codes, run

LORENZ = {"sigma": 10, "rho": 28, "beta": 8 / 3}
FORCE = {"delta": 0.25, "gamma": 0.4, "omega": 1.0}


def lorenz(t, point, sigma, rho, beta):
    x, y, z = point
    return sigma * (y - x), x * (rho - z) - y, x * y - beta * z


def on_section(**options):
    return uq.Flow(lorenz, [(-20, 20), (-25, 25)], section=(2, 27), parameters=LORENZ, **options)


def forced(**options):
    return uq.Flow(plain.duffing, [(-2, 2), (-1.5, 1.5)], **{"tau": math.tau, "parameters": FORCE} | options)


def points_in(map, count):
    return np.random.default_rng(1).uniform(*np.array(map.bounds).T, (count, len(map.axes)))


def share_within_a_hundredth_of_a_cell(map, points, expected, M=256):
    return np.mean(np.abs((map(points) - expected) / map.spans).max(axis=1) < 0.01 / M)


@pytest.mark.parametrize(
    ("map", "rhs"),
    [
        (uq.DuffingMap(), plain.duffing),
        (uq.DoubleGyreMap(), plain.double_gyre),
        (uq.RosslerMap(), plain.rossler),
        (forced(), plain.duffing),
        (forced(vectorized=True), plain.duffing),
    ],
    ids=["duffing", "gyre", "rossler", "compiled", "vectorized"],
)
@pytest.mark.long
def test_a_step_agrees_with_scipy(map, rhs):
    def of_all(t, flat, *parameters):
        return np.ravel(rhs(t, flat.reshape(len(map.axes), -1), *parameters))

    points = points_in(map, 1000)
    expected = plain.flowing(of_all, map.link_time)(points.T.ravel(), *map.parameters.values())
    assert share_within_a_hundredth_of_a_cell(map, points, expected.reshape(-1, 1000).T) >= 0.99


@pytest.mark.parametrize(
    ("count", "vectorized"), [(20, True), *(pytest.param(1000, each, marks=pytest.mark.slow) for each in (False, True))]
)
def test_a_section_agrees_with_scipy(count, vectorized):
    def crossing(t, point, *_):
        return point[2] - 27 if t > 1e-9 else rising

    crossing.terminal, crossing.direction, expected = True, 1, []
    for x, y in (points := points_in(on_section(), count)):
        rising = x * y - 72
        expected.append(plain.solved(lorenz, (x, y, 27), 50, LORENZ.values(), events=crossing).y_events[0][0, :2])
    assert share_within_a_hundredth_of_a_cell(on_section(vectorized=vectorized), points, expected) >= 0.99


def test_a_dip_below_the_section_that_is_shorter_than_a_step_is_a_crossing():
    thrown = uq.Flow(lambda t, z: (-z[1], z[0]), [(-1, 1)], section=(1, -0.999), substeps=16, vectorized=True)
    np.testing.assert_allclose(thrown([[-0.05], [-0.01]]), [[0.05], [0.01]], atol=2e-3)


def test_the_section_may_be_any_axis_at_any_speed():
    def spiral(t, point):
        return -1e4 * point[1] - 100 * point[0], 1e4 * point[0] - 100 * point[1]

    flow = uq.Flow(spiral, [(-2, -1)], section=(0, 0), vectorized=True)
    assert flow.axes == ("y",)
    assert flow([-1.5])[0] == pytest.approx(-1.5 * math.exp(-math.tau / 100), abs=1e-5)


def test_orbits_that_blow_up_are_lost_moves():
    burst = uq.Flow(lambda t, x: x * x, [(0.25, 2.25)], tau=1, substeps=64, vectorized=True)
    assert burst([[0.5], [2]])[0] == pytest.approx(1, abs=1e-4)
    network = uq.build(burst, M=8, steps=8 * 256)
    assert network.report["not_finite"] + network.report["left_bounds"] == pytest.approx(
        256 * 4 * (2.25 - 9 / 13), abs=4
    )  # x goes to x/(1 − x)


@pytest.mark.parametrize("vectorized", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.long
def test_orbits_that_never_return_are_lost_moves(vectorized):
    def pendulum(t, point):  # from 2 on it goes over the top, and never comes back to the angle 0
        return point[1], -np.sin(point[0])

    swing = uq.Flow(pendulum, [(0.1, 2.4)], section=(0, 0), vectorized=vectorized)
    np.testing.assert_allclose(swing([[1.0], [1.9], [2.1]]), [[1], [1.9], [np.nan]], atol=1e-4)
    away = uq.Flow(pendulum, [(2.1, 3)], section=(0, 0), vectorized=vectorized, substeps=4)
    with pytest.raises(uq.InvalidRequest, match="didn't return to the section"):
        uq.build(away, M=4, steps=64)


def test_a_coarse_step_is_said_and_the_advice_mends_it():
    coarse = uq.build("double-gyre", parameters={"substeps": 12}, shape=(16, 8), steps=1024)
    assert coarse.name == "double-gyre-A0.1-epsilon0.25-period10-16x8-steps1024-substeps12"
    assert codes(coarse) == ["coarse_integration"]
    advised = int(coarse.warnings[0].detail.rpartition("try ")[2][:-1])
    fine = uq.build(uq.DoubleGyreMap(substeps=advised), shape=(16, 8), steps=1024)
    assert (codes(fine), fine.recipe["substeps"], fine.recipe["link_time"]) == ([], advised, 10)


def test_lorenz_keeps_its_name_and_step_and_an_older_recipe_still_fits(store):
    network = uq.build("lorenz", M=4, method="sampled", steps=1024)
    assert network.name == "lorenz-sigma10-rho28-beta2.6666666666666665-tau0.1-M4-sampled-steps1024"
    assert network.metadata.recipe.pop("substeps") == 21
    assert network.metadata.recipe.pop("link_time") == 0.1
    store.save(network)
    assert "substeps" not in store.build("lorenz", M=4, method="sampled", steps=1024).recipe
    with pytest.raises(uq.NetworkExists, match="substeps"):
        store.build(uq.LorenzMap(substeps=50), M=4, method="sampled", steps=1024, name=network.name)


@pytest.mark.long
def test_all_that_decides_a_flow_is_in_its_source_and_it_pickles():
    flows = [forced(), forced(tau=1), forced(substeps=9), forced(start=(0, 0.1))]
    assert len({flow.source for flow in flows}) == len(flows)
    assert np.array_equal(pickle.loads(pickle.dumps(flows[2]))([0.1, 0.2]), flows[2]([0.1, 0.2]))


@pytest.mark.slow
def test_a_flow_in_a_file_is_built_and_steered(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import ulamquest as uq\n"
        "sink = uq.Flow(lambda t, z, k: -k * z, [(-1, 1), (-1, 1)], tau=0.5, parameters={'k': 1}, vectorized=True)"
    )
    run(tmp_path / "store", "build", "mine.py:sink", "--shape", "4,2", "--steps", 64, cwd=tmp_path)
    assert uq.Store(tmp_path / "store").open("sink-k1-4x2-steps64").recipe["link_time"] == 0.5
    ends = ["--a", "0.5,0.5", "--b", "0.3,0.3", "--max-kick", 0.1, "--control", "k", "--json"]
    assert '"steps":1,' in run(tmp_path / "store", "steer", "mine.py:sink", *ends, cwd=tmp_path).stdout.replace(" ", "")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({}, "either `tau`"),
        ({"tau": 1, "section": (0, 0)}, "either `tau`"),
        ({"tau": -1}, "above 0"),
        ({"section": (3, 0)}, "from 0 to 2"),
        ({"tau": 1, "substeps": 0}, "`substeps`"),
        ({"tau": 1, "parameters": {"a": 1}}, r"rhs\(t, point, a\)"),
        ({"tau": 1, "vectorized": True}, r"shape \(2, 16\)"),
        pytest.param({"tau": 1}, "must return 2 real numbers", marks=pytest.mark.slow),
        ({"section": (0, 0), "vectorized": True}, "depends on t"),
    ],
)
def test_refusals(options, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.Flow(lambda t, z: (z[1], -z[0], t), [(0, 1), (0, 1)], **options)([0.5, 0.5])


def test_maps_can_be_called_and_give_orbits():
    orbit, point = uq.HenonMap().orbit((0.1, 0.2), 2500), (0.1, 0.2)
    for row in orbit:
        assert tuple(row) == point
        point = plain.henon(point, 1.4, 0.3)
    assert np.array_equal(uq.HenonMap()(orbit[:-1]), orbit[1:])
    assert not np.isfinite(uq.HenonMap().orbit((5, 5), 40)[-1]).all()
    with pytest.raises(uq.InvalidRequest, match=r"\(n, 2\)"):
        uq.HenonMap()(orbit.T)
