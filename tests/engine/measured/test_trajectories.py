import json
import re
from collections import Counter
from itertools import pairwise

import networkx
import numpy as np
import pandas as pd
import pytest
from deeptime.markov import TransitionCountEstimator

import ulamquest as uq
from ulamquest.engine.inputs.tables import text
from ulamquest.engine.measured import spool
from ulamquest.engine.measured.cells import CHUNK as CHUNK_ROWS
from ulamquest.engine.network.base import graph_of


def moves(network):
    """{(cell, next cell): count}, with cells as C-order indices."""
    cells, counts = np.ravel_multi_index(network.cells.T, network.shape), network.to_scipy(values="counts").tocoo()
    return {(int(cells[u]), int(cells[v])): int(n) for u, v, n in zip(counts.row, counts.col, counts.data, strict=True)}


def by_deeptime(sequences, lag=1):
    counts = TransitionCountEstimator(lag, "sliding", sparse=True).fit_fetch(sequences).count_matrix.tocoo()
    return {(int(u), int(v)): int(n) for u, v, n in zip(counts.row, counts.col, counts.data, strict=True) if n}


def codes(result):
    return {each.code for each in result.warnings}


def walks(lengths, M, seed=0):
    """Trajectories in the unit square, and the cells that they were made from."""
    rng = np.random.default_rng(seed)
    cells = [rng.integers(-1, 3, (length, 2)).cumsum(axis=0) % M for length in lengths]
    return [(each + rng.uniform(0.01, 0.99, each.shape)) / M for each in cells], [each @ [M, 1] for each in cells]


@pytest.mark.parametrize(("lag", "M"), [(1, 12), (2, 3), (3, 70), (7, 300), (CHUNK_ROWS + 5, 5)])
def test_counts_equal_deeptimes(lag, M):
    points, cells = walks([2 * CHUNK_ROWS + 17, 300, 9, 1, CHUNK_ROWS + 9], M)
    network = uq.from_trajectories(points, M=M, bounds=(0, 1), lag=lag)
    expected, nodes = by_deeptime(cells, lag), set(np.ravel_multi_index(network.cells.T, network.shape).tolist())
    assert moves(network) == {move: count for move, count in expected.items() if set(move) <= nodes}
    report = network.report
    assert (report["moves_counted"] + report["moves_dead_end"], report["trajectories"]) == (sum(expected.values()), 5)
    assert np.allclose(network.to_scipy().sum(axis=1)[graph_of(network).arrays.visits > 0], 1)


@pytest.mark.long
def test_counts_add_up_over_batches():
    points, cells = walks([1_300_000], 200)
    assert moves(uq.from_trajectories(points[0], M=200, bounds=(0, 1), lag=1)) == by_deeptime(cells)


def test_a_grid_too_large_for_packed_keys():
    network = uq.from_trajectories(np.array([[0.5, 0.5], [1, 1], [0.5, 0.5], [1, 1]]), M=10**6, bounds=(0, 1))
    assert moves(network) == {(500_000_500_000, 10**12 - 1): 2, (10**12 - 1, 500_000_500_000): 1}


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("times", ["none", "in order", "shuffled"])
def test_ids_may_interleave(lag, times):
    points, cells = walks([30_000, 20_000, 40, 2], 9)
    frames = [pd.DataFrame({"who": f"b{n}", "x": p[:, 0], "y": p[:, 1]}) for n, p in enumerate(points)]
    frame = pd.concat(frames).rename_axis("t").sort_index(kind="stable")
    frame = frame.sample(frac=1, random_state=0) if times == "shuffled" else frame
    network = uq.from_trajectories(frame, M=9, bounds=(0, 1), lag=lag, id="who", time=None if times == "none" else "t")
    assert moves(network) == by_deeptime(cells, lag)
    assert (network.partition.axes, network.report["sorted"]) == (("x", "y"), times == "shuffled")


def test_every_form_of_data_gives_one_network(tmp_path):
    points = np.array(walks([200] * 3, 6)[0])
    np.save(tmp_path / "all.npy", np.asfortranarray(points).astype(">f8"))
    for n, each in enumerate(points):
        np.savetxt(tmp_path / f"{n}.dat", each)
    frames = [pd.DataFrame(each, columns=["x", "y"]) for each in points]
    frames[1] = frames[1][["y", "x"]]
    records = [frame.to_records(index=False) for frame in frames]
    forms = points, list(points), points.tolist(), frames, records, tmp_path / "all.npy", sorted(tmp_path.glob("*.dat"))
    assert len({uq.from_trajectories(form, M=6).fingerprint for form in forms}) == 1
    assert uq.from_trajectories(points, M=6).bounds == tuple(zip(points.min((0, 1)), points.max((0, 1)), strict=True))


@pytest.mark.parametrize("lag", [1, 4])
def test_no_move_crosses_a_missing_value(lag):
    (points,), (cells,) = walks([CHUNK_ROWS + 500], 7)
    holes = [0, 100, 101, 104, CHUNK_ROWS - 2]
    points[holes, 1] = [np.nan, np.inf, np.nan, -np.inf, np.nan]
    pieces = [piece[1:] for piece in np.split(cells, holes)[1:] if len(piece) > 1]
    for data in (points, np.ma.array(np.nan_to_num(points), mask=~np.isfinite(points))):
        network = uq.from_trajectories(data, M=7, bounds=(0, 1), lag=lag)
        assert (moves(network), network.report["rows_missing"]) == (by_deeptime(pieces, lag), 5)


@pytest.mark.parametrize(("embed", "delay", "lag"), [(2, 1, 1), (3, 5, 2)])
def test_embedding_equals_shifted_columns(embed, delay, lag):
    series = np.random.default_rng(0).random(CHUNK_ROWS + 300)
    series[200] = np.nan
    windows = np.lib.stride_tricks.sliding_window_view
    pieces = [windows(piece, (embed - 1) * delay + 1)[:, ::delay] for piece in (series[:200], series[201:])]
    network = uq.from_trajectories(series, M=4, bounds=(0, 1), embed=embed, delay=delay, lag=lag)
    assert moves(network) == by_deeptime(
        [(piece * 4).astype(int) @ 4 ** np.arange(embed)[::-1] for piece in pieces], lag
    )
    assert network.partition.axes[1] == f"x0+{delay}"


@pytest.mark.parametrize("bounds", [None, (0, 1)])
def test_points_on_edges_and_bounds_are_in_the_right_cell(bounds):
    series = [float(f"{n / 100:.2f}") for n in range(101)]  # 0.29 × 100 falls short of 29
    assert moves(uq.from_trajectories(series, M=100, bounds=bounds)) == {(n, min(n + 1, 99)): 1 for n in range(100)}
    assert moves(uq.from_trajectories(series[:-1], M=100, bounds=(0, 1))) == {(n, n + 1): 1 for n in range(99)}
    circle = uq.from_trajectories(series, M=100, bounds=(0, 1), periodic=True)
    assert moves(circle) == {(n, (n + 1) % 100): 1 for n in range(100)}


def test_a_period_comes_from_the_bounds_or_the_unit():
    angles = pd.DataFrame({"phi": [-3.0, 0.1, 2.9, -3.0]})
    with pytest.raises(uq.InvalidRequest, match=r"'phi' is periodic.*`bounds`"):
        uq.from_trajectories(angles, M=4, periodic=True)
    assert uq.from_trajectories(angles.add_suffix(" (rad)"), M=4, periodic=True).bounds == ((-np.pi, np.pi),)
    assert uq.from_trajectories(angles.abs().add_suffix(" [deg]"), M=4, periodic=True).bounds == ((0, 360),)


@pytest.mark.parametrize(("unit", "turn"), [("rad", 2 * np.pi), ("degrees", 360)])
def test_an_angle_that_wraps_is_asked_about(unit, turn):
    walk = np.random.default_rng(0).normal(0, 0.03, 500).cumsum()
    wrapped, unwrapped = (pd.DataFrame({f"u ({unit})": each * turn}) for each in (walk % 1 - 0.5, walk))
    with pytest.raises(uq.InvalidRequest, match="`periodic`"):
        uq.from_trajectories(wrapped, M=8)
    assert uq.from_trajectories(wrapped, M=8, periodic=True).bounds == ((-turn / 2, turn / 2),)
    for data, periodic in ((wrapped, False), (unwrapped, None)):
        assert uq.from_trajectories(data, M=8, periodic=periodic).partition.periodic == (False,)


def test_moves_that_leave_the_grid_take_their_share():
    network = uq.from_trajectories([0.2, 0.7, 0.2, 5, 6, 0.7, 0.2, 0.7], M=2, bounds=(0, 1))
    assert network.to_scipy().toarray().tolist() == [[0, 2 / 3], [1, 0]]
    assert moves(network) == {(0, 1): 2, (1, 0): 2}
    assert (network.report["points_outside"], network.report["moves_outside"]) == (2, 3)
    assert "points_outside" in codes(network)


def test_rare_links_are_dropped_and_thin_paths_warned_of():
    series = [0.5, 1.5] * 20 + [0.5, 2.5, 3.5, 0.5]
    network = uq.from_trajectories(series, M=5, bounds=(0, 5))
    assert (network.report["largest_component_share"], network.report["thin_cells"]) == (1, 2)
    assert codes(network) == {"thin_cells"}
    firm, thin = uq.quest(network, [0.5], [1.5], k=1), uq.quest(network, [1.5], [3.5], k=1)
    assert (firm.paths[0].counts.tolist(), codes(firm)) == ([20], set())
    assert (thin.paths[0].counts.tolist(), codes(thin)) == ([20, 1, 1], {"thin_counts"})
    pruned = uq.from_trajectories(series, M=5, bounds=(0, 5), min_count=2)
    assert pruned.to_scipy().toarray().tolist() == [[0, 1], [1, 0]]
    assert (pruned.report["links_rare"], pruned.report["moves_rare"], codes(pruned)) == (3, 3, set())


def test_uneven_times_ask_for_dt():
    def timed(times, **options):
        return uq.from_trajectories(np.c_[times, np.arange(len(times)) % 2], time=0, M=2, **options)

    assert timed([0, 1, 2.05, 3.01]).report["moves_counted"] == 3
    with pytest.raises(uq.InvalidRequest, match=r"from 1 \(The data, row 1\) to 1.2 \(The data, row 3\).*`dt`"):
        timed([0, 1, 2, 3.2])
    holed = timed([0, 1, 2, 9, 10], max_gap=1.5).report
    assert (holed["moves_counted"], holed["gaps"], holed["time_step"]) == (3, 1, 1)
    with pytest.raises(uq.UnreadableData, match=r"row 3: an earlier row has the same time.*`id`"):
        timed([0, 1, 2, 2])
    assert uq.from_trajectories([[0, 0], [1, 1], [1, 1], [2, 0]], time=0, M=2).report["rows_repeated"] == 1


def test_rows_without_ids_are_sorted_only_where_that_mixes_nothing():
    def timed(times, **options):
        return uq.from_trajectories(np.c_[times, times], time=0, M=6, bounds=(0, 6), **options)

    for times, options in (([5, 4, 3, 2, 1, 0], {}), ([3, 4, 5, 0, 1, 2], {}), ([0, 2, 4, 1, 3, 5], {"id": "none"})):
        network = timed(times, **options)
        assert (moves(network), network.report["sorted"]) == (Counter(pairwise(range(6))), True)
    with pytest.raises(uq.UnreadableData, match=r"row 3: the times go back.*`id`"):
        timed([0, 2, 4, 1, 3, 5])


@pytest.mark.parametrize(("dt", "max_gap"), [(2, None), (0.03125, 3.5), (7, 3.5)])
def test_resampling_equals_numpys_interpolation(dt, max_gap):
    rng, tracks, pieces = np.random.default_rng(0), [], []
    for who in range(3):
        times = rng.choice([0.7, 1, 1.9, 30], 1500, p=[0.33, 0.33, 0.33, 0.01]).cumsum() + rng.random(1500) / 9
        angle, height = rng.normal(0, 30, 1500).cumsum(), rng.random(1500)
        tracks.append(np.c_[times, np.full(1500, who), (angle + 180) % 360 - 180, height])
        ticks = np.arange(times[0], times[-1], dt)
        for part in np.split(np.arange(1500), np.flatnonzero(np.diff(times) > 4) + 1):
            inside = ticks[(ticks >= times[part[0]]) & (ticks <= times[part[-1]])]
            x, y = (np.interp(inside, times, each) for each in (angle, height))
            pieces += [((x + 180) % 360 // 30 * 5 + y * 5 // 1).astype(int)] * bool(len(inside))
    rows = np.concatenate(tracks)
    options = {"time": 0, "id": 1, "shape": (12, 5), "bounds": [(-180, 180), (0, 1)], "periodic": [True, False]}
    network = uq.from_trajectories(rows[rows[:, 0].argsort()], dt=dt, max_gap=max_gap, lag=1, **options)
    assert moves(network) == by_deeptime(pieces)


def test_resampling_dates_bridges_a_missing_value_up_to_max_gap():
    when = pd.Timestamp("2024-03-30 12:00", tz="Europe/Paris") + pd.to_timedelta([0, 12, 18, 24, 30], unit="h")
    frame = pd.DataFrame({"x": [0.5, 2.5, None, 4.5, 5.5]}, index=when.rename("when"))
    for dt in ("6h", "360 min", pd.Timedelta(hours=6), np.timedelta64(6, "h"), 21_600):
        assert moves(uq.from_trajectories(frame, time="when", dt=dt, M=6, bounds=(0, 6))) == Counter(pairwise(range(6)))
    assert moves(uq.from_trajectories(frame, dt="6h", max_gap="11h", M=6, bounds=(0, 6))) == {(4, 5): 1}


def test_an_index_of_dates_is_the_time():
    series = pd.Series([0.5, 1.5, 3.5], index=pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04"]))
    with pytest.raises(uq.InvalidRequest, match="uneven"):
        uq.from_trajectories(series, M=4)
    network = uq.from_trajectories(series.to_frame(), columns=0, time="index", dt="1d", M=4, bounds=(0, 4))
    assert moves(network) == Counter([(0, 1), (1, 2), (2, 3)])


def test_it_is_stored_with_a_recipe_that_makes_it_again(store):
    frame = pd.DataFrame({"t": pd.date_range("2024", periods=99, freq="h"), "v": np.sin(np.arange(99))})
    network = uq.from_trajectories(frame, time="t", dt="90min", embed=np.int64(2), M=8, bounds=np.array([-1, 1]))
    assert store.save(network).info().to_dict() == json.loads(json.dumps(network.to_dict(), allow_nan=False))
    options = {key: value for key, value in network.recipe.items() if key not in ("map", "method", "files")}
    assert uq.from_trajectories(frame, **options).fingerprint == network.fingerprint
    assert network.coarsen().fingerprint == uq.from_trajectories(frame, **options | {"M": 4}).fingerprint
    assert (store.save(network.coarsen()).link_time, network.coarsen().time_unit) == (90 * 60, "s")


PLANE = np.random.default_rng(0).random((50, 2))


@pytest.mark.parametrize(
    ("data", "options", "field"),
    [
        (PLANE, {"M": None}, "M"),
        (PLANE, {"shape": (4, 4)}, "M"),
        (PLANE, {"M": None, "shape": (4, 4, 4)}, "shape"),
        (PLANE, {"M": 2**40}, "M"),
        (PLANE, {"lag": 0}, "lag"),
        (PLANE, {"lag": 50}, "data"),
        (PLANE, {"bounds": (1, 0)}, "bounds"),
        (PLANE, {"bounds": (5, 6)}, "bounds"),
        (PLANE, {"columns": "z"}, "columns"),
        (PLANE, {"columns": [0], "time": 0}, "columns"),
        (PLANE, {"columns": [0], "periodic": [1]}, "periodic"),
        (PLANE, {"embed": 2}, "columns"),
        (PLANE, {"delay": 2}, "embed"),
        (PLANE, {"dt": 1}, "time"),
        (PLANE, {"time": "0,1", "date_format": "excel"}, "time"),
        (np.sort(PLANE, 0), {"time": 0, "dt": "6h"}, "dt"),
        (PLANE, {"time": 0, "dt": "6m"}, "dt"),
        (np.sort(PLANE, 0), {"time": 0, "dt": 1e-300, "max_gap": 1}, "dt"),
        (PLANE, {"min_count": 99}, "min_count"),
        (PLANE, {"name": "../x"}, "name"),
        (PLANE.T, {}, "columns"),
        (list(PLANE), {}, "data"),
        ([PLANE, PLANE[:, :1]], {}, "columns"),
        (pd.DataFrame(PLANE, columns=["Time", "x"]), {}, "columns"),
        ([1.0, 1.0], {}, "bounds"),
        ([], {}, "data"),
        (None, {}, "data"),
    ],
)
def test_bad_input_names_its_field(data, options, field):
    with pytest.raises(uq.InvalidRequest) as caught:
        uq.from_trajectories(data, **{"M": 4} | options)
    assert caught.value.field == field


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_file_goes_by_way_of_the_disk(tmp_path, monkeypatch, order):
    points, cells = walks([900, 2, 700] + [30] * 50, 9)
    frames = [pd.DataFrame(each, columns=["x", "y"]).assign(who=f"b{n}") for n, each in enumerate(points)]
    pd.concat(frames).rename_axis("t").sort_index(kind="stable")[::order].to_csv(tmp_path / "long.csv")
    monkeypatch.setattr(text, "BLOCK", 9_000)
    monkeypatch.setattr(spool, "FRAME_ROWS", 400)
    network = uq.from_trajectories(tmp_path / "long.csv", M=9, bounds=(0, 1), lag=2, id="who", time="t")
    assert (moves(network), network.report["trajectories"]) == (by_deeptime(cells, 2), 53)


def test_one_long_trajectory_goes_by_way_of_the_most_files(tmp_path, monkeypatch):
    (points,), cells = walks([3_000], 9)
    np.savetxt(tmp_path / "long.txt", points)
    monkeypatch.setattr(text, "BLOCK", 50_000)
    monkeypatch.setattr(spool, "FRAME_ROWS", 10)
    assert moves(uq.from_trajectories(tmp_path / "long.txt", M=9, bounds=(0, 1), lag=1)) == by_deeptime(cells, 1)


def test_connected_keeps_networkxs_largest_part():
    rng = np.random.default_rng(5)
    cells = [rng.integers(0, 6, 300), [9, 3, 7, 8, 7, 8, 7, 8], [2, 99, 4, 11]]
    network = uq.from_trajectories([np.add(each, 0.5)[:, None] for each in cells], M=12, bounds=(0, 12), connected=True)
    seen = Counter(move for each in cells for move in pairwise(each) if 99 not in move)
    part = max(networkx.strongly_connected_components(networkx.DiGraph(list(seen))), key=len)
    assert moves(network) == (kept := {move: count for move, count in seen.items() if set(move) <= part})
    assert np.allclose(network.to_scipy().sum(axis=1), 1)
    assert (network.report["cells_unconnected"], network.report["moves_unconnected"]) == (4, 8)
    assert network.report["moves_counted"] == sum(kept.values())
    drift = np.r_[0, 1, 0, 2:12] + 0.5
    assert "mostly_unconnected" in codes(uq.from_trajectories(drift, M=12, bounds=(0, 12), connected=True))
    with pytest.raises(uq.InvalidRequest, match="leaves nothing"):
        uq.from_trajectories(drift[2:], M=12, bounds=(0, 12), connected=True)


@pytest.mark.parametrize("how", ["first", "last", "mean"])
@pytest.mark.parametrize("order", [1, -1])
def test_equal_times_are_merged_as_pandas_does(how, order):
    rng, rows = np.random.default_rng(1), CHUNK_ROWS + 900
    frame = pd.DataFrame(
        {"who": rng.integers(0, 3, rows), "x": np.where(rng.random(rows) < 0.1, np.nan, rng.random(rows))}
    )
    frame = frame.assign(t=(rng.random(rows) < 0.4) * 1).assign(t=lambda f: f.groupby("who").t.cumsum())[::order]
    options = {"id": "who", "time": "t", "M": 9, "bounds": (0, 1)}
    with pytest.raises(uq.UnreadableData, match="`equal_times`"):
        uq.from_trajectories(frame, **options)
    network, expected = uq.from_trajectories(frame, equal_times=how, **options), frame.groupby(["who", "t"]).agg(how)
    assert moves(network) == moves(uq.from_trajectories(expected, **options))
    assert network.report["rows_merged"] == rows - len(expected)


def test_a_mean_goes_the_short_way_round():
    rows = [[0, 350], [0, 20], [1, 100]]
    assert moves(uq.from_trajectories(rows, time=0, M=36, bounds=(0, 360), periodic=True, equal_times="mean")) == {
        (0, 10): 1
    }


@pytest.mark.parametrize(("code", "typed"), [(-999, "-999"), (99.9, "99.9"), (-9, "-9"), (9.96921e36, "9.96921e+36")])
@pytest.mark.parametrize("kind", [np.float32, float])
def test_codes_for_missing(code, typed, kind):
    series = np.random.default_rng(2).uniform(3, 40, 90).astype(kind)
    series[[0, 30]] = code
    for bounds in (None, (0, 50)):
        with pytest.raises(uq.UnreadableData, match=re.escape(f"`missing` as {typed}.")):
            uq.from_trajectories(series, M=4, bounds=bounds)
    network = uq.from_trajectories(series, M=4, missing=typed)
    assert network.fingerprint == uq.from_trajectories([series[1:30], series[31:]], M=4).fingerprint
    assert kind(code) in uq.from_trajectories(series, M=4, missing="none").bounds[0]


def test_a_value_among_others_is_no_code():
    for series in (np.arange(100), np.r_[999, 1001:1030], np.r_[1:9] * 1e30, np.r_[-9:0]):
        assert uq.from_trajectories(series, M=4).bounds == ((series.min(), series.max()),)


@pytest.mark.parametrize(("turn", "bounds"), [(360, None), (2 * np.pi, None), (17, (0, 17))])
def test_an_axis_that_may_wrap_is_asked_about_before_resampling(turn, bounds):
    def cells(values, **options):
        frame = pd.DataFrame({"t": range(len(values)), "u": values})
        return uq.from_trajectories(frame, time="t", dt=0.5, M=8, **{"bounds": bounds} | options).nodes

    walk = 0.9 + np.arange(20) / 100
    with pytest.raises(uq.InvalidRequest, match="`periodic`"):
        cells(walk % 1 * turn)
    assert cells(walk % 1 * turn, periodic=True, bounds=(0, turn)) == 2
    assert cells(walk % 1 * turn, periodic=False) == 3
    assert cells((walk - 0.5) * turn) >= 2
    assert cells(np.random.default_rng(0).random(200) * turn) == 8


def test_ids_that_are_one_and_ids_that_only_look_it():
    def read(ids):
        network = uq.from_trajectories(pd.DataFrame({"id": ids * 2, "x": range(2 * len(ids))}), id="id", M=2)
        return network.report["trajectories"], "similar_ids" in codes(network)

    assert read([12, 12.0, "12", " 12.00\xa0"]) == read(["Zo\u00eb", "Zoe\u0308"]) == (1, False)
    assert read(["1.1", "1.10"]) == read([2**60, 2**60 + 1]) == (2, False)
    assert read(["Tern", "tern"]) == read(["7", "007"]) == read(["Tern", "\uff34ern"]) == (2, True)
