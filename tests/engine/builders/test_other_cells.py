"""Builds on `clusters`, `centers` and `cell_size`."""

import numpy as np
import pytest

import ulamquest as uq

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")


@pytest.mark.slow
def test_clusters_follow_a_real_orbit_on_any_threads():
    one, two = (uq.build("henon", clusters=20, steps=200_000, threads=threads) for threads in (1, 2))
    assert (one.fingerprint, one.name) == (two.fingerprint, "henon-a1.4-b0.3-clusters20-steps2e5")
    orbit = uq.HenonMap().orbit((0.1, 0.1), 200_000)[100:]
    labels = np.linalg.norm(orbit[:, None] - one.center_of(one.cells), axis=2).argmin(axis=1)
    counts = np.zeros((20, 20))
    np.add.at(counts, (labels[:-1], labels[1:]), 1)
    assert one.to_scipy().toarray() == pytest.approx(counts / counts.sum(axis=1, keepdims=True), abs=0.04)
    means = [orbit[labels == label].mean(axis=0) for label in range(20)]
    assert one.center_of(one.cells) == pytest.approx(np.array(means), abs=0.015)


def test_centres_on_a_lattice_give_the_grid():
    grid = uq.build("standard", M=6, method="exact")
    network = uq.build("standard", centers=grid.center_of(grid.cells), method="sampled", steps=400_000)
    assert network.to_scipy().toarray() == pytest.approx(grid.to_scipy().toarray(), abs=0.005)


def test_a_zonal_wind_keeps_its_latitude_and_leaves_by_the_edge():
    def wind(points):
        return points + np.array([6.0, 0.0])

    system = uq.Map(wind, [(0, 60), (0, 80)])
    network = uq.build(system, cell_size="500km", steps=200_000)
    links, centers = network.to_scipy().tocoo(), network.center_of(network.cells)
    assert (centers[links.row, 1] == centers[links.col, 1]).all()
    assert network.report["left_bounds"] == pytest.approx(20_000, rel=0.01)
    visits = network.to_scipy(values="counts").sum(axis=1)
    assert visits[centers[:, 1] > 45].sum() / visits.sum() == pytest.approx(1 - 0.5**0.5 / np.sin(4 * np.pi / 9), 0.01)


def test_a_stored_build_is_resumed_and_reused(store):
    def interrupt(done, total):
        if done > total / 3:
            raise KeyboardInterrupt

    options, seen = {"clusters": 8, "steps": 800_000, "threads": 1}, []
    with pytest.raises(KeyboardInterrupt):
        store.build("henon", **options, progress=interrupt)
    resumed = store.build("henon", **options, progress=lambda done, _: seen.append(done))
    assert (seen[0] > 0, resumed.fingerprint) == (True, uq.build("henon", **options).fingerprint)
    assert store.build("henon", **options, progress=interrupt).created == resumed.created
    for other in ({"clusters": 9}, {"M": 8}, {"centers": [[0, 0], [1, 0]]}):
        with pytest.raises(uq.NetworkExists):
            store.build("henon", name=resumed.name, **other)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"clusters": 9, "M": 4}, "not both"),
        ({"clusters": 1}, "at least 2"),
        ({"clusters": 9, "method": "sampled"}, "found on orbits"),
        ({"clusters": 9, "fold": True}, "folded"),
        ({"clusters": 9, "coarsen_to": 2}, "coarsened"),
        ({"centers": [[0.1, 0.1], [0.5, 0.5]], "method": "exact"}, "needs a grid"),
        ({"centers": [0.1, 0.5]}, "2 in each"),
        ({"cell_size": "50km"}, "longitude and latitude"),
    ],
)
def test_what_has_no_meaning_is_refused(options, says, store):
    with pytest.raises(uq.UlamQuestError, match=says):
        store.build("standard", **options)
