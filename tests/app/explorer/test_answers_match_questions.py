"""Nothing on the page outlives the question that it answers."""

import json
import re

import pytest
from playwright.sync_api import expect

import ulamquest as uq

from support import A, B, virtual

pytestmark = pytest.mark.slow
SMALL, THERE = "?K=7&M=40", [0.3125, 0.1125]
NUMBERS = ("resistance", "length", "erdos-number", "path-count", "intelligent", "naive", "mean-passage", "chance")
# The most analyses that the page has had under way at once.
COUNT_REQUESTS = """() => {
    const [send, open] = [fetch, new Set()];
    window.fetch = (route, options) => {
        if (options.method !== 'POST') return send(route, options);
        open.add(options);
        window.atOnce = Math.max(window.atOnce ?? 0, [...open].filter(each => !each.signal?.aborted).length);
        return send(route, options).finally(() => open.delete(options));
    };
}"""


def best(network, b):
    return f"{uq.quest(network, A, b, snap=True).paths[0].resistance:,.2f}"


def plane(tab):
    """The canvas as it is now, settled or not."""
    return tab.page.evaluate("document.querySelector('canvas').toDataURL()")


def test_a_slow_search_says_so_shows_nothing_old_and_takes_one_core(visit):
    tab = visit(SMALL)
    tab.expect("mean-passage").to_contain_text("steps")
    tab.page.evaluate(COUNT_REQUESTS)
    tab.copied("curl")
    held, there = tab.hold("**/quest"), tab.pixel(THERE)
    tab.page.mouse.click(*there)
    held.wait()
    assert tab.page.inner_text("#chosen") == "Searching…"
    tab.expect("working").to_have_text("Searching for paths…")
    assert not re.search(r"\d", "".join(tab.page.inner_text(f"#{name}") for name in (*NUMBERS, "paths", "shared")))
    assert tab.page.locator("#share button:enabled").all_inner_texts() == ["Link"]
    searching = plane(tab)
    held.release()
    assert tab.text("resistance") == best(virtual(7, 40, fold=False), THERE)
    assert json.loads(tab.copied("curl").split("'")[-2])["b"] == tab.place("b")
    tab.expect("mean-passage").to_contain_text("steps")
    assert tab.page.evaluate("atOnce") == 1

    # The same picture, whatever was asked before.
    tab.enter("b", "0.6, 0.4")
    there, held = tab.pixel(THERE), tab.hold("**/quest")
    tab.page.mouse.click(*there)
    held.wait()
    assert plane(tab) == searching


def test_in_a_drag_b_stays_with_its_path_until_the_next_one_comes(visit):
    tab = visit("?K=7&M=400")
    start, end = tab.pixel(B), tab.pixel(THERE)
    tab.page.evaluate(COUNT_REQUESTS)
    tab.page.mouse.move(*start)
    tab.page.mouse.down()
    tab.page.mouse.move(*end, steps=8)
    assert tab.text("resistance") == best(virtual(7, 400), tab.place("b"))
    held = tab.hold("**/quest")
    tab.page.mouse.move(*start, steps=2)
    tab.expect("chosen").to_have_text("Searching…")  # with the button still down
    held.release()
    tab.page.mouse.up()
    assert tab.text("resistance") == best(virtual(7, 400), tab.place("b"))
    assert tab.page.evaluate("atOnce") == 1


@pytest.mark.parametrize(
    ("background", "field", "value"),
    [
        ("intersection", "slack", 1),
        ("forward", "a", "0.6, 0.4"),
        ("inverse", "b", "0.6, 0.4"),
        ("naive", "b", "0.6, 0.4"),
        ("passage", "b", "0.6, 0.4"),
        ("committor", "a", "0.6, 0.4"),
        ("flux", "b", "0.6, 0.4"),
        ("sets", "sets", 3),
        ("cloud", "a", "0.6, 0.4"),
    ],
)
def test_a_background_goes_with_its_question(visit, background, field, value):
    tab = visit(f"{SMALL}&background={background}")
    key = tab.page.locator("#swatches > :first-child" if background == "sets" else "#scale")
    expect(key).to_be_visible()
    held = tab.hold(lambda url: "format=npy" in url and not url.endswith("size=1"))
    tab.enter(field, value)
    held.wait()
    tab.expect("working").to_have_text("Working out the background…")
    assert (key.is_hidden(), tab.page.is_disabled("#save-png")) == (True, True)
    held.release()
    expect(key).to_be_visible()


def test_a_cloud_is_named_by_the_step_that_is_drawn(visit):
    tab = visit(f"{SMALL}&background=cloud&level=2")
    held = tab.hold("**/evolve*")
    tab.page.fill("#level", "9")
    held.wait()
    assert tab.page.inner_text("#level-text") == "after 2 steps"
    held.release()
    assert tab.text("level-text") == "after 9 steps"
    tab.enter("a", "0.6, 0.4")
    assert tab.text("level-text") == "after 9 steps"


def test_orbits_go_with_their_kicks_and_routes_are_no_ranks(visit):
    tab = visit("?K=7&M=400&apart=60&rank=2", reduced_motion="reduce")
    assert tab.text("chosen") == "Route 2"
    path = tab.picture()
    tab.press("Steer")
    tab.expect("steered").to_contain_text("On B")
    assert tab.picture() != path
    tab.page.fill("#max-kick", "0.001")
    assert (tab.text("steered"), tab.picture()) == ("", path)


def test_the_surfers_have_the_quests_ends(visit):
    network, target = virtual(7, 40, fold=False), uq.Box((0.7, 0.3), (0.9, 0.45))
    tab = visit(f"{SMALL}&b=0.7,0.3:0.9,0.45&avoid=0,0:0.05,0.05")
    avoid = [uq.Box((0, 0), (0.05, 0.05))]
    start = uq.quest(network, A, target, avoid=avoid, snap=True).a
    assert "A is in an avoided region" in tab.text("notices")
    tab.expect("naive").to_have_text(f"{uq.naive_surfer(network, start, target).length} steps")
    tab.expect("chance").to_have_text(
        f"{100 * uq.first_passage(network, start, target, absorb=avoid).probability:.3g}%"
    )


@pytest.fixture
def shared(service):
    store = uq.Store(service.data_dir)
    store.build(uq.StandardMap(7), M=40, method="exact", name="shared")
    yield store
    for name in ("shared", "newcomer"):
        if name in store:
            store.delete(name)


@pytest.mark.parametrize("how", ["question", "pointer", "background", "file"])
def test_a_network_that_is_replaced_elsewhere(shared, visit, how):
    tab = visit("?network=shared")
    tab.expect("mean-passage").to_contain_text("steps")
    there = tab.pixel([0.31, 0.11])
    finer = shared.build(uq.StandardMap(6), M=100, method="exact", name="shared", replace=True)
    {
        "question": lambda: tab.enter("k", 3),
        "pointer": lambda: tab.page.mouse.move(*there),
        "background": lambda: tab.choose("Density"),
        "file": lambda: tab.press("CSV"),
    }[how]()
    tab.expect("notices").to_contain_text("was replaced")
    assert tab.text("resistance") == best(finer, B)
    tab.page.mouse.move(*tab.pixel([0.315, 0.115]))
    steps = uq.quest(finer, A, uq.Cell(31, 11)).erdos_number
    tab.expect("readout").to_contain_text(f"Cell 31, 11 · x = 0.315, p = 0.115 · {steps} steps from A")


def test_the_list_follows_the_store(shared, visit):
    tab = visit("?network=shared")
    tab.expect("mean-passage").to_contain_text("steps")
    shared.build("cat", M=8, name="newcomer")
    tab.page.focus("#network")
    tab.expect("network").to_contain_text("newcomer")
    henon = shared.build("henon", M=32, steps=10**5, name="shared", replace=True)
    tab.expect("notices").to_contain_text("was replaced")  # with no move of the user's
    assert tab.place("a") != A
    assert tab.text("resistance") == f"{uq.quest(henon, tab.place('a'), tab.place('b')).paths[0].resistance:,.2f}"
    tab.expect("naive").not_to_have_text("…")
    tab.expect("mean-passage").not_to_have_text("…")
    shared.delete("shared")
    tab.enter("k", 3)
    tab.expect("chosen").to_have_text("No network")
    assert "“shared” is not stored here" in tab.text("notices")
    assert not re.search(r"\d", "".join(map(tab.text, NUMBERS)))
    tab.excuse("404")
    shared.build("cat", M=8, name="shared")
    tab.page.focus("#network")
    tab.expect("notices").to_contain_text("was replaced")
