"""`hpsots front`, its exports and its page."""

import shlex
import shutil

import numpy as np
import pandas
import pytest
from playwright.sync_api import expect

from hpsots import Study
from hpsots.files.problem_file import EXAMPLE
from tests.report.browser import chromium, opened
from tests.report.engineer.oracle import resilience_of, simulate
from tests.support import CASES, CLEAN, DATA, HPSOTS, run, stored

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("front")]
MARKUP = "<img/src=x/onerror=alert(1)>"
FRONT = [*HPSOTS, "front", "my town.inp", "--catalog", "sizes.csv", "--min-pressure", "20", "--output", "out"]


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    """Few enough designs that all are tried, so that nothing depends on the clock."""
    folder = tmp_path_factory.mktemp("front")
    (folder / "my town.inp").write_text(CLEAN.replace(" p2 ", f" {MARKUP} "))
    shutil.copy(CASES / "sizes.csv", folder)
    out, _ = run([*FRONT, "--time-limit", "3000"], folder)
    assert "the knee" in out and "each confirmed by EPANET" in out
    return folder


@pytest.fixture
def folder(searched, tmp_path):
    return shutil.copytree(searched, tmp_path / "copy")


def test_the_stored_front_is_plain_parquet_that_rebuilds_each_design(searched):
    front = pandas.read_parquet(searched / "out/fronts")
    (row,) = stored(searched / "out")
    assert (row["algorithm"], row["stop_reason"], row["front_designs"]) == ("front_search", "complete", len(front))
    assert set(front.run_id) == {row["run_id"]} and len(front) > 20
    assert (front.cost[0], front.resilience[0]) == (row["cost"], row["resilience"])
    prices = pandas.read_csv(searched / "sizes.csv", index_col=0).iloc[:, 0]
    pipes = simulate(searched / "my town.inp").links.loc[0]
    for cost, diameters in zip(front.cost, front.diameters_mm, strict=True):
        assert cost == pytest.approx(prices[diameters].to_numpy() @ pipes.length)
        nodes = simulate(searched / "my town.inp", diameters=dict(zip(pipes.index, diameters, strict=True))).nodes
        assert nodes.pressure[nodes.demand > 0].min() >= 20


def test_a_design_is_exported_from_the_stored_front_without_a_search(folder):
    front = pandas.read_parquet(folder / "out/fronts")
    fifth = front.iloc[5]
    for choice in (["--max-cost", f"{front.cost[6] - 1:,.2f}"], ["--min-resilience", front.resilience[4] + 1e-7]):
        out, _ = run([*FRONT, *choice], folder)
        assert f"Cost: {fifth.cost:,.2f}" in out and f"Resilience: {fifth.resilience:.4f}" in out
        (model,) = (folder / "out/designs").glob("*.inp")
        assert resilience_of(model, 20) == pytest.approx(fifth.resilience, abs=1e-5)
    assert len(stored(folder / "out")) == 1
    assert f"{fifth.resilience:.4f}" in (folder / "out/report.html").read_text()
    assert (folder / "out/front.html").exists() and list((folder / "out/designs").glob("*.xlsx"))

    assert f"The cheapest costs {front.cost[0]:,.2f}" in run([*FRONT, "--max-cost", "5"], folder, status=1)[1]
    both = ["--max-cost", fifth.cost, "--min-resilience", "0.99"]
    assert f"for that cost. The best has {fifth.resilience:.6f}"[:-1] in run([*FRONT, *both], folder, status=1)[1]
    assert "at most 1" in run([*FRONT, "--min-resilience", "60"], folder, status=2)[1]


@pytest.mark.parametrize("width", [1280, 390])
def test_a_chosen_point_shows_its_own_figures_and_a_command_that_exports_it(folder, width):
    front = pandas.read_parquet(folder / "out/fronts")
    with opened(folder / "out/report.html", width) as page:
        expect(page.locator("#plot .choice")).to_have_count(len(front))
        expect(page.locator("#plot .knee")).to_be_visible()
        expect(page.locator("#plot .baseline")).to_contain_text("breaks a limit")
        assert page.locator("#map").bounding_box()["width"] > 300
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        knee = np.argmax(front.resilience / np.ptp(front.resilience) - front.cost / np.ptp(front.cost))
        expect(page.locator("#cost")).to_contain_text(f"{front.cost[knee]:,.2f}")
        map_at_knee = page.locator("#map").screenshot()

        page.locator("#plot .choice").last.click(force=True)
        page.locator("#cheaper").click()
        chosen = front.iloc[-2]
        expect(page.locator("#resilience")).to_contain_text(f"{chosen.resilience:.4f}")
        expect(page.locator("#quantities tfoot")).to_contain_text(f"{chosen.cost:,.2f}")
        assert page.locator("#map").screenshot() != map_at_knee
        page.select_option("#colour", "breaks")
        survived = page.locator("#single-breaks dd").first.text_content().split(", ")
        _, *command = shlex.split(page.locator("#command").text_content())
    if width > 1000:
        assert f"Cost: {chosen.cost:,.2f}" in run([*HPSOTS, *command], folder)[0]
        (model,) = (folder / "out/designs").glob("*.inp")
        lowest = {
            pipe: simulate(model, closed=pipe).nodes.pressure[:6].min() for pipe in simulate(model).links.loc[0].index
        }
        assert survived == [pipe for pipe, pressure in lowest.items() if pressure >= 20] and MARKUP in survived


def test_every_design_can_be_chosen_also_by_a_budget_and_back_leaves_no_contradiction(tmp_path):
    front = Study(EXAMPLE / "town.inp", EXAMPLE / "sizes.csv", min_pressure=20).front(20, evaluations=200_000)
    front.report(tmp_path / "front.html")
    costs = front.points.cost
    untried = next(own.place for own in front.analysis.choices[len(costs) // 2 :] if not own.breaks)
    design = front.choose(max_cost=costs[untried])
    with chromium().new_context() as context:
        page = context.new_page()
        page.goto((tmp_path / "front.html").as_uri())
        assert int(page.get_attribute("#slider", "max")) + 1 == len(costs) > 200
        page.fill("#budget", f"{costs[untried + 1] - 1:,.0f}")
        assert page.inner_text("#cost").startswith(f"{design.cost:,.2f}") and "only some" in page.inner_text("#breaks")
        assert page.evaluate("scene.tables.pipes.columns[0].values") == design.pipes.diameter_mm.tolist()
        assert page.locator("#quantities tbody td:first-child").count() == len(design.quantities)
        assert f"{design.cost:,.2f}" in page.inner_text("#quantities tfoot")
        page.fill("#budget", "0.1M")
        assert f"The cheapest design costs {costs[0]:,.2f}" in page.inner_text("#budget-fault")
        page.locator("#slider").fill("3")
        assert page.input_value("#budget") == ""
        page.goto("about:blank")
        page.go_back()
        assert page.input_value("#slider") == "3" and page.inner_text("#cost").startswith(f"{costs[3]:,.2f}")


def test_a_folder_of_format_4_keeps_opening(tmp_path):
    shutil.copytree(DATA / "format-4", tmp_path / "out")
    out, _ = run([*HPSOTS, "report", "out"], tmp_path)
    assert f"The front has {len(stored(tmp_path / 'out', 'fronts'))} designs" in out
    assert "Cost against resilience" in (tmp_path / "out/report.html").read_text()
    assert "known.csv" in (tmp_path / "out/searches.html").read_text()
