"""The page on small screens, with fingers."""

import pytest

from support import ISLAND, B

pytestmark = pytest.mark.slow


@pytest.fixture(params=[(320, 568), (390, 844)], ids=["320", "390"])
def phone(request, visit):
    width, height = request.param
    return lambda address="": visit(address, width=width, height=height, has_touch=True, is_mobile=True)


def swipe(tab, *fingers):
    """Each finger goes from one pixel to another, through the browser's own handling of touches. Gives the scroll."""
    screen, before = tab.page.context.new_cdp_session(tab.page), tab.page.evaluate("scrollY")
    for step in range(11):
        points = [
            {"id": n, "x": x0 + (x1 - x0) * step / 10, "y": y0 + (y1 - y0) * step / 10}
            for n, ((x0, y0), (x1, y1)) in enumerate(fingers)
        ]
        screen.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    return tab.settle().page.evaluate("scrollY") - before


def test_the_answer_and_notices_are_on_screen(phone):
    tab = phone()
    tab.page.touchscreen.tap(*tab.pixel(ISLAND))
    assert "B is in an island" in tab.text("notices")
    assert f"resistance {tab.text('resistance')}, {tab.text('length')} steps" in tab.text("brief")
    for name in ("brief", "notices"):
        tab.expect(name).to_be_in_viewport(ratio=1)
    tab.enter("k", 5000)
    tab.expect("notices").to_contain_text("over the limit")
    tab.expect("notices").to_be_in_viewport(ratio=1)
    tab.press("Hide")
    tab.expect("notices").to_be_hidden()
    tab.excuse("422")


def test_a_swipe_scrolls_unless_it_has_work_on_the_plane(phone):
    tab = phone()
    assert swipe(tab, (tab.pixel(B), tab.pixel([0.85, 0.2]))) == 0
    moved = tab.place("b")
    assert moved == pytest.approx([0.85, 0.2], abs=0.01)
    tab.choose("Avoid")
    assert swipe(tab, (tab.pixel([0.4, 0.2]), tab.pixel([0.42, 0.4]))) == 0
    assert tab.address("avoid").count(":") == 1
    tab.choose("Place B")
    fingers = (tab.pixel([0.3, 0.3]), tab.pixel([0.3, 0.4])), (tab.pixel([0.3, 0.25]), tab.pixel([0.3, 0.15]))
    assert swipe(tab, *fingers) == 0
    assert tab.address("window").count(":") == 1
    tab.press("Fit the whole plane")
    finger, before = (tab.pixel([0.3, 0.2]), tab.pixel([0.3, 0.45])), tab.page.evaluate("scrollY")
    swipe(tab, finger)
    tab.page.wait_for_function("before => scrollY > before + 20", arg=before)
    assert tab.place("b") == moved


@pytest.mark.parametrize("address", ["", "?K=7&M=40&background=passage&slack=40&avoid=0.41,0.11:0.4625,0.3125"])
def test_nothing_scrolls_sideways(phone, address):
    tab = phone(address)
    tab.expect("mean-passage").to_contain_text("steps")
    width = tab.page.viewport_size["width"]
    assert tab.page.evaluate("document.documentElement.scrollWidth") == width
    tab.press("Build a network")
    tab.expect("start-build").to_be_enabled()
    assert tab.page.evaluate("build.scrollWidth <= build.clientWidth")


def test_a_finger_that_rests_reads_a_cell_and_leaves_b(phone):
    tab = phone("?K=7&M=40")
    assert tab.text("readout").startswith("Touch and hold")
    x, y = tab.pixel([0.3125, 0.8125])
    screen = tab.page.context.new_cdp_session(tab.page)
    screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})
    tab.expect("readout").to_contain_text("Cell 12, 32")
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert tab.place("b") == B
