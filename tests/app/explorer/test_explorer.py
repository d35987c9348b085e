"""The explorer on the standard map, held against the service's JSON and against independent values."""

import io
import json
import re
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest
from playwright.sync_api import expect

import ulamquest as uq

from support import EXACT_AREA, ISLAND, A, B

STARTER = "standard-K5-M400"


def known(K, M):
    return next(row for row in EXACT_AREA if (row["K"], row["M"]) == (K, M))


def quest(service, **fields):
    return service.post("/quest", json={"network": STARTER, "a": A, "b": B} | fields).json()


def best(service, **fields):
    return f"{quest(service, **fields)['paths'][0]['resistance']:,.2f}"


def test_opens_solved(visit, service):
    tab = visit()
    assert (tab.text("resistance"), tab.text("notices")) == (best(service), "")
    assert tab.text("intersection-size") == f"{quest(service)['intersection_size']:,}"
    tab, row = visit(f"?network={STARTER}-folded"), known(5, 400)
    table = np.array([line.split() for line in tab.text("paths").splitlines() if line.strip()], dtype=object)
    ranks, resistances, lengths = np.concatenate(table).astype(float).reshape(-1, 3).T
    assert (ranks.tolist(), lengths.tolist()) == (list(range(1, 11)), row["lengths"])
    assert resistances == pytest.approx(row["resistances"], abs=0.011)  # two decimals, and the data's own 1e-4
    for name in ("erdos_number", "intersection_size", "path_count"):
        assert tab.text(name.replace("_", "-")) == f"{row[name]:,}"
    assert "Optimal" in tab.text("optimal")
    naive = service.post("/naive-surfer", json={"network": f"{STARTER}-folded", "a": A, "b": B}).json()
    expect(tab.page.locator("#naive")).to_have_text(f"{naive['length']:,} steps")
    assert tab.colour_at([0.64, 0.278]) == tab.colour("island")


def test_click_drag_and_type(visit, service):
    tab = visit()
    tab.click([0.3, 0.1])
    tab.drag(A, [0.2, 0.45])
    a, b = tab.place("a"), tab.place("b")
    assert a + b == pytest.approx([0.2, 0.45, 0.3, 0.1], abs=0.0025)
    assert tab.text("resistance") == best(service, a=a, b=b)
    tab.enter("b", "cell:100,50")
    assert tab.text("resistance") == best(service, a=a, b={"cell": [100, 50]})
    tab.page.select_option("#network", f"{STARTER}-folded")
    tab.enter("b", "0.15 0.6")
    assert "B is shown at its mirror image" in tab.text("notices")
    tab.enter("b", "somewhere")
    assert "Type a point" in tab.page.evaluate("document.querySelector('#b').validationMessage")


@pytest.mark.slow
def test_a_late_reply_is_dropped(visit, service):
    tab, held = visit(), []
    tab.page.route("**/quest", lambda route: held.append(route), times=1)
    with tab.page.expect_request("**/quest"):
        tab.enter("b", "0.1, 0.2")
    with tab.page.expect_event("requestfailed", lambda request: request.url.endswith("/quest")):
        tab.enter("b", "0.3, 0.1")
    newer = tab.text("resistance")
    held[0].continue_()
    assert tab.text("resistance") == newer == best(service, b=[0.3, 0.1]) != best(service, b=[0.1, 0.2])


@pytest.mark.slow
def test_the_link_reproduces_the_view(visit):
    tab = visit()
    pictures = {tab.picture()}
    for background in ("Naive surfer", "To B", "From A"):
        tab.choose(background)
        pictures.add(tab.picture())
    tab.page.fill("#level", "6")
    pictures.add(tab.picture())
    tab.press("Path 3")
    pictures.add(tab.picture())
    tab.page.fill("#step", "5")
    pictures.add(tab.picture())
    tab.press("Zoom in")
    tab.address("window")
    assert len(pictures | {tab.picture()}) == 8
    again = visit(tab.page.url)
    assert (again.text("chosen"), again.text("level-text")) == ("Path 3", "up to 6 steps")
    assert again.picture() == tab.picture()


@pytest.mark.slow
def test_layers_spread_over_the_right_cells(visit, service):
    body = {"network": STARTER, "hub": A, "max_level": 4, "include_cells": True}
    point = ((np.array(service.post("/erdos", json=body).json()["layers"][4][40]) + 0.5) / 400).tolist()
    window = f"{point[0] - 0.02},{point[1] - 0.01}:{point[0] + 0.02},{point[1] + 0.01}"
    tab = visit(f"?background=forward&level=3&step=0&window={window}")
    beside_the_number = [point[0] + 0.0008, point[1] + 0.0008]
    assert tab.colour_at(beside_the_number) == tab.colour("sea")
    tab.page.fill("#level", "4")
    assert tab.colour_at(beside_the_number) != tab.colour("sea")
    tab.page.mouse.move(*tab.pixel(point))
    to_b = quest(service, a=point)["erdos_number"]
    expect(tab.page.locator("#readout")).to_contain_text(f"4 steps from A · {to_b} steps to B")
    assert tab.text("readout").startswith(f"Cell {int(point[0] * 400)}, {int(point[1] * 400)} ")


@pytest.mark.slow
def test_wheel_and_drag_move_the_view(visit):
    tab = visit()
    held = tab.pixel([0.4, 0.3])
    tab.page.mouse.move(*held)
    tab.page.mouse.wheel(0, -500)
    tab.address("window")
    assert tab.pixel([0.4, 0.3]) == pytest.approx(held, abs=4)
    goal = tab.pixel([0.42, 0.31])
    tab.drag([0.4, 0.3], [0.42, 0.31])
    assert tab.pixel([0.4, 0.3]) == pytest.approx(goal, abs=4)
    assert tab.place("b") == B


@pytest.mark.slow
def test_the_path_plays(visit):
    tab = visit("?step=7")
    tab.press("Play")
    expect(tab.page.locator("#step-text")).to_have_text("whole path")
    expect(tab.page.locator("#play-step")).to_have_text("Play")


@pytest.mark.slow
def test_there_is_no_cap_unless_one_is_typed_and_one_click_lifts_it(visit, service):
    tab, network = visit("?b=0.92,0.4"), {"map": "standard", "parameters": {"K": 2.5}, "M": 200}
    tab.page.select_option("#network", "")
    tab.enter("K", 2.5)
    tab.enter("M", 200)
    least, capped = (best(service, network=network, b=[0.92, 0.4], slack=slack) for slack in (None, 2))
    assert tab.text("resistance") == least != capped
    tab.enter("slack", 2)
    assert (tab.text("resistance"), tab.address("slack")) == (capped, "2")
    assert "Not optimal" in tab.text("optimal")
    tab.press("Lift the cap")
    assert (tab.text("resistance"), tab.page.input_value("#slack")) == (least, "")


@pytest.mark.slow
def test_a_count_beyond_doubles(visit, service):
    count = str(quest(service, network={"map": "standard", "M": 20}, slack=400)["path_count"])
    mantissa, _, exponent = visit("?K=7&M=20&slack=400").text("path-count").partition(" × 10")
    assert int(exponent.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789"))) == len(count) - 1 > 308
    assert float(mantissa) == pytest.approx(int(count[:5]) / 1e4, abs=0.0051)


@pytest.mark.slow
def test_an_island(visit, service):
    tab = visit()
    tab.click(ISLAND)
    assert "B is in an island" in tab.text("notices")
    expect(tab.page.locator("#readout")).to_contain_text("in an island")
    tab.press("Move B there")
    assert tab.text("notices") == ""
    assert tab.text("resistance") == best(service, b=tab.place("b"))


@pytest.mark.slow
def test_a_target_and_a_region_to_avoid(visit, service):
    tab = visit()
    tab.choose("Target")
    tab.drag([0.87, 0.42], [0.83, 0.38])
    target = tab.place("b")
    assert target["low"] + target["high"] == pytest.approx([0.83, 0.38, 0.87, 0.42], abs=0.004)
    assert tab.text("resistance") == best(service, b=target)
    tab.choose("Avoid")
    x, p = quest(service, b=target)["paths"][0]["points"][2]
    tab.drag([x - 0.01, p - 0.01], [x + 0.01, p + 0.01])
    low, high = (json.loads(f"[{corner}]") for corner in tab.address("avoid").split(":"))
    assert (
        tab.text("resistance") == best(service, b=target, avoid=[{"low": low, "high": high}]) != best(service, b=target)
    )
    for background in ("From A", "Naive surfer"):
        tab.choose(background)
        assert tab.text("notices") == ""
    tab.choose("Avoid")
    tab.drag([0.06, 0.002], [0.3, 0.3])  # all of A's first steps
    assert "No path leads from A to B" in tab.text("notices")
    tab.press("Stop avoiding")
    assert tab.text("resistance") == best(service, b=target)


@pytest.mark.slow
def test_a_limit_a_lost_connection_and_a_bad_link(visit, service):
    tab = visit("?k=5000")
    assert "more than this service allows" in tab.text("notices")
    tab.excuse("422")
    tab.press("Ask for less")
    assert tab.text("resistance") == best(service)

    tab.page.route("**/quest*", lambda route: route.abort("connectionreset"))
    tab.enter("b", "0.3, 0.1")
    assert ("doesn’t answer" in tab.text("notices"), tab.text("resistance")) == (True, "–")
    tab.page.unroute("**/quest*")
    tab.press("Try again")
    expect(tab.page.locator("#resistance")).to_have_text(best(service, b=[0.3, 0.1]))
    tab.excuse("ERR_CONNECTION_RESET")

    tab = visit("?network=<img src=x>&a=1,2,3&k=-1&window=5,5:4,4&background=none&rank=99")
    assert "“<img src=x>” is not stored here" in tab.text("notices")
    tab.press("Open another")
    assert tab.text("resistance") == best(service)


@pytest.mark.slow
def test_downloads_and_copies(visit, service, tmp_path):
    tab = visit("?k=3")
    body = {"network": STARTER, "a": A, "b": B, "k": 3}

    def output(label, *command):
        text = tab.copied(label)
        return subprocess.run([*command, text], capture_output=True, check=True, env={"PATH": "/usr/bin:/bin"}).stdout

    assert tab.saved("CSV") == service.post("/quest?format=csv", json=body).content
    assert tab.saved("JSON") == output("curl", "sh", "-c") == service.post("/quest", json=body).content
    assert float(output("Python", sys.executable, "-c").split()[1]) == quest(service)["paths"][0]["resistance"]
    colours = (matplotlib.image.imread(io.BytesIO(tab.saved("PNG")))[..., :3] * 255).round()
    assert (colours == list(bytes.fromhex(tab.colour("island")[1:]))).all(axis=-1).sum() > 1000


@pytest.mark.slow
def test_a_fine_grid_sends_only_what_is_shown(visit):
    tab, replies = visit("?K=7&M=3200"), []
    tab.page.on("requestfinished", lambda request: replies.append(request))
    tab.click([0.3, 0.1])
    expect(tab.settle().page.locator("#naive")).to_contain_text("steps")
    box = tab.page.locator("#plane").bounding_box()
    assert any("format=npy" in each.url and "size=" in each.url for each in replies)
    assert sum(each.sizes()["responseBodySize"] for each in replies) < box["width"] * box["height"] < 3200 * 1600 / 10


@pytest.mark.slow
def test_a_huge_virtual_network(visit):
    tab = visit("?K=7&M=20000&slack=0&background=forward")
    assert "Only the first layers" in tab.text("meaning")
    tab.choose("Naive surfer")
    assert "millions of steps" in tab.text("notices")


def test_by_keyboard(visit, service):
    tab = visit()
    tab.page.focus("#plane")
    for key in ("ArrowLeft", "ArrowLeft", "ArrowDown", "b"):
        tab.page.keyboard.press(key)
    assert tab.place("b") == pytest.approx([0.81125, 0.38125], abs=1e-4)
    assert tab.text("resistance") == best(service, b=tab.place("b"))
    below = tab.page.locator("#background").bounding_box()
    tab.choose("Target")
    assert tab.settle().page.locator("#background").bounding_box() == below  # or a click on it would miss
    tab.page.focus("#plane")
    for key in ("Enter", "ArrowUp", "ArrowRight", "Enter", "+"):
        tab.page.keyboard.press(key)
    assert tab.place("b") == {"low": [0.81, 0.38], "high": [0.8325, 0.4025]}
    assert tab.address("window").startswith("0.5,0.15125:")


@pytest.mark.slow
def test_on_a_phone_in_the_dark(visit):
    tab = visit(width=340, color_scheme="dark", has_touch=True)
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 340
    assert tab.colour_at([0.35, 0.02]) == tab.colour("sea") < "#333333"
    tab.page.touchscreen.tap(*tab.pixel([0.3, 0.1]))
    assert tab.place("b") == pytest.approx([0.3, 0.1], abs=0.006)


@pytest.mark.slow
def test_transport_under_the_paths(visit):
    network, point = uq.virtual(uq.StandardMap(K=7), M=40), [0.3125, 0.1125]
    tab, passage = visit("?K=7&M=40"), uq.first_passage(network, A, B)
    expect(tab.page.locator("#mean-passage")).to_have_text(f"{passage.mean_steps:,.0f} steps")
    assert tab.text("chance") == "100%"
    trips, colours = uq.committor(network, A, B), set()
    for label, pattern, values in (
        ("Density", r"density (\S+)", uq.stationary_density(network).density),
        ("Mean time", r"(\S+) steps to B on average", passage.cell_mean_steps),
        ("Committor", r"committor (\S+)", trips.forward_committor),
        ("Flux", r"flux (\S+)", trips.flux),
        ("Metastable", r"set (\S+)", uq.metastable_sets(network).labels),
        ("Cloud", r"probability (\S+)", uq.evolve(network, A, steps=3).density),
    ):
        tab.choose(label)
        tab.page.mouse.move(*tab.pixel(point))
        read = re.search(pattern, tab.text("readout"))[1].replace(",", "")
        assert float(read) == pytest.approx(values[12 * 40 + 4], rel=0.005)
        colours.add(tab.picture())
    assert (len(colours), tab.text("level-text")) == (6, "after 3 steps")
    tab.press("Spread")
    expect(tab.page.locator("#level-text")).to_have_text("after 40 steps")
    assert tab.picture() not in colours

    box = uq.Box((0.4, 0.1), (0.6, 0.3))
    lossy = visit("?K=7&M=40&avoid=0.4,0.1:0.6,0.3")
    chance = uq.first_passage(network, A, B, absorb=[box]).probability
    expect(lossy.page.locator("#chance")).to_have_text(f"{100 * chance:.3g}%")
    large = visit("?K=7&M=3200&background=flux")
    assert "too large" in large.text("notices")
    assert (large.text("mean-passage"), large.text("resistance") != "–") == ("network too large", True)


@pytest.mark.slow
def test_routes_apart(visit, service):
    tab = visit()
    tab.enter("apart", 60)
    expected = [f"{path['resistance']:,.2f}" for path in quest(service, apart=60)["paths"]]
    assert tab.text("paths").split()[1::3] == expected
    assert expected != [f"{path['resistance']:,.2f}" for path in quest(service)["paths"]]
    assert tab.address("apart") == "60"
