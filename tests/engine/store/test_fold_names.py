"""The whole torus is the default, also in a store that has folded networks under the plain names."""

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.app.operations import startup

from support import A, B, codes, serving

SMALL = {"M": 8, "method": "trajectory", "steps": 10**4}


def test_the_default_is_the_whole_torus_and_the_half_goes_by_name(store):
    whole, half = (store.build("standard", M=8, **choice) for choice in ({}, {"fold": True}))
    assert (whole.name, whole.shape, whole.warnings) == ("standard-K7-M8", (8, 8), ())
    assert (half.name, half.shape) == ("standard-K7-M8-folded", (8, 4))
    assert uq.virtual("standard", M=7).shape == (7, 7)
    assert uq.virtual(uq.KickedMap(lambda x: np.sin(2 * np.pi * x), odd=True), M=8).shape == (8, 8)
    with pytest.raises(uq.NetworkNotFound, match="standard with K = 5, M = 8, `fold`"):
        store.open("standard-K5-M8-folded")


@pytest.mark.parametrize("replace", [False, True])
def test_a_default_build_neither_takes_nor_replaces_a_folded_network(store, replace):
    plain = "standard-K7-M8-trajectory-steps1e4"
    old = store.build("standard", **SMALL, fold=True, name=plain)
    for _ in range(2):
        with pytest.warns(uq.UlamQuestWarning, match="A folded network has the name"):
            built = store.build("standard", **SMALL, replace=replace, coarsen_to=4)
        assert (built.name, built.shape) == ("standard-K7-M8-trajectory-unfolded-steps1e4", (8, 8))
        assert "name_taken" in codes(built)
    assert store.open(plain).fingerprint == old.fingerprint
    assert store.open("standard-K7-M4-trajectory-unfolded-steps1e4-from8").shape == (4, 4)
    with pytest.raises(uq.NetworkExists, match="`fold` true instead of false"):
        store.build("standard", **SMALL, name=plain)


@pytest.mark.slow
def test_a_service_names_it_the_same(store):
    store.build("standard", M=8, fold=True, name="standard-K7-M8")
    with serving(store.folder) as client:
        built = uq.connect(str(client.base_url)).build("standard", M=8)
        (job,) = client.get("/jobs").json()
    assert (built.name, built.shape, codes(built)) == ("standard-K7-M8-unfolded", (8, 8), ["name_taken"])
    assert (job["networks"], job["warnings"][0]["code"]) == ([built.name], "name_taken")


def test_starters_come_in_both_kinds_and_join_older_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(startup, "STARTER_M", 8)
    new, old = uq.Store(tmp_path / "new"), uq.Store(tmp_path / "old")
    kept = old.build(uq.StandardMap(5), M=8, fold=True, name="standard-K5-M8")
    for each in (new, old):
        startup.build_starters(each)
    assert {each.name: each.fold for each in new.networks()} == {
        f"standard-K{K}-M8{'-folded' * fold}": fold for K in (2.5, 5, 7) for fold in (False, True)
    }
    assert {each.name: each.fingerprint for each in old.networks()} == dict.fromkeys(
        ["standard-K5-M8", "standard-K5-M8-folded"], kept.fingerprint
    )


@pytest.mark.parametrize(
    "ask",
    [
        *(lambda network, name=name: getattr(uq, name)(network, A, B) for name in ("quest", "first_passage", "effort")),
        lambda network: uq.erdos(network, A),
        lambda network: uq.cell(network, A),
        lambda network: uq.survey(network, [(A, B)]),
        lambda network: uq.stationary_density(network, absorb=[uq.Box((0.4, 0.1), (0.5, 0.2))]),
    ],
)
def test_answers_on_a_folded_network_say_so(ask):
    for fold in (False, True):
        warned = [each.code for each in ask(uq.virtual("standard", M=20, fold=fold)).warnings]
        assert warned.count("folded") == fold


@pytest.mark.long
def test_default_escape_rates_and_passage_times_are_those_of_real_orbits():
    network, generator = uq.build("standard", M=200), np.random.default_rng(0)
    start, hole = uq.Box((0.1, 0.6), (0.2, 0.7)), uq.Box((0.8, 0.3), (0.9, 0.4))
    x, p = generator.uniform(start.low, start.high, (100_000, 2)).T
    left = []
    while len(x):
        left.append(len(x))
        p = (p + 7 / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1
        x = (x + p) % 1
        outside = (x < 0.8) | (x > 0.9) | (p < 0.3) | (p > 0.4)
        x, p = x[outside], p[outside]
        if len(left) > 3000:
            break
    assert uq.first_passage(network, start, hole).mean_steps == pytest.approx(sum(left) / left[0], rel=0.03)
    rate = np.log(left[20] / left[220]) / 200
    assert uq.stationary_density(network, absorb=[hole]).escape_rate == pytest.approx(rate, rel=0.03)
