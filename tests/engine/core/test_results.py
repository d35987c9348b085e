import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.app.operations.analyses import Operation
from ulamquest.engine.analyses import WITHOUT_CURRENTS
from ulamquest.engine.core.results import Result, as_json

from support import A, B, network_of, standard

WITHOUT_NUMBA = """
import importlib, sys
sys.modules["numba"] = None  # importing it now fails
from ulamquest.engine.core.results import as_json
for line in sys.stdin:
    module, kind, body = line.split(" ", 2)
    print(as_json(getattr(importlib.import_module(module), kind).from_json(body)).decode())
"""


@pytest.fixture(scope="module")
def results():
    network, crowded, ends = standard(5, 60), network_of(np.ones((12, 12))), (uq.Cell(0), uq.Cell(1))
    given = {"network": network, "networks": [network]}
    examples = [
        each.function(**{name: given.get(name, value) for name, value in each.example.items()})
        for each in map(Operation, WITHOUT_CURRENTS)
    ]
    return [
        *examples,
        network.info(),
        uq.first_passage(network_of([[1, 1, 0], [0, 0, 9], [0, 0, 0]]), *ends, draws=20),
        uq.quest(crowded, *ends, draws=20),
        uq.erdos(network, uq.Box(A, B), include_cells=True),
        uq.intersection(network, A, B, max_length=0),
        uq.random_surfer(network, A, B, max_steps=500),
        uq.effort(crowded, *ends, max_length=40),
        uq.quest(crowded, *ends, max_length=5000, k=1),
    ]


def assert_same(rebuilt, original):
    assert type(rebuilt) is type(original)
    if isinstance(original, Result):
        for field in dataclasses.fields(original):
            assert_same(getattr(rebuilt, field.name), getattr(original, field.name))
    elif isinstance(original, tuple):
        for pair in zip(rebuilt, original, strict=True):
            assert_same(*pair)
    elif isinstance(original, np.ndarray):
        np.testing.assert_array_equal(rebuilt, original, strict=True)
    else:
        assert rebuilt == original


def test_results_are_rebuilt_from_their_json_type_for_type(results):
    for result in results:
        assert_same(type(result).from_json(as_json(result)), result)
    assert type(results[0]).from_dict(results[0].to_dict() | {"of_a_later_release": 1}) == results[0]


def test_that_needs_no_numba(results):
    bodies = [as_json(result).decode() for result in results]
    lines = [
        f"{type(each).__module__} {type(each).__name__} {body}" for each, body in zip(results, bodies, strict=True)
    ]
    echoed = subprocess.check_output([sys.executable, "-c", WITHOUT_NUMBA], input="\n".join(lines), text=True)
    assert echoed.splitlines() == bodies
