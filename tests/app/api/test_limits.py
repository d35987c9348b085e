import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from support import A, B, as_request, problem, serving, wait_for

QUEST = {"network": as_request(7, 40), "a": A, "b": B}
ENDLESS = {"network": as_request(7, 100_000), "a": A, "b": B, "runs": 100_000}  # for the random surfer


def gauge(client, name):
    return float(re.search(rf"^ulamquest_requests_{name} (.*)", client.get("/metrics").text, re.MULTILINE)[1])


@contextmanager
def sent(client, route="/random-surfer", fields=ENDLESS, held_back=0):
    """A request on a bare socket, so that leaving the block hangs up."""
    body = json.dumps(fields)
    head = f"POST {route} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:
        connection.sendall(f"{head}Content-Length: {len(body) + held_back}\r\n\r\n{body}".encode())
        yield connection


@pytest.mark.slow
def test_time_memory_and_size(tmp_path):
    limits = {"request_seconds": 2, "request_memory": "30MB", "max_body": 2000, "max_pairs": 100_000}
    with serving(tmp_path / "store", "--no-starters", "--no-worker", **limits) as client:
        late = problem(client.post("/random-surfer", json=ENDLESS), 422, "limit_exceeded")
        assert (late["limit"], late["setting"]) == (2, "ULAMQUEST_REQUEST_SECONDS")
        survey = client.post("/survey", json={"network": as_request(7, 400), "random_pairs": 100_000})
        assert problem(survey, 422, "limit_exceeded")["setting"] == "ULAMQUEST_REQUEST_SECONDS"
        large = client.post("/quest", json=QUEST | {"network": as_request(7, 20_000), "slack": 12})
        assert problem(large, 422, "limit_exceeded")["setting"] == "ULAMQUEST_REQUEST_MEMORY"
        for content in (b" " * 2001, iter([b" " * 1500] * 2)):  # with a length, and in chunks
            reply = client.post("/quest", content=content, headers={"content-type": "application/json"})
            assert problem(reply, 413, "limit_exceeded")["limit"] == 2000
        problem(
            client.post("/survey", json={"network": as_request(7, 4), "random_pairs": 100_001}), 422, "limit_exceeded"
        )
        assert client.post("/quest", json=QUEST).is_success


@pytest.mark.slow
def test_the_queue_is_bounded_and_fair_and_work_stops_when_its_client_leaves(tmp_path):
    with serving(
        tmp_path / "store", "--no-starters", "--no-worker", concurrency=2, queue_size=3, request_seconds=900
    ) as client:
        with ExitStack() as greedy, ThreadPoolExecutor() as pool:
            connections = []
            for count in range(1, 6):
                connections.append(greedy.enter_context(sent(client)))
                wait_for(lambda count=count: gauge(client, "computing") + gauge(client, "waiting") == count)
            assert client.get("/healthz").json()["status"] == "ok"
            problem(reply := client.post("/quest", json=QUEST), 503, "busy")
            assert reply.headers["retry-after"]

            try:
                socket.create_server(("127.0.0.2", 0)).close()
            except OSError:
                pytest.skip("a second client needs a second loopback address")
            other = httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.2"), timeout=240)
            answer = pool.submit(greedy.enter_context(other).post, client.base_url.join("/quest"), json=QUEST)
            assert b" 503 " in connections[-1].recv(100)  # the greedy client's newest made room
            connections[0].close()
            assert answer.result().is_success  # ahead of the two that were waiting before it
        wait_for(lambda: gauge(client, "computing") + gauge(client, "waiting") == 0)


@pytest.mark.slow
def test_shutdown_lets_a_request_finish_and_ends_one_that_will_not(tmp_path):
    def refuses():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", client.base_url.port))

    with (
        serving(tmp_path / "store", "--no-starters", shutdown_seconds=3, request_seconds=900, concurrency=2) as client,
        sent(client, "/quest", QUEST, held_back=1) as unfinished,
        sent(client) as endless,
    ):
        wait_for(lambda: gauge(client, "computing") == 1)
        client.process.terminate()
        wait_for(refuses)
        unfinished.sendall(b" ")
        assert b" 200 " in unfinished.recv(20)
        assert b'"cancelled"' in endless.makefile("rb").read()
        assert client.process.wait(120) == 0


def test_request_ids_and_metrics(service):
    given = service.post("/quest", json=QUEST, headers={"x-request-id": "mine-1"}).headers["x-request-id"]
    made = service.get("/nowhere/%0Aforged", headers={"x-request-id": "not an id"}).headers["x-request-id"]
    assert (given, len(made)) == ("mine-1", 32)
    wait_for(lambda: f"request {made}: GET /nowhere/%0Aforged 404" in service.log.read_text())
    assert "request mine-1: POST /quest 200" in service.log.read_text()
    metrics = service.get("/metrics").text
    assert 'ulamquest_requests_total{method="POST",route="/quest",status="200"}' in metrics
    assert "nowhere" not in metrics
