"""Clients that stall, and a system that runs short. benchmarks/stalling.py has the times and the memory."""

import errno
import http.client
import json
import socket
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

import ulamquest as uq
from ulamquest.app.api.connections.listener import listen
from ulamquest.app.jobs.queue import Queue
from ulamquest.app.jobs.worker import Worker
from ulamquest.app.settings import Settings

from support import A, B, as_request, ended, problem, run, serving, standard, virtual, wait_for

pytestmark = pytest.mark.slow

LAYERS = {"network": as_request(7, 1000), "hub": A}  # 2 MB as npy, and 5 MB as CSV
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="looks into another process")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    store = uq.Store(tmp_path_factory.mktemp("stalling") / "store")
    store.save(standard(7, 200, "exact"), name="large")
    limits = {"idle_seconds": 1, "max_connections": 20, "max_spool": "6MB"}
    with serving(store.folder, "--no-worker", **limits) as client:
        yield client


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    """A service that drops nobody for being slow while a test lasts. A script with no `__main__` guard starts it."""
    script = tmp_path_factory.mktemp("patient") / "unguarded.py"
    script.write_text("from ulamquest.app.cli.main import main\nmain()\n")
    limits = {"idle_seconds": 900, "max_connections": 20, "max_spool": "9MB", "request_seconds": 8}
    flags = ("--no-starters", "--no-worker")
    with serving(script.with_name("store"), *flags, command=[sys.executable, script], **limits) as client:
        yield client


def request(address, fields=None, more=0):
    body = json.dumps(fields) if fields else ""
    head = f"{'POST' if fields else 'GET'} {address} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(body) + more}\r\n\r\n{body}".encode()


@contextmanager
def connected(client, data=b"", source="127.0.0.1"):
    """With little buffer of its own, so that what it doesn't read stays with the service."""
    with socket.socket() as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 15)
        connection.bind((source, 0))
        connection.connect(("127.0.0.1", client.base_url.port))
        connection.sendall(data)
        yield connection


def is_open(client, connection):
    ends = psutil.Process(client.process.pid).net_connections()
    return connection.getsockname() in [each.raddr for each in ends]


def maps_the_deleted(client):
    service = psutil.Process(client.process.pid)
    with suppress(psutil.NoSuchProcess):  # a child that has just ended
        return any("/trash/" in each.path for one in (service, *service.children()) for each in one.memory_maps())
    return True


def spooled(client):
    return float(client.get("/metrics").text.partition("\nulamquest_spool_bytes ")[2].split()[0])


def test_whoever_keeps_the_service_waiting_is_dropped(client):
    stalls = [
        b"",
        b"GET /healthz HTTP/1.1\r\nHo",
        request("/healthz") + b"GET /",
        request("/erdos", LAYERS, more=1),
        request("/erdos", LAYERS, more=10**6) + b" " * 500_000,
        b"PUT /networks/x HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nx",
        b"POST /networks/import?M=3 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nx",
        request("/erdos?format=npy", LAYERS),
        request("/networks/large/export?format=csv") + request("/healthz"),
        request("/static/swagger-ui-bundle.js"),
        *(request(f"/networks/large/export?format={each}") for each in ("igraph", "csv", "graphml", "npz")),
    ]
    with ExitStack() as stack:
        connections = [stack.enter_context(connected(client, each)) for each in stalls]
        trickling = stack.enter_context(connected(client, b"GET /"))
        assert client.get("/healthz").is_success
        with suppress(ConnectionError):
            wait_for(lambda: trickling.sendall(b"x"))
        wait_for(lambda: not any(is_open(client, each) for each in connections))
    wait_for(lambda: spooled(client) == 0 and not list((client.data_dir / "tmp").iterdir()))
    assert "Traceback" not in client.log.read_text()


def test_a_slow_reader_gets_it_all(client, tmp_path):
    uq.export(uq.Store(client.data_dir).open("large"), file := tmp_path / "large.pickle")
    with connected(client, request("/networks/large/export")) as connection:
        (reply := http.client.HTTPResponse(connection)).begin()
        start = [time.sleep(0.1) or reply.read(30_000) for _ in range(30)]  # for three times as long as it may idle
        assert b"".join(start) + reply.read() == file.read_bytes()


def test_endless_headers_and_requests_are_cut_off(client):
    with connected(client, b"GET / HTTP/1.1\r\nX: " + b"x" * 70_000) as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"
    with connected(client, request("/healthz") * 100) as connection:
        assert connection.makefile("rb").read().count(b" 200 ") < 100


def test_a_reply_too_large_for_the_spool_is_refused_before_it_starts(client):
    reply = client.post("/erdos?format=npy", json=LAYERS | {"network": as_request(7, 1800), "max_level": 1})
    assert problem(reply, 422, "limit_exceeded")["setting"] == "ULAMQUEST_MAX_SPOOL"


@on_linux
def test_a_network_that_another_process_deletes_is_unmapped(client):
    def mapped():
        return [each.path for each in psutil.Process(client.process.pid).memory_maps() if folder in each.path]

    (store := uq.Store(client.data_dir)).save(standard(7, 20), name="passing")
    folder = store.catalogue.entry("passing").folder
    assert client.post("/quest", json={"network": "passing", "a": A, "b": B}).is_success
    assert len(mapped()) == 2
    store.delete("passing")
    wait_for(lambda: not maps_the_deleted(client))


@on_linux
def test_the_worker_keeps_nothing_mapped_that_it_built(service):
    (name,) = ended(service, service.post("/networks", json={"map": "standard", "M": 6, "name": "brief"}))["networks"]
    assert service.delete(f"/networks/{name}").is_success
    wait_for(lambda: not maps_the_deleted(service))


def test_a_job_outlasts_a_passing_shortage(tmp_path, monkeypatch):
    def short(*_):
        raise OSError(errno.EMFILE, "Too many open files")

    worker, queue = Worker(Settings(data_dir=tmp_path, job_attempts=2)), Queue(uq.Store(tmp_path))
    monkeypatch.setattr(worker, "_execute", short)
    id = queue.submit("build", {}, 1).id
    with queue.next(2) as job, pytest.raises(uq.UlamQuestError, match="Too many open files"):
        worker._attempt(job)
    with queue.next(2) as job:
        worker._attempt(job)
    assert (queue.get(id).attempts, queue.get(id).error["code"]) == (2, "busy")


def test_the_port_is_held_from_the_start(tmp_path):
    with listen("127.0.0.1", 0) as first:
        assert "Choose another --port" in run(tmp_path, "serve", "--port", first.getsockname()[1], expect=1).stderr


@on_linux
def test_one_client_cannot_take_the_whole_spool(patient):
    with ExitStack() as stack:

        def status(source):
            return int(
                stack.enter_context(connected(patient, request("/erdos?format=npy", LAYERS), source)).recv(12)[9:]
            )

        assert [status("127.0.0.2") for _ in range(3)] == [200, 200, 503]
        assert [status(f"127.0.0.{n}") for n in range(3, 7)] == [200, 200, 200, 503]
        assert 8e6 < spooled(patient) <= 9e6
        assert patient.post("/erdos", json=LAYERS).is_success
    wait_for(lambda: spooled(patient) == 0)


def test_the_longest_idle_connection_makes_room_and_a_reader_stays(patient):
    with connected(patient, request("/erdos?format=csv", LAYERS)) as reader, ExitStack() as stack:
        (reply := http.client.HTTPResponse(reader)).begin()
        idle = [stack.enter_context(connected(patient)) for _ in range(60)]
        assert patient.get("/healthz").is_success
        assert [is_open(patient, each) for each in (idle[0], idle[-1])] == [False, True]
        assert sum(is_open(patient, each) for each in idle) < 20
        assert reply.read().count(b"\n") == virtual(7, 1000).nodes + 1


def test_drawing_stops_at_the_time_limit(patient):
    small = {"network": as_request(7, 40), "hub": A}
    wait_for(lambda: patient.post("/erdos?format=png&size=200", json=small).is_success)
    (drawing,) = [
        each for each in psutil.Process(patient.process.pid).children() if "LokyProcess" in str(each.cmdline())
    ]
    wait_for(lambda: drawing.status() == psutil.STATUS_SLEEPING)
    drawing.suspend()  # as good as a picture that takes for ever
    late = problem(patient.post("/erdos?format=svg&size=64", json=small), 422, "limit_exceeded")
    assert (late["setting"], drawing.is_running()) == ("ULAMQUEST_REQUEST_SECONDS", False)
    wait_for(lambda: patient.post("/erdos?format=png&size=200", json=small).is_success)


def test_a_drawing_process_is_replaced_if_it_dies_and_ends_with_a_killed_service(tmp_path):
    with serving(tmp_path / "store", "--no-starters", "--no-worker") as client:
        service = psutil.Process(client.process.pid)

        def drawing_process():
            assert client.post("/erdos?format=png&size=200", json={"network": as_request(7, 8), "hub": A}).is_success
            (process,) = [each for each in service.children() if "LokyProcess" in str(each.cmdline())]
            return process

        first = drawing_process()
        assert drawing_process() == first
        first.kill()
        wait_for(lambda: not first.is_running())
        second = drawing_process()
        service.kill()
        wait_for(lambda: not second.is_running() or second.status() == psutil.STATUS_ZOMBIE)


@on_linux
def test_with_no_file_handle_left_it_is_busy_and_then_well(patient):
    uq.Store(patient.data_dir).save(standard(7, 20), name="sound")
    assert patient.get("/networks").is_success
    process = psutil.Process(patient.process.pid)
    before = process.rlimit(psutil.RLIMIT_NOFILE)
    process.rlimit(psutil.RLIMIT_NOFILE, (3, before[1]))
    try:
        for route in ("/networks/sound", "/networks/sound/export"):
            problem(patient.get(route), 503, "busy")
    finally:
        process.rlimit(psutil.RLIMIT_NOFILE, before)
    assert patient.post("/quest", json={"network": "sound", "a": A, "b": B}).is_success
