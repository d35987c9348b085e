import pytest

from ulamquest.app.settings import Settings

from support import A, B, as_request, ended, problem, run, serving

pytestmark = pytest.mark.slow
BUILD = {"map": "standard", "M": 10}
QUEST = {"network": as_request(7, 20), "a": A, "b": B}
KEY = "a-kéy-for-tests"
WRITES = [
    ("POST", "/networks"),
    ("POST", "/networks/import"),
    ("POST", "/networks/import-matrix"),
    ("POST", "/networks/import-currents"),
    ("PUT", "/networks/x"),
    ("DELETE", "/networks/x"),
    ("DELETE", "/jobs/x"),
]


@pytest.mark.parametrize(
    ("settings", "writing"),
    [
        ({}, "add"),
        ({"host": "::1"}, "add"),
        ({"root_path": "/ulam"}, "off"),
        ({"allowed_hosts": "lab.example"}, "off"),
        ({"allowed_hosts": "*"}, "off"),
        ({"root_path": "/ulam", "writes": "open"}, "open"),
        ({"root_path": "/ulam", "api_key": KEY}, "key"),
        ({"writes": "off"}, "off"),
        ({"host": "0.0.0.0"}, "off"),
        ({"host": "0.0.0.0", "api_key": ""}, "off"),
        ({"host": "0.0.0.0", "writes": "open"}, "open"),
        ({"host": "0.0.0.0", "writes": "open", "api_key": KEY}, "key"),
        ({"host": "0.0.0.0", "published_host": "127.0.0.1"}, "add"),
        ({"host": "0.0.0.0", "published_host": "127.0.0.1", "writes": "open"}, "open"),
        ({"host": "0.0.0.0", "published_host": "0.0.0.0", "writes": "open"}, "off"),
    ],
)
def test_who_may_write(settings, writing):
    assert Settings(**settings).writing == writing


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "elsewhere.example"},
        {"host": "localhost.elsewhere.example"},
        {"origin": "https://elsewhere.example"},
        {"origin": "null"},
    ],
)
def test_an_open_service_refuses_pages_from_elsewhere(service, headers):
    problem(service.post("/networks", json=BUILD, headers=headers), 403, "host_not_allowed")
    problem(service.get("/networks", headers=headers), 403, "host_not_allowed")
    assert service.get("/networks", headers={"host": "localhost:1", "origin": "http://[::1]:1"}).is_success


def test_a_key_guards_writing_and_is_never_logged(tmp_path):
    with serving(tmp_path / "store", "--no-starters", api_key=KEY, allowed_hosts="lab.example") as client:
        for method, route in WRITES:
            for headers in (
                {},
                {"authorization": "Bearer wrong"},
                {"authorization": KEY.encode()},
                {"authorization": b"Bearer \xe9"},
            ):
                problem(reply := client.request(method, route, content="{", headers=headers), 401, "unauthorized")
                assert reply.headers["www-authenticate"] == "Bearer"
        assert client.post("/quest", json=QUEST, headers={"host": "lab.example"}).is_success
        problem(client.get("/maps", headers={"host": "other.example"}), 403, "host_not_allowed")
        job = client.post("/networks", json=BUILD, headers={"authorization": f"Bearer {KEY}".encode()})
        (name,) = ended(client, job)["networks"]
        assert client.delete(
            f"/networks/{name}", headers={"authorization": f"Bearer {KEY}".encode("latin-1")}
        ).is_success
        assert KEY not in client.log.read_text() + client.get("/metrics").text


def test_private_and_read_only(tmp_path):
    assert "ULAMQUEST_API_KEY" in run(tmp_path / "store", "serve", "--port", 0, expect=2, private=1).stderr
    with serving(tmp_path / "store", "--no-starters", "--no-worker", api_key=KEY, private=1, writes="off") as client:
        for route in ("/networks", "/jobs", "/metrics"):
            problem(client.get(route), 401, "unauthorized")
        problem(client.post("/quest", json=QUEST), 401, "unauthorized")
        assert client.post("/quest", json=QUEST, headers={"authorization": f"bearer {KEY}".encode()}).is_success
        assert client.get("/healthz").is_success
        assert client.get("/docs").is_success
        for method, route in WRITES:
            refusal = client.request(method, route, headers={"authorization": f"Bearer {KEY}".encode()})
            assert "ULAMQUEST_WRITES" in problem(refusal, 403, "read_only")["detail"]
        paths = client.get("/openapi.json").json()["paths"]
        assert [route for route in paths for each in paths[route].values() if not each.get("security")] == ["/healthz"]
