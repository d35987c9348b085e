"""Why tracks end, against the share of simulated particles that survive."""

from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
import xarray

import ulamquest as uq

GRID = {"M": 8, "bounds": (0, 8)}


def particles(count=4_000, steps=17):
    """Walkers on eight cells. One that steps off the first strands in it, and is NaN from then on."""
    rng, x = np.random.default_rng(0), np.full((count, steps), 2.5)
    for step in range(1, steps):
        moved = np.minimum(x[:, step - 1] + rng.integers(-1, 2, count), 7.5)
        x[:, step] = np.where(moved > 0, moved, np.nan)
    return x


X = particles()
SURVIVAL = np.isfinite(X[:, -1]).mean()
IS_LAST = np.isfinite(X) & np.isnan(np.c_[X[:, 1:], np.zeros(len(X))])  # of a track that strands


def frame_of(x, **more):
    track, step = np.indices(x.shape).reshape(2, -1)
    return pd.DataFrame({"id": track, "t": step, "x": x.ravel()} | {key: each.ravel() for key, each in more.items()})


def survival(network):
    start = np.eye(network.nodes)[network.row_of(network.cell_of([2.5]))]
    return (start @ np.linalg.matrix_power(network.to_scipy().toarray(), 16 // network.report["lag"])).sum()


@pytest.mark.parametrize("lag", [1, 4, 8])
def test_lost_tracks_give_the_particles_survival(lag):
    network = uq.from_trajectories(X[:, :, None], ends="lost", lag=lag, **GRID)
    assert 0.3 < SURVIVAL < 0.7
    assert survival(network) == pytest.approx(SURVIVAL, abs=0.015)
    assert network.report["tracks_lost"] == IS_LAST.sum()
    assert survival(uq.from_trajectories(X[:, :, None], ends="unknown", lag=lag, **GRID)) == pytest.approx(1)


def test_every_way_to_say_it_gives_one_network():
    table, options = {"id": "id", "time": "t", "columns": "x"}, {"lag": 2, **GRID}
    status = np.where(np.isnan(X), np.nan, IS_LAST)
    flags = {"flag_values": [0, 1], "flag_meanings": "active stranded"}
    dims = ("trajectory", "time")
    frozen = frame_of(pd.DataFrame(X).ffill(axis=1).to_numpy(), status=np.where(status == 0, "active", "beached"))
    tracks = [each[np.isfinite(each)] for each in X[:300]]
    ways = [
        (frame_of(X).dropna(), table | {"ends": "lost"}),
        (frame_of(X, gone=IS_LAST).dropna(), table | {"ends": "gone"}),
        (frozen, table),
        (frame_of(X, fate=np.where(np.isnan(X[:, -1:]), "lost", "alive").repeat(17)).dropna(), table),
        (xarray.Dataset({"x": (dims, X), "status": (dims, status, flags)}), {}),
    ]
    expected = uq.from_trajectories(X[:, :, None], ends="lost", **options).fingerprint
    assert [uq.from_trajectories(data, **more, **options).fingerprint for data, more in ways] == [expected] * 5
    apart, together = (uq.from_trajectories(each, ends="lost", **options) for each in (tracks, X[:300, :, None]))
    assert apart.fingerprint == together.fingerprint


@pytest.mark.parametrize("lag", [1, 4])
def test_survivors_of_a_release_are_not_lost_because_another_comes_later(tmp_path, lag):
    options = {"ends": "lost", "lag": lag, **GRID}
    releases = [frame_of(x).dropna().eval(f"t = t + {50 * n}") for n, x in enumerate(np.split(X, 4))]
    (joined := tmp_path / "joined.csv").write_text("".join(each.to_csv(index=False) for each in releases))
    datasets = [each.set_index(["id", "t"]).to_xarray() for each in releases]
    expected = uq.from_trajectories(X[:, :, None], **options).fingerprint
    for data in (releases, joined, datasets):
        assert uq.from_trajectories(data, id="id", time="t", **options).fingerprint == expected
    short_and_long = uq.from_trajectories([X[:2_000, :9, None], X[2_000:, :, None]], **options)
    assert short_and_long.report["tracks_lost"] == IS_LAST[:2_000, :8].sum() + IS_LAST[2_000:].sum()


def test_a_record_that_is_cut_into_files_loses_no_track_at_the_cuts():
    frame = frame_of(X).dropna()
    files = [frame.query("t <= 8"), frame.query("t >= 8")]
    network = uq.from_trajectories(files, id="id", time="t", ends="lost", lag=1, **GRID)
    assert network.fingerprint == uq.from_trajectories(X[:, :, None], ends="lost", lag=1, **GRID).fingerprint


@pytest.mark.parametrize("lag", [1, 4])
def test_particles_that_lie_where_they_stranded_with_no_status(lag):
    afloat = X + np.random.default_rng(1).uniform(-0.4, 0.4, X.shape)
    frozen, options = pd.DataFrame(afloat).ffill(axis=1).to_numpy(), {"lag": lag, **GRID}
    with pytest.raises(uq.InvalidRequest, match=r"stop moving for good.*`ends`"):
        uq.from_trajectories(frozen[:, :, None], **options)
    expected = uq.from_trajectories(afloat[:, :, None], ends="lost", **options)
    for data, more in ((frozen[:, :, None], {}), (frame_of(frozen), {"id": "id", "time": "t", "dt": 1})):
        network = uq.from_trajectories(data, ends="lost", **more, **options)
        assert (network.fingerprint, network.report["tracks_lost"]) == (expected.fingerprint, IS_LAST.sum())
        assert survival(network) == pytest.approx(SURVIVAL, abs=0.015)
    assert uq.from_trajectories(frozen[:, :, None], ends="unknown", **options).report["moves_lost"] == 0


@pytest.mark.parametrize("lag", [4, 16])
def test_the_chance_of_stranding_on_a_coast_is_that_of_a_gamblers_ruin(lag):
    rng, x = np.random.default_rng(3), np.full((3_000, 400), np.nan)
    x[:, 0] = rng.uniform(0, 1, len(x))
    for step in range(1, x.shape[1]):  # the coast is beyond 1, and below 0 the edge is open
        x[:, step] = np.where(x[:, step - 1] < 1, x[:, step - 1] + rng.normal(0, 0.02, len(x)), np.nan)
        x[x[:, step] < 0, step] = np.nan
    network = uq.from_trajectories(x[:, :, None], M=22, bounds=(0, 1.1), ends="lost", lag=lag)
    coast, ruin = uq.Box((1,), (1.1,)), pytest.approx(0.525, abs=0.04)
    passage = uq.first_passage(network, [0.525], coast, distribution_steps=20_000 // lag)
    assert passage.probability == ruin
    assert passage.distribution.sum() == pytest.approx(passage.probability)
    assert passage.probability_interval[0] < passage.probability < passage.probability_interval[1]
    assert passage.mean_steps * lag == pytest.approx((1 - 0.525**2) / 3 / 0.02**2, rel=0.15)
    assert uq.committor(network, [0.025], coast, check=False).forward_committor[10] == ruin
    sites = [uq.Box((0.5,), (0.55,)), coast]
    assert uq.connectivity(network, sites, steps=20_000 // lag, ever=True).matrix[0, 1] == ruin


def test_a_coast_is_reached_even_where_no_link_leads_to_it():
    tracks = [np.arange(4) + 0.5] * 5 + [np.full(9, 7.5)]  # at lag 2, the cell 0 leads to 2, which only loses
    network = uq.from_trajectories(tracks, ends="lost", lag=2, **GRID)
    passage = uq.first_passage(network, [0.5], [3.5], check=False)
    assert (passage.probability, passage.mean_steps) == (pytest.approx(1), pytest.approx(2))


def test_a_hole_does_not_end_a_rest():
    afloat = X + np.random.default_rng(1).uniform(-0.4, 0.4, X.shape)
    frozen = pd.DataFrame(afloat).ffill(axis=1).to_numpy(copy=True)
    frozen[np.isnan(X[:, 12]), 12] = np.nan
    expected, found = (uq.from_trajectories(x[:, :, None], ends="lost", lag=2, **GRID) for x in (afloat, frozen))
    assert (found.fingerprint, found.report["tracks_lost"]) == (expected.fingerprint, IS_LAST.sum())


@pytest.mark.parametrize(("rows", "stay"), [(2, 0.6), (5, 0.98), (20, 0.995)])
def test_slow_states_in_short_tracks_are_no_stranding(rows, stay):
    hops = np.random.default_rng(4).random((2_000, rows)) > stay
    states = hops.cumsum(axis=1)[:, :, None] % 3
    assert uq.from_trajectories(states, discrete=True, ends="lost").report["moves_lost"] == 0


def test_a_last_row_that_is_written_twice_is_no_stranding():
    x = np.random.default_rng(5).uniform(0, 8, (100, 20))[:, [*range(20), 19], None]
    assert uq.from_trajectories(x, ends="lost", **GRID).report["tracks_lost"] == 0


def test_rest_that_belongs_to_the_system_is_not_asked_about():
    rng = np.random.default_rng(2)
    settling = (2.5 + rng.uniform(-2, 5, (50, 1)) * 0.5 ** np.arange(40)).round(4)
    slow_hops = (rng.random((500, 10)) < 0.02).cumsum(axis=1) % 2 + 0.5
    logistic = np.array(list(accumulate(range(60), lambda x, _: x * (8 - x) / 4, initial=rng.uniform(0, 8, 50)))).T
    for x in (settling, slow_hops, logistic):
        network = uq.from_trajectories(x[:, :, None], lag=1, **GRID)
        assert network.report["moves_counted"] == x[:, 1:].size
    assert uq.from_trajectories(slow_hops[:, :, None], ends="lost", lag=1, **GRID).report["tracks_lost"] == 0


def test_a_status_that_says_neither_is_refused():
    frame = frame_of(X[:50], why=np.where(IS_LAST[:50], "eaten", "active")).dropna()
    with pytest.raises(uq.UnreadableData, match=r"'eaten'.*`ends`"):
        uq.from_trajectories(frame, id="id", time="t", ends="why", **GRID)


def test_endings_that_crowd_are_asked_about_and_chance_ones_are_not():
    with pytest.raises(uq.InvalidRequest, match="`ends`") as caught:
        uq.from_trajectories(X[:100, :, None], **GRID)
    assert caught.value.field == "ends"
    rng = np.random.default_rng(1)
    for count, M in ((30, 8), (300, 8), (300, 100), (3_000, 30)):
        walks = rng.normal(0, 0.3, (count, 60, 1)).cumsum(axis=1) + rng.uniform(0, 8, (count, 1, 1))
        walks[np.arange(60) >= rng.geometric(0.03, (count, 1))] = np.nan
        assert uq.from_trajectories(walks, M=M, lag=1).report["moves_lost"] == 0


@pytest.mark.parametrize("tail", [[9], [9, 9, 9], [9, 10, 9, 10, 11]])
@pytest.mark.parametrize("lag", [1, 2])
def test_a_record_that_stops_in_new_cells_leaves_no_sink(tail, lag):
    walk = np.r_[np.random.default_rng(0).integers(0, 5, 300), tail] + 0.5
    network = uq.from_trajectories(walk, M=12, bounds=(0, 12), lag=lag)
    assert (network.nodes, network.report["moves_dead_end"]) == (5, len(tail))
    assert np.allclose(network.to_scipy().sum(axis=1), 1)


def test_where_tracks_truly_lead_is_kept():
    channel = np.arange(6).repeat(2) + 0.5
    for tracks in ([channel], [channel] * 40, [channel] * 40 + [np.r_[channel[:5], 7.5]]):
        network = uq.from_trajectories(tracks, lag=1, **GRID)
        assert (network.nodes, uq.first_passage(network, [0.5], [5.5]).probability) == (6, pytest.approx(1))
