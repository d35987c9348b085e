"""From a user's file to a path, in Chromium and in Firefox."""

import json
import socket
import subprocess
from contextlib import suppress

import numpy as np
import pandas
import pytest

import ulamquest as uq

from channel import channel
from support import needed, serving, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")]
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true}));
}"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab") / "store", "--no-starters") as client:
        yield client


def drifter():
    """It circles south of Sicily, and one of its six-hourly fixes comes early."""
    hours = 6 * np.arange(400.0)
    hours[7] -= 2
    times = pandas.Timestamp("2020-01-01") + pandas.to_timedelta(hours, "h")
    table = {"time": times, "lat": 35 + np.sin(hours / 40), "lon": 15 + np.cos(hours / 40), "temperature": 20}
    return pandas.DataFrame(table).to_csv(index=False)


def best(lab, name, a, b, **options):
    return f"{uq.quest(uq.Store(lab.data_dir).open(name), a, b, snap=True, **options).paths[0].resistance:,.2f}"


def test_dropped_tracks_on_a_phone_with_the_option_that_they_need(visit, lab):
    tab = visit("?K=7&M=20", at=lab, width=390, height=844, has_touch=True, is_mobile=True)
    tab.page.evaluate(DROP, ["drifter.csv", drifter()])
    assert tab.page.input_value("[name=columns]") == "lon,lat"
    assert tab.page.input_value("[name=cell_size]").endswith("km")
    tab.page.fill("[name=name]", "drifter")
    tab.press("Import")
    tab.expect("build-status").to_contain_text("Give “Time step”")
    tab.expect("build-status").to_be_in_viewport()
    tab.page.keyboard.type("6h\n")
    tab.expect("network").to_have_value("drifter")
    assert tab.text("resistance") == best(lab, "drifter", tab.place("a"), tab.place("b"))
    assert tab.page.is_hidden("#build")


def test_from_a_file_to_a_cloud_a_race_and_a_download_by_keyboard_alone(visit, lab, tmp_path):
    channel().to_netcdf(file := tmp_path / "strait.nc", engine="h5netcdf")
    tab = visit("?K=7&M=20", at=lab, reduced_motion="reduce")
    tab.tab_to("#open-import").press("Enter")
    with tab.page.expect_file_chooser() as chooser:
        tab.tab_to("#files").press("Space")
    chooser.value.set_files(file)
    tab.expect("import-kind").to_have_value("import-currents")
    tab.tab_to("summary").press("Enter")
    tab.tab_to("[name=diffusivity]").type("400")
    tab.tab_to("[name=lag]").type("1d\n")
    tab.expect("dates").to_contain_text("Leaves on 1 Mar 2002")
    tab.tab_to("#start").type("0302")
    tab.expect("dates").to_contain_text("Leaves on 2 Mar 2002")
    resistance = best(lab, "strait", tab.place("a"), tab.place("b"), start="2002-03-02")
    assert tab.text("resistance") == resistance
    for _ in range(3):
        tab.tab_to("#background input").press("ArrowRight")
    tab.expect("fates").to_contain_text("afloat")
    tab.tab_to("#speed").press("Enter")
    tab.expect("by-law").to_contain_text("arrive")
    with tab.settle().page.expect_download() as download:
        tab.tab_to("#save-json").press("Enter")
    assert f"{json.loads(download.value.path().read_bytes())['paths'][0]['resistance']:,.2f}" == resistance


def test_a_warning_leads_back_to_the_form_with_its_file(visit, lab):
    tab = visit("?K=7&M=20", at=lab)
    series = "\n".join(f"{value:.5f}" for value in np.random.default_rng(0).random(400))
    tab.page.evaluate(DROP, ["noise.csv", series])
    tab.page.fill("[name=M]", "100")
    tab.press("Import")
    tab.expect("notices").to_contain_text("Use a smaller “Cells per axis”")
    tab.expect("mean-remarks").to_contain_text("in the tracks: too slow or rare to measure")
    tab.press("Change the options")
    tab.page.fill("[name=M]", "3")
    tab.press("Import")
    tab.expect("network").to_have_value("noise-M3")


def test_a_job_that_ends_behind_a_closed_form_only_says_so(visit, lab):
    tab = visit("?K=7&M=20", at=lab)
    held = tab.hold("**/jobs/*")
    tab.page.evaluate(DROP, ["two.csv", "0.9,0.1\n0.2,0.8\n"])
    tab.expect("import-kind").to_have_value("import-matrix")
    tab.press("Import")
    held.wait()
    tab.press("Close")
    held.release()
    tab.expect("notices").to_contain_text("Imported two.")
    assert (tab.page.input_value("#network"), tab.page.is_hidden("#build")) == ("", True)
    tab.press("Open it")
    assert (tab.text("resistance") in ("5.00", "10.00"), tab.text("length-unit")) == (True, "step")


class Firefox:
    """Playwright drives only its own build of Firefox, so this speaks Marionette: a length, a colon, and JSON."""

    def __init__(self, port):
        self.stream = socket.create_connection(("127.0.0.1", port), timeout=240).makefile("rwb")
        self._receive()
        self.send("NewSession", capabilities={})

    def _receive(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result.get("value") if isinstance(result, dict) else result

    def find(self, selector):
        """Its id, once it is there."""
        found = wait_for(lambda: self.send("FindElements", using="css selector", value=selector))
        return next(iter(found[0].values()))

    def click(self, selector):
        self.send("ElementClick", id=self.find(selector))

    def type(self, selector, text):
        self.send("ElementSendKeys", id=self.find(selector), text=text)

    def read(self, selector, name="textContent"):
        return self.send("GetElementProperty", id=self.find(selector), name=name)


@pytest.fixture
def firefox(tmp_path):
    (profile := tmp_path / "profile").mkdir()
    (profile / "user.js").write_text('user_pref("marionette.port", 0);')
    command = [needed("firefox-esr"), "--headless", "--marionette", "--profile", profile, "--window-size", "1280,800"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env={"HOME": tmp_path})

    def port():
        with suppress(FileNotFoundError):
            return (profile / "MarionetteActivePort").read_text()

    try:
        driver = Firefox(int(wait_for(port)))
        yield driver
        driver.stream.close()
    finally:
        process.terminate()
        process.wait(60)


def test_the_main_flow_in_firefox(firefox, lab, tmp_path):
    def shown():
        firefox.find("body:has(#dates:not(:empty)):has(#results[aria-busy=false]):has(#plane[aria-busy=false])")
        a, b = (json.loads(f"[{firefox.read(f'#{end}', 'value')}]") for end in "ab")
        return b, firefox.read("#resistance") == best(lab, "sea", a, b, start="2002-03-01")

    channel().to_netcdf(file := tmp_path / "sea.nc", engine="h5netcdf")
    firefox.send("Navigate", url=f"{lab.base_url}/?K=7&M=20")
    firefox.click("#open-import")
    firefox.type("#import:not([hidden]) #files", str(file))
    firefox.click("#import-options:not([hidden]) summary")
    firefox.type("[name=diffusivity]", "400")
    firefox.type("[name=lag]", "1d")
    firefox.click("#start-build:enabled")
    assert shown()[1]
    firefox.click("#background [value=cloud]")
    assert "afloat" in firefox.read("#fates:not(:empty)")
    first = shown()[0]
    firefox.type("#plane", "\ue012b")  # the left arrow
    wait_for(lambda: (now := shown())[0] != first and now[1])
