"""A kernel must be compiled again when anything that went into it has changed, in whichever file."""

import importlib
import sys

import pytest

FILES = {
    "__init__": "",
    "constants": """
from typing import NamedTuple
EDGE = 1
STEPS = (10, 20)
class Pair(NamedTuple):
    left: int
    right: int
""",
    "whole": "FAR = 1000",
    "helpers": """
from ulamquest.engine.runtime.compiling.jit import inline
from toy.constants import STEPS
@inline
def step():
    return STEPS[0] + 0
""",
    "kernels": """
from ulamquest.engine.runtime.compiling.jit import kernel
from toy import whole
from toy.constants import EDGE, Pair
from toy.helpers import step
@kernel
def total(pair):
    return EDGE + step() + pair.left + whole.FAR
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path / "toy"


def freshly_imported():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    return importlib.import_module("toy.kernels")


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def answer(kernels):
    """With whether it came from the cache."""
    return kernels.total(kernels.Pair(100, 200)), bool(kernels.total.compiled.stats.cache_hits)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("constants", "EDGE = 1", "EDGE = 2", 1112),
        ("constants", "(10, 20)", "(30, 20)", 1131),
        ("constants", "left: int\n    right", "right: int\n    left", 1211),
        ("whole", "1000", "5000", 5111),
        ("helpers", "+ 0", "+ 7", 1118),
    ],
)
def test_a_change_in_another_file_is_noticed(package, file, old, new, expected):
    assert [answer(freshly_imported()) for _ in range(2)] == [(1111, False), (1111, True)]
    edit(package / f"{file}.py", old, new)
    assert answer(freshly_imported()) == (expected, False)


def test_old_code_that_is_compiled_after_an_upgrade_is_not_taken_for_the_new(package):
    running = freshly_imported()
    edit(package / "kernels.py", "return EDGE", "return -EDGE")
    assert answer(running)[0] == 1111
    assert answer(freshly_imported())[0] == 1109
