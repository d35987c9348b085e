"""Matrices and other cells through the command, the routes and the client."""

import json

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.analyses import NAMES

from support import ended, problem, run, serving

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")]
COUNTS, CENTERS = "6,2,0\n1,2,1\n1,0,1\n", "lon,lat\n0,50\n1,50\n0,51\n"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {"writes": "open", "max_upload": 200_000, "max_body": 10_000}
    with serving(tmp_path_factory.mktemp("cells") / "store", "--no-starters", **settings) as client:
        yield client


def test_a_matrix_is_the_same_through_every_interface(client, store, tmp_path):
    (matrix := tmp_path / "m.csv").write_text(COUNTS)
    (centers := tmp_path / "c.csv").write_text(CENTERS)
    network = uq.from_matrix(matrix, values="counts", centers=centers, link_time="5d")
    command = ("import-matrix", matrix, "--values", "counts", "--centers", centers, "--link-time", "5d", "--json")
    for done in (run(store.folder, *command), run(None, *command, url=str(client.base_url))):
        assert json.loads(done.stdout) | {"created": None} == network.to_dict() | {"created": None}


def test_the_route_refuses_what_the_import_does(client, tmp_path):
    route, padded = "/networks/import-matrix", COUNTS + "\n" * 50_000
    assert ended(client, client.post(f"{route}?values=counts&name=raw", content=padded))["networks"] == ["raw"]
    assert "more than 1" in ended(client, client.post(route, content=COUNTS))["error"]["detail"]
    assert client.post(route, content=padded * 5).status_code == 413
    (own := tmp_path / "own.csv").write_text(CENTERS)
    for field, text in (("centers", str(own)), ("centers_file", "0"), ("link_time", "soon"), ("M", "3")):
        refusal = client.post(route, params={field: text}, content=COUNTS)
        assert problem(refusal, 422, "invalid_request")["field"] == field


def test_an_import_on_centres_keeps_its_tracks_on_the_service(client):
    rows = "x\n" + "\n".join(map(str, np.arange(60) % 3 + 0.1))
    files = {"file": ("walk.csv", rows), "centers": ("c.txt", "2\n1\n0\n")}
    assert ended(client, client.post("/networks/import", files=files))["networks"] == ["walk-centers"]
    network = uq.connect(str(client.base_url)).open("walk-centers")
    assert network.download().tracks is None
    assert network.download(tracks=True).tracks.cells.tolist() == [2, 1, 0] * 20
    assert b"track_" not in client.get("/networks/walk-centers/export").content


def test_a_build_on_centres_is_the_same_there(client):
    options = {"centers": np.random.default_rng(0).random((7, 2)), "method": "sampled", "steps": 8000}
    there, here = uq.connect(str(client.base_url)).build("cat", **options), uq.build("cat", **options)
    assert (there.name, there.fingerprint) == (here.name, here.fingerprint)


def networks_of_each_kind():
    walk = np.abs(np.random.default_rng(0).normal(0, 1.5, (20_000, 2)).cumsum(axis=0) % 20 - 10)
    yield uq.from_trajectories(walk[:, 0].astype(int), discrete=True, lag=1, name="states")
    yield uq.from_trajectories(np.column_stack([walk, walk[:, 0] ** 0.5]), clusters=12, lag=1, name="clusters")
    yield (earth := uq.from_trajectories(walk, cell_size="300km", geographic=True, lag=1, name="equal-area"))
    centers = earth.center_of(earth.cells)
    yield uq.from_matrix(earth.to_scipy(), centers=centers, geographic=True, link_time="1d", name="patchy")


def answers(network):
    """By analysis: its table, or why there is none."""
    a, b = (uq.Cell(*cell) for cell in network.cells[[0, -1]].tolist())
    there = uq.Cells(network.cells[-2:])
    arguments = dict.fromkeys(("quest", "intersection", "first_passage", "committor"), (a, b))
    arguments |= dict.fromkeys(("random_surfer", "naive_surfer", "limited_surfer", "effort"), (a, b))
    arguments |= dict.fromkeys(("spectrum", "stationary_density", "metastable_sets", "survey"), ())
    arguments |= {"cell": (a,), "erdos": (a,), "evolve": (a,), "origin": (there,), "residence": (there,)}
    arguments |= {"path": ([a, a],), "connectivity": ([uq.Cells(network.cells[:2]), there],), "timescales": ()}
    options = {name: {"steps": 3} for name in ("evolve", "origin", "connectivity")} | {"survey": {"random_pairs": 3}}
    assert arguments.keys() == set(NAMES) - {"steer", "policy", "navigate"}
    found = {}
    for name, given in arguments.items():
        try:
            result = getattr(uq, name)([network] if name == "timescales" else network, *given, **options.get(name, {}))
            found[name] = result.to_frame().drop(columns="seconds", errors="ignore").round(6).to_csv()
        except uq.UlamQuestError as error:
            found[name] = (type(error).__name__, str(error))
    return found


def test_every_analysis_answers_on_each_kind_of_cells_or_says_why_not(client):
    for network in networks_of_each_kind():
        here = answers(network)
        refused = {name: answer[0] for name, answer in here.items() if isinstance(answer, tuple)}
        assert refused == ({"naive_surfer": "Unsupported"} if network.name == "states" else {})
        assert answers(uq.connect(str(client.base_url)).save(network)) == here
