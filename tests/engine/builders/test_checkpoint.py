import signal
import subprocess

import pytest

import ulamquest as uq

from support import COMMAND, environment, standard, wait_for


class Stop(Exception):
    pass


def stop_halfway(done, total):
    if done > total / 2:
        raise Stop


@pytest.mark.parametrize(
    "ending", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)], ids=lambda each: each.name
)
@pytest.mark.slow
def test_an_interrupted_command_goes_on_to_the_unbroken_fingerprint(store, ending):
    command = [*COMMAND, "build", "standard", "-M", "40", "--method", "trajectory", "--steps", "6e8", "--threads", "1"]
    with subprocess.Popen(
        command, env=environment(store.folder, checkpoint_seconds=0), stderr=subprocess.PIPE
    ) as process:
        wait_for(lambda: list(store.folder.glob("checkpoints/*/counts.npz")))
        process.send_signal(ending)
        assert b"Traceback" not in process.communicate()[1]
    assert not store.networks()
    seen = []
    network = store.build("standard", M=40, method="trajectory", steps=6e8, progress=lambda done, _: seen.append(done))
    assert seen[0] >= 6e8 / 16
    assert network.fingerprint == standard(7, 40, "trajectory", False, steps=6e8).fingerprint
    assert not list(store.layout.checkpoints.iterdir())


@pytest.mark.parametrize(("map", "damaged"), [("standard", True), ("henon", False), ("cat", False)])
@pytest.mark.long
def test_an_exception_saves_what_is_done_and_a_damaged_checkpoint_is_ignored(store, map, damaged):
    recipe, seen = {"M": 32, "steps": 2**21, "threads": 1}, []
    with pytest.raises(Stop):
        store.build(map, **recipe, progress=stop_halfway)
    (file,) = store.folder.glob("checkpoints/*/counts.npz")
    if damaged:
        file.write_bytes(file.read_bytes()[:5000] + b"\xff" + file.read_bytes()[5001:])
    other = store.build(map, **recipe, seed=1, name=file.parent.name[:-17], progress=lambda done, _: seen.append(done))
    store.delete(other.name)
    assert seen[0] == 0  # another recipe takes nothing from it
    seen.clear()
    network = store.build(map, **recipe, progress=lambda done, _: seen.append(done))
    assert (seen[0] == 0) == damaged
    assert network.fingerprint == uq.build(map, **recipe).fingerprint
