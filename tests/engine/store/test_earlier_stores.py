"""The stores in tests/data were written by each release's own code, and the JSON beside each is what it read there."""

import json
import shutil

import pytest

import ulamquest as uq
from ulamquest.app.jobs.queue import Queue
from ulamquest.app.jobs.worker import Worker
from ulamquest.app.settings import Settings

from support import ROOT


@pytest.fixture(params=["0.1", "0.2"])
def earlier(request, tmp_path):
    folder = shutil.copytree(ROOT / f"tests/data/store-{request.param}", tmp_path / "store")
    return uq.Store(folder), json.loads((ROOT / f"tests/data/store-{request.param}.json").read_text())


def test_every_network_opens_whole(earlier):
    store, recorded = earlier
    assert {each.status for each in uq.verify(store.folder).findings} == {"ok"}
    assert [each.name for each in store.networks()] == list(recorded["networks"])
    for name, then in recorded["networks"].items():
        network = store.open(name)
        links = network.to_scipy().tocoo()
        assert then["description"].items() <= network.to_dict().items()
        assert network.cells.tolist() == then["cells"]
        assert [links.row.tolist(), links.col.tolist(), links.data.tolist()] == then["links"]


def test_its_networks_can_be_replaced_and_deleted(earlier):
    store, recorded = earlier
    store.save(store.open("cat-M3"), name="tracks", replace=True)
    store.delete("own-map")
    assert len(list(store.layout.networks.iterdir())) == len(store.networks()) == len(recorded["networks"]) - 1


def test_its_jobs_are_listed_and_the_open_ones_are_finished(earlier):
    store, recorded = earlier
    queue, worker = Queue(store), Worker(Settings(data_dir=store.folder))
    assert [job.state for job in queue.all()] == ["done", "done", "failed", "cancelled", "running", "queued"]
    for job, then in zip(queue.all(), recorded["jobs"], strict=True):
        assert {key: value for key, value in then.items() if value is not None}.items() <= job.to_dict().items()
    queue.remove_finished_uploads()
    for name in ("was-running", "was-queued"):
        with queue.next(3) as job:
            worker._attempt(job)
        assert (queue.get(job.id).error, queue.get(job.id).networks) == (None, (name,))
        assert store.open(name).links
