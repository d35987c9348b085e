"""Whole replies, and networks that are sent and fetched."""

import json

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.app.operations.analyses import Operation
from ulamquest.app.operations.requests import parsed
from ulamquest.engine.analyses import WITHOUT_CURRENTS
from ulamquest.engine.core.results import as_json
from ulamquest.engine.outputs import json_text
from ulamquest.engine.outputs.pictures import as_picture

from support import A, B, as_request, chain_network, ended, problem, run, standard, virtual

pytestmark = pytest.mark.slow


def test_whole_json_is_not_cut(service):
    body = {"network": as_request(7, 500), "hub": A, "include_cells": True}
    reply = service.post("/erdos?whole=true", json=body)
    assert reply.json() == uq.erdos(virtual(7, 500), A, include_cells=True).to_dict()
    assert (sum(map(len, reply.json()["layers"])), reply.json()["truncated"]) == (125_000, False)
    assert service.post("/erdos?whole=false", json=body).json()["truncated"]
    problem(service.post("/erdos?whole=maybe", json=body), 422, "invalid_request")


@pytest.mark.parametrize("values", [1, 5, 100])
def test_json_in_pieces_is_the_same_json(monkeypatch, values):
    monkeypatch.setattr(json_text, "_VALUES", values)
    network = virtual(7, 12)
    results = [
        uq.first_passage(chain_network(np.eye(9, k=1)), [0.5], [4.5], distribution_steps=9),
        uq.spectrum(network),
        uq.quest(standard(5, 20), A, B),
        uq.effort(network, A, B, max_length=40),
        uq.random_surfer(network, A, B, max_steps=20),
        uq.survey(network, random_pairs=9),
        uq.erdos(network, A, include_cells=True),
    ]
    assert np.isnan(results[0].cell_mean_steps).any()
    for result in results:
        assert b"".join(json_text.json_chunks(result)) == as_json(result)


def test_a_network_is_put_as_it_is_added(service, tmp_path):
    for K in (5, 7):
        uq.export(standard(K, 20), tmp_path / f"{K}.pickle")
    five, seven = ((tmp_path / f"{K}.pickle").read_bytes() for K in (5, 7))
    for _ in range(2):
        reply = service.put("/networks/put", content=five)
        assert (reply.status_code, reply.headers["location"]) == (201, "/networks/put")
    assert reply.text + "\n" == run(tmp_path / "store", "add", tmp_path / "5.pickle", "--name", "put", "--json").stdout
    problem(service.put("/networks/put", content=seven), 409, "network_exists")
    replaced = service.put("/networks/put?replace=true", content=iter([seven[:99], seven[99:]]))
    assert replaced.json()["fingerprint"] == standard(7, 20).fingerprint
    assert service.delete("/networks/put").is_success

    code = f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.".encode()
    for content in (b"", five[:-1], five[:-300] + b"?" + five[-299:], code, bytes(16_000_001)):
        refusal = problem(service.put("/networks/put", content=content), 422, "unreadable_data")
        assert refusal["detail"].startswith("The body can't be used")
    assert not (tmp_path / "ran").exists()
    assert problem(service.put("/networks/-put", content=five), 422, "invalid_request")["field"] == "name"
    assert problem(service.put("/networks/put?replace=perhaps"), 422, "invalid_request")["field"] == "replace"
    assert not list((service.data_dir / "tmp").iterdir())


@pytest.mark.parametrize(
    ("accept", "analysis", "export"),
    [
        ("text/csv", "text/csv", "text/csv"),
        ("*/*, text/*;q=0.9", "application/json", "application/octet-stream"),
        ("application/json;q=0.5, application/zip, TEXT/CSV;q=0.8", "text/csv", "application/zip"),
        ("application/json, text/plain, */*", "application/json", "application/octet-stream"),
        ("text/html, application/xml;q=0.9, image/png, */*;q=0.8", "application/json", "application/octet-stream"),
        ("application/json, text/xml, application/xml, */*", "application/json", "application/octet-stream"),
        ("text/csv;q=0, no/such", "application/json", "application/octet-stream"),
    ],
)
def test_accept_chooses_the_form_unless_format_does(service, accept, analysis, export):
    body, headers = {"network": as_request(7, 8), "hub": A}, {"accept": accept}
    assert service.post("/erdos", json=body, headers=headers).headers["content-type"].startswith(analysis)
    assert service.post("/erdos?format=json", json=body, headers=headers).json()["reached_cells"] == 32
    with service.stream("GET", "/networks/standard-K7-M400/export", headers=headers) as reply:
        assert reply.headers["content-type"].startswith(export)


def test_a_long_body_is_read_as_a_short_one_is(service):
    def asked(text):
        short, long = (
            service.post("/path", content=text + " " * padding, headers={"content-type": "application/json"})
            for padding in (0, 300_000)
        )
        assert short.text == long.text
        return long

    body = json.dumps({"network": as_request(7, 8), "places": [A, {"cell": [1, 2]}, [1e-3, -0.5]], "snap": True})
    assert asked(body).json()["length"] == 2
    for text in (body.replace("true", "maybe"), body.replace("0.001", "NaN"), body + "]", "[" * 9999, "1" * 5000, "[]"):
        problem(asked(text), 422, "invalid_request")
    problem(service.post("/path", json=dict.fromkeys(range(20_000))), 422, "invalid_request")
    refusal = service.post("/path", json={"network": as_request(7, 8), "places": [[]] * 1_100_000})
    assert "values" in problem(refusal, 422, "limit_exceeded")["detail"]
    problem(service.post("/timescales", json={"networks": ["standard-K7-M400"] * 101}), 422, "invalid_request")


def test_the_imports_example_succeeds(service):
    """Each import as Swagger UI first shows it: with a prefilled body, or as a form that wants a file and M."""
    routes = service.get("/openapi.json").json()["paths"]
    tracks, matrix = (routes[f"/networks/{kind}"]["post"] for kind in ("import", "import-matrix"))
    assert "parameters" not in tracks | matrix  # an option would show twice, in the query and in the form
    form, body = (next(iter(each["requestBody"]["content"].values())) for each in (tracks, matrix))
    fields = {name: each["default"] for name, each in form["schema"]["properties"].items() if name != "file"}
    for job in (
        service.post("/networks/import", data=fields | {"M": "2"}, files={"file": ("swing.csv", "x\n1\n2\n1\n")}),
        service.post("/networks/import-matrix", content=body["examples"]["example"]["value"]),
    ):
        (name,) = ended(service, job)["networks"]
        assert service.delete(f"/networks/{name}").is_success


def test_a_plain_form_is_no_file_though_curl_labels_a_file_as_one(service):
    form = {"content-type": "application/x-www-form-urlencoded"}
    for fields in ("M=3", "file=@tracks.csv&lag=2"):
        refusal = service.post("/networks/import?M=2", content=fields, headers=form)
        assert problem(refusal, 422, "invalid_request")["field"] == "file"
    job = service.post("/networks/import?M=2", content="x=metres\n1\n2\n1\n", headers=form)
    (name,) = ended(service, job)["networks"]
    assert service.delete(f"/networks/{name}").is_success


@pytest.mark.parametrize("name", WITHOUT_CURRENTS)
def test_the_service_draws_what_python_draws(service, name):
    operation = Operation(name)
    result = operation.run(parsed(operation.request, operation.example), lambda: uq.Store(service.data_dir))
    reply = service.post(f"/{operation.name}?format=png&size=400", json=operation.example)
    assert reply.content == as_picture(result, "png", size=400)


@pytest.mark.parametrize(
    ("name", "M", "fields"),
    [
        ("stationary_density", 400, {"absorb": [{"low": [0.1, 0.1], "high": [0.2, 0.2]}]}),
        ("spectrum", 30, {"k": 200}),
        ("metastable_sets", 60, {"k": 3}),
    ],
)
def test_work_in_another_process_gives_the_same_numbers(service, name, M, fields):
    reply = service.post("/" + name.replace("_", "-"), json={"network": as_request(7, M), **fields})
    assert reply.json() == getattr(uq, name)(virtual(7, M), **fields).to_dict()


def test_and_the_same_refusal(service):
    shift = uq.Store(service.data_dir).save(chain_network(np.tile(np.kron(np.eye(512), [0.5, 0.5]), (2, 1))))
    with pytest.raises(uq.NotConverged) as refusal:
        uq.spectrum(shift)
    reply = service.post("/spectrum", json={"network": "chain"})
    assert problem(reply, 422, "not_converged")["detail"] == refusal.value.detail
    service.delete("/networks/chain")
