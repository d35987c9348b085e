import functools
import json
import math

import numba
import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.maps.registry import map_of

from support import problem, run

LINE, SQUARE = [(0, 1)], [(0, 1), (0, 1)]


def shear(x, y):
    return x + y


@numba.njit
def third(point):
    return point[2]


def overwriting(point):
    point[1] += point[0]
    point[0] += point[1]
    return point


@pytest.mark.parametrize(
    ("step", "vectorized"),
    [
        (lambda p: (2 * p[0] + p[1], shear(p[0], p[1])), False),
        (lambda p: [2 * p[0] + p[1], p[0] + p[1]], False),
        (overwriting, False),
        (lambda points: points @ [[2, 1], [1, 1]], True),
    ],
)
@pytest.mark.long
def test_every_way_to_write_the_cat_map_gives_its_network(step, vectorized):
    own = uq.Map(step, SQUARE, periodic=True, vectorized=vectorized)
    assert uq.build(own, M=10, steps=8000).fingerprint == uq.build("cat", M=10, steps=8000).fingerprint


@pytest.mark.parametrize(
    ("step", "vectorized"),
    [
        (lambda x, a: a * math.sin(x), False),
        (lambda x, a: a * np.sin(x[0]), False),
        (lambda x, a: a * np.sin(x[:, 0]), True),
    ],
)
@pytest.mark.long
def test_on_a_line_a_point_may_be_a_number(step, vectorized):
    points = np.array([[0.1], [0.7]])
    own = uq.Map(step, LINE, parameters={"a": 0.5}, vectorized=vectorized)
    assert own.advance(points) == pytest.approx(0.5 * np.sin(points))


@pytest.mark.long
def test_a_global_that_changes_after_a_call_is_read_anew():
    space = {"SLOPE": 0.5}
    map = uq.Map(eval("lambda x: SLOPE * x", space), [(0, 1)])
    assert map([1.0]) == 0.5
    space["SLOPE"] = 0.25
    assert map.with_parameters(None)([1.0]) == 0.25


@pytest.mark.long
def test_a_tuple_may_mix_whole_numbers_in():
    assert uq.Map(lambda p: (p[1], 1), SQUARE).advance(np.array([[0.25, 0.5]])).tolist() == [[0.5, 1]]


@pytest.mark.parametrize(
    ("step", "vectorized", "says"),
    [
        (lambda p: (p[0], p[10**9]), False, "IndexError"),
        (lambda p: (p[0], third(p)), False, "IndexError"),
        (lambda p: (p[0], p[1], p[0]), False, "each of the 2 axes"),
        (lambda p: p[0], False, "each of the 2 axes"),
        (lambda p: None, False, "each of the 2 axes"),
        (lambda p: json.loads("[0, 0]"), False, "vectorized=True"),
        (functools.partial(shear, 1), False, "vectorized=True"),
        (lambda p, a: p, False, r"step\(point\)"),
        (lambda points: (points[:, 0], points[:, 1]), True, "column_stack"),
        (lambda points: points * 1j, True, "real numbers"),
        (lambda points: points[:, 2], True, "IndexError"),
    ],
)
@pytest.mark.long
def test_a_faulty_step_is_explained(step, vectorized, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.build(uq.Map(step, SQUARE, vectorized=vectorized), M=4)


@pytest.mark.parametrize(
    "choices",
    [
        {"step": 3},
        {"bounds": (0, 1)},
        {"bounds": []},
        {"bounds": [(1, 0)]},
        {"periodic": [True, True]},
        {"periodic": "yes"},
        {"start": [0.1, 0.2]},
        {"parameters": [1]},
        {"name": 3},
    ],
)
def test_bad_arguments_are_named(choices):
    with pytest.raises(uq.InvalidRequest, match=f"`{next(iter(choices))}`"):
        uq.Map(**{"step": abs, "bounds": LINE} | choices)


def test_orbits_need_a_start():
    with pytest.raises(uq.InvalidRequest, match="`start`"):
        uq.build(uq.Map(abs, LINE, vectorized=True), M=4, method="trajectory")


TYPED = """
import numpy as np
SCALE, TABLE = 0.5, np.array([0.1, 0.2])
class Bend:
    def __call__(self, x): return x ** 2
bend = Bend()
def helper(x): return bend(x) + TABLE[0]
def make(shift): return lambda x: SCALE * helper(x) + shift
step = make(0.25)
"""


def typed(text, vectorized=True):
    """A map as if typed at a prompt: it has no file."""
    exec(text, names := {"__name__": "__main__"})
    return uq.Map(names["step"], LINE, name="mine", vectorized=vectorized)


@pytest.mark.parametrize(
    ("old", "new"), [("0.5", "0.4"), ("0.1", "0.0"), ("** 2", "** 3"), ("0.25", "0"), ("+ s", "- s")]
)
def test_an_edited_map_does_not_open_the_old_network(store, old, new):
    first = store.build(typed(TYPED), M=8, steps=800)
    assert store.build(typed("# a comment\n" + TYPED), M=8, steps=800).created == first.created
    with pytest.raises(uq.NetworkExists, match="other code"):
        store.build(typed(TYPED.replace(old, new)), M=8, steps=800)


@pytest.mark.long
def test_a_changed_global_is_compiled_anew():
    own = typed("A = 0.25\nstep = lambda x: A", vectorized=False)
    before = uq.build(own, M=2, steps=8)
    own.step.__globals__["A"] = 0.75
    after = uq.build(own, M=2, steps=8)
    assert (before.to_scipy().indices.tolist(), after.to_scipy().indices.tolist()) == ([0, 0], [1, 1])
    assert before.recipe["source"] != after.recipe["source"]


def test_a_map_named_like_a_built_in_one_is_not_taken_for_it(store):
    network = store.build(uq.Map(lambda points: points / 2, SQUARE, name="cat", vectorized=True), M=4, steps=128)
    assert map_of(network.recipe) is None
    with pytest.raises(uq.NetworkExists):
        store.build("cat", M=4, steps=128)


FILE = """
import ulamquest as uq
print("loading")
scaled = uq.Map(lambda x, by: by * x, [(0, 1)], periodic=True, parameters={"by": 2}, vectorized=True)
"""


def test_the_command_builds_from_a_file_that_is_then_not_needed(tmp_path):
    (file := tmp_path / "mine.py").write_text(FILE)
    command = ("build", f"{file}:scaled", "--param", "by=4", "-M", "8", "--json")
    first, again = (json.loads(run(tmp_path / "store", *command).stdout) for _ in range(2))
    assert first == again
    assert f"{file}:scaled" in run(tmp_path / "store", "build", f"{file}:other", "-M", "8", expect=2).stderr
    file.write_text(FILE + "1 / 0")
    assert "line 5, raised ZeroDivisionError" in run(tmp_path / "store", *command, expect=2).stderr
    file.unlink()
    assert uq.quest(uq.Store(tmp_path / "store").open("scaled-by4-M8"), [0.01], [0.4]).paths[0].resistance == 4


@pytest.mark.slow
def test_the_service_runs_no_files(service, tmp_path):
    (file := tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')" + FILE)
    problem(service.post("/networks", json={"map": f"{file}:scaled", "M": 8}), 422, "invalid_request")
    assert not (tmp_path / "ran").exists()
