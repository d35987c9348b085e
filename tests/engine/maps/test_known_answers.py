import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ulamquest as uq
from ulamquest.engine.maps.registry import map_of


@pytest.mark.parametrize(("M", "choices"), [(64, {}), (25, {"seed": 3, "steps": 10**5}), (7, {"steps": 8 * 49})])
@pytest.mark.parametrize(("name", "links"), [("cat", 4), ("baker", 2)])
def test_every_cell_has_equal_links(name, links, M, choices):
    network = uq.build(name, M=M, **choices)
    matrix = network.to_scipy()
    assert (network.nodes, network.warnings) == (M * M, ())
    assert (np.diff(matrix.indptr) == links).all()
    assert (matrix.data == 1 / links).all()
    assert (matrix.sum(axis=0) == 1).all()  # both maps preserve area


def test_the_cats_resistance_is_four_times_the_length():
    paths = uq.quest(uq.build(uq.CatMap(), M=64), (0.1, 0.1), (0.8, 0.3)).paths
    assert len(paths) == 10
    assert [path.resistance for path in paths] == [4 * path.length for path in paths]


def test_the_logistic_map_has_the_arcsine_density():
    network = uq.build(uq.LogisticMap(r=4), M=100)
    visits = network.to_scipy(values="counts").sum(axis=1)
    expected = np.diff(2 / np.pi * np.arcsin(np.sqrt(np.linspace(0, 1, 101))))
    assert visits / visits.sum() == pytest.approx(expected, rel=0.02)  # 64,000 visits or more: 5 standard errors


@pytest.mark.long
def test_henons_attractor_has_box_dimension_near_1_26():
    networks = [uq.build(uq.HenonMap(), M=2048, steps=10**7)]
    for _ in range(5):
        networks.append(networks[-1].coarsen())
    slope = np.polyfit(*np.log([(each.shape[0], each.nodes) for each in networks]).T, 1)[0]
    assert slope == pytest.approx(1.26, abs=0.04)
    assert networks[0].report["left_bounds"] == 0


@pytest.mark.parametrize("parameters", [{}, {"tau": 0.5}, {"sigma": 16, "rho": 45.92, "beta": 4}])
def test_lorenz_agrees_with_scipy(parameters):
    lorenz = uq.LorenzMap(**parameters)

    def velocity(_time, at):
        x, y, z = at
        return lorenz.sigma * (y - x), x * (lorenz.rho - z) - y, x * y - lorenz.beta * z

    def flow(point, time):
        return solve_ivp(velocity, (0, time), point, "DOP853", rtol=1e-12, atol=1e-12).y

    points = flow(lorenz.start, 30).T[::50]
    expected = np.array([flow(point, lorenz.tau)[:, -1] for point in points])
    low, high = np.array(lorenz.bounds).T
    assert np.abs((lorenz.advance(points) - expected) / (high - low)).max() < 1e-5
    assert ((low < expected) & (expected < high)).all()


@pytest.mark.long
@pytest.mark.slow
def test_lorenz_gives_a_quest_from_wing_to_wing():
    network = uq.build(uq.LorenzMap(), M=32)
    assert network.report == {"left_bounds": 0, "not_finite": 0, "orbits_escaped": 0, "orbits_collapsed": 0}
    visits = network.to_scipy(values="counts").sum(axis=1)
    assert np.average(network.center_of(network.cells)[:, 2], weights=visits) == pytest.approx(23.55, abs=0.1)
    ends = uq.LorenzMap().advance(np.array([(-10.0, -14.0, 22.0), (10.0, 14.0, 22.0)]))
    assert uq.quest(network, *ends, snap=True).paths


def test_recipes_give_their_built_in_map():
    network = uq.build("henon", parameters={"a": 1.2}, M=16, method="sampled", steps=10**4)
    assert network.name == "henon-a1.2-b0.3-M16-sampled-steps1e4"
    assert map_of(network.recipe) == uq.HenonMap(a=1.2)
    assert map_of({"method": "imported"}) is None


@pytest.mark.parametrize(
    ("name", "choices", "error", "says"),
    [
        ("baker", {"method": "trajectory"}, uq.Unsupported, "sampled"),
        ("cat", {"method": "exact"}, uq.Unsupported, "sampled"),
        ("cat", {"start": (0.1, 0.2)}, uq.InvalidRequest, "`start`"),
        ("cat", {"steps": 100}, uq.InvalidRequest, "at least 3,200"),
        ("cat", {"parameters": {"a": 1}}, uq.InvalidRequest, "takes: none"),
        ("cat", {"M": 10**6}, uq.LimitExceeded, "smaller M"),
        ("standard", {"M": 10**6, "method": "sampled"}, uq.LimitExceeded, "smaller M"),
        ("lorenz", {"M": 10**5}, uq.LimitExceeded, "smaller M"),
        ("lorenz", {"parameters": {"tau": 0}}, uq.InvalidRequest, "above 0"),
        ("lorenz", {"parameters": {"tau": 1e308}}, uq.LimitExceeded, "`tau`"),
        ("henon", {"parameters": {"b": 0}}, uq.InvalidRequest, "`b`"),
        ("henon", {"parameters": {"b": 1e308}}, uq.InvalidRequest, "bounds"),
        ("henon", {"parameters": {"a": 2}}, uq.Unsupported, "escape.*sampled"),
        ("logistic", {"parameters": {"r": 4.5}}, uq.Unsupported, "escape.*sampled"),
    ],
)
def test_refusals(name, choices, error, says):
    with pytest.raises(error, match=says):
        uq.build(name, **{"M": 20} | choices)
