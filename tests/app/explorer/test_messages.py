"""What the page says when something goes wrong: the right cause, in its own terms."""

import re

import pytest

SMALL = "?K=7&M=40"
FOR_SCRIPTS = re.compile(r"`|ULAMQUEST|uq\.|\{|\b(replace|no_cap|slack|max_\w+|absorb|or within|snap)\b")


def test_a_refusal_is_not_headed_no_path(visit):
    tab = visit(f"{SMALL}&k=5000")
    assert tab.text("chosen") == "Over a limit"
    assert "The number asked for is 5,000, over the limit of 1,000." in tab.text("notices")
    assert not FOR_SCRIPTS.search(tab.text("notices"))
    tab.press("Ask for less")
    tab.enter("b", "34, 16")
    assert tab.text("chosen") == "Off the grid"
    assert "type them as cell:i,j" in tab.text("notices")
    assert not FOR_SCRIPTS.search(tab.text("notices"))
    tab.excuse("422")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("address", "said"),
    [
        (f"{SMALL}&slack=9999", "The longest path within the cap is 10,0"),
        ("?K=7&M=2000000", "M is 2,000,000, over the limit"),
        (f"{SMALL}&a=0.85,0.4&background=committor", "A and B overlap"),
        (f"{SMALL}&b=0.7,0.3:0.9,0.45&avoid=0.6,0.2:0.8,0.4", "the random surfer. B overlaps an avoided region"),
    ],
)
def test_refusals_are_in_the_pages_terms(visit, address, said):
    tab = visit(address)
    tab.expect("notices").to_contain_text(said)
    assert not FOR_SCRIPTS.search(tab.text("notices"))
    tab.excuse("422")


@pytest.mark.slow
def test_steerings_refusals_too(visit):
    tab = visit("?K=0.5&M=100&b=0.5,0.45")
    tab.page.fill("#max-kick", "0.00001")
    tab.press("Steer")
    tab.expect("steered").to_contain_text("Use a larger kick")
    assert not FOR_SCRIPTS.search(tab.text("steered"))


@pytest.mark.slow
def test_a_lost_connection_is_named_wherever_it_strikes(visit):
    tab = visit(SMALL)
    for pattern, heading in (("**/quest", "No connection"), ("**/naive-surfer*", "Best path")):
        tab.page.route(pattern, lambda route: route.abort("connectionreset"))
        tab.enter("b", f"0.{len(pattern)}, 0.1")
        tab.expect("notices").to_contain_text("doesn’t answer")
        assert tab.text("chosen") == heading
        tab.page.unroute(pattern)
        tab.press("Try again")
        tab.expect("naive").to_contain_text("step")
        assert tab.text("notices") == ""
    tab.excuse("ERR_CONNECTION_RESET")

    for status, said in ((504, "gave up waiting"), (200, "answered in place of the service")):
        tab.page.route("**/quest", lambda route, _, status=status: route.fulfill(status=status, body="<p>"), times=1)
        tab.enter("b", f"0.{status}, 0.2")
        assert said in tab.text("notices")
    tab.excuse("504")


@pytest.mark.slow
@pytest.mark.parametrize("b", ["0.68,0.35", "0.679,0.349:0.681,0.351"])
def test_an_island_of_a_fine_grid_is_named_before_any_search(visit, b):
    tab = visit(f"?K=5&M=100000&b={b}")
    assert "B lies in a regular region" in tab.text("notices")
    assert not [each for each in tab.requests if "/quest" in each.url and each.method == "POST"]
    tab.press("Use a coarser grid")
    assert tab.text("chosen") == "Best path"
