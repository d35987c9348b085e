"""Steering on the page, checked against the library."""

import json

import pytest
from playwright.sync_api import expect

import ulamquest as uq

pytestmark = pytest.mark.slow


def steer(tab):
    with tab.page.expect_request("**/steer") as sent:
        tab.press("Steer")
    tab.page.wait_for_selector("#steered[aria-busy=false]:not(:empty)")
    return uq.steer(**sent.value.post_data_json)


def test_the_orbit_is_played_to_b_beside_the_unsteered_one(visit):
    tab = visit("?K=7&M=400")
    tab.enter("b", "0.6, 0.2")
    tab.settle().page.fill("#max-kick", "0.02")
    tab.page.evaluate(
        """() => new MutationObserver(() => (window.said ??= []).push(steered.textContent))
            .observe(steered, {childList: true})"""
    )
    result = steer(tab)
    assert (result.max_kick, result.control, result.b.round(2).tolist()) == (0.02, "p", [0.6, 0.2])
    assert f"On B after {result.steps} steps" in tab.text("steered")
    assert any(text.startswith("After ") for text in tab.page.evaluate("said"))
    x, p = result.free_orbit[-1].tolist()
    assert tab.colour_at([x, p] if p < 0.5 else [1 - x, 1 - p]) == tab.colour("soft")
    tab.enter("b", "0.3, 0.3")
    expect(tab.page.locator("#steered")).to_be_empty()


def test_an_attractor_is_steered_by_a_parameter_and_a_users_map_not_at_all(visit, service):
    store = uq.Store(service.data_dir)
    own = uq.Map(lambda points: 3 * points, [(0, 1), (0, 1)], periodic=True, name="henon", vectorized=True)
    store.build("henon", M=32, steps=10**5, name="steered")
    store.build(own, M=4, steps=1024, name="unsteered")
    try:
        tab = visit("?network=steered&a=0.63,0.19&b=-1.28,0.38", reduced_motion="reduce")
        tab.page.select_option("#control", "a")
        result = steer(tab)
        assert (result.reached, result.control) == (True, "a")
        assert f"Within a cell of B after {result.steps} step" in tab.text("steered")
        tab.page.fill("#max-kick", "0")
        tab.press("Steer")
        expect(tab.page.locator("#steered")).to_contain_text("above 0")
        tab.excuse("422")
        tab.page.select_option("#network", "unsteered")
        expect(tab.settle().page.locator("#steering")).to_be_hidden()
        tab.page.close()  # or a late request would miss its network
    finally:
        for name in ("steered", "unsteered"):
            store.delete(name)


def test_on_a_folded_network_the_orbit_goes_to_the_point_that_was_typed(visit):
    tab = visit("?network=standard-K7-M400-folded&b=0.15,0.6", width=390, height=700, reduced_motion="reduce")
    result = steer(tab)
    assert result.orbit[-1] == pytest.approx([0.15, 0.6], abs=1 / 400)
    tab.expect("plane").to_be_in_viewport(ratio=0.9)
    assert tab.text("brief").startswith("Steered orbit: On B")
    tab.page.select_option("#item", "steering")
    assert json.loads(tab.saved("JSON"))["kicks"] == result.kicks.tolist()
    assert "/steer'" in tab.copied("curl")


@pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
def test_the_law_and_the_race(visit):
    tab = visit("?K=7&M=40", reduced_motion="reduce")
    tab.page.fill("#max-kick", "0.05")
    with tab.page.expect_request("**/policy") as sent:
        tab.page.click("#race")
    law = uq.policy(**sent.value.post_data_json)
    for name, numbers in (("promised", law), ("by-law", law.observed)):
        tab.expect(name).to_have_text(f"100% arrive, in {numbers.mean_steps:.4g} steps")
    assert tab.text("by-naive").startswith(f"{100 * law.naive.probability:.3g}% arrive")
    point = [0.315, 0.115]
    tab.page.mouse.move(*tab.pixel(point))
    assert f"{law.cell_mean_steps[31 * 100 + 11]:.3g}" in tab.text("readout")
    tab.choose("Law")
    tab.page.mouse.move(*tab.pixel(point))
    assert tab.text("readout").endswith(f"kick {law.kick_at(point):g}")
    tab.enter("b", "0.3, 0.3")
    assert (tab.settle().page.is_hidden("#feedback"), tab.text("meaning")[:12]) == (True, "The corridor")
