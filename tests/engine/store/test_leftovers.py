"""No file of the user's is lost, and none of ours is left. test_faults.py kills saves and deletes at every step."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

import ulamquest as uq
from ulamquest.app.jobs.queue import Queue
from ulamquest.engine.runtime.files import scratch_folder, sweep

from support import ROOT, run

# Stops with an export half written and a scratch folder in use.
HALF_WAY = """
import sys
from ulamquest.engine.runtime.files import open_atomically, scratch_folder
with scratch_folder() as folder, open_atomically(sys.argv[1]) as stream:
    (folder / "unpacked").write_text("rows")
    stream.write(b"half")
    print("ready", flush=True)
    sys.stdin.read()
"""
# Dies in a delete, just before or just after the catalogue's row goes.
KILLED_DELETE = """
import os, signal, sys
import ulamquest as uq
store = uq.Store(sys.argv[1])
remove = store.catalogue.remove
def fatal(name):
    if sys.argv[2] == "after":
        remove(name)
    os.kill(os.getpid(), signal.SIGKILL)
store.catalogue.remove = fatal
store.delete("cat")
"""


@pytest.fixture(scope="module")
def cat():
    return uq.build("cat", M=4)


@pytest.fixture
def system_tmp(tmp_path, monkeypatch):
    (folder := tmp_path / "system").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def names_in(folder):
    return sorted(each.name for each in folder.iterdir())


def test_an_export_replaces_only_a_file_that_is_named(store, cat, tmp_path):
    store.save(cat, name="tracks")
    (data := tmp_path / "tracks.csv").write_text("raw data")
    (tmp_path / "tracks.npz").symlink_to("elsewhere")
    for format in ("csv", "npz"):
        refusal = run(store.folder, "export", "tracks", "--format", format, cwd=tmp_path, expect=2)
        assert f"tracks.{format} is there already" in refusal.stderr
    assert data.read_text() == "raw data"
    run(store.folder, "export", "tracks", cwd=tmp_path)
    assert uq.load(tmp_path / "tracks.pickle").fingerprint == cat.fingerprint
    run(store.folder, "export", "tracks", "tracks.csv", cwd=tmp_path)
    assert data.read_text().startswith("source_0")


@pytest.mark.parametrize("name", ["index.html", "results.json", "fig1.png", "figS11.png"])
def test_reproduce_spares_the_files_in_its_folder(store, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    assert name in run(store.folder, "reproduce", "--out", tmp_path, "--max-M", 200, expect=2).stderr
    assert (tmp_path / name).read_text() == '{"mine": 1}'


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_named_file_keeps_its_mode_and_its_link(cat, tmp_path, mode):
    (tmp_path / "disk").mkdir()
    (file := tmp_path / "disk/real.csv").write_text("old")
    file.chmod(mode)
    (link := tmp_path / "link.csv").symlink_to("disk/real.csv")
    uq.export(cat, link)
    assert link.is_symlink()
    assert file.read_text().startswith("source_0")
    assert file.stat().st_mode & 0o777 == mode
    assert names_in(file.parent) == ["real.csv"]


def test_a_store_in_a_folder_of_the_users_sweeps_nothing_of_theirs(cat, tmp_path):
    theirs = [tmp_path / folder / "thesis/draft.lock" for folder in ("tmp", "trash", "uploads", "networks")]
    for file in theirs:
        file.parent.mkdir(parents=True)
        file.write_text("mine")
    theirs.append(shutil.copy(theirs[0], tmp_path / "trash/thesis.retired"))
    store = uq.Store(tmp_path)
    store.delete(store.save(cat).name)
    Queue(store).remove_finished_uploads()
    assert [file.read_text() for file in theirs] == ["mine"] * 5


@contextmanager
def half_way(file):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HALF_WAY, file], **pipes) as process:
        assert process.stdout.readline() == b"ready\n"
        yield process


@pytest.mark.process
def test_what_a_killed_process_left_is_swept_and_what_a_live_one_writes_is_not(cat, tmp_path, system_tmp):
    (out := tmp_path / "out").mkdir()
    (out / "killed.csv").write_text("old")
    (out / ".download.part").write_text("the user's")
    with half_way(out / "live.csv") as live:
        of_the_live = names_in(out), names_in(system_tmp)
        with half_way(out / "killed.csv") as victim:
            victim.kill()
        assert (len(names_in(out)), len(names_in(system_tmp))) == (4, 4)
        uq.export(cat, out / "next.csv")
        uq.Store(tmp_path / "store")
        assert (names_in(out), names_in(system_tmp)) == (sorted([*of_the_live[0], "next.csv"]), of_the_live[1])
    assert live.returncode == 0
    assert names_in(out) == [".download.part", "killed.csv", "live.csv", "next.csv"]
    assert ((out / "killed.csv").read_text(), (out / "live.csv").read_text()) == ("old", "half")
    assert names_in(system_tmp) == []


def test_a_scratch_folder_is_private_and_safe_from_its_own_process(system_tmp):
    with scratch_folder() as folder:
        sweep()
        assert folder.stat().st_mode & 0o777 == 0o700
    assert names_in(system_tmp) == []


@pytest.mark.parametrize(("moment", "catalogue_lost", "kept"), [("after", False, False), ("before", True, True)])
def test_repair_after_a_killed_delete(store, cat, moment, catalogue_lost, kept):
    store.save(cat, name="cat")
    assert subprocess.run([sys.executable, "-c", KILLED_DELETE, store.folder, moment]).returncode == -signal.SIGKILL
    if catalogue_lost:
        store.catalogue.path.unlink()
    assert uq.verify(store.folder, repair=True).ok
    assert ("cat" in store, len(names_in(store.layout.networks))) == (kept, int(kept))


@pytest.mark.parametrize("copied_last", [0, 1, 2])
def test_a_restored_backup_stays_and_the_last_saved_gets_the_name(store, cat, tmp_path, copied_last):
    """The backup has gathered three networks of one name. The last saved is the first built."""
    backup = tmp_path / "restored/networks"
    for network in (uq.build("cat", M=5), uq.build("cat", M=6), cat):
        store.save(network, name="cat", replace=True)
        shutil.copytree(store.layout.networks, backup, dirs_exist_ok=True)
    for number, folder in enumerate(sorted(backup.iterdir())):
        os.utime(folder, (0, int(number == copied_last)))
    restored = uq.Store(backup.parent)
    assert [each.status for each in uq.verify(restored.folder).findings] == ["unlisted"] * 3
    assert uq.verify(restored.folder, repair=True).ok
    assert (restored.open("cat").fingerprint, len(restored.networks())) == (cat.fingerprint, 3)


@pytest.mark.parametrize("copied_last", ["0.1", "0.2"])
def test_of_folders_from_earlier_releases_the_last_built_gets_the_name(tmp_path, copied_last):
    for release in ("0.1", "0.2"):
        source = ROOT / f"tests/data/store-{release}/networks"
        shutil.copytree(source, tmp_path / "networks", dirs_exist_ok=True)
        for name in names_in(source):
            os.utime(tmp_path / "networks" / name, (0, int(release == copied_last)))
    assert uq.verify(tmp_path, repair=True).ok
    both = [each for each in uq.Store(tmp_path).networks() if each.name.startswith("standard-K7-M8")]
    assert [each.name == "standard-K7-M8" for each in sorted(both, key=lambda each: each.created)] == [False, True]
