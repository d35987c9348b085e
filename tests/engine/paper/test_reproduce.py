import json

import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

import ulamquest as uq
from ulamquest.engine.plots.scenes import BLUE, RED

from support import run, standard

CHARTS = {"5", "6", "7", "S1", "S2", "S10", "S11"}


@pytest.mark.process
@pytest.mark.slow
def test_reproduce_draws_every_figure_and_judges_computed_values(tmp_path, monkeypatch):
    store, out = tmp_path / "store", tmp_path / "out"
    assert "K = 2.5, M = 200" in run(store, "reproduce", "--out", out, "--max-M", 200).stderr
    names = [f"fig{n}.png" for n in range(1, 8)] + [f"figS{n}.png" for n in range(1, 12)]
    pictures = {name: imread(out / name)[..., :3] for name in names}
    assert len({picture.tobytes() for picture in pictures.values()}) == len(names)
    for name, picture in pictures.items():
        assert picture.std() > 0.02
        assert name in (out / "index.html").read_text()
        # Axes and labels are grey. Colour is data: a path or a route in phase space, or in a chart all three K.
        wanted = [RED, BLUE, "#cc79a7"] if name[3:-4] in CHARTS else ["#440154" if name == "figS9.png" else RED]
        for colour in wanted:
            assert (abs(picture - to_rgb(colour)).max(axis=2) < 0.05).sum() > 10, (name, colour)
    results = json.loads((out / "results.json").read_text())
    assert results["ok"]
    assert sum(value["tolerance"] is not None for value in results["values"]) == 9
    assert [round(case["resistances"][0], 1) for case in results["cases"]] == [48.0, 25.5, 47.0]  # as printed

    # Stored networks are used as they are, so a noisy one must show.
    uq.Store(store).save(standard(7, 200, steps=100_000), name="standard-K7-M200-folded", replace=True)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)  # four fifths of the time, and judged above
    failed = json.loads(run(store, "reproduce", "--out", out, "--max-M", 200, "--json", expect=1).stdout)
    assert {value["K"] for value in failed["values"] if not value["ok"]} == {7}
