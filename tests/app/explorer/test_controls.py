"""Sliders, fields, the browser's history, and the saved picture."""

import io

import matplotlib.image
import numpy as np
import pytest

from support import B

SMALL = "?K=7&M=40"


@pytest.mark.slow
def test_back_undoes_a_move_and_the_level_goes_with_its_corridor(visit):
    tab = visit(SMALL)
    first = tab.text("resistance")
    tab.page.fill("#level", tab.page.get_attribute("#level", "min"))
    narrow = tab.picture()
    tab.drag(B, [0.3125, 0.1125])
    second = tab.text("resistance")
    assert tab.page.input_value("#level") == tab.page.get_attribute("#level", "max")
    tab.press("Zoom in")
    tab.enter("b", "0.6, 0.2")
    tab.page.go_back()
    assert (tab.place("b"), tab.text("resistance")) == (pytest.approx([0.3125, 0.1125], abs=1e-3), second)
    tab.page.go_back()  # the whole drag, and the zoom after it
    assert (tab.place("b"), tab.text("resistance"), tab.picture()) == (B, first, narrow)
    tab.page.go_forward()
    assert tab.text("resistance") == second != first


@pytest.mark.slow
def test_no_box_wraps_in_silence(visit):
    tab, box = visit(SMALL), {"low": [0.7, 0.3], "high": [0.9, 0.45]}
    tab.enter("b", "0.7, 0.45 : 0.9, 0.3")
    assert (tab.place("b"), tab.text("notices")) == (box, "")
    tab.enter("b", "0.9, 0.3 : 0.7, 0.45")
    assert "B runs from high to low in x, so it wraps" in tab.text("notices")
    tab.press("Take the box between its corners")
    assert tab.place("b") == box
    linked = visit(f"{SMALL}&avoid=0.4,0.3:0.5,0.2")
    assert "An avoided region runs from high to low in p" in linked.text("notices")


@pytest.mark.slow
def test_a_cell_off_the_grid(visit):
    tab = visit("?network=standard-K5-M400-folded")
    for cell in ("400,10", "-1,10", "10,400"):
        tab.enter("b", f"cell:{cell}")
        assert "from cell:0,0 to cell:399,399" in tab.page.evaluate("document.querySelector('#b').validationMessage")
        assert (tab.text("chosen"), "B is" in tab.text("notices")) == ("Best path", False)
    tab.enter("b", "cell:399,399")
    assert "B is shown at its mirror image" in tab.text("notices")


@pytest.mark.slow
@pytest.mark.parametrize("background", ["forward", "passage"])
def test_the_picture_has_its_colour_scale(visit, background):
    tab = visit(f"{SMALL}&background={background}")
    tab.page.evaluate(
        """() => {
            const [pen, write] = [CanvasRenderingContext2D.prototype, CanvasRenderingContext2D.prototype.fillText];
            window.written = [];
            pen.fillText = function (...all) {
                if (!this.canvas.isConnected) written.push(all[0]);
                write.apply(this, all);
            };
        }"""
    )
    foot = matplotlib.image.imread(io.BytesIO(tab.saved("PNG")))[-30:, :, :3].reshape(-1, 3) * 255
    for stop in range(5):
        assert np.abs(foot - list(bytes.fromhex(tab.colour(f"ramp-{stop}")[1:]))).max(axis=1).min() < 4
    assert "Best path, with its steps" in tab.page.evaluate("written")
    assert {tab.text("least"), tab.text("most"), "A: 0.0159, 0.0159 · B: 0.85, 0.4"} <= set(
        tab.page.evaluate("written")
    )


@pytest.mark.slow
def test_on_a_laptop_notices_hide_nothing_of_the_plane_and_zooming_keeps_the_scale(visit):
    tab = visit("?b=0.68,0.35&background=forward", width=1280, height=800)
    assert "B is in an island" in tab.text("notices")
    stage, notices = (tab.page.locator(each).bounding_box() for each in (".stage", "#notices"))
    assert notices["x"] > stage["x"] + stage["width"]
    for name in ("readout", "meaning", "scale", "swatches", "notices"):
        tab.expect(name).to_be_in_viewport(ratio=1)
    tab.press("Hide")
    tab.expect("notices").to_be_hidden()
    scale = tab.text("scale"), tab.page.get_attribute("#level", "max")
    for _ in range(6):
        tab.press("Zoom in")
    assert (tab.text("scale"), tab.page.get_attribute("#level", "max")) == scale


@pytest.mark.slow
def test_the_virtual_network_takes_over_k_and_says_why_its_list_is_short(visit):
    tab = visit("?network=standard-K7-M400-folded")
    tab.page.select_option("#network", "")
    assert [tab.settle().page.input_value(f"#{name}") for name in "KM"] == ["7", "400"]
    tab.enter("M", 40)
    tab.enter("apart", 12)
    listed = len(tab.text("paths").split()) // 3
    assert tab.text("shortfall") == f"Only {listed} of the 10: no further route strays 12 cells from these."


@pytest.mark.slow
def test_a_cloud_stops_when_its_requests_fail(visit):
    tab = visit(f"{SMALL}&background=cloud&level=2")
    tab.page.route("**/evolve*", lambda route: route.abort("connectionreset"))
    tab.press("Spread")
    tab.expect("notices").to_contain_text("doesn’t answer")
    tab.expect("play-level").to_have_text("Spread")
    assert int(tab.page.input_value("#level")) <= 3
    tab.excuse("ERR_CONNECTION_RESET")
