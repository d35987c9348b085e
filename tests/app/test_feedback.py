"""`policy` and `navigate` by command, over HTTP and through the client."""

import json

import pandas
import pytest

import ulamquest as uq

from channel import OPTIONS, channel
from support import run, serving

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("feedback") / "store"
    uq.Store(folder).save(uq.from_currents(channel(), **OPTIONS), name="sea")
    with serving(folder, "--no-starters", "--no-worker") as client:
        yield client


def test_a_policy_is_the_same_everywhere(client, tmp_path):
    body = {"map": "standard", "parameters": {"K": 7}, "noise": [0.004], "max_kick": 0.05, "shape": [40, 30]}
    body |= {
        "b": {"center": [0.85, 0.4], "radius": 0.05},
        "a": [0.1, 0.1],
        "avoid": [{"low": [0.5, 0.5], "high": [0.6, 0.6]}],
    }
    law = uq.policy(**body)
    flags = ["standard", "-K", 7, "--noise", 0.004, "--max-kick", 0.05, "--shape", "40,30", "--a", "0.1,0.1"]
    flags += ["--b", "circle:0.85,0.4:0.05", "--avoid", "box:0.5,0.5:0.6,0.6"]
    assert client.post("/policy", json=body).json() == law.to_dict()
    assert json.loads(run(None, "policy", *flags, "--json", "--url", client.base_url).stdout) == law.to_dict()
    assert "observed mean_steps" in run(tmp_path, "policy", *flags, "--output", tmp_path / "law.csv").stdout
    table = pandas.read_csv(tmp_path / "law.csv")
    assert (table.cell_kick == law.kick_at(table[["point_0", "point_1"]].to_numpy())).all()
    for format in ("png", "npy", "nc"):
        assert client.post(f"/policy?format={format}", json=body).is_success


def test_a_voyage_is_the_same_everywhere(client, tmp_path):
    body = {"a": [11.0, 0.4], "b": {"center": [10.4, 0.4], "radius": "15km"}, "speed": "2knots", "start": "2002-03-01"}
    voyage = uq.navigate(uq.Store(client.data_dir).open("sea"), **body)
    there = uq.navigate(uq.connect(str(client.base_url)).open("sea"), **body)
    assert (voyage.reached, there) == (True, voyage)
    assert (
        there.heading_at(voyage.track, "2002-03-01T05:00") == voyage.heading_at(voyage.track, "2002-03-01T05:00")
    ).all()
    flags = ["sea", "--a", "11,0.4", "--b", "circle:10.4,0.4:15km", "--speed", "2knots", "--start", "2002-03-01"]
    assert (
        "naive probability"
        in run(client.data_dir, "navigate", *flags, "--law", "--output", tmp_path / "law.csv").stdout
    )
    table = pandas.read_csv(tmp_path / "law.csv")
    assert list(table)[:3] == ["point_0", "point_1", "2002-03-01T00:00:00"]
    assert (table.iloc[:, -1] == voyage.heading_at(table.iloc[:, :2].to_numpy(), table.columns[-1])).all()
    reply = client.post("/navigate?format=csv", json=body | {"network": "sea", "law": True})
    assert reply.content == (tmp_path / "law.csv").read_bytes()
    for format in ("png", "npy", "nc", "geojson", "csv"):
        assert client.post(f"/navigate?format={format}", json=body | {"network": "sea"}).is_success, format
