import json

from matplotlib.image import imread

import ulamquest as uq

from support import run, standard


def test_reproduce_draws_every_figure_and_judges_computed_values(tmp_path):
    store, out = tmp_path / "store", tmp_path / "out"
    assert "K = 2.5, M = 200" in run(store, "reproduce", "--out", out, "--max-M", 200).stderr
    for name in [f"fig{n}.png" for n in range(1, 8)] + [f"figS{n}.png" for n in range(1, 12)]:
        assert imread(out / name).std() > 0.02
        assert name in (out / "index.html").read_text()
    results = json.loads((out / "results.json").read_text())
    assert results["ok"]
    assert sum(value["tolerance"] is not None for value in results["values"]) == 9

    # Stored networks are used as they are, so a noisy one must show.
    uq.Store(store).save(standard(7, 200, steps=100_000), name="standard-K7-M200", replace=True)
    failed = json.loads(run(store, "reproduce", "--out", out, "--max-M", 200, "--json", expect=1).stdout)
    assert {value["K"] for value in failed["values"] if not value["ok"]} == {7}
