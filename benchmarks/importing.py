"""From measured points to a network, beside NumPy binning plus deeptime; and from files, beside pandas."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas
import pyarrow.csv
from deeptime.markov import TransitionCountEstimator

import ulamquest as uq
from benchmarks.harness import Row, duration, in_own_process, size, timed, times

ROWS = 10**7
BUOYS = 10**5
SMALL_ROWS = 1_000


def orbits(count, steps):
    """Orbits of the standard map at K = 7."""
    points = np.empty((count, steps, 2))
    x, p = np.random.default_rng(0).random((2, count))
    for step in range(steps):
        p = (p + 7 / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1
        x = (x + p) % 1
        points[:, step, 0], points[:, step, 1] = x, p
    return points


def with_deeptime(trajectories, M):
    sequences = []
    for points in trajectories:
        cells = np.minimum((points * M + 1e-9).astype(np.int32), M - 1)
        sequences.append(cells[:, 0] * M + cells[:, 1])
    estimator = TransitionCountEstimator(1, "sliding", n_states=M * M, sparse=True)
    return estimator.fit_fetch(sequences).count_matrix


def in_memory(trajectories, M):
    ours = partial(uq.from_trajectories, trajectories, M=M, bounds=(0, 1), lag=1)
    peer = partial(with_deeptime, trajectories, M)
    network, counts = ours(), peer().tocsr()
    states = network.cells @ [M, 1]
    assert counts.sum() == network.report["moves_counted"]
    assert (counts[states][:, states] != network.to_scipy(values="counts")).nnz == 0
    our_time, their_time = (min(timed(work)[0] for _ in range(3)) for work in (ours, peer))
    work = f"Points to network: 10⁷ rows in {len(trajectories):,} array{'s' * (len(trajectories) > 1)}, M = {M}"
    return Row(work, duration(our_time), f"NumPy and deeptime: {duration(their_time)}", times(their_time / our_time))


def tracks_file(path, steps):
    """A CSV file with ISO dates, in which the rows of all buoys interleave."""
    ids = pyarrow.array([f"buoy{number}" for number in range(BUOYS)])
    plain = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as stream:
        stream.write(b"id,time,x,y\n")
        for time, points in zip(pandas.date_range("2024", periods=len(steps), freq="6h"), steps, strict=True):
            times, (x, y) = pyarrow.repeat(time.isoformat(), BUOYS), points.round(6).T
            pyarrow.csv.write_csv(pyarrow.table({"id": ids, "time": times, "x": x, "y": y}), stream, plain)


def timed_alone(setup, work):
    """Seconds, seconds of CPU and peak memory of some code, in a process of its own."""
    code = f"import time\n{setup}\nbegan = time.perf_counter(), time.process_time()\n{work}\n"
    lines, peak = in_own_process(code + "print(time.perf_counter() - began[0], time.process_time() - began[1])")
    return *map(float, lines[-1].split()), peak


def long_file(steps, kind):
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder) / "tracks.csv", Path(folder) / "small.csv"
        tracks_file(path, steps)
        small.write_text("id,time,x,y\na,2024-01-01,0,0\na,2024-01-02,1,1\n")
        ours = "report = uq.from_trajectories({!r}, id='id', time='time', M=64).report".format
        check = f"assert (report['rows_read'], report['trajectories']) == ({ROWS}, {BUOYS})"
        theirs = "pandas.to_datetime(pandas.read_csv({!r})['time'])".format
        # Each first takes a tiny file, so that loading libraries and kernels isn't timed.
        runs = [
            (f"import ulamquest as uq\n{ours(str(small))}", f"{ours(str(path))}\n{check}"),
            (f"import pandas\n{theirs(str(small))}", theirs(str(path))),
        ]
        found = np.min([[timed_alone(*each) for each in runs] for _ in range(3)], axis=0)
    ours, peer = (f"{duration(seconds)}, {duration(cpu)} of CPU, {size(peak)}" for seconds, cpu, peak in found)
    work = f"File to network: 10⁷ rows of CSV with ISO dates and 10⁵ interleaved ids, {kind}"
    return Row(work, ours, f"pandas, only read_csv and to_datetime: {peer}", times(found[1, 0] / found[0, 0]))


def small_files(points, dated):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{number}.csv" for number in range(60)]
        for path, track in zip(paths, points.reshape(-1, SMALL_ROWS, 2), strict=False):
            frame = pandas.DataFrame(track, columns=["x", "p"])
            if dated:
                frame = frame.assign(buoy=path.stem, time=pandas.date_range("2024", periods=SMALL_ROWS, freq="h"))
            frame.to_csv(path, index=False, float_format="%.5f")
        ours = partial(uq.from_trajectories, paths, M=16, **({"id": "buoy", "time": "time"} if dated else {}))
        assert ours().report["moves_counted"] == len(paths) * (SMALL_ROWS - 1)
        works = ours, lambda: list(map(pandas.read_csv, paths))
        our_time, their_time = np.min([[timed(work)[0] for work in works] for _ in range(7)], axis=0)
    work = f"Files to network: 60 of {SMALL_ROWS:,} rows{', with ids and dates' * dated}"
    return Row(work, duration(our_time), f"pandas, only reading: {duration(their_time)}", times(their_time / our_time))


def run():
    many = orbits(1_000, ROWS // 1_000)
    points = many.reshape(-1, 2)
    yield in_memory([points], 64)
    yield in_memory([points], 256)
    yield in_memory(list(many), 64)
    yield small_files(points, dated=False)
    yield small_files(points, dated=True)
    steps = ROWS // BUOYS
    yield long_file(orbits(BUOYS, steps).swapaxes(0, 1), "of a map")
    rng = np.random.default_rng(0)
    drift = (rng.random((BUOYS, 2)) + rng.normal(0, 0.02, (steps, BUOYS, 2)).cumsum(axis=0)) % 1
    yield long_file(drift, "of drifters, whose lag is searched for")
