"""The service under load, on loopback."""

import http.client
import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psutil

import ulamquest as uq
from benchmarks.harness import Row, duration, size, timed, times
from benchmarks.inputs import SCRATCH, pairs, stored
from ulamquest.engine.core.results import as_json
from ulamquest.engine.runtime.resources.limits import variable

Request = tuple[str, str]  # route, body


@contextmanager
def serving(program: tuple[str, ...] = ("-m", "ulamquest"), **settings: object) -> Iterator[tuple[int, psutil.Process]]:
    log = Path(SCRATCH.name, "service.log")
    command = [sys.executable, *program, "serve", "--port", "0", "--no-worker", "--data-dir", SCRATCH.name]
    environment = os.environ | {variable(name): str(value) for name, value in settings.items()}
    with log.open("w") as stream, subprocess.Popen(command, stderr=stream, env=environment) as process:
        try:
            while not (address := re.search(r"at http://\S+:(\d+)", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.1)
            yield int(address[1]), psutil.Process(process.pid)
        finally:
            process.terminate()


def send(port: int, requests: list[Request]) -> list[tuple[float, int, bytes]]:
    """One client: the time, status and body of each request."""
    replies = []
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        for route, body in requests:
            began = time.perf_counter()
            connection.request("POST", route, body.encode(), {"Content-Type": "application/json"})
            reply = connection.getresponse()
            content = reply.read()
            replies.append((time.perf_counter() - began, reply.status, content))
    return replies


def share(port: int, requests: list[Request], clients: int) -> list[tuple[Request, tuple[float, int, bytes]]]:
    parts = [requests[client::clients] for client in range(clients)]
    with ThreadPoolExecutor(clients) as pool:
        answered = pool.map(lambda part: zip(part, send(port, part), strict=True), parts)
        return [each for part in answered for each in part]


def mixed(network: uq.Network) -> dict[Request, bytes]:
    """Requests of every weight, each with the reply that Python gives."""
    expected = {}
    for a, b in pairs(25):
        calls = [(uq.quest, {"a": a, "b": b}), (uq.quest, {"a": a, "b": b, "no_cap": True}), (uq.erdos, {"hub": a})]
        calls += [(uq.cell, {"at": b}), (uq.intersection, {"a": a, "b": b, "slack": 1}), (uq.path, {"places": [a, b]})]
        calls += [(uq.naive_surfer, {"a": a, "b": b}), (uq.effort, {"a": a, "b": b, "slack": 0})]
        for function, fields in calls:
            request = "/" + function.__name__.replace("_", "-"), json.dumps({"network": network.name, **fields})
            expected[request] = as_json(function(network, **fields))
    return expected


def run() -> Iterator[Row]:
    small, large, ends = stored(400), stored(1600), pairs(400)
    expected = mixed(small)
    quests = [("/quest", json.dumps({"network": large.name, "a": a, "b": b})) for a, b in ends]
    with serving() as (port, process):
        statuses, memory, began = Counter(), [], time.perf_counter()
        for _ in range(10):
            for request, (_, status, content) in share(port, list(expected) * (1000 // len(expected)), 32):
                assert content == expected[request] or json.loads(content)["code"] == "busy"
                statuses[status] += 1
            memory.append(process.memory_info().rss)
        rate = statuses.total() / (time.perf_counter() - began)
        ours = f"{statuses[200]:,} right, {statuses[503]} busy, {rate:.0f} a second"
        yield Row(
            f"{statuses.total():,} mixed requests, 32 clients",
            ours,
            f"memory {size(memory[0])} after 1,000, {size(memory[-1])} at the end",
            "",
        )

        send(port, quests)
        rounds = [[timed(lambda n=n: share(port, quests, n))[0] for n in (1, 2)] for _ in range(3)]
        one, two = map(statistics.median, zip(*rounds, strict=True))
        yield Row(
            "quests at M = 1600, two clients",
            f"{400 / two:.0f} a second",
            f"one client: {400 / one:.0f}",
            times(one / two),
        )

        uq.survey(large, ends)
        in_python, over_http = [], []
        for at in range(0, len(ends), 10):  # by turns, so that a drift in the machine's speed touches both
            in_python += [timed(lambda pair=pair: uq.quest(large, *pair))[0] for pair in ends[at : at + 10]]
            over_http += [seconds for seconds, _, _ in send(port, quests[at : at + 10])]
        extra = statistics.median(http - python for http, python in zip(over_http, in_python, strict=True))
        medians = [duration(statistics.median(each)) for each in (over_http, in_python)]
        yield Row("a quest over HTTP, M = 1600", medians[0], f"in Python: {medians[1]}", f"{duration(extra)} more")
