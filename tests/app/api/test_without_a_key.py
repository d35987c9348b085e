"""By default nobody can destroy a network, and a service that is known to be public is read-only."""

import httpx
import pytest

import ulamquest as uq

from support import A, B, as_request, behind_nginx, ended, problem, proxied, run, serving

pytestmark = pytest.mark.slow

BUILD = {"map": "cat", "M": 4, "name": "kept"}
CSV = "x\n1\n2\n1\n"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    store = uq.Store(tmp_path_factory.mktemp("keyless") / "store")
    kept = store.save(uq.build("cat", M=3), name="kept")
    with serving(store.folder, "--no-starters") as client:
        yield client
    assert store.open("kept").fingerprint == kept.fingerprint


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    uq.export(uq.build("cat", M=5), file := tmp_path_factory.mktemp("binary") / "cat.pickle")
    return file.read_bytes()


def destroying(visitor, binary):
    yield visitor.delete("/networks/kept")
    yield visitor.post("/networks", json=BUILD | {"replace": True})
    for yes in ("true", "1", "ON"):
        yield visitor.put(f"/networks/kept?replace={yes}", content=binary)
        yield visitor.post(f"/networks/import?M=2&name=kept&replace={yes}", content=CSV)
        form = {"M": "2", "name": "kept", "replace": yes}
        yield visitor.post("/networks/import", files={"file": ("a.csv", CSV)}, data=form)


def test_through_a_bare_proxy_pass_a_visitor_only_adds(client, binary):
    location = f"location / {{ proxy_pass http://127.0.0.1:{client.base_url.port}; }}"
    with behind_nginx(location) as url, httpx.Client(base_url=url, trust_env=False) as visitor:
        assert visitor.get("/healthz").json()["writing"] == "add"
        for reply in destroying(visitor, binary):
            advice = problem(reply, 403, "read_only")["detail"]
            assert ("ULAMQUEST_API_KEY" in advice, "ULAMQUEST_WRITES" in advice) == (True, False)
        problem(visitor.put("/networks/kept", content=binary), 409, "network_exists")
        problem(visitor.post("/networks", json=BUILD), 409, "network_exists")
        taken = ended(visitor, visitor.post("/networks/import?M=2&name=kept", content=CSV))
        assert taken["error"]["code"] == "network_exists"

        assert visitor.put("/networks/added?replace=false", content=binary).status_code == 201
        job = visitor.post("/networks", json={"map": "standard", "M": 10, "method": "trajectory", "steps": 10**13})
        assert visitor.delete(job.headers["location"]).json()["state"] == "cancelled"

        from_a_page = visitor.post("/networks", json=BUILD, headers={"origin": "https://lab.example"})
        assert "ULAMQUEST_API_KEY" in problem(from_a_page, 403, "host_not_allowed")["detail"]


@pytest.mark.parametrize("header", ["X-Forwarded-For", "X-Forwarded-Proto", "Forwarded", "X-Real-IP", "Via"])
def test_a_forwarded_request_only_reads(client, header):
    headers = {header: "127.0.0.1"}
    problem(client.post("/networks", json={"map": "cat", "M": 4}, headers=headers), 403, "read_only")
    problem(client.delete("/jobs/any", headers=headers), 403, "read_only")
    assert client.get("/healthz", headers=headers).json()["writing"] == "off"
    assert client.get("/networks/kept", headers=headers).is_success


def test_the_manuals_set_up_only_reads(tmp_path, binary):
    with (
        serving(
            tmp_path / "store", "--no-starters", "--no-worker", root_path="/ulam", allowed_hosts="lab.example"
        ) as own,
        proxied(own.base_url, "/ulam") as url,
        httpx.Client(base_url=url, headers={"host": "lab.example"}, trust_env=False) as visitor,
    ):
        for reply in (*destroying(visitor, binary), visitor.post("/networks", json=BUILD)):
            assert "ULAMQUEST_API_KEY" in problem(reply, 403, "read_only")["detail"]
        assert visitor.post("/quest", json={"network": as_request(7, 20), "a": A, "b": B}).is_success


def test_clients_are_told_before_they_build(client):
    calls = []
    mine = uq.Map(lambda x: calls.append(1) or (3 * x) % 1, [(0, 1)], vectorized=True)
    remote = uq.connect(str(client.base_url))
    with pytest.raises(uq.UlamQuestError, match="neither replaces nor deletes"):
        remote.build(mine, M=9, name="kept", replace=True)
    assert not calls
    assert remote.build(mine, M=9, name="thirds").nodes == 9
    assert "read_only" in run(None, "delete", "kept", url=client.base_url, expect=2).stderr
