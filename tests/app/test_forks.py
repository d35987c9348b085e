"""Networks in the workers of a `multiprocessing.Pool`, after the parent has used them."""

import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import pytest

import ulamquest as uq

from support import A, serving

pytestmark = [pytest.mark.slow, pytest.mark.process, pytest.mark.skipif(sys.platform == "win32", reason="needs fork")]
GOALS = np.random.default_rng(0).random((60, 2)).tolist()
inherited = {}

# The parent compiles or loads each kernel for one kind of network, and the workers need them for the other.
LOCAL = """
import multiprocessing, sys
import ulamquest as uq
store = uq.Store(sys.argv[1])
virtual = uq.virtual("standard", M=20)
uq.quest(virtual, (0.1, 0.1), (0.8, 0.4))

def work(n):
    mine = store.save(uq.build("standard", M=20, method="exact"), name=f"saved-{n}")
    return [uq.quest(each, (0.1, 0.1), (n / 8, 0.4)).paths[0].resistance for each in (mine, virtual)]

with multiprocessing.get_context("fork").Pool(4) as pool:
    found = pool.map(work, range(8), 1)
assert len(store.networks()) == 8 and uq.verify(store.folder).ok
assert found == [work(n) for n in range(8)]
"""


def best(network, b):
    return uq.quest(network, A, b, k=2).to_dict()


def best_of_inherited(b):
    return best(inherited["network"], b)


def test_workers_get_their_own_answers_from_a_private_service(tmp_path, monkeypatch):
    with serving(tmp_path / "store", "--no-starters", "--no-worker", api_key="a-key", private=1) as client:
        network = uq.connect(str(client.base_url), api_key="a-key").virtual("standard", M=40)
        monkeypatch.setitem(inherited, "network", network)
        right = [best(network, b) for b in GOALS]  # which leaves a socket open
        with multiprocessing.get_context("fork").Pool(4) as pool:
            assert pool.map_async(best_of_inherited, GOALS, 1).get(120) == right
            assert pool.starmap_async(best, [(network, b) for b in GOALS], 1).get(120) == right
            results = pool.starmap_async(uq.quest, [(network, A, b) for b in GOALS[:4]], 1).get(120)
            assert results == [uq.quest(network, A, b) for b in GOALS[:4]]
            with pytest.raises(uq.InvalidRequest, match="`b`"):
                pool.apply_async(best, (network, "nowhere")).get(120)
        assert best(network, GOALS[0]) == right[0]


def test_workers_share_a_store_and_the_kernels(tmp_path):
    done = subprocess.run([sys.executable, "-W", "ignore", "-c", LOCAL, tmp_path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_store_and_its_networks_can_be_sent_to_workers(store):
    network = store.save(uq.build("cat", M=6))
    assert pickle.loads(pickle.dumps(store)).networks() == store.networks()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.starmap_async(uq.quest, [(network, A, b) for b in GOALS[:4]], 1).get(120)
    assert found == [uq.quest(network, A, b) for b in GOALS[:4]]
