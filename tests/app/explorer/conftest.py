"""A real Chromium, and the explorer in it as a user meets it."""

import os
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from support import wait_for

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
PATIENCE_MS = 120_000  # only to end a test that hangs

_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
# The plane's place on the page, and the canvas's colour at a point of it, by the page's own geometry.
_VIEW = "new (await import('./explorer/plane/view.js')).View((await import('./explorer/state/model.js')).display.space)"
_COLOUR = """([x, y]) => {
    const pen = Object.assign(document.createElement('canvas'), {width: 1, height: 1}).getContext('2d');
    pen.drawImage(document.querySelector('canvas'), -Math.floor(x), -Math.floor(y));
    return '#' + [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)].map(v => v.toString(16).padStart(2, '0')).join('');
}"""


class Held:
    def __init__(self, page, pattern):
        self.page, self.pattern, self.routes, self.holding = page, pattern, [], True
        page.route(pattern, lambda route: self.routes.append(route) if self.holding else route.continue_())

    def wait(self):
        """Until a request has come, and the page has been painted since."""
        wait_for(lambda: self.page.evaluate(_PAINTED) or self.routes, PATIENCE_MS / 1000)
        self.page.evaluate(_PAINTED)

    def release(self):
        self.holding = False
        for route in self.routes:
            route.continue_()


class Tab:
    """A page, with what it has requested and complained of."""

    def __init__(self, page, base):
        self.page, self.base, self.errors, self.requests = page, base, [], []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(f"uncaught: {error}"))
        page.context.on("request", lambda request: self.requests.append(request))

    def settle(self):
        """Wait until the page has painted the answers to all that it asked."""
        self.page.evaluate(_PAINTED)
        self.page.wait_for_selector("body:has(#results[aria-busy=false]):has(#plane[aria-busy=false])")
        return self

    def text(self, name):
        return self.settle().page.inner_text(f"#{name}")

    def enter(self, name, value):
        self.page.fill(f"#{name}", str(value))
        self.page.press(f"#{name}", "Enter")

    def choose(self, label):
        self.page.get_by_role("radio", name=label).check()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def tab_to(self, selector):
        """Go there with the Tab key alone."""
        for _ in range(200):
            if self.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return self.page.keyboard
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab never reaches {selector}")

    def _on_canvas(self, point):
        return self.settle().page.evaluate(f"async (point) => ({_VIEW}).pixelOf(point)", point)

    def pixel(self, point):
        self.page.locator("#plane").scroll_into_view_if_needed()
        (x, y), box = self._on_canvas(point), self.page.locator("#plane").bounding_box()
        return box["x"] + x, box["y"] + y

    def click(self, point):
        self.page.mouse.click(*self.pixel(point))

    def drag(self, start, end):
        start, end = self.pixel(start), self.pixel(end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=6)
        self.page.mouse.up()

    def colour_at(self, point):
        return self.page.evaluate(_COLOUR, self._on_canvas(point))

    def colour(self, name):
        return self.page.evaluate("name => getComputedStyle(document.body).getPropertyValue(name)", f"--{name}")

    def picture(self):
        return self.settle().page.evaluate("document.querySelector('canvas').toDataURL()")

    def place(self, name):
        """What the field of A or B says, as a request gives it."""
        text = self.settle().page.input_value(f"#{name}")
        corners = [[float(each) for each in corner.split(",")] for corner in text.split(":")]
        return corners[0] if len(corners) == 1 else {"low": corners[0], "high": corners[1]}

    def address(self, name):
        """A field of the address, once it is there."""
        self.page.wait_for_url(lambda url: name in parse_qs(urlsplit(url).query))
        return parse_qs(urlsplit(self.page.url).query)[name][0]

    def expect(self, name):
        return expect(self.page.locator(f"#{name}"))

    def hold(self, pattern):
        """Keep requests from the service, which is how a slow one looks to the page."""
        return Held(self.page, pattern)

    def copied(self, label):
        self.press(label)
        self.expect("shared").to_contain_text(label)
        return self.page.evaluate("navigator.clipboard.readText()")

    def saved(self, label):
        with self.page.expect_download() as download:
            self.press(label)
        return download.value.path().read_bytes()

    def excuse(self, text):
        """Chromium logs each refused or failed request. Take those that the test brought about off the list."""
        assert any(text in error for error in self.errors)
        self.errors[:] = [error for error in self.errors if text not in error]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("The explorer's tests need chromium on PATH.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def visit(browser, service):
    """Opens a tab. Any console error, or request to another host, fails the test."""
    tabs = []

    def opened(address="", *, at=service, width=1360, height=900, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_MS)
        tabs.append(tab := Tab(context.new_page(), str(at.base_url).rstrip("/")))
        tab.page.goto(address if address.startswith("http") else f"{tab.base}/{address}")
        return tab if address == "docs" else tab.settle()

    yield opened
    for tab in tabs:
        tab.page.context.close()
        assert tab.errors == []
        assert [
            each.url for each in tab.requests if not each.url.removeprefix("blob:").startswith(f"{tab.base}/")
        ] == []
