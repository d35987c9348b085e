"""Gaps that only a column shows which nobody named as `time`, against the same record cut by hand."""

import numpy as np
import pandas as pd
import pytest

import ulamquest as uq
from ulamquest.engine.inputs.tables.text import BLOCK

OPTIONS = {"M": 6, "bounds": (0, 1), "lag": 1}


def counts(data, **options):
    network = uq.from_trajectories(data, **OPTIONS, **options)
    return network.to_scipy(values="counts").toarray().tolist(), network.report["gaps"]


def cut_at(x, starts):
    return counts(np.split(x, starts))[0], len(starts)


def test_frames_in_which_a_particle_was_missed_are_not_bridged():
    rng = np.random.default_rng(0)
    spots = pd.DataFrame({"frame": np.arange(900) // 3, "particle": np.arange(900) % 3, "x": rng.random(900)})
    seen = rng.random(900) > 0.05
    with_holes = spots.assign(x=spots.x.where(seen))
    found, gaps = counts(spots[seen], id="particle", columns="x")
    assert found == counts(with_holes, id="particle", columns="x")[0]
    assert gaps == (spots[seen].groupby("particle").frame.diff() > 1).sum() > 30


@pytest.mark.parametrize("rows", [200, BLOCK // 20])
def test_a_logger_that_was_off_for_a_day(tmp_path, rows):
    x, late = np.random.default_rng(1).random(rows).round(4), np.arange(rows) >= rows - 50
    times = pd.date_range("2023-03-14", periods=rows, freq="min") + pd.to_timedelta(late.astype(int), "D")
    pd.DataFrame({"timestamp": times, "x": x}).to_csv(path := tmp_path / "log.csv", index=False)
    assert counts(path, columns="x") == cut_at(x, [rows - 50])
    assert "cut_at_gaps" in [each.code for each in uq.from_trajectories(path, columns="x", M=2).warnings]
    assert counts(path, columns="x", time="none") == cut_at(x, [])


def test_runs_whose_time_starts_again_are_not_joined():
    x = np.random.default_rng(2).random(300)
    assert counts(pd.DataFrame({"t": np.arange(300) % 100 * 0.1, "x": x}), columns="x") == cut_at(x, [100, 200])


def test_working_days_and_the_times_of_returns_have_no_gaps():
    rng = np.random.default_rng(3)
    x, laminar = rng.random(500), rng.random(500) < 0.92
    returns = np.where(laminar, 1, rng.uniform(1, 3, 500)).cumsum()
    for times in (pd.bdate_range("2020", periods=500), returns):
        assert counts(pd.DataFrame({"time": times, "x": x}), columns="x") == cut_at(x, [])


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("1990", periods=500, freq="MS").strftime("%Y%m").astype(int),
        pd.date_range("2020", periods=500, freq="h").strftime("%H:%M"),
        pd.date_range("2020", periods=500, freq="h").strftime("%H:%M:%S"),
        pd.date_range("2020", periods=500, freq="s").strftime("%H%M%S").astype(int),
        pd.date_range("2020", periods=500, freq="1100ms").floor("s"),
    ],
    ids=["months in digits", "clock", "clock with seconds", "clock in digits", "rounded to seconds"],
)
def test_times_that_jump_by_their_spelling_have_no_gaps(times):
    x = np.random.default_rng(5).random(500)
    assert counts(pd.DataFrame({"time": times, "x": x}), columns="x") == cut_at(x, [])


def test_which_tracks_are_lost_is_not_judged_by_rows_where_there_are_times():
    late_start = pd.DataFrame({"id": [0] * 6 + [1] * 3, "frame": [*range(6), 3, 4, 5], "x": np.arange(9) % 3 / 3})
    with pytest.raises(uq.InvalidRequest, match=r"'frame'.*`time`"):
        counts(late_start, id="id", columns="x", ends="lost")
    network = uq.from_trajectories(late_start, id="id", time="frame", ends="lost", **OPTIONS)
    assert network.report["tracks_lost"] == 0
    assert "nothing_lost" in [each.code for each in network.warnings]


def test_a_flaw_in_unused_times_stops_nothing():
    x, times = np.random.default_rng(4).random(100), [*map(str, range(99)), "end"]
    assert counts(pd.DataFrame({"time": times, "x": x}), columns="x") == cut_at(x, [])
