"""The workbench and a report, in the Firefox that is installed."""

import os
import shutil
import socket

import pytest
from marionette_driver import By, Keys
from marionette_driver.marionette import Marionette

from hpsots.web.server import serving
from tests.support import CASES, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workbench")]
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
# Nothing but loopback can be reached, whatever Firefox would fetch for itself.
OFFLINE = {"network.proxy.type": 1, "network.dns.disabled": True} | {
    f"network.proxy.{name}": value
    for kind in ("http", "ssl")
    for name, value in ((kind, "127.0.0.1"), (f"{kind}_port", 9))
}


@pytest.fixture
def firefox(tmp_path_factory):
    if not (FIREFOX or os.environ.get("CI")):
        pytest.skip("Firefox is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = str(tmp_path_factory.mktemp("firefox") / "gecko.log")
    browser = Marionette(
        port=port, bin=os.path.realpath(FIREFOX), app="fxdesktop", headless=True, prefs=OFFLINE, gecko_log=log
    )
    try:
        browser.start_session()
        browser.set_window_rect(width=1366, height=900)
        yield browser
    finally:
        browser.cleanup()


def test_a_design_is_set_up_run_overruled_and_reported(firefox, tmp_path):
    def element(selector):
        return wait_for(
            lambda: [own for own in firefox.find_elements(By.CSS_SELECTOR, selector) if own.is_displayed()]
        )[0]

    def text_of(selector):
        return firefox.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", [selector])

    with serving(tmp_path) as address:
        firefox.navigate(address)
        element("#samples button")
        for name in ("clean.inp", "sizes.csv"):
            firefox.execute_script(
                "HTMLInputElement.prototype.click = () => {}", sandbox=None
            )  # no dialog can be shown
            element("#open").click()
            firefox.find_element(By.CSS_SELECTOR, "body > input").send_keys(str(CASES / name))
            wait_for(lambda name=name: name.partition(".")[0] in text_of("#as-read"))
        element("[aria-controls=limits]").click()
        element("[name=min_pressure]").send_keys("20" + Keys.TAB)
        element("[aria-controls=run]").click()
        wait_for(element("#design").is_enabled)
        element("#design").click()
        wait_for(lambda: "as EPANET confirms" in text_of("#figures"))
        cheapest = text_of("#figures .cost")

        element("#search input").send_keys("p1" + Keys.ENTER)
        element("#size option").click()
        wait_for(lambda: "A limit is broken" in text_of("#counts"))
        assert "less than variant 1" in text_of("#against")

        element("#tools [value=box]").click()
        box = element("#map").rect
        left, top, right, bottom = (
            int(own)
            for own in (box["x"] + 60, box["y"] + 45, box["x"] + box["width"] - 5, box["y"] + box["height"] - 5)
        )
        mouse = firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        mouse.pointer_move(left, top).pointer_down().pointer_move(right, bottom).pointer_up().perform()
        assert "junctions" in text_of("#selection h2") and "pipes" in text_of("#selection h2")
        assert text_of("#message") == ""

        firefox.navigate(f"{address}files/results/report.html")
        assert text_of(".cost") == cheapest and "p1" in text_of("#pipes tbody")
        element("#search input").send_keys("p1" + Keys.ENTER)
        assert text_of("#details h3") == "Pipe p1"
