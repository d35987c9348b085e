"""Networks that are no two-dimensional grid: on a map, with dates, in a projection and on a line."""

import io
import json
import re

import numpy as np
import pandas
import pytest

import ulamquest as uq

from channel import OPTIONS, channel
from support import serving

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")]
ON_BOTH_SCREENS = pytest.mark.parametrize("screen", [{}, {"width": 390, "height": 844}], ids=["desktop", "phone"])
DAY = 86_400
A, B = [10.2, 0.4], uq.Circle((11.0, 0.4), "20km")
SEA = "?network=sea&a=10.2,0.4&b=circle:11,0.4:20km&start=2002-03-01&duration=259200"
WAITING = [[0.5, 0.3, 0.2, 0], [0, 0.9, 0, 0.1], [0, 0, 0.2, 0.8], [0.5, 0, 0, 0.5]]
# Eastward across the date line.
STATIONS = [[170, -17], [178, -14], [-178, -20], [-170, -17]]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    store = uq.Store(tmp_path_factory.mktemp("lab") / "store")
    store.save(uq.from_currents(channel(days=7), name="sea", **OPTIONS))
    store.save(uq.from_matrix(WAITING, centers=STATIONS, geographic=True, link_time="2d", name="pacific"))
    store.build("logistic", M=32, steps=10**4, name="line")
    store.build("double-well", M=50, parameters={"D": 0.25}, name="well")
    ring = np.tile([[0, 0, 0], [1, 0, 2], [2, 1, 1], [1, 2, 2], [1, 0, 2], [0, 2, 1]], (20, 1))
    store.save(uq.from_trajectories(ring, M=3, bounds=(-0.5, 2.5), lag=1, name="cube"))
    with serving(store.folder, "--no-starters", "--no-worker") as client:
        client.store = store
        yield client


def number(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


@ON_BOTH_SCREENS
def test_a_map_across_the_date_line_has_every_time_in_days(visit, lab, screen):
    tab, network = visit("?network=pacific&a=170,-17&b=-170,-17", at=lab, **screen), lab.store.open("pacific")
    paths = uq.quest(network, STATIONS[0], STATIONS[3]).paths
    days = [f"{path.travel_time / DAY:.4g} days" for path in paths]
    assert re.findall(r"[\d.]+ days", tab.text("paths")) == days
    other = next(path.rank for path in paths if path.travel_time != paths[0].travel_time)
    tab.press(f"Path {other}")
    assert f"{tab.text('length')} {tab.text('length-unit')}" == days[other - 1]
    assert tab.page.text_content("#brief").endswith(days[other - 1])
    assert tab.text("most").endswith("days")
    tab.expect("naive").to_have_text("6.5 days")  # by way of cell 2: 2 days × (1/0.5 + 1/0.8)
    assert tab.pixel(STATIONS[0])[0] < tab.pixel([180, -17])[0] < tab.pixel(STATIONS[3])[0]

    tab.choose("Mean time")
    tab.page.mouse.move(*tab.pixel(STATIONS[1]))
    tab.expect("readout").to_contain_text("2 days from A")
    assert re.match(r"Cell 1 · 17[78]\.\d+°E, 1[34]\.\d+°S", tab.text("readout"))
    assert number(r"(\S+) days to B on average", tab.text("readout")) == 20  # ten waits of two days
    line = json.loads(tab.saved("GeoJSON"))["features"][0]["geometry"]
    assert line["type"] == "MultiLineString"


@ON_BOTH_SCREENS
def test_dates_clouds_and_origins(visit, lab, screen):
    tab, sea = visit(f"{SEA}&background=cloud&level=2", at=lab, **screen), lab.store.open("sea")
    assert tab.colour_at([11.75, 1.12]) == tab.colour("land")
    passage = uq.first_passage(sea, A, B, start="2002-03-01", duration="3d")
    tab.expect("chance").to_have_text(f"{100 * passage.probability:.3g}%")
    assert f"real particles: {100 * passage.observed.probability:.3g}%" in tab.text("chance-remarks")

    cloud = uq.evolve(sea, A, start="2002-03-01", duration="2d")
    assert tab.text("level-text") == "after 2 days"
    assert number(r"(\S+)% afloat", tab.text("fates")) == round(100 * cloud.fates["afloat"], 1)
    peak = cloud.density.argmax()
    tab.page.mouse.move(*tab.pixel(cloud.points[peak].tolist()))
    per_km2 = cloud.density[peak] / sea.partition.volumes(np.array([peak]))[0]
    assert number(r"probability (\S+) per km²", tab.text("readout")) == pytest.approx(per_km2, rel=0.006)
    tab.page.select_option("#item", "background")
    assert json.loads(tab.saved("JSON"))["density"] == cloud.density.tolist()
    tab.press("Spread")
    tab.expect("level-text").to_have_text("after 3 days")

    tab.press("Chance by departure date")
    dates = uq.first_passage(sea, A, B, duration="3d")
    tab.expect("departures-status").to_contain_text(f"Best: about {100 * dates.departure_probability.max():.3g}%")
    tab.page.focus("#bars input")
    tab.page.keyboard.press("ArrowRight")
    best = uq.quest(sea, A, B, start="2002-03-02").paths[0]
    assert (tab.text("resistance"), tab.page.input_value("#start")) == (f"{best.resistance:.2f}", "2002-03-02")
    assert tab.text("dates").startswith("Leaves on 2 Mar 2002")

    tab.choose("Origin")
    tab.settle().page.fill("#end", "2002-03-03")  # only two days after the data begin
    origin = uq.origin(sea, B, end="2002-03-03", duration="2d")
    assert (tab.text("level-text"), tab.text("notices")) == ("2 days before", "")
    assert json.loads(tab.saved("JSON"))["density"] == origin.density.tolist()


def test_a_circle_by_keyboard_and_a_race_of_swimmers(visit, lab):
    tab = visit(SEA, at=lab, reduced_motion="reduce")
    tab.choose("Circle B")
    tab.page.focus("#plane")
    for key in ("Enter", "ArrowUp", "ArrowUp", "ArrowUp", "ArrowUp", "Enter"):
        tab.page.keyboard.press(key)
    assert tab.settle().page.input_value("#b") == "circle:11, 0.4 : 18km"  # 8 % of 2°
    with tab.page.expect_response("**/navigate*") as reply:
        tab.page.press("#speed", "Enter")
    law = reply.value.json()
    tab.expect("by-law").to_contain_text(f"{100 * law['observed']['probability']:.3g}% arrive")
    assert number(r"in (\S+) hours", tab.text("by-naive")) == pytest.approx(law["naive"]["mean_time"] / 3600, rel=1e-3)
    cell = int(lab.store.open("sea").cell_of([10.45, 0.3])[0])
    tab.choose("Law")
    tab.page.mouse.move(*tab.pixel(law["points"][cell]))
    assert number(r"heading (\d+)°", tab.text("readout")) == round(law["cell_heading"][cell])


def test_a_noisy_flow_is_raced_in_its_own_time_and_not_steered(visit, lab):
    tab = visit("?network=well&a=-1&b=1", at=lab, reduced_motion="reduce")
    assert tab.page.is_hidden("#steer")
    with tab.page.expect_response("**/policy") as reply:
        tab.page.click("#race")
    low, high = (0.1 * steps for steps in reply.value.json()["naive"]["mean_steps_interval"])
    tab.expect("by-naive-range").to_contain_text(f"in {low:.4g} to {high:.4g} time units")
    assert "Naive surfers: real orbits with no kicks" in tab.text("swatches")
    said = tab.page.evaluate(
        "async (details) => details.map((await import('./explorer/text/messages.js')).warningText)",
        [
            "`mean_steps` is 1198 by the law's promise, and 1900 on the real system.",
            "By the network, 80% arrive, after 12.5 steps on average.",
            "It may have no limit: it is 1.2e+04 after 50,000 steps.",
        ],
    )
    assert said == [
        "The mean time on the real system differs from the law’s promise.",
        "By the network, 80% arrive, after 1.25 time units on average.",
        "It may have no limit: it is 1,200 time units after 5,000 time units.",
    ]


@ON_BOTH_SCREENS
def test_a_projection(visit, lab, screen):
    tab, cube = visit("?network=cube&a=0,0,0&b=2,1,1&background=density", at=lab, **screen), lab.store.open("cube")
    tab.page.select_option("#up", "x2")
    tab.click([0, 1])
    tab.expect("b").to_have_value("0, 2, 1")
    assert tab.text("resistance") == f"{uq.quest(cube, (0, 0, 0), (0, 2, 1)).paths[0].resistance:.2f}"
    tab.page.mouse.move(*tab.pixel([1, 2]))
    assert number(r"density (\S+)", tab.text("readout")) == pytest.approx(3 / 6, abs=0.01)  # two cells lie there
    assert "The sum over x1" in tab.text("meaning")


@ON_BOTH_SCREENS
def test_a_line_and_its_sets_as_ends(visit, lab, screen):
    tab, line = visit("?network=line&background=sets&sets=3", at=lab, **screen), lab.store.open("line")
    sets = uq.metastable_sets(line, k=3)
    centres = [line.center_of(sets.region(n).cells)[0, 0] for n in range(3)]
    tab.enter("a", 0.01)
    tab.enter("b", 0.01)
    assert len({tab.colour_at([x + 0.012, 0.21]) for x in centres}) == 3
    tab.press("Use set 2 as A")
    tab.press("Use set 0 as B")
    best = uq.quest(line, sets.region(2), sets.region(0)).paths[0]
    assert (tab.text("resistance"), tab.text("length-unit")) == (f"{best.resistance:.2f}", "step")
    tab.page.wait_for_url(re.compile("b=set:0/3"))
    assert visit(tab.page.url, at=lab).text("resistance") == f"{best.resistance:.2f}"
    tab.page.select_option("#item", "background")
    assert pandas.read_csv(io.BytesIO(tab.saved("CSV")))["labels"].tolist() == sets.labels.tolist()
