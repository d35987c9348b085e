"""Starting with an empty cache of kernels."""

import os
import subprocess
import sys

import pytest

from ulamquest.engine.runtime.compiling.precompile import NOTICE

from support import A, B, serving, wait_for

TWO_KERNELS = """
import numpy as np
from ulamquest.engine.builders.pair_counter import _count
from ulamquest.engine.measured.ids import _fnv1a
zeros = np.zeros(1, np.int64)
_fnv1a(zeros.view(np.uint8), zeros, zeros[:0].view(np.uint64))
_count(np.zeros((2, 3), np.int64), 0, zeros, zeros, zeros, 0)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_is_told_once_and_only_when_it_compiles(tmp_path):
    def said():
        ours, theirs = os.openpty()
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run([sys.executable, "-c", TWO_KERNELS], stderr=theirs, env=environment, check=True)
        os.write(theirs, b".")
        return os.read(ours, 10_000).decode().count(NOTICE)

    assert (said(), said()) == (1, 0)


@pytest.mark.slow
def test_the_quest_is_served_before_the_rest_is_compiled_which_no_request_pays_for(tmp_path, monkeypatch):
    def compiled(module):
        return any((tmp_path / "cache").glob(f"**/{module}.*.nbc"))

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    with serving(tmp_path / "store", "--no-worker", request_seconds=1.5) as client:
        quest = {"network": "standard-K7-M400", "a": A, "b": B}
        assert client.post("/quest", json=quest).is_success
        assert not compiled("krylov")
        assert client.post("/effort", json=quest).is_success
        wait_for(lambda: compiled("krylov"))


@pytest.mark.slow
def test_the_warm_ups_leave_nothing_for_the_usual_requests_to_compile(tmp_path, monkeypatch):
    usual = f"""
import ulamquest as uq
from ulamquest.engine.runtime.compiling.precompile import only_cached
with only_cached():
    for network in (uq.build("standard", M=200, parameters={{"K": 5}}), uq.virtual("standard", M=200)):
        for options in ({{}}, {{"no_cap": True}}):
            uq.quest(network, {A}, {B}, **options)
        uq.erdos(network, {A}), uq.first_passage(network, {A}, {B})
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for code in ("from ulamquest.app.operations.startup import compile_kernels; compile_kernels()", usual):
        subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_loading_what_is_cached_compiles_nothing_on_other_threads(tmp_path):
    code = """
import ulamquest as uq
from ulamquest.engine.analyses.warm_ups import load_cached
from ulamquest.engine.network.base import graph_of
graph_of(uq.virtual("standard", M=20)).links
assert load_cached(["virtual survey", "build"]) == ["virtual survey", "build"]
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    assert {file.name.partition(".")[0] for file in tmp_path.glob("**/*.nbc")} == {"stencil"}
