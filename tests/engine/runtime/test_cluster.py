"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

import ulamquest as uq

from support import run, standard, virtual, wait_for

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("dask"), []
    with ExitStack() as stack:

        def start(*arguments):
            options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *options, "--scheduler-file", "scheduler.json"]
            processes.append(stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].kill)

        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=folder / "scheduler.json", timeout=200, set_as_default=False) as client:
            client.wait_for_workers(2, 200)
            yield client, processes[1:]


def test_a_survey_is_the_same_as_on_one_machine(cluster, tmp_path):
    flags = ["standard", "-K", 7, "-M", 200, "--fold", "--random-pairs", 30, "--json"]
    there = run(tmp_path, "survey", *flags, scheduler=cluster[0].scheduler.address).stdout
    assert json.loads(there) == uq.survey(virtual(7, 200), random_pairs=30).to_dict()
    assert sum(cluster[0].run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1
    with pytest.raises(uq.Unsupported, match="virtual"):
        uq.survey(standard(7, 20), random_pairs=1, scheduler=cluster[0].scheduler.address)


def test_other_maps_are_the_same_too(cluster):
    there = uq.build("henon", M=32, steps=10**6, scheduler=cluster[0].scheduler.address)
    assert there.fingerprint == uq.build("henon", M=32, steps=10**6).fingerprint


MAP_FILE = """
import numpy as np
import ulamquest as uq
import cluster_neighbour
from cluster_neighbour import folded

henon = uq.Map(lambda z: (folded(z[0]) + z[1], 0.3 * z[0]), [(-1.5, 1.5), (-0.5, 0.5)], start=(0, 0))
sink = uq.Flow(lambda t, z: cluster_neighbour.folded(z), [(-0.5, 1)], tau=0.1, substeps=2, vectorized=True)
kicked = uq.KickedMap(lambda x: 3 * folded(x))
"""


@pytest.mark.parametrize(
    ("name", "method"),
    [("sink", "sampled"), *(pytest.param(name, "trajectory", marks=pytest.mark.slow) for name in ("henon", "kicked"))],
)
@pytest.mark.slow
def test_a_users_file_and_its_neighbours_travel_to_the_workers(cluster, tmp_path, name, method):
    (tmp_path / "mine.py").write_text(MAP_FILE)
    (tmp_path / "cluster_neighbour.py").write_text("def folded(x):\n    return 1 - 1.4 * x * x")
    flags = ["build", f"mine.py:{name}", "-M", 16, "--method", method, "--steps", 10**5, "--json"]
    executed = cluster[0].run(lambda dask_worker: dask_worker.state.executed_count)
    there = run(tmp_path / "there", *flags, "--scheduler", cluster[0].scheduler.address, cwd=tmp_path).stdout
    assert cluster[0].run(lambda dask_worker: dask_worker.state.executed_count) != executed
    assert (
        json.loads(there)["fingerprint"]
        == json.loads(run(tmp_path / "here", *flags, cwd=tmp_path).stdout)["fingerprint"]
    )
    del sys.modules["cluster_neighbour"]


@pytest.mark.slow
def test_a_build_survives_the_death_of_a_worker_and_fetches_one_sum(cluster, monkeypatch):
    (client, workers), fetched = cluster, []

    def progress(done, total):
        if done > total / 3:
            workers[0].kill()

    result = distributed.Future.result
    monkeypatch.setattr(distributed.Future, "result", lambda future: fetched.append(future.key) or result(future))
    monkeypatch.setenv("ULAMQUEST_CHECKPOINT_SECONDS", "1000")
    recipe = {"M": 40, "method": "trajectory", "steps": 6e8, "fold": True}
    network = uq.build("standard", **recipe, scheduler=client.scheduler.address, progress=progress)
    wait_for(lambda: len(client.nthreads()) == 1)
    assert network.fingerprint == standard(7, 40, "trajectory", steps=6e8).fingerprint
    assert len(fetched) == 1
