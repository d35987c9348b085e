"""Default builds go on until their orbits have mixed and their integrator is fine enough."""

import re

import numpy as np
import pytest
from plain_orbits import separatrix, summary

import ulamquest as uq
from ulamquest.engine.builders import rounds

from support import codes


class Stop(Exception):
    pass


def hasty_henon():
    """Its default `steps` are far too few, so that rounds are needed and quick."""

    class Hasty(uq.HenonMap):
        fewest_steps, orbit_count = 4096, 32

        def cells_visited(self, grid):
            return 0

    return Hasty()


def growth(**options):
    return uq.Flow(lambda t, x: (x[0] * (1 - x[0]),), [(0, 1)], tau=3, **options)


@pytest.mark.long
@pytest.mark.slow
def test_a_default_build_goes_on_until_it_has_the_cells_of_a_long_orbit():
    first = uq.build(hasty_henon(), M=64, steps=4096)
    assert (first.recipe["steps"], "still_finding_cells" in codes(first)) == (4096, True)
    network = uq.build(hasty_henon(), M=64, threads=1)
    x, y, cells = 0.1, 0.1, set()
    for step in range(500_000):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        if step > 100:
            cells.add(((x + 1.5) * 64 // 3, (y + 0.45) * 64 // 0.9))
    assert first.nodes < 0.98 * len(cells)
    assert (network.nodes, codes(network)) == (pytest.approx(len(cells), rel=0.015), [])
    assert network.name == first.name == "henon-a1.4-b0.3-M64"
    assert network.fingerprint == uq.build(hasty_henon(), M=64, threads=3).fingerprint
    assert network.fingerprint == uq.build(hasty_henon(), M=64, steps=network.recipe["steps"]).fingerprint


@pytest.mark.long
def test_it_stops_at_the_bound_and_says_what_is_left(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_GROWTH", 16)
    network = uq.build(hasty_henon(), M=1024)
    assert (network.recipe["steps"], "still_finding_cells" in codes(network)) == (16 * 4096, True)
    monkeypatch.setattr(rounds, "MOST_WORK", 1)
    assert uq.build(hasty_henon(), M=1024).recipe["steps"] == 4 * 4096


@pytest.mark.parametrize("stop_after", [4096, 3 * 4096])
@pytest.mark.long
@pytest.mark.slow
def test_it_resumes_in_the_round_that_was_interrupted_and_is_found_again(store, stop_after):
    def stop(done, total):
        if done >= stop_after and total > 4096:
            raise Stop

    with pytest.raises(Stop):
        store.build(hasty_henon(), M=64, threads=1, progress=stop)
    seen = []
    network = store.build(hasty_henon(), M=64, progress=lambda *both: seen.append(both))
    assert (seen[0][0] > 0, seen[0][1]) == (stop_after > 4096, 4 * 4096)
    assert seen == sorted(seen)
    assert seen[-1][0] == seen[-1][1]
    assert network.fingerprint == uq.build(hasty_henon(), M=64).fingerprint
    assert store.build(hasty_henon(), M=64, progress=stop).created == network.created
    assert not list(store.layout.checkpoints.iterdir())


@pytest.mark.long
def test_given_steps_take_nothing_from_a_later_round(store):
    def stop(done, total):
        if done > 3 * 4096:
            raise Stop

    with pytest.raises(Stop):
        store.build(hasty_henon(), M=64, threads=1, progress=stop)
    given = store.build(hasty_henon(), M=64, steps=4096)
    assert given.fingerprint == uq.build(hasty_henon(), M=64, steps=4096).fingerprint


@pytest.mark.long
def test_a_default_step_is_made_finer_until_the_moves_are_those_of_the_equation(store):
    choices = {"M": 40_000, "steps": 160_000}  # far finer cells than the default step is chosen for
    solution = uq.Map(lambda x: x / (x + (1 - x) * np.exp(-3)), [(0, 1)], vectorized=True)
    true = uq.build(solution, **choices).to_scipy()

    def misplaced(network):
        return abs(network.to_scipy() - true).sum() / 2 / network.nodes

    default = growth().substeps_taken
    given = uq.build(growth(substeps=default), **choices)
    assert (given.recipe["substeps"], "coarse_integration" in codes(given)) == (default, True)
    network = store.build(growth(), **choices)
    assert "coarse_integration" not in codes(network)
    assert misplaced(network) < 0.01 < misplaced(given)
    assert network.name == "map-M40000-steps1.6e5"
    assert store.build(growth(), **choices).created == network.created


@pytest.mark.slow
def test_a_users_slowly_mixing_map_is_right_by_default():
    """16 plain orbits of 4·10⁸ steps in all find 5525 cells, and a decay rate of 0.0111."""
    space = {"bounds": [(0, 1), (-6, 6)], "periodic": [True, False], "start": (0.1, 0.1)}
    network = uq.build(uq.Map(separatrix, **space, parameters={"strength": 3.1819316}), M=100)
    found, decay, _ = summary(network.to_scipy())
    assert (found, decay) == (pytest.approx(5525, rel=0.01), pytest.approx(0.0111, rel=0.1))
    assert not {"not_mixed", "still_finding_cells"} & set(codes(network))


@pytest.mark.long
def test_a_flow_with_a_jump_is_judged_by_the_cells_in_a_build_and_by_its_bounds_when_called():
    def jumpy(t, point):
        return (1.0 if point[0] % 1 < 0.5 else 0.3,)

    flow = uq.Flow(jumpy, [(0, 1)], tau=1, periodic=True)
    with pytest.warns(uq.UlamQuestWarning) as issued:  # of its regular motion
        uq.build(flow, M=2, steps=16)
    assert not any("Runge" in str(each.message) for each in issued)
    with pytest.warns(uq.UlamQuestWarning, match="2,048 Runge"):
        flow([0.1])


def test_a_long_build_says_how_long_it_will_take(monkeypatch, caplog):
    def stop_once_told(done, total):
        if caplog.messages:
            raise KeyboardInterrupt

    monkeypatch.setattr("ulamquest.engine.builders.forecast.TIMED", 0.05)
    uq.build("cat", M=4, method="trajectory", steps=10**6)
    assert not caplog.messages
    with pytest.raises(KeyboardInterrupt):
        uq.build("cat", M=4, method="trajectory", steps=10**13, progress=stop_once_told)
    assert re.search(r"will take about \d+ \w+, for 1e\+13 steps", caplog.messages[0])
