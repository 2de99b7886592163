"""The workbench and a report, in Firefox."""

import pytest

from hpsots.web.server import serving
from tests.support import CASES, wait_for
from tests.web.firefox import ENTER, TAB, firefox

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workbench")]


def test_a_design_is_set_up_run_overruled_and_reported(tmp_path, tmp_path_factory):
    with serving(tmp_path) as address, firefox(tmp_path_factory.mktemp("profile")) as tab:
        tab.open(address)
        tab.box("#samples button")
        tab.value("HTMLInputElement.prototype.click = () => {}, 0")  # without a screen, no dialog can be shown
        tab.click("#open")
        tab.give_files("body > input", [CASES / "clean.inp", CASES / "sizes.csv"])
        wait_for(lambda: "cannot be supplied" in tab.text("#figures"))
        tab.click("[aria-controls=limits]")
        tab.type("[name=min_pressure]", f"20{TAB}")
        tab.click("[aria-controls=run]")
        tab.click("#design")
        wait_for(lambda: "as EPANET confirms" in tab.text("#figures"))
        cheapest = tab.text("#figures .cost")

        tab.type("#search input", f"p1{ENTER}")
        tab.click(".sizing button")
        wait_for(lambda: "A limit is broken" in tab.text("#counts"))
        assert "less than variant 1" in tab.text("#against")

        tab.click("#tools [value=box]")
        box = tab.box("#map")
        tab.drag((box["right"] - 5, box["bottom"] - 5), (box["left"] + 5, box["top"] + 5))
        assert (tab.text("#selection h2"), tab.text("#message")) == ("6 junctions, 8 pipes", "")

        tab.open(f"{address}files/results/report.html")
        assert tab.text(".cost") == cheapest and "p1" in tab.text("#pipes tbody")
        tab.type("#search input", f"p1{ENTER}")
        assert tab.text("#details h3") == "Pipe p1"
