"""The workbench, driven in Chromium as a user would."""

import re
import shutil
from contextlib import contextmanager

import pytest
import yaml
from playwright.sync_api import expect

from hpsots import Study
from hpsots.files.problem_file import EXAMPLE
from hpsots.model.settings.schema import ProblemFile
from hpsots.web.server import serving
from jobs.networks import generated_model
from tests.report.browser import chromium
from tests.support import CASES, CLEAN

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workbench")]
PATIENCE_MS = 120_000


@contextmanager
def workbench(folder, width=1366):
    """By the block's end, the page must have had no error, and asked no other server."""
    problems, requests = [], []
    with serving(folder) as address, chromium().new_context(viewport={"width": width, "height": 800}) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requests.append(request.url))
        context.on("weberror", lambda error: problems.append(error.error))
        context.on("console", lambda message: problems.append(message.text))
        context.on("dialog", lambda dialog: problems.append(dialog.message))
        page = context.new_page()
        page.goto(address)
        settle(page)
        yield page
    assert problems == []
    assert [url for url in requests if not url.startswith((address, "data:"))] == []


def settle(page):
    page.wait_for_function("() => state && !waiting && !isFetching && !isRunning()")


def sample(folder, name="riverside.yaml"):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.yaml"))
    shutil.copy(EXAMPLE / name, folder / "problem.yaml")
    return folder


def saved(page, folder):
    settle(page)
    return yaml.load((folder / "problem.yaml").read_text(), yaml.BaseLoader)


def type_in(page, name, text, within="#steps"):
    page.fill(f'{within} [name="{name}"]', text)
    page.keyboard.press("Tab")
    settle(page)


def find(page, name):
    page.fill("#search input", name)
    page.keyboard.press("Enter")


def pixel(page, name):
    box = page.locator("#map").bounding_box()
    x, y = page.evaluate("name => networkMap.pixelOf(scene.ids.indexOf(name))", name)
    return box["x"] + x, box["y"] + y


def selection(page):
    return sorted(page.evaluate("selected.map(place => scene.ids[place])"))


def cost(page):
    return float(re.sub(r"[^\d.]", "", page.inner_text("#figures .cost")))


def test_from_ones_own_files_to_a_report_an_overrule_and_what_it_cost(tmp_path):
    folder = tmp_path / "work"
    with workbench(folder) as page:
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Open your model and price list").click()
        chooser.value.set_files([EXAMPLE / "riverside.inp", EXAMPLE / "riverside-new.csv"])
        expect(page.locator("#figures")).to_contain_text("Lowest pressure: 50.35 psi", timeout=PATIENCE_MS)
        assert "28 pipes" in page.inner_text("#as-read") and "114.00" in page.inner_text(".price-list")

        page.click("text=Next: the limits")
        type_in(page, "min_pressure", "40")
        type_in(page, "fire_flow", "lots")
        expect(page.get_by_label("Fire flow", exact=True)).to_have_accessible_description(
            re.compile("Give a number with a unit")
        )
        type_in(page, "fire_flow", "1000")
        assert "12 of 20 hydrants" in page.inner_text("#counts")
        page.click("text=Next: what may be built")
        page.get_by_label("In the ground").check()
        page.click("text=Next: run")
        assert saved(page, folder) == {
            "inp": "riverside.inp",
            "catalog": "riverside-new.csv",
            "min_pressure": "40 psi",
            "fire_flow": "1000 gpm",
            "upgrade": ["replace", "duplicate"],
        }

        page.fill("#time-limit", "3000")
        page.get_by_role("button", name="Find the cheapest design").click()
        expect(page.locator("#news")).to_contain_text("Best so far: $", timeout=PATIENCE_MS)
        page.get_by_role("button", name="Stop and keep the best").click()
        settle(page)
        first = cost(page)
        assert "as EPANET confirms" in page.inner_text("#figures")

        find(page, "M2")
        page.select_option("#size", "duplicate 12 in")
        page.check("#lock")
        settle(page)
        assert cost(page) == first + 1200 * 114 and "$136,800.00 more than variant 1" in page.inner_text("#figures")
        page.click("#undo")
        assert "lock" not in saved(page, folder)
        expect(page.locator("#saved")).to_have_text("Undone: “Locked pipes”")
        expect(page.locator("#again")).to_be_in_viewport(ratio=1)
        page.click("#redo")
        assert saved(page, folder)["lock"] == {"M2": "duplicate 12 in"}
        page.fill("#time-limit", "4")
        page.click("#again")
        expect(page.locator("#showing option:checked")).to_have_text("2. From 1, with M2 locked", timeout=PATIENCE_MS)
        settle(page)
        second = cost(page)

        page.click("text=5 Variants")
        page.get_by_label("The name of variant 1.").fill("<b>First")
        page.keyboard.press("Tab")
        settle(page)
        assert f"B costs ${second - first:,.2f}" in page.inner_text("#comparison")
        assert "2. From 1, with M2 locked against 1. <b>First" in page.inner_text("#legend")
        expect(page.locator("#comparison tbody tr", has_text="pipe M2")).to_contain_text("duplicate 12 in")
        names = []
        for link in page.locator("article").first.locator("a[download]").all():
            with page.expect_download() as download:
                link.click()
            download.value.save_as(tmp_path / download.value.suggested_filename)
            names.append(download.value.suggested_filename)
        assert names == [
            *(f"riverside-variant-2.{end}" for end in ("inp", "csv")),
            "riverside-quantities-variant-2.csv",
            *(f"riverside-variant-2.{end}" for end in ("xlsx", "geojson")),
            "report-variant-2.html",
        ]
        with page.context.expect_page() as opened:
            page.locator("#figures").get_by_role("link", name="Open the report").click()
        expect(opened.value.locator("#pipes tbody tr").first).to_be_visible()
        opened.value.click("text=All variants")
        expect(opened.value.locator("#compared")).to_contain_text(f"B costs ${second - first:,.2f}")
    check = Study(tmp_path / "riverside-variant-2.inp", file=folder / "problem.yaml").check()
    assert check.feasible and check.cost == pytest.approx(second)


def test_a_changed_size_shows_the_limits_that_it_breaks(tmp_path):
    with workbench(sample(tmp_path)) as page:
        before = page.inner_text("#counts")
        page.mouse.click(*pixel(page, "M4"))
        page.select_option("#size", "replace 12 in")
        settle(page)
        assert page.inner_text("#counts") != before and "M4: keep → replace 12 in, not locked" in page.inner_text(
            "#edits"
        )
        page.get_by_role("tab", name="Broken limits").click()
        name = re.match(r"Junction (\w+)", page.inner_text("#broken tbody tr"))[1]
        assert page.evaluate("name => networkMap.colouring.colours.get(scene.ids.indexOf(name))", name) == "#d1001f"


def test_click_box_lasso_and_attribute_select_and_the_selection_is_given_settings(tmp_path):
    with workbench(sample(tmp_path)) as page:
        page.mouse.click(*pixel(page, "N2"))
        page.keyboard.down("Shift")
        page.mouse.click(*pixel(page, "N3"))
        page.keyboard.up("Shift")
        page.click("text=Give them one size")
        assert saved(page, tmp_path)["groups"]["group 1"] == ["N2", "N3"]

        def drag(*points):
            page.mouse.move(*points[0])
            page.mouse.down()
            for point in points[1:]:
                page.mouse.move(*point, steps=3)
            page.mouse.up()

        (left, top), (right, bottom) = pixel(page, "Orchard"), pixel(page, "Market")
        page.get_by_label("Box", exact=True).check()
        drag((left - 9, top - 9), (right + 9, bottom + 9))
        assert selection(page) == ["Chapel", "M2", "Market", "Mill", "N1", "N2", "Orchard", "X2"]
        page.get_by_label("Lasso", exact=True).check()
        page.select_option("#enclosed", "junction")
        drag((left - 9, top - 9), (right + 30, top - 9), (left - 9, bottom + 30))
        assert selection(page) == ["Chapel", "Mill", "Orchard"]
        page.click("#selection >> text=Own limits")
        page.locator("#selection").get_by_label("Minimum pressure").fill("45")
        page.keyboard.press("Tab")
        assert saved(page, tmp_path)["junctions"] == {name: {"min_pressure": "45 psi"} for name in selection(page)}

        page.click("#by-attribute")
        page.keyboard.type("tag = CI, size < 6 in\n")
        small = selection(page)
        assert small and small == sorted(page.locator("#pipes tbody button").all_text_contents())
        page.click("text=2 Limits")
        page.click("text=Cases: growth")
        page.get_by_label("A name to add to Cases").fill("bursts")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Add the selection to Closed in turn").click()
        assert sorted(saved(page, tmp_path)["cases"]["bursts"]["each_closed"]) == small

        find(page, "Farm")
        page.uncheck("#hydrant")
        hydrants = saved(page, tmp_path)["hydrants"]
        assert len(hydrants) == 19 and "Farm" not in hydrants
        find(page, "M1")
        page.select_option("#role", "upgradable")
        settle(page)
        assert "duplicate 8 in" in page.locator("#size option").all_text_contents()
    assert (tmp_path / "problem.yaml").read_text().startswith("# hpsots design --problem")


def test_every_key_has_a_place_and_a_bare_number_is_not_taken_for_the_models_unit(tmp_path):
    file = sample(tmp_path) / "problem.yaml"
    file.write_text(file.read_text() + "max_pressure: 90\nstages:\n  '2040': {max_cost: 1M}\n  '2030': {}\n")
    with workbench(tmp_path) as page:
        assert sorted(page.evaluate("Object.values(LAYOUT).flat(2).filter(topField)")) == sorted(
            ProblemFile.model_fields
        )
        for _ in range(5):
            page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
            page.wait_for_timeout(50)
        assert [page.input_value(f'[name="{name}"]') for name in ("min_pressure", "max_pressure")] == ["40", "90 m"]
        assert page.input_value('[name="upgrades.cast iron.reline.cost"]') == "34"
        assert page.locator('[name^="stages."][name$="max_cost"]').evaluate_all("all => all.map(own => own.value)") == [
            "1M",
            "",
        ]
        unnamed = "all => all.filter(own => !own.labels.length && !own.ariaLabel).map(own => own.outerHTML)"
        assert page.locator("input, select, textarea").evaluate_all(unnamed) == []


def test_it_works_by_keyboard_alone_on_a_narrow_screen(tmp_path):
    def tab_to(selector, key="Tab"):
        for _ in range(150):
            page.keyboard.press(key)
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"{selector} cannot be reached")

    with workbench(tmp_path, width=420) as page:
        tab_to("#samples button:last-child")
        page.keyboard.press("Enter")
        settle(page)
        tab_to("#step-tabs button", "Shift+Tab")
        page.keyboard.press("ArrowRight")
        tab_to("[name=min_pressure]")
        page.keyboard.type("18\t")
        tab_to("#search input")
        page.keyboard.type("P12\n")
        settle(page)
        tab_to("#size")
        page.keyboard.press("End")
        tab_to("#lock")
        page.keyboard.press("Space")
        assert saved(page, tmp_path / "samples")["lock"] == {"P12": page.locator("#size option").last.text_content()}
        page.keyboard.press("Control+z")
        values = saved(page, tmp_path / "samples")
        assert "lock" not in values and values["min_pressure"] == "18 m"
        expect(page.locator("#lock")).to_be_focused()
        assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_where_no_design_can_hold_a_plan_is_offered_and_users_text_stays_text(tmp_path):
    junction, pipe, case = "<img/src=x/onerror=alert(1)>", "</script>,<b>&", "__proto__"
    (tmp_path / "<u>.inp").write_text(CLEAN.replace(" F ", f" {junction} ").replace(" p1 ", f" {pipe} "))
    shutil.copy(CASES / "sizes.csv", tmp_path)
    keys = {"inp": "<u>.inp", "catalog": "sizes.csv", "min_pressure": 20, "cases": {case: {}, "pairs": {}}}
    (tmp_path / "problem.yaml").write_text(yaml.safe_dump(keys | {"junctions": {junction: {"min_pressure": 500}}}))
    with workbench(tmp_path) as page:
        find(page, pipe)
        page.select_option("#size", "200 mm")
        page.check("#lock")
        assert saved(page, tmp_path)["lock"] == {pipe: "200 mm"}
        page.select_option("#case", label=case)
        page.click("text=4 Run")
        page.click("#design")
        expect(page.locator("#progress")).to_contain_text("No feasible design exists", timeout=PATIENCE_MS)
        page.click("#plan")
        expect(page.locator("#figures")).to_contain_text("1 junction", timeout=PATIENCE_MS)
        expect(page.locator("#showing option")).to_have_count(3, timeout=PATIENCE_MS)
        assert saved(page, tmp_path)["best_effort"] == "true" and junction in page.inner_text("#figures")
        assert page.locator("b, u, img").count() == 0


def test_10000_pipes_stay_off_the_page_and_can_all_be_selected(tmp_path):
    (tmp_path / "grid.inp").write_text(generated_model(10_000, 500, sources=8))
    shutil.copy(CASES / "sizes.csv", tmp_path)
    (tmp_path / "problem.yaml").write_text("inp: grid.inp\ncatalog: sizes.csv\nmin_pressure: 20\n")
    with workbench(tmp_path) as page:
        page.click("text=Select these rows")
        page.select_option("#size", "200 mm")
        page.check("#lock")
        assert len(saved(page, tmp_path)["lock"]) == 10_000 and "10,000 pipes" in page.inner_text("#selection")
        assert page.locator("*").count() < 8000
