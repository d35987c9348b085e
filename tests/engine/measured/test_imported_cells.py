"""Imports on cells other than a grid's, against moves counted by brute force."""

import numpy as np
import pandas as pd
import pytest

import ulamquest as uq

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")


def counted(labels, network, lag=1):
    counts = np.zeros((network.nodes, network.nodes), int)
    rows = network.row_of(np.reshape(labels, (-1, 1)))
    np.add.at(counts, (rows[:-lag], rows[lag:]), 1)
    return counts


def counts_of(network):
    return network.to_scipy(values="counts").toarray()


def test_discrete_states_keep_their_numbers():
    runs = np.random.default_rng(0).choice([0, 4, 99], (2, 300))
    network = uq.from_trajectories(list(runs), discrete=True, lag=3)
    assert network.cells[:, 0].tolist() == [0, 4, 99]
    assert (counts_of(network) == sum(counted(run, network, 3) for run in runs)).all()
    assert (network.tracks.cells.tolist(), network.tracks.offsets.tolist()) == (runs.ravel().tolist(), [0, 300, 600])


@pytest.mark.parametrize(
    ("data", "options", "says"),
    [
        ([0, 1, 0.5] * 9, {"discrete": True}, "0.5 is none"),
        ([0, 1, -1] * 9, {"discrete": True}, "`missing`"),
        (np.zeros((9, 2)), {"discrete": True}, "one column"),
        ([0, 1] * 9, {"discrete": True, "embed": 2}, "Leave `embed` out"),
        ([0, 1] * 9, {"discrete": True, "M": 2}, "not both"),
        ([0, 1] * 9, {"clusters": 3}, "only 2 different points"),
        ([0, 1] * 9, {"cell_size": "5km"}, "longitude and latitude"),
        ([0, 1] * 9, {"cell_size": 5}, "unit"),
    ],
)
def test_cells_that_do_not_fit_the_data_are_refused(data, options, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.from_trajectories(data, **options)


def test_a_point_counts_for_its_nearest_centre():
    generator = np.random.default_rng(1)
    points, centers = generator.random((2000, 3)), generator.random((9, 3))
    shuffled = pd.DataFrame(centers, columns=list("abc"))[list("cab")]
    network = uq.from_trajectories(pd.DataFrame(points, columns=list("abc")), centers=shuffled, lag=1)
    assert (counts_of(network) == counted(np.linalg.norm(points[:, None] - centers, axis=2).argmin(1), network)).all()


def test_clusters_reach_across_a_seam():
    generator = np.random.default_rng(2)
    blobs = np.array([[180, 10], [-60, 40], [40, -30]])
    points = blobs[generator.integers(3, size=3000)] + generator.normal(0, 3, (3000, 2))
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    for options in ({"geographic": True}, {"periodic": [True, False], "bounds": [(-180, 180), None]}):
        network = uq.from_trajectories(points, clusters=3, **options)
        found = network.center_of(network.cell_of(blobs))
        assert np.abs((found - blobs + 180) % 360 - 180).max() < 0.4


@pytest.mark.parametrize("cells", [{"clusters": 12}, {"cell_size": "300km"}])
def test_the_lag_grows_where_steps_are_short(cells):
    """A walk around the equator's 30 degrees, whose slowest mode is known."""
    steps = np.random.default_rng(3).normal(0, 0.25, 400_000)
    longitudes = np.abs(steps.cumsum() % 60 - 30)
    frame = pd.DataFrame({"lon": longitudes, "lat": 1 + 1e-3 * np.sin(np.arange(len(steps)))})
    network = uq.from_trajectories(frame, **cells)
    second = np.sort(np.abs(np.linalg.eigvals(network.to_scipy().toarray())))[-2]
    assert -network.report["lag"] / np.log(second) == pytest.approx(2 * (30 / np.pi / 0.25) ** 2, rel=0.25)


def test_tracks_follow_a_coarsening_and_leave_only_when_asked(tmp_path):
    points = np.random.default_rng(4).random((500, 2))
    fine, coarse = (uq.from_trajectories(points, M=M, bounds=(0, 0.9), lag=1) for M in (4, 2))
    assert (fine.coarsen().tracks.cells == coarse.tracks.cells).all()
    uq.export(fine, file := tmp_path / "out.pickle", tracks=True)
    assert (uq.load(file).tracks.cells == fine.tracks.cells).all()
    with pytest.raises(uq.InvalidRequest, match="igraph"):
        uq.export(fine, tmp_path / "out.csv", tracks=True)
