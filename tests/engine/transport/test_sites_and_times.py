"""Residence, connectivity, origin, start weights and times, against dense algebra and plain walkers."""

import json

import numpy as np
import pandas
import pytest
import shapely
from matplotlib.figure import Figure

import ulamquest as uq
from ulamquest.engine.outputs.tables import csv_chunks

from support import chain_network, codes, run

DAY = 86_400


def random_chain(seed, size=9, losing=False):
    generator = np.random.default_rng(seed)
    P = generator.random((size, size)) * (generator.random((size, size)) < 0.5) + np.roll(np.eye(size), 1, axis=1) / 9
    return P / P.sum(axis=1, keepdims=True) * (generator.uniform(0.8, 1, (size, 1)) if losing else 1)


def cells(*numbers):
    return uq.Cells(list(numbers))


def long_run(P):
    values, vectors = np.linalg.eig(P.T)
    return np.abs(vectors[:, values.real.argmax()])


def share(weights, numbers):
    start = np.isin(range(len(weights)), numbers) * weights
    return start / start.sum()


@pytest.mark.parametrize("losing", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_they_equal_dense_algebra(seed, losing):
    P, sites = random_chain(seed, losing=losing), [[0, 1, 2], [2, 5], [7]]
    network, natural, after = chain_network(P), np.ones(9) if losing else long_run(P), np.linalg.matrix_power(P, 3)
    stay = np.linalg.solve(np.eye(3) - P[:3, :3], np.ones(3))
    for weights, density in (("natural", natural), ("uniform", np.ones(9))):
        result = uq.residence(network, cells(0, 1, 2), weights=weights)
        assert result.mean_steps == pytest.approx(share(density, sites[0])[:3] @ stay)
    assert result.cell_mean_steps == pytest.approx([*stay, *[np.nan] * 6], nan_ok=True)

    starts = np.array([share(natural, each) for each in sites])
    found = uq.connectivity(network, [cells(*each) for each in sites], steps=3)
    assert found.matrix == pytest.approx(np.array([starts @ after[:, each].sum(axis=1) for each in sites]).T)
    ever = uq.connectivity(network, [cells(*each) for each in sites], steps=3, ever=True, absorb=[cells(4)])
    for column, target in enumerate(sites):
        moving, arrived = starts, 0
        for _ in range(3):
            moving = moving @ P
            arrived += moving[:, target].sum(axis=1)
            moving[:, [*target, 4]] = 0
        assert ever.matrix[:, column] == pytest.approx(arrived)

    for prior, numbers in ((None, range(9)), (cells(0, 1, 2), [0, 1, 2])):
        joint = share(natural, numbers) * after[:, [2, 5]].sum(axis=1)
        result = uq.origin(network, cells(2, 5), steps=3, prior=prior)
        assert (result.density, result.probability) == (pytest.approx(joint / joint.sum()), pytest.approx(joint.sum()))


def test_a_region_with_a_trap_has_no_mean_stay():
    network = chain_network([[0.5, 0.25, 0.25, 0], [0, 1, 0, 0], [0, 0, 0.5, 0.5], [0, 0, 1, 0]])
    result = uq.residence(network, cells(0, 1, 2), weights="uniform")
    assert (result.mean_steps, codes(result)) == (None, ["never_left"])
    assert result.cell_mean_steps[:3].tolist() == [np.inf, np.inf, pytest.approx(2)]


def test_natural_weights_go_by_volume_where_the_system_does_not_stay():
    river = chain_network(np.eye(6, k=1) / 2 + np.diag([0.5] * 5 + [1]))
    assert uq.evolve(river, cells(0, 1, 2), steps=0).density.tolist() == pytest.approx([1 / 3] * 3 + [0] * 3)
    assert uq.origin(river, cells(2), steps=1).density.tolist() == pytest.approx([0, 0.5, 0.5, 0, 0, 0])
    with pytest.raises(uq.InvalidRequest, match="no origin"):
        uq.origin(river, cells(2), steps=1, prior=cells(4))


@pytest.fixture(scope="module")
def walk():
    """A lazy walker among five cells, seen every six hours."""
    generator, states = np.random.default_rng(0), [0]
    for step in generator.choice([-1, 0, 1], 40_000, p=[0.15, 0.6, 0.25]):
        states.append(min(max(states[-1] + step, 0), 4))
    frame = pandas.DataFrame({"t": pandas.date_range("2000", periods=len(states), freq="6h"), "x": states})
    return np.array(states), uq.from_trajectories(frame, time="t", M=5, bounds=(-0.5, 4.5), lag=1, name="walk")


def test_on_tracks_the_answers_are_those_counted_in_them(walk):
    states, network = walk
    inside = np.append(states < 3, False)
    until_out = np.array([np.argmin(inside[n : n + 2000]) for n in np.flatnonzero(inside)])
    result = uq.residence(network, uq.Box([0], [2]))
    assert (result.mean_steps, result.mean_time) == (
        pytest.approx(until_out.mean(), rel=0.05),
        result.mean_steps * DAY / 4,
    )
    before = np.bincount(states[:-8][states[8:] == 0], minlength=5)
    result = uq.origin(network, [0], duration="2d")
    assert (result.steps, result.duration) == (8, 2 * DAY)
    assert result.density == pytest.approx(before / before.sum(), abs=0.03)
    assert uq.evolve(network, uq.Box([0], [4]), steps=0).density == pytest.approx(np.bincount(states[:-1]) / 40_000)
    passage = uq.first_passage(network, [0], [4])
    assert passage.mean_time == passage.mean_steps * DAY / 4


def test_travel_time_counts_the_waits_once(walk):
    network = walk[1]
    waits = DAY / 4 / (1 - network.to_scipy().diagonal())
    paths = uq.quest(network, [0], [2], k=3).paths
    assert [path.length for path in paths] == [2, 3, 3]
    assert [path.travel_time for path in paths] == pytest.approx([waits[:2].sum()] * 3)
    assert uq.path(network, [[0], [1], [0], [1], [2]]).travel_time == pytest.approx(2 * waits[:2].sum())
    assert uq.path(network, [[0], [2]]).travel_time is None


@pytest.mark.parametrize(
    ("given", "says"),
    [({}, "either"), ({"steps": 1, "duration": "1d"}, "either"), ({"duration": "9h"}, "1.5 links of 6 h.*12 h")],
)
def test_a_duration_is_a_whole_number_of_links(walk, given, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.evolve(walk[1], [0], **given)
    assert uq.evolve(walk[1], [0], duration="0.1y").steps == 146
    with pytest.raises(uq.InvalidRequest, match="no `link_time`"):
        uq.evolve(chain_network([[1.0]]), [0.5], duration="1d")


def test_cells_that_only_lead_to_themselves_are_reported():
    network = uq.from_trajectories([[0, 1] * 20 + [2] * 9], M=3, lag=1)
    assert "absorbing_cells" in codes(uq.evolve(network, [0], steps=100))


def test_tables_and_pictures(walk):
    network = walk[1]
    sites = uq.connectivity(network, {"=low, $x$": uq.Box([0], [1]), "high": [4]}, duration="1d")
    assert sites.to_frame().values.tolist()[1] == ["=low, $x$", "high", sites.matrix[0, 1]]
    assert b"".join(csv_chunks(sites)).decode().splitlines()[2].startswith('"\'=low, $x$",high,')
    assert "to high" in sites._repr_html_()
    titles = {sites: "after 24 h", uq.origin(network, [0], steps=12): "3 days before", uq.residence(network, [0]): " h"}
    for result, title in titles.items():
        ax = uq.plot(result, Figure().add_subplot())
        ax.figure.draw_without_rendering()
        assert ax.get_title().endswith(title)
        assert type(result).from_dict(result.to_dict()) == result


def test_regions_and_sites_from_files_and_flags(store, tmp_path):
    network, shapes = store.build("cat", M=8), {"west": shapely.box(0, 0, 0.5, 1), "spot": shapely.Point(0.7, 0.7)}
    features = [
        {"type": "Feature", "properties": {"Name": n}, "geometry": s.__geo_interface__} for n, s in shapes.items()
    ]
    (file := tmp_path / "sites.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    expected = uq.connectivity(network, {"west": uq.Box((0, 0), (0.5, 1)), "spot": (0.7, 0.7)}, steps=2)
    for sites in (file, str(file)):
        assert uq.connectivity(network, sites, steps=2).to_frame().equals(expected.to_frame())

    def asked(analysis, *flags):
        return json.loads(run(store.folder, analysis, network.name, *flags, "--json").stdout)

    for flags in (["--sites", file], ["--sites", "west=box:0,0:0.5,1", "--sites", "spot=0.7,0.7"]):
        assert asked("connectivity", *flags, "--steps", 2)["matrix"] == expected.matrix.tolist()
    assert "to spot" in run(store.folder, "connectivity", network.name, "--sites", file, "--steps", 2).stdout
    np.save(tmp_path / "cells.npy", [[1, 2], [3, 4]])
    tables = {
        "a.csv": "1,2\n3,4\n",
        "b.csv": "\ufeffi;j\r\n1;2\r\n3;4\r\n",
        "c.csv": ",cell_0,cell_1,x\n0,1,2,.5\n1,3,4,.5\n",
    }
    for name, content in tables.items():
        (tmp_path / name).write_text(content)
    for name in ("cells.npy", *tables):
        assert asked("residence", "--region", tmp_path / name)["region"] == {"cells": [[1, 2], [3, 4]], "size": 2}
    union = asked("residence", "--region", "circle:0.5,0.5:0.1", "--region", "cell:0,0")
    assert union == uq.residence(network, uq.Circle((0.5, 0.5), 0.1) | uq.Cell(0, 0)).to_dict()


def test_a_service_takes_regions_and_reads_no_file(service, tmp_path):
    (file := tmp_path / "sites.geojson").write_text(json.dumps(shapely.box(0, 0, 0.5, 0.5).__geo_interface__))
    body = {"network": {"map": "standard", "M": 20}, "sites": str(file), "steps": 1}
    assert "can't name a file" in service.post("/connectivity", json=body).json()["detail"]
    here, there = (each.virtual("standard", M=20) for each in (uq, uq.connect(str(service.base_url))))
    assert uq.connectivity(there, file, steps=1) == uq.connectivity(here, file, steps=1)
    region = uq.metastable_sets(here).region(1) | uq.Circle((0.1, 0.1), 0.1) | shapely.box(0.2, 0.2, 0.4, 0.5)
    assert uq.residence(there, region) == uq.residence(here, region)
