"""The scripts and the notebook in examples/ run, and their numbers are right."""

import io
import re
import runpy
import subprocess
import sys

import matplotlib
import nbformat
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import ulamquest as uq

from support import ROOT, keep_pictures

EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.long


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(name):
        return runpy.run_path(str(EXAMPLES / f"{name}.py"))

    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield run
    pyplot.close("all")
    keep_pictures(tmp_path)


def test_each_is_in_the_gallery_and_has_a_test():
    for name in (each.stem for each in EXAMPLES.glob("*.py")):
        assert f"](images/{name}.png)" in (ROOT / "docs/examples.md").read_text()
        assert f"test_{name}" in globals()


def test_plain_quest(example):
    found = example("plain_quest")
    best, network = found["ours"].paths[0], found["network"]
    cells = uq.intersection(network, found["A"], found["B"]).cells
    assert found["exact_S"].tolist() == sorted(network.row_of(cells))
    assert np.array_equal(found["exact_path"], network.row_of(best.cells))
    assert found["exact_least"] == pytest.approx(best.resistance, rel=1e-12)
    assert found["least"] == pytest.approx(best.resistance, rel=0.1)  # a link of 1/10 is counted to 7 %


@pytest.mark.slow
def test_barrier(example):
    real, coarse, fine = map(np.array, example("barrier")["times"].values())
    assert 7 < real[0] / coarse[0] < 13
    assert 1.5 < real[0] / fine[0] < 2.5
    assert fine[1:] == pytest.approx(real[1:], rel=0.2)


@pytest.mark.slow
def test_double_gyre(example):
    found = example("double_gyre")
    assert found["crossed"] == pytest.approx(found["really_crossed"], abs=0.02)


@pytest.mark.slow
def test_lorenz_wings(example):
    found = example("lorenz_wings")
    assert found["misses"][0] < 60 * 1e-4 < 1 < found["misses"][1]
    assert (found["a"][0] < 0 < found["b"][0], abs(found["result"].kicks).max() <= 0.28) == (True, True)


@pytest.mark.slow
def test_drifters(example):
    """The mean time is that of simulated buoys which start at home, and are looked at once in each lag."""
    found, rng = example("drifters"), np.random.default_rng(1)
    x, y = 0.2 + 0.1 * rng.random((2, buoys := 2000))
    reports = 0
    while len(x):
        for _ in range(found["scales"].suggested_lag):
            reports += len(x)
            x = 2 - abs(2 - abs(x + 0.03 * rng.normal(size=len(x)) - 0.04 * np.sin(np.pi * x) * np.cos(np.pi * y)))
            y = 1 - abs(1 - abs(y + 0.03 * rng.normal(size=len(x)) + 0.04 * np.cos(np.pi * x) * np.sin(np.pi * y)))
        away = (abs(x - 1.75) > 0.15) | (abs(y - 0.75) > 0.15)
        x, y = x[away], y[away]
    assert found["trip"].mean_steps * found["days"] == pytest.approx(reports / buoys / 4, rel=0.15)
    assert len(found["routes"].paths) == 3


@pytest.mark.slow
def test_clusters(example):
    found = example("clusters")
    assert found["rate"] == pytest.approx(found["real_rate"], rel=0.15)
    in_right_well = found["orbit"][:, 3] > 0
    assert abs(np.corrcoef(found["in_a"], in_right_well)[0, 1]) > 0.95


@pytest.mark.slow
def test_rare_transition(example):
    found = example("rare_transition")
    assert found["found"] == pytest.approx(found["exact"], rel=0.05)
    assert found["exact"][-1] > 1e9


@pytest.mark.slow
def test_island(example):
    found = example("island")
    assert found["trips"].probability == pytest.approx(found["trips"].observed.probability, abs=0.03)
    assert (sum(found["cloud"].fates.values()), len(found["routes"].paths)) == (pytest.approx(1), 2)


@pytest.mark.slow
def test_pendulum(example):
    found = example("pendulum")
    assert len(found["torques"]) == pytest.approx(found["law"].mean_steps, rel=0.3)
    assert found["law"].observed.mean_steps == pytest.approx(found["law"].mean_steps, rel=0.1)


@pytest.mark.slow
def test_glider(example):
    voyage = example("glider")["voyage"]
    assert voyage.observed.probability > 0.97 > 0.5 > voyage.naive.probability
    assert voyage.observed.mean_time == pytest.approx(voyage.time, rel=0.05)


@pytest.mark.slow
def test_dask_scan(example, tmp_path):
    printed = subprocess.check_output([sys.executable, EXAMPLES / "dask_scan.py"], text=True)
    means = pandas.read_csv(io.StringIO(printed), index_col="K")
    here = uq.survey(uq.virtual(uq.StandardMap(10), M=1000, fold=True), random_pairs=100, no_cap=True).to_frame()
    assert means.loc[10, "resistance"] == pytest.approx(here["resistance"].mean(), abs=1e-4)
    assert (means["length"].is_monotonic_decreasing, (tmp_path / "dask_scan.png").exists()) == (True, True)


@pytest.mark.process
@pytest.mark.slow
def test_the_notebook_is_the_script_and_shows_itself_in_a_real_kernel(tmp_path):
    notebook = nbformat.read(EXAMPLES / "drifters.ipynb", 4)
    script = re.sub(r"^print\(([\w.()]+)\)$", r"\1", (EXAMPLES / "drifters.py").read_text(), flags=re.MULTILINE)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.source for cell in code] == [each.partition("\n")[2].strip() for each in script.split("# %% ")[1:]]
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    pages = [[each.get("data", {}).get("text/html", "") for each in cell.outputs] for cell in code]
    assert sum('<progress value="1.000">' in each for each in pages[1]) == 5
    assert (">172800  (2 days)<" in pages[1][-1], ">best_share<" in pages[2][-1]) == (True, True)
    assert "On average: 138 days" in "".join(each.get("text", "") for each in code[3].outputs)
    assert any("image/png" in each.get("data", {}) for each in code[4].outputs)
