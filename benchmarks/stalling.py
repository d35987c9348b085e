"""The service among clients that stall, while the largest requests of each kind arrive. Linux only."""

import http.client
import io
import json
import socket
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import ulamquest as uq
from benchmarks.harness import Row, duration, size, timed, times
from benchmarks.inputs import SCRATCH, pairs, stored
from benchmarks.service import serving
from ulamquest.app.settings import Settings

A, B = pairs(1)[0]
SECONDS, IDLE_SECONDS = 15, 200  # a request's limit; and long enough for every stalled client to outlast the load
READERS, IDLE = 50, 1000
STOCK_UVICORN = """
from ulamquest.app.api import server
from ulamquest.app.cli.main import main
server.limited_protocol = lambda *_: "httptools"
main()
"""
Request = tuple[str, str, bytes]  # method, address, body


def post(address: str, **fields: Any) -> Request:
    return "POST", address, json.dumps(fields, separators=(",", ":")).encode()


def virtual(M: int) -> dict[str, Any]:
    return {"map": "standard", "M": M, "fold": True}


def unread(name: str) -> list[Request]:
    """Replies of 10 MB to 1 GB."""
    forms = ("format=csv", "whole=true")
    requests = [post(f"/erdos?{form}", network=name, hub=A, include_cells=True) for form in forms]
    return requests + [("GET", f"/networks/{name}/export?format={each}", b"") for each in ("igraph", "csv", "npz")]


def largest(network: uq.Network, limits: Settings) -> dict[str, Request]:
    name, points = network.name, np.random.default_rng(0).random((800_000, 2)).round(5)
    uq.export(network, binary := Path(SCRATCH.name, "network.pickle"))
    np.save(table := io.BytesIO(), np.resize(points, (10_000_000, 2)))
    ends, huge = {"a": A, "b": B}, virtual(limits.max_virtual_m)
    return {
        "800,000 places": post("/path", network=name, places=points.tolist()),
        "the longest path, drawn": post(
            "/path?format=png&size=5500,5500", network=name, places=points[:10_001].tolist()
        ),
        "five million empty lists": post("/path", network=name, places=[[]] * 5_000_000),
        "as many as are parsed": post("/path", network=name, places=[[]] * 990_000),
        "100,000 pairs": post("/survey", network=name, pairs=points[:200_000].reshape(-1, 2, 2).tolist()),
        "the largest SVG": post("/erdos?format=svg&size=5500,5500", network=name, hub=A),
        "the largest npy": post("/erdos?format=npy", network=virtual(8000), hub=A),
        "32 million rows of CSV": post("/erdos?format=csv", network=virtual(8000), hub=A),
        "18 million cells of JSON": post("/erdos?whole=true", network=virtual(6000), hub=A, include_cells=True),
        "all layers at the largest M": post("/erdos", network=huge, hub=A),
        "the most paths": post("/quest?format=csv", network=huge, k=limits.max_k, **ends),
        "the longest counts": post("/effort", network=virtual(6), max_length=limits.max_length, **ends),
        "the most runs": post("/random-surfer", network=name, runs=limits.max_pairs, **ends),
        "a committor, whole": post("/committor?whole=true", network=name, **ends),
        "the most eigenvalues": post("/spectrum", network=virtual(76), k=limits.max_k),
        "the most random pairs": post("/survey", network=name, random_pairs=limits.max_pairs),
        "the most steps, drawn": post("/evolve?format=svg", network=virtual(4), a=A, steps=limits.max_steps),
        "the smallest kicks": post("/steer?format=png", map="standard", max_kick=1e-7, **ends),
        "a network put": ("PUT", "/networks/copy", binary.read_bytes()),
        "an import": ("POST", "/networks/import?M=100", table.getvalue()),
    }


def ask(port: int, request: Request, source: str = "127.0.0.1") -> str:
    """The reply's size, or the limit or error that it names."""
    method, address, body = request
    with closing(http.client.HTTPConnection("127.0.0.1", port, source_address=(source, 0))) as connection:
        connection.request(method, address, body, {"Content-Type": "application/json"} if body[:1] == b"{" else {})
        if (reply := connection.getresponse()).status < 300:
            return f"{sum(map(len, iter(lambda: reply.read(1 << 20), b''))):,} bytes"
        problem = json.loads(reply.read())
        assert reply.status < 500, problem
        return str(problem.get("setting") or problem["code"])


def stall(port: int, request: Request) -> socket.socket:
    """A client that takes the first bytes of its reply, and no more."""
    method, address, body = request
    head = f"{method} {address} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    connection = socket.create_connection(("127.0.0.1", port))
    connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
    assert connection.recv(12) == b"HTTP/1.1 200"
    return connection


def memory_of(process: psutil.Process) -> int:
    """With its children, and without mapped files, which the system takes back when it likes."""
    total = 0
    for each in (process, *process.children()):
        with suppress(psutil.NoSuchProcess):
            total += (memory := each.memory_info()).rss - memory.shared
    return total


@contextmanager
def sampled(measure: Callable[[], float], pause: float) -> Iterator[list[float]]:
    samples, done = list[float](), threading.Event()

    def sample() -> None:
        while not done.wait(pause):
            samples.append(measure())

    with ThreadPoolExecutor(1) as pool:
        sampling = pool.submit(sample)
        try:
            yield samples
        finally:
            done.set()
            sampling.result()


def left_open(program: tuple[str, ...], export: Request) -> int:
    """Of 100 connections that stall in four ways, those that are still open long after their time is up."""
    starts = [b"", b"GET /", b"POST /quest HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"]
    with serving(program, idle_seconds=2, shutdown_seconds=1) as (port, process), ExitStack() as clients:
        for _ in range(25):
            clients.enter_context(stall(port, export))
            for start in starts:
                clients.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(start)
        time.sleep(20)
        return len(process.net_connections()) - 1


def against_stock_uvicorn(network: uq.Network) -> Row:
    export = "GET", f"/networks/{network.name}/export", b""
    ours, stock = (left_open(program, export) for program in (("-m", "ulamquest"), ("-c", STOCK_UVICORN)))
    return Row("of 100 stalled connections, open after 20 s", str(ours), f"with Uvicorn's own protocol: {stock}", "")


def run() -> Iterator[Row]:
    small, large, limits = stored(400), stored(1600), Settings.read()
    yield against_stock_uvicorn(small)
    requests, heavy = unread(str(large.name)), largest(large, limits)
    with serving(request_seconds=SECONDS, idle_seconds=IDLE_SECONDS) as (port, process), ExitStack() as clients:

        def health() -> float:
            return timed(lambda: ask(port, ("GET", "/healthz", b"")))[0]

        def quest() -> float:
            seconds, reply = timed(lambda: ask(port, post("/quest", network=small.name, a=A, b=B), "127.0.0.2"))
            assert reply.endswith("bytes")
            return seconds

        idle, before = statistics.median(health() for _ in range(200)), memory_of(process)
        with sampled(health, 0.02) as healths, sampled(lambda: memory_of(process), 0.1) as memories:
            for n in range(READERS):
                clients.enter_context(stall(port, requests[n % len(requests)]))
            for n in range(IDLE):
                clients.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(b"GET /" * (n % 2))
            time.sleep(3)
            stalled = memory_of(process)
            with sampled(quest, 1) as quests, ThreadPoolExecutor(limits.concurrency) as pool:
                answers = pool.map(lambda request: timed(lambda: ask(port, request)), heavy.values())
                for work, (seconds, answer) in zip(heavy, answers, strict=True):
                    yield Row(f"under load: {work}", f"{answer} after {duration(seconds)}", f"limit: {SECONDS} s", "")
            lasted = len(process.net_connections()) - 1
        ended = time.monotonic()
        while (left := len(process.net_connections()) - 1) and time.monotonic() < ended + 2 * IDLE_SECONDS:
            time.sleep(1)
        time.sleep(IDLE_SECONDS + 5)  # tables are kept so long after the last request ends
        after = memory_of(process)

    most = before + limits.concurrency * limits.request_memory + (READERS + IDLE) * 1e6
    crowd, worst = f"{READERS} stalled readers and {IDLE:,} idle connections", max(healths)
    yield Row(f"memory with {crowd}", size(stalled), f"before: {size(before)}", times(stalled / before))
    yield Row("at its peak", size(max(memories)), f"allowed: {size(most)}", times(max(memories) / most))
    yield Row("afterwards", size(after), f"before: {size(before)}", times(after / before))
    yield Row("connections still open", f"{lasted:,} after the load, {left} in the end", "", "")
    ours = f"{duration(statistics.median(healths))}, worst of {len(healths):,}: {duration(worst)}"
    yield Row("/healthz meanwhile", ours, f"idle: {duration(idle)}; allowed: {duration(max(20 * idle, 0.25))}", "")
    ours = f"{len(quests)} answered, in {duration(statistics.median(quests))}, worst {duration(max(quests))}"
    yield Row("another client's small quests", ours, "", "")
