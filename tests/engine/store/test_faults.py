"""Kills, full disks, races and damage, against real processes and files."""

import errno
import gc
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given, settings, strategies as st

import ulamquest as uq
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.stored import StoredGraph

from support import COMMAND, ROOT, A, B, environment, problem, run, run_apart, standard

# Forks a child for each n, and kills it just before its n-th call that changes the disk or the catalogue.
KILLER = """
import json, os, shutil, signal, sys
import ulamquest as uq
template, action = sys.argv[1:]
CHANGES = "open writelines flush fsync rename replace chmod mkdir unlink rmdir execute commit".split()
act = {
    "build": lambda store: store.build("standard", M=10, method="exact", name="new"),
    "replace": lambda store: store.build("standard", M=10, method="exact", name="old", replace=True),
    "delete": lambda store: store.delete("old"),
}[action]
act(uq.Store(shutil.copytree(template, template + "-warm-up")))
for n in range(1000):
    folder = shutil.copytree(template, f"{template}-{n}")
    if not (child := os.fork()):
        store, left = uq.Store(folder), [n]
        def count(frame, event, function):
            if event == "c_call" and function.__name__ in CHANGES and function.__qualname__ != "str.replace":
                left[0] -= 1
                if left[0] < 0:
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.setprofile(count)
        act(store)
        os._exit(0)
    print(folder, status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    if status != -signal.SIGKILL:
        break
"""


def fingerprints(store):
    return {each.name: store.open(each.name).fingerprint for each in store.networks()}


def rewrite(file, change):
    data = change(file.read_bytes())
    file.chmod(0o644)
    with file.open("r+b") as stream:
        stream.write(data)
        stream.truncate()


def flip(data):
    return data[:-300] + bytes([data[-300] ^ 1]) + data[-299:]


def file_of(store, name, file="graph.pickle"):
    return store.layout.networks / store.catalogue.entry(name).folder / file


@pytest.mark.slow
@pytest.mark.parametrize("action", ["replace", "build", "delete"])
def test_a_kill_at_any_moment_leaves_each_network_whole_or_absent(store, action):
    old, new = store.save(standard(7, 8, "exact"), name="old").fingerprint, standard(7, 10, "exact", False).fingerprint
    before, after = {"old": old}, {"build": {"old": old, "new": new}, "replace": {"old": new}, "delete": {}}[action]
    lines = subprocess.check_output([sys.executable, "-c", KILLER, store.folder, action], text=True).splitlines()
    folders, statuses = zip(*map(str.split, lines), strict=True)
    assert len(lines) > 8
    assert set(statuses[:-1]) == {str(-signal.SIGKILL)}
    assert statuses[-1] == "0"
    outcomes = []
    for folder in folders:
        survivor = uq.Store(folder)
        outcomes.append([before, after].index(fingerprints(survivor)))
        assert not [*survivor.layout.tmp.iterdir(), *survivor.layout.trash.iterdir()]
        assert len(list(survivor.layout.networks.iterdir())) == len(survivor.networks())
        assert uq.verify(folder, repair=True).ok
        assert fingerprints(survivor) == [before, after][outcomes[-1]]
    assert outcomes == sorted(outcomes)
    assert (outcomes[0], outcomes[-2]) == (0, 1)


def test_sweeping_spares_live_work_networks_and_checkpoints(store):
    spared = [store.layout.networks / "stray", store.layout.checkpoints / "long-build"]
    for folder in (*spared, store.layout.tmp / ("d" * 32), store.layout.trash / ("e" * 32)):
        folder.mkdir()
    with store.layout.workspace() as live:
        run_apart(store.folder, "networks")
        assert [each.name for each in store.folder.glob("t*/*") if each.is_dir()] == [live.name]
    assert all(folder.exists() for folder in spared)


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if not shutil.which("mount") or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]).returncode:
        pytest.skip("mounting a small disk needs root on Linux")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_changes_nothing_and_deleting_still_works(small_disk):
    store = uq.Store(small_disk)
    before = {"old": store.save(standard(7, 20), name="old").fingerprint}
    failures, filler = 0, small_disk / "filler"
    with filler.open("wb") as stream:
        os.posix_fallocate(stream.fileno(), 0, shutil.disk_usage(small_disk).free)
    while fingerprints(store) == before:  # one more page each time, so that every write gets its turn to fail
        try:
            store.save(standard(5, 20), name="old", replace=True)
        except uq.StorageFull:
            failures += 1
            assert [len(list(folder.iterdir())) for folder in (store.layout.tmp, store.layout.networks)] == [0, 1]
            os.truncate(filler, filler.stat().st_size - 4096)
    assert failures > 10
    assert uq.verify(small_disk).ok
    with filler.open("ab") as stream:
        os.posix_fallocate(stream.fileno(), stream.tell(), shutil.disk_usage(small_disk).free)
    store.delete("old")
    assert not store.networks()


def test_a_full_disk_under_the_kernels_cache_costs_only_time(small_disk, tmp_path):
    with (small_disk / "filler").open("wb") as stream:
        os.posix_fallocate(stream.fileno(), 0, shutil.disk_usage(small_disk).free - 4096)  # room for the index alone
    source = "from ulamquest.engine.runtime.compiling.jit import kernel\n@kernel\ndef doubled(x):\n    return 2 * x\n"
    (tmp_path / "doubling.py").write_text(source)
    command = [sys.executable, "-c", "from doubling import doubled; print(doubled(21), doubled.compiled.signatures)"]
    cache = os.environ | {"NUMBA_CACHE_DIR": str(small_disk)}

    def compile_and_list_cache():
        assert subprocess.check_output(command, env=cache, cwd=tmp_path, text=True) == "42 [(int64,)]\n"
        return sorted(file.suffix for file in small_disk.rglob("*.nb?"))

    assert compile_and_list_cache() == []
    (small_disk / "filler").unlink()
    assert compile_and_list_cache() == [".nbc", ".nbi"]


def test_a_file_size_limit_is_storage_full_too(store):
    store.save(standard(7, 20))
    command = [
        "bash",
        "-c",
        'ulimit -f 2000; exec "$@"',
        "-",
        *COMMAND,
        "build",
        "standard",
        "-M",
        "200",
        "--method",
        "exact",
    ]
    done = subprocess.run(command, env=environment(store.folder), capture_output=True, text=True)
    assert (done.returncode, "storage_full" in done.stderr) == (1, True)
    assert list(fingerprints(store)) == ["standard-K7-M20-folded"]


@pytest.mark.slow
def test_two_processes_building_one_name_in_a_new_store_end_with_one_network(tmp_path):
    with ThreadPoolExecutor() as pool:
        both = list(
            pool.map(
                lambda _: run_apart(tmp_path, "build", "standard", "-M", 100, "--steps", "5e8", "--json"), range(2)
            )
        )
    assert both[0].stdout == both[1].stdout
    assert len(list(tmp_path.glob("networks/*"))) == 1


def test_replacing_and_deleting_do_not_disturb_readers(service):
    store, versions, stop = uq.Store(service.data_dir), [standard(7, 100), standard(5, 100)], threading.Event()
    right = {each.fingerprint: uq.quest(each, A, B).to_dict()["paths"] for each in versions}
    opened = store.save(versions[0], name="moving")

    def read():
        seen = set()
        while not stop.is_set():
            body = service.post("/quest", json={"network": "moving", "a": A, "b": B}).json()
            assert body["paths"] == right[body["network"]["fingerprint"]]
            seen.add(body["network"]["fingerprint"])
        return seen

    with ThreadPoolExecutor() as pool:
        readers = [pool.submit(read) for _ in range(2)]
        for turn in range(40):
            store.save(versions[turn % 2], name="moving", replace=True)
        stop.set()
        assert set().union(*(reader.result() for reader in readers)) == set(right)
    store.delete("moving")
    assert uq.quest(opened, A, B).to_dict()["paths"] == right[opened.fingerprint]


@pytest.mark.parametrize("file", ["graph.pickle", "index.bin"])
@pytest.mark.parametrize("change", [flip, lambda data: data[:1000], lambda data: b""], ids=["flipped", "cut", "empty"])
def test_damage_between_requests_is_refused_for_that_network_alone(service, file, change):
    store, body = uq.Store(service.data_dir), {"network": "victim", "a": A, "b": B}
    opened = store.save(standard(7, 100), name="victim", replace=True)
    answer = service.post("/quest", json=body).json()
    path = file_of(store, "victim", file)
    assert path.stat().st_mode & 0o222 == 0
    rewrite(path, change)
    problem(service.post("/quest", json=body), 500, "network_damaged")
    assert service.post("/quest", json=body | {"network": "standard-K7-M400"}).is_success
    with pytest.raises(uq.NetworkDamaged):
        uq.quest(opened, A, B)
    assert [each.name for each in uq.verify(store.folder).findings if each.status != "ok"] == ["victim"]
    assert uq.verify(store.folder, repair=True).ok == (file == "index.bin")
    assert (service.post("/quest", json=body).json() == answer) == (file == "index.bin")
    store.delete("victim")


@contextmanager
def file_handles_left(spare):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    gc.collect()
    with ExitStack() as hoard:
        hoard.callback(resource.setrlimit, resource.RLIMIT_NOFILE, before)
        resource.setrlimit(resource.RLIMIT_NOFILE, (512, before[1]))
        files = []
        with suppress(OSError):
            while True:
                files.append(hoard.enter_context(Path(os.devnull).open()))
        for file in files[:spare]:
            file.close()
        yield


@pytest.mark.parametrize("spare", range(2))
def test_running_out_of_file_handles_is_no_fault_of_the_data(tmp_path, spare):
    np.save(path := tmp_path / "series.npy", np.arange(9) % 2)
    assert uq.from_trajectories(path, M=2).links == 2
    with file_handles_left(spare), pytest.raises(uq.UlamQuestError) as refusal:
        uq.from_trajectories(path, M=2)
    assert refusal.value.code == "busy"


@pytest.mark.parametrize("spare", range(4))
def test_running_out_of_file_handles_is_no_damage(store, tmp_path, spare):
    fingerprint = store.save(standard(7, 20), name="sound").fingerprint
    other = uq.Store(shutil.copytree(store.folder, tmp_path / "copy"))
    with file_handles_left(spare):
        try:
            outcome = other.open("sound").fingerprint
        except uq.UlamQuestError as error:
            outcome = error.code
    assert outcome == (fingerprint if spare == 3 else "busy")
    assert other.open("sound").fingerprint == fingerprint


def test_deleting_under_the_rules_of_windows(store, monkeypatch):
    """As its manual has them: no folder with a mapped file is renamed, and no read-only file is deleted."""
    rename, unlink = Path.rename, os.unlink

    def rename_unless_mapped(path, target):
        if any(each.path.startswith(f"{path}/") for each in psutil.Process().memory_maps()):
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    def unlink_if_writable(path, *, dir_fd=None):
        if not os.stat(path, dir_fd=dir_fd).st_mode & 0o200:
            raise PermissionError(errno.EACCES, "Access is denied")
        unlink(path, dir_fd=dir_fd)

    monkeypatch.setattr(Path, "rename", rename_unless_mapped)
    monkeypatch.setattr(os, "unlink", unlink_if_writable)
    store.save(standard(7, 20), name="closed")
    store.delete("closed")
    assert not [*store.layout.networks.iterdir(), *store.layout.trash.iterdir()]

    opened = store.save(standard(7, 20), name="open")
    store.save(standard(5, 20), name="open", replace=True)
    assert [each.status for each in uq.verify(store.folder, repair=True).findings] == ["ok"]
    assert (len(list(store.layout.networks.iterdir())), len(uq.quest(opened, A, B).paths)) == (2, 10)
    del opened
    gc.collect()
    uq.Store(store.folder)
    assert len([*store.layout.networks.iterdir(), *store.layout.trash.iterdir()]) == 1


def test_a_file_that_was_only_touched_or_copied_is_checked_and_served(store, tmp_path):
    fingerprint = store.save(standard(7, 20)).fingerprint
    assert fingerprints(uq.Store(shutil.copytree(store.folder, tmp_path / "copy"))) == {
        "standard-K7-M20-folded": fingerprint
    }


@pytest.mark.parametrize(
    "loss", [lambda file: file.unlink(), lambda file: file.write_bytes(b"noise" * 999)], ids=["gone", "noise"]
)
def test_a_lost_catalogue_is_rebuilt_from_the_folders(store, loss):
    described = tuple(store.save(standard(K, 20)).info() for K in (5, 7))
    loss(store.folder / "catalogue.sqlite")
    assert "`repair`" in run(store.folder, "verify", expect=1).stdout
    assert json.loads(run(store.folder, "verify", "--repair", "--json").stdout)["ok"]
    assert store.networks() == described


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    uq.export(standard(7, 4, "trajectory", steps=200), file := tmp_path_factory.mktemp("export") / "network.pickle")
    return file


@settings(max_examples=400)
@given(st.data())
@pytest.mark.long
def test_no_mangled_binary_is_accepted(exported, data):
    sound = exported.read_bytes()
    start = data.draw(st.integers(0, len(sound)))
    mangled = (
        sound[:start] + data.draw(st.binary(max_size=4)) + sound[start + data.draw(st.sampled_from([0, 1, 4, 10**6])) :]
    )
    if mangled != sound:
        exported.with_suffix(".bad").write_bytes(mangled)
        with pytest.raises((uq.UnreadableData, uq.StoreTooNew)):
            uq.load(exported.with_suffix(".bad"))


@settings(max_examples=150)
@given(st.data())
@pytest.mark.long
def test_nor_is_one_with_impossible_numbers_under_right_checksums(exported, data):
    network = uq.load(exported)
    graph = graph_of(network)
    impossible = {
        "source": [-1, 8, 2**31 - 1],
        "target": [-1, 8, -(2**31)],
        "cell": [-1, 8, 2**62],
        "visits": [-1],
        "probability": [0, -0.5, 1.5, np.nan, np.inf],
    }
    name = data.draw(st.sampled_from(sorted(impossible)))
    array = getattr(graph.arrays, name).copy()
    array[data.draw(st.integers(0, len(array) - 1))] = data.draw(st.sampled_from(impossible[name]))
    arrays = graph.arrays._replace(**{name: array})
    uq.export(
        Network(
            StoredGraph(network.partition, arrays, index=graph.index), network.recipe, "x", created=network.created
        ),
        bad := exported.with_name("bad.pickle"),
    )
    with pytest.raises(uq.UnreadableData):
        uq.load(bad)


def test_nothing_that_is_added_is_unpickled(store, tmp_path):
    (file := tmp_path / "code.pickle").write_bytes(f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.".encode())
    assert "unreadable_data" in run(store.folder, "add", file, expect=2).stderr
    assert not (tmp_path / "ran").exists()


def test_a_store_of_the_first_format_still_opens(tmp_path):
    store = uq.Store(shutil.copytree(ROOT / "tests/data/store-format-1", tmp_path / "store"))
    recorded = json.loads((ROOT / "tests/data/store-format-1.json").read_text())
    assert uq.verify(store.folder).ok
    assert [each.name for each in store.networks()] == list(recorded)
    for name, (description, cells, resistance) in recorded.items():
        assert description.items() <= store.open(name).to_dict().items()
        best = uq.quest(store.open(name), A, B).paths[0]
        assert (best.cells.tolist(), best.resistance) == (cells, resistance)
