"""Matrices and other cells through the command, the routes and the client."""

import json

import numpy as np
import pytest

import ulamquest as uq

from support import ended, problem, run, serving

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
COUNTS, CENTERS = "6,2,0\n1,2,1\n1,0,1\n", "lon,lat\n0,50\n1,50\n0,51\n"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {"writes": "open", "max_upload": 200_000, "max_body": 10_000}
    with serving(tmp_path_factory.mktemp("cells") / "store", "--no-starters", **settings) as client:
        yield client


def test_a_matrix_is_the_same_behind_every_door(client, store, tmp_path):
    (matrix := tmp_path / "m.csv").write_text(COUNTS)
    (centers := tmp_path / "c.csv").write_text(CENTERS)
    network = uq.from_matrix(matrix, values="counts", centers=centers, link_time="5d")
    command = ("import-matrix", matrix, "--values", "counts", "--centers", centers, "--link-time", "5d", "--json")
    for done in (run(store.folder, *command), run(None, *command, url=client.url)):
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
    network = uq.connect(client.url).open("walk-centers")
    assert network.download().tracks is None
    assert network.download(tracks=True).tracks.cells.tolist() == [2, 1, 0] * 20
    assert b"track_" not in client.get("/networks/walk-centers/export").content


def test_a_build_on_centres_is_the_same_there(client):
    options = {"centers": np.random.default_rng(0).random((7, 2)), "method": "sampled", "steps": 8000}
    there, here = uq.connect(client.url).build("cat", **options), uq.build("cat", **options)
    assert (there.name, there.fingerprint) == (here.name, here.fingerprint)
