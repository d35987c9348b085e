"""A build's whole life on the page: keys, reloads, stopping, and lost connections."""

import pytest
from playwright.sync_api import expect

import ulamquest as uq
from ulamquest.app.jobs.queue import Queue

from support import serving

pytestmark = pytest.mark.slow
KEY = "clé-ключ-à"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab") / "store", "--no-starters", api_key=KEY, private=True) as client:
        client.headers.update({b"Authorization": f"Bearer {KEY}".encode()})
        yield client


@pytest.fixture
def form(visit, lab):
    """The form of a private service, opened before the page was unlocked."""
    tab = visit("?K=7&M=40", at=lab)
    tab.press("Build a network")
    tab.expect("build-status").to_have_text("This needs the service’s key.")
    tab.enter("build-key", KEY)
    tab.expect("start-build").to_have_text("Build")
    tab.page.fill("#build-M", "20")
    tab.page.select_option("#build-method", "exact")
    yield tab
    tab.excuse("401")


def test_swagger_sends_the_key_too(visit, lab):
    page = visit("docs", at=lab).page
    page.locator(".auth-wrapper .authorize").click()
    page.locator(".modal-ux input").fill(KEY)
    page.locator(".modal-ux .authorize").click()
    page.locator(".modal-ux .btn-done").click()
    block = page.locator("#operations-service-maps")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.get_by_role("button", name="Execute").click()
    expect(block.locator(".live-responses-table")).to_contain_text('"henon"')
    expect(block.locator(".curl-command")).to_contain_text(KEY)


def test_building_before_unlocking_and_a_name_that_is_taken(form):
    form.expect("chosen").to_have_text("Best path")
    form.enter("build-name", "first")
    form.expect("build-status").to_contain_text("Built first, and opened it.")
    form.enter("build-M", 30)
    form.expect("build-status").to_have_text("The network first exists, with M 20 instead of 30. Choose another name.")
    form.page.fill("#build-name", "")
    form.enter("build-M", 10**6)
    form.expect("build-status").to_contain_text("Use a smaller M.")
    assert "ULAMQUEST" not in form.text("build-status")
    form.excuse("409")
    form.excuse("422")


def test_a_build_outlives_a_reload_and_is_stopped(form, lab):
    store = uq.Store(lab.data_dir)
    with store.layout.locked("build slow"):  # as another process does that builds it
        form.enter("build-name", "slow")
        form.expect("open-build").to_contain_text("Building")
        form.page.reload()
        form.press("Enter the key")
        form.enter("unlock-key", KEY)
        form.press("Building: 0%")
        form.press("Stop building")
        form.expect("build-status").to_have_text("The build was stopped, and no network was stored.")
    assert "slow" not in store


def test_stopping_too_late(visit, tmp_path):
    """The test takes the worker's part, so that Stop comes after its last look at the job."""
    with serving(tmp_path / "store", "--no-starters", "--no-worker") as client:
        store, tab = uq.Store(client.data_dir), visit("?K=7&M=40", at=client)
        tab.press("Build a network")
        tab.enter("build-name", "late")
        tab.expect("build-status").to_have_text("Waiting for its turn…")
        with (queue := Queue(store)).next(1) as job:
            tab.press("Stop building")
            tab.expect("build-status").to_have_text("Stopping…")
            store.build("cat", M=8, name="late")
            queue.finish(job.id, ["late"], [])
        tab.expect("build-status").to_have_text("It was too late to stop: late was built and stored.")
        tab.expect("network").to_contain_text("late")
        tab.page.close()


def test_a_connection_that_is_lost_around_a_build(form):
    def cut(route):
        return route.abort("connectionreset") if route.request.method == "GET" else route.continue_()

    form.expect("chosen").to_have_text("Best path")
    form.page.route("**/networks", cut)
    form.page.route("**/jobs/*", cut)
    form.enter("build-name", "unlisted")
    form.expect("build-status").to_contain_text("Still trying")
    form.page.unroute("**/jobs/*")
    form.expect("build-status").to_contain_text("Built unlisted, but then the connection failed")
    assert "doesn’t answer" in form.text("notices")
    form.page.unroute("**/networks")
    form.press("Close")
    form.press("Try again")
    form.expect("network").to_contain_text("unlisted")
    form.excuse("ERR_CONNECTION_RESET")
