"""`uq.connect` and `--url`, against real services. test_interfaces.py compares every analysis."""

import http.server
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.outputs.pictures import as_npy, as_picture

from support import ISLAND, A, B, chain_network, run, serving, wait_for

KEY = "a-key-for-tests"


@pytest.fixture(scope="module")
def client(tmp_path_factory, _own_environment):
    folder = tmp_path_factory.mktemp("lab") / "store"
    with serving(folder, "--no-starters", api_key=KEY, concurrency=1, queue_size=0, request_seconds=3) as client:
        client.url = str(client.base_url)
        yield client


@pytest.fixture
def lab(client):
    return uq.connect(client.url, api_key=KEY)


@contextmanager
def listening(status=404, **headers):
    """Some other program on loopback. It keeps the headers of what it is sent."""
    heard = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(dict(self.headers))
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", heard
        finally:
            server.shutdown()


@pytest.mark.slow
def test_noise_reaches_the_service_and_the_command(lab, tmp_path):
    small = {"M": 8, "steps": 1024}
    here = uq.build("cat", noise=0.2, **small)
    assert lab.build(uq.CatMap().with_noise(0.2), **small).fingerprint == here.fingerprint
    assert lab.build("cat", noise=np.array([0.2, 0.2]), **small).name == here.name
    assert lab.build("double-well", noise=0.5, M=60, steps=1024).recipe["parameters"]["D"] == 0.125
    command = ["build", "cat", "-M", "8", "--steps", "1024", "--noise", "0.2", "--data-dir", str(tmp_path)]
    subprocess.run([sys.executable, "-m", "ulamquest", *command], check=True)
    assert uq.Store(tmp_path).open(here.name).fingerprint == here.fingerprint


def outcome(call):
    with pytest.raises(uq.UlamQuestError) as caught:
        call()
    return type(caught.value), caught.value.detail, caught.value.facts


def test_a_script_runs_unchanged(lab, store, tmp_path):
    def script(store):
        shares = []
        choices = {"M": 40, "method": "trajectory", "steps": 10**6, "start": np.array(ISLAND), "name": "isle"}
        with pytest.warns(uq.UlamQuestWarning, match="regular"):
            network = store.build(
                uq.StandardMap(5), **choices, coarsen_to=20, progress=lambda a, b: shares.append(a / b)
            )
        assert (shares[-1], "isle" in store, "nothing" in store) == (1, True, False)
        copy = store.save(network.resample(1), name="copy")
        uq.export(copy, tmp_path / "copy.npz")
        found = [each.fingerprint for each in store.networks() if each.name.startswith(("isle", "copy"))]
        found += [network.cells.tolist(), network.to_scipy().toarray().tolist(), (tmp_path / "copy.npz").read_bytes()]
        found += [network.row_of([[0, 0], [27, 14]]).tolist(), network.partition, network.coarsen().fingerprint]
        found += [uq.erdos(each, uq.Cell(*network.cells[0])).to_dict() for each in (network, network.download())]
        found += [
            outcome(lambda: uq.quest(network, A, B)),
            outcome(lambda: uq.quest(network, np.array([3, 4]), B)),
            outcome(lambda: uq.quest(network, ISLAND, B, k=0)),
            outcome(lambda: store.build("standard", M=20, name="isle")),
            outcome(lambda: store.save(copy, name="isle")),
            outcome(lambda: store.save(store.virtual("standard", M=10))),
            outcome(lambda: store.open("../jobs"))[0],
            outcome(lambda: store.build("henon", M=10, parameters={"a": 5})),
        ]
        store.delete("copy")
        return [*found, outcome(lambda: store.delete("copy"))[0]]

    assert script(lab) == script(store)


def test_places_in_all_their_forms(lab):
    def asked(network):
        first = uq.quest(network, np.array(A), uq.Box(np.array([0, 0]) + 0.5, np.array([1, 1])), k=np.int64(2))
        second = uq.quest(network=network, a=first.a, b={"cell": np.array([3, 4])}, avoid=[uq.Box((0.2, 0), (0.3, 1))])
        pairs = [(A, uq.Cell(3, 4)), {"a": np.array([1, 1]), "b": B}, np.array([A, B]), ([float("nan"), 0], B)]
        wrapped = {"window": uq.Box((0.9, 0.0), (0.3, 0.4)), "size": (12, 7), "background": "inverse"}
        return first, second, uq.survey(network, pairs), as_npy(second, **wrapped)

    assert asked(lab.virtual(uq.StandardMap(5), M=40)) == asked(uq.virtual(uq.StandardMap(5), M=40))


@pytest.mark.slow
def test_pictures_in_one_and_three_dimensions(lab):
    cube = uq.from_trajectories(np.random.default_rng(0).random((300, 3)) ** 2, M=5, name="cube")
    for here, options in ((cube, {"axes": (2, 0)}), (uq.build("logistic", M=30, steps=10**5), {})):
        hub = uq.Cell(*here.cells[0])
        pictures = [as_picture(uq.erdos(each, hub), "png", size=300, **options) for each in (here, lab.save(here))]
        assert pictures[0] == pictures[1]


def test_a_mode_that_never_decays_has_an_endless_time_scale(lab):
    cycle = lab.save(chain_network(np.roll(np.eye(3), 1, axis=1)))
    assert uq.spectrum(cycle, k=3).timescales.tolist() == [np.inf, np.inf]


def test_a_users_map_is_built_here_and_saved(client, lab):
    calls = []
    mine = uq.Map(lambda x: calls.append(1) or (3 * x) % 1, [(0, 1)], name="standard", vectorized=True)
    with pytest.raises(uq.UlamQuestError, match="ULAMQUEST_API_KEY"):
        uq.connect(client.url).build(mine, M=9)
    assert not calls
    assert np.allclose(lab.build(mine, M=9, name="thirds").to_scipy().data, 1 / 3, atol=0.01)


def test_what_is_stored_opens_without_a_key(client, lab):
    built = lab.build("cat", M=6)
    assert uq.connect(client.url).build("cat", M=6).fingerprint == built.fingerprint
    assert KEY.encode() not in (frozen := pickle.dumps(built))
    assert uq.cell(pickle.loads(frozen), A) == uq.cell(built, A)
    for name, value in (("threads", 1), ("scheduler", "elsewhere")):
        assert outcome(lambda: lab.build("cat", M=6, **{name: value}))[2] == {"field": name}  # noqa: B023
        assert outcome(lambda: uq.survey(built, random_pairs=1, **{name: value}))[2] == {"field": name}  # noqa: B023


def test_a_replaced_network_never_answers_for_the_old_one(lab, tmp_path):
    old = lab.save(uq.build("cat", M=4), name="changing")
    layers = uq.erdos(old, A)
    lab.save(uq.build("baker", M=4), name="changing", replace=True)
    for call in (
        lambda: uq.erdos(old, A),
        lambda: as_npy(layers),
        old.download,
        lambda: uq.export(old, tmp_path / "o.csv"),
    ):
        assert "replaced" in outcome(call)[1]


def test_an_import_and_its_job(client, lab, store, tmp_path):
    (file := tmp_path / "walk ü.csv").write_text("x\n" + "\n".join(map(str, np.arange(200) % 7)))
    command = ("import", file, "-M", 7, "--lags", "1,2", "--connected", "--header")
    there, here = run(None, *command, url=client.url, api_key=KEY), run(store.folder, *command)
    assert (there.stdout, "100%" in there.stderr) == (here.stdout, True)
    assert "import  done" in run(None, "jobs", url=client.url).stdout
    assert "unreadable_data" in run(None, "import", tmp_path / "none", "-M", 7, url=client.url, expect=2).stderr
    (empty := tmp_path / "empty.csv").touch()
    assert outcome(lambda: lab.imported("import", [empty], {"M": "7"}, None)) == outcome(
        lambda: uq.from_trajectories(empty, M=7)
    )
    assert "--data-dir" in run(None, "verify", url=client.url, expect=2).stderr
    assert "walk" in run(None, "networks", "--data-dir", store.folder, url="http://not used").stdout


def test_an_interrupted_build_is_cancelled(client, lab):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.build("standard", M=10, steps=10**13, method="trajectory", progress=interrupt)
    assert wait_for(lambda: (job := client.get("/jobs").json()[-1])["finished"] and job)["state"] == "cancelled"


@pytest.mark.slow
def test_it_waits_while_the_service_is_busy(client, lab):
    with ThreadPoolExecutor() as pool:
        long = pool.submit(uq.random_surfer, lab.virtual("standard", M=100_000), A, B, runs=100_000)
        wait_for(lambda: "ulamquest_requests_computing 1" in client.get("/metrics").text)
        assert uq.quest(lab.virtual("standard", M=40), A, B).paths
    assert isinstance(long.exception(), uq.LimitExceeded)
    assert "POST /quest 503" in client.log.read_text()


def test_the_key_goes_to_no_other_host(client, monkeypatch):
    with listening() as (other, heard), listening(307, Location=f"{other}/healthz") as (moved, asked):
        monkeypatch.setenv("HTTP_PROXY", other)
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        assert other in outcome(lambda: uq.connect(moved, api_key=KEY))[1]
        assert (asked[0]["Authorization"], heard) == (f"Bearer {KEY}", [])
        monkeypatch.setenv("ULAMQUEST_URL", client.url)
        monkeypatch.setenv("ULAMQUEST_API_KEY", KEY)
        assert outcome(lambda: uq.connect(other))[0] is uq.ServiceUnreachable
        assert "Authorization" not in heard[0]
        assert outcome(lambda: uq.connect().delete("nothing"))[0] is uq.NetworkNotFound
    assert "is running" in run(None, "networks", "--url", other, expect=1).stderr


def test_wrong_addresses(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "`connect`" in outcome(lambda: uq.Store(client.url))[1]
    assert "`url`" in run(client.url, "networks", expect=2).stderr
    assert list(tmp_path.iterdir()) == []
    assert "sub-path" in outcome(lambda: uq.connect(f"{client.url}/nowhere"))[1]
    for url in (None, "lab.example", "ftp://localhost", "http://a:b@localhost", "http://localhost/?key=1", "http://"):
        assert outcome(lambda: uq.connect(url))[2] == {"field": "url"}  # noqa: B023


@pytest.mark.slow
def test_it_compiles_nothing(client):
    code = f"""
import sys, matplotlib, ulamquest as uq
matplotlib.use("agg")
store = uq.connect({client.url!r}, api_key={KEY!r})
for network in (store.build("henon", M=20, steps=10**5), store.virtual("sawtooth", M=20)):
    a, b = (uq.Cell(*each) for each in network.cells[[0, -1]]) if network.name else ({A}, {B})
    uq.plot(uq.quest(network, a, b)), uq.plot(uq.first_passage(network, a, b))
store.save(store.build("double-gyre", shape=(4, 2), steps=64).download(), name="gyre").to_scipy()
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], text=True) == "False\n"
