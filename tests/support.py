"""What tests share: small graphs, brute force, and real processes."""

import contextlib
import functools
import io
import itertools
import json
import math
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import httpx
import numpy as np
import pytest
import scipy.sparse
from typer.main import get_command

import ulamquest as uq
from ulamquest.app.cli.main import app, main
from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.space.grid import Grid

ROOT = Path(__file__).parent.parent
EXACT_AREA = json.loads((ROOT / "tests/data/exact_area.json").read_text())["rows"]
A, B = [0.0159, 0.0159], [0.85, 0.4]
ISLAND = [0.68, 0.35]  # at K = 5
COMMAND = [sys.executable, "-m", "ulamquest"]


@functools.cache
def standard(K, M, method=None, fold=True, **choices):
    """The paper's half of the torus, unless told otherwise."""
    return uq.build(uq.StandardMap(K), M=M, method=method, fold=fold, **choices)


def virtual(K, M, fold=True):
    return uq.virtual(uq.StandardMap(K), M=M, fold=fold)


def as_request(K, M):
    return {"map": "standard", "parameters": {"K": K}, "M": M, "fold": True}


def network_of(counts):
    """A one-dimensional network from a matrix of counts: cell u is row u, and covers [u, u + 1]."""
    counts = scipy.sparse.csr_array(counts, dtype=np.int64)
    size = counts.shape[0]
    grid = Grid((size,), ((0.0, float(size)),), (False,), False, ("x",))
    arrays = counted_arrays(np.arange(size), counts)
    return stored_network(grid, arrays, name="graph", recipe={"method": "trajectory"})


def chain_network(P):
    """The same from a matrix of probabilities, whose rows may add up to less than 1."""
    links = scipy.sparse.coo_array(scipy.sparse.csr_array(P))
    size = links.shape[0]
    arrays = Arrays(np.arange(size), np.zeros(size), links.row, links.col, links.data)
    return stored_network(network_of(links.astype(bool)).partition, arrays, name="chain", recipe={"method": "hybrid"})


def random_counts(rng, most=7):
    """Few distinct weights, so that ties, loops, dead ends and links of probability 1 are all common."""
    size = rng.integers(1, most + 1)
    weights = rng.choice([[1, 1, 1], [1, 1, 2], [3, 4, 5], [1, 30, 31]])
    return (rng.random((size, size)) < rng.uniform(0.15, 0.6)) * rng.choice(weights, (size, size))


def all_paths(counts, starts, goals, max_length, simple=False):
    """Every path of at most `max_length` links, by brute force."""
    found, stack = [], [(start,) for start in starts]
    while stack:
        path = stack.pop()
        if path[-1] in goals:
            found.append(path)
        elif len(path) <= max_length:
            stack += [(*path, int(v)) for v in np.flatnonzero(counts[path[-1]]) if not (simple and v in path)]
    return found


def cost_of(counts, path, cost="resistance"):
    shares = [counts[u, v] / counts[u].sum() for u, v in itertools.pairwise(path)]
    return sum({"resistance": 1 / p, "log_probability": -math.log(p), "length": 1}[cost] for p in shares)


def ranked(counts, paths, cost="resistance"):
    return sorted(paths, key=lambda path: (round(cost_of(counts, path, cost), 9), len(path), path))


def codes(result):
    """Its warnings, but for the one that every answer on a folded network has."""
    return [each.code for each in result.warnings if each.code != "folded"]


def cells_of(result):
    return [tuple(path.cells[:, 0].tolist()) for path in result.paths]


def keep_pictures(folder):
    """For `make pictures`."""
    for picture in folder.glob("*.png") if os.environ.get("KEEP_PICTURES") else ():
        shutil.copy(picture, ROOT / "docs/images")


def needed(program):
    """The path of a program. Without it a test is skipped, except in CI, which installs them all."""
    if not (path := shutil.which(program)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def environment(data_dir, **settings):
    return os.environ | {
        f"ULAMQUEST_{name.upper()}": str(value) for name, value in {"data_dir": data_dir, **settings}.items()
    }


def run(data_dir, *arguments, expect=0, cwd=None, **settings):
    """Run the command in this process, which spares loading Python and the kernels again."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(action="always"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        contextlib.chdir(cwd or "."),
    ):
        patch.setattr(sys, "path", sys.path.copy())
        for name, value in ({"data_dir": data_dir} if data_dir else {}).items() | settings.items():
            patch.setenv(f"ULAMQUEST_{name.upper()}", str(value))
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
    assert stopped.value.code == expect, err.getvalue()
    return subprocess.CompletedProcess(arguments, expect, out.buffer.getvalue().decode(), err.getvalue())


def run_apart(data_dir, *arguments, expect=0, cwd=None, **settings):
    """Run the command in a process of its own."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], env=environment(data_dir, **settings), capture_output=True, text=True, cwd=cwd
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def flags_of(command):
    """Each spelling of a command's flags and arguments, and whether it is required."""
    group = get_command(app)
    parameters = group.resolve_command(group.make_context("ulamquest", [command]), [command])[1].params
    return {name: each.required for each in parameters for name in (*each.opts, *each.secondary_opts)}


def wait_for(condition, seconds=240):
    """The condition's first true value. The time is only there to end a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def serving(data_dir, *flags, command=COMMAND, popen=None, **settings):
    """A client of a real service on a free loopback port, with its `process`, `log` and `data_dir`."""
    log = Path(f"{data_dir}.{time.monotonic_ns()}.log")
    options = {"env": environment(data_dir, **settings), "cwd": log.parent} | (popen or {})
    with log.open("w") as stream:
        process = subprocess.Popen([*command, "serve", "--port", "0", *flags], stdout=stream, stderr=stream, **options)

    def port():
        assert process.poll() is None, log.read_text()
        return re.search(r"at http://\S+:(\d+)", log.read_text())

    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{wait_for(port)[1]}", timeout=240, trust_env=False) as client:
            client.process, client.log, client.data_dir = process, log, data_dir
            yield client
    finally:
        process.terminate()
        process.wait(60)


_NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}"""


@contextlib.contextmanager
def proxied(url, prefix, strip=True):
    """The public address of the service at `url`, behind a real nginx that is set up as the manual says.

    Start the service with `root_path=prefix`. Unless `strip`, nginx passes the prefix on.
    """
    location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)[1]
    location = location.replace("/ulam/", f"{prefix}/").replace(
        "http://127.0.0.1:8000/", f"http://127.0.0.1:{httpx.URL(url).port}" + "/" * strip
    )
    with behind_nginx(location) as public:
        yield public + prefix


@contextlib.contextmanager
def behind_nginx(location):
    """The address of a real nginx with this `location` block."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nginx.conf").write_text(_NGINX.format(port=port, location=location))
        with subprocess.Popen([needed("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
            try:
                wait_for(lambda: process.poll() is not None or Path(folder, "nginx.pid").exists())
                assert process.poll() is None
                yield f"http://127.0.0.1:{port}"
            finally:
                process.kill()


def ended(client, job):
    """The job of a 202 reply, once it has ended."""
    assert job.status_code == 202, job.text
    return wait_for(
        lambda: (now := client.get(client.base_url.join(job.headers["location"])).json())["finished"] and now
    )


def problem(reply, status, code):
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    assert reply.json()["code"] == code
    return reply.json()
