"""Building from the page, keys, and networks that are not the standard map's."""

import numpy as np
import pytest
import scipy.sparse
from playwright.sync_api import expect

import ulamquest as uq
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.space.grid import Grid

from support import serving, wait_for

pytestmark = pytest.mark.slow

KEY, AXIS = "a-key-for-the-tests", "<b>price</b>"


def ring():
    """A one-way ring along the rim of 8 × 6 cells, so that a path's resistance is its length."""
    rim = [(i, 0) for i in range(7)] + [(7, j) for j in range(5)]
    rim += [(7 - i, 5 - j) for i, j in rim]
    indices = np.array([6 * i + j for i, j in rim])
    rows = np.argsort(np.argsort(indices))
    counts = scipy.sparse.csr_array((np.full(len(rim), 10), (rows, np.roll(rows, -1))))
    grid = Grid((8, 6), ((-400.0, 400.0), (0.001, 0.007)), (False, False), False, (AXIS, "rate"))
    return stored_network(grid, counted_arrays(np.sort(indices), counts), name="ring", recipe={"method": "trajectory"})


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    store = uq.Store(tmp_path_factory.mktemp("private") / "store")
    store.save(ring())
    with serving(store.folder, api_key=KEY, private=True) as client:
        yield client


def unlocked(tab):
    assert "needs its key" in tab.text("notices")
    tab.press("Enter the key")
    tab.enter("unlock-key", KEY)
    expect(tab.page.locator("#notices")).not_to_contain_text("key")
    tab.excuse("401")
    return tab


def test_any_plane(visit, private):
    tab = unlocked(visit(at=private))
    assert float(tab.text("resistance")) == int(tab.text("length")) > 0
    tab.enter("a", "-350, 0.0015")
    tab.click([350, 0.0035])
    assert (tab.place("b"), tab.text("resistance")) == ([350, 0.0035], "9.00")
    expect(tab.page.locator("#readout")).to_contain_text(f"Cell 7, 2 · {AXIS} = 350, rate = 0.0035 · 9 steps from A")
    assert tab.colour_at([50, 0.0045]) == tab.colour("island")
    assert tab.colour_at([-120, 0.0068]) == tab.colour("sea")
    tab.click([50, 0.0045])
    assert "never visited" in tab.text("notices")


def fill_in(tab, name):
    tab.press("Build a network")
    tab.page.get_by_role("dialog").get_by_label("K", exact=True).fill("7")
    tab.page.fill("#build-M", "200")
    tab.page.select_option("#build-method", "exact")
    tab.page.fill("#build-name", name)


def test_building(visit, service):
    tab = visit()
    fill_in(tab, "from-the-page")
    expect(tab.page.locator("#build-key")).to_be_hidden()
    held = []  # a small build could end before the bar is looked at
    tab.page.route("**/jobs/*", lambda route: held.append(route), times=1)
    with tab.page.expect_request("**/jobs/*"):
        tab.press("Build")
    expect(tab.page.locator("#progress")).to_be_visible()
    wait_for(lambda: tab.settle() and held)[0].continue_()
    expect(tab.page.locator("#build-status")).to_contain_text("Built from-the-page")
    tab.press("Close")
    assert (tab.text("resistance"), tab.page.input_value("#network")) == ("52.29", "from-the-page")
    tab.page.close()  # it may still be asking for the passage time
    assert service.delete("/networks/from-the-page").status_code == 204


def test_building_with_a_key(visit, private):
    tab = unlocked(visit(at=private))
    fill_in(tab, "with-a-key")
    tab.enter("build-key", "another")
    expect(tab.page.locator("#build-status")).to_contain_text("not accepted")
    tab.excuse("401")
    tab.enter("build-key", KEY)
    expect(tab.page.locator("#build-status")).to_contain_text("Built with-a-key")
    assert tab.text("resistance") == "52.29"
    assert not any(KEY in url for url in (tab.page.url, *(each.url for each in tab.requests)))
