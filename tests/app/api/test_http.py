"""What HTTP clients may send besides a plain GET or POST."""

import json
import socket
import subprocess

import pytest

from support import A, B, as_request, needed, problem

QUEST = {"network": as_request(7, 20), "a": A, "b": B}


@pytest.mark.parametrize("more", [[], ["-H", "Transfer-Encoding: chunked"], ["-H", "Expect: 100-continue"]])
@pytest.mark.parametrize("padding", [0, 300_000])
def test_an_offer_of_http2_is_declined_and_the_body_is_read(service, more, padding):
    url, body = f"{service.base_url}/quest", json.dumps(QUEST) + " " * padding
    command = [needed("curl"), "-sS", "--noproxy", "*", "--http2", "-H", "Content-Type: application/json", *more]
    replies = subprocess.check_output([*command, "--data-binary", "@-", url, url], input=body, text=True)
    assert replies == 2 * service.post("/quest", json=QUEST).text


def test_a_tunnel_is_refused(service):
    with socket.create_connection(("127.0.0.1", service.base_url.port)) as connection:
        connection.sendall(b"CONNECT localhost:%d HTTP/1.1\r\nHost: localhost\r\n\r\n" % service.base_url.port)
        assert connection.recv(12) == b"HTTP/1.1 400"


def test_head_answers_as_get_does(service):
    job = service.post("/networks", json={"map": "cat", "M": 2}).json()["id"]
    paths = service.get("/openapi.json").json()["paths"]
    routes = [path.format(name="standard-K7-M400", id=job) for path, methods in paths.items() if "get" in methods]
    for route in [*routes, "/", "/docs", "/openapi.json", "/explorer/icon.svg", "/networks/absent", "/nowhere"]:
        head = service.head(route)
        with service.stream("GET", route) as get:
            assert (head.status_code, head.content) == (get.status_code, b""), route
            for name in ("content-type", "content-disposition"):
                assert head.headers.get(name) == get.headers.get(name)
    assert service.head("/quest").status_code == 405
    problem(refusal := service.post("/maps"), 405, "method_not_allowed")
    assert refusal.headers["allow"] == "GET, HEAD"
