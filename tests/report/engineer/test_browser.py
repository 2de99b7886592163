"""The engineer's page, driven in Chromium."""

import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from hpsots import Study
from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import Subject
from hpsots.app.publication import publish
from hpsots.files.problem_file import EXAMPLE
from hpsots.hydraulics.diagnosis.verification import verify
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from jobs.networks import generated_model, problem_of
from tests.report.browser import chromium, opened
from tests.report.engineer.designs import design, sheet, star_in_stages
from tests.support import CASES, CLEAN, DISTRICTS, outside

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("engineer")]


@contextmanager
def report(folder, tmp_path, width=1280):
    with opened(shutil.copy(folder / "report.html", tmp_path / "alone.html"), width) as page:
        yield page


def column(page, table, heading):
    headings = page.locator(f"#{table} thead th").all_text_contents()
    return page.locator(f"#{table} tbody td:nth-child({headings.index(heading) + 1})").all_text_contents()


def numbers(texts):
    return [float("nan" if text == "–" else text.replace(",", "")) for text in texts]


def label(page, name):
    return page.locator(".id-label span").get_by_text(name, exact=True)


def apart(page):
    return label(page, "Hall").bounding_box()["x"] - label(page, "Market").bounding_box()["x"]


def test_the_first_screen_has_the_answer_in_order(riverside, tmp_path):
    with report(riverside, tmp_path) as page:
        boxes = [
            page.locator(part).bounding_box() for part in (".cost", "#changes", "#limits", ".warnings", "#assumptions")
        ]
        assert [box["y"] for box in boxes] == sorted(box["y"] for box in boxes)
        assert boxes[3]["y"] + boxes[3]["height"] < 800
        assert page.inner_text(".cost") == f"${sheet(riverside, 'Pipes')['Cost ($)'].sum():,.2f}"
        assert re.search(r"Minimum pressure \(psi\)\s+20.00\s.*junction \w+, fire at", page.inner_text("#limits"))
        assert not re.search(r"\d (mm|m|L/s)\b", page.inner_text("body"))
        assert [page.locator(f".symbol.{kind}").count() for kind in ("reservoir", "tank", "pump")] == [1, 1, 1]
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


def test_the_tables_show_the_workbooks_figures(riverside, tmp_path):
    sheets = {"pipes": "Pipes", "junctions": "Junctions", "hydrants": "Hydrants", "breaks": "Single breaks"}
    with report(riverside, tmp_path) as page:
        for table, name in (sheets | {"quantities": "Quantities", "why": "Why each size", "tanks": "Tanks"}).items():
            expected = sheet(riverside, name)
            for heading in page.locator(f"#{table} thead th.n").all_text_contents():
                assert numbers(column(page, table, heading)) == pytest.approx(
                    expected[heading].tolist(), abs=0.051, nan_ok=True
                )
        page.select_option("#case", label="growth")
        expected = sheet(riverside, "Pipes by case")["growth: Velocity (ft/s)"].tolist()
        assert numbers(column(page, "pipes", "Velocity (ft/s)")) == pytest.approx(expected, abs=0.0051)


def test_the_map_zooms_pans_colours_and_answers_a_click(riverside, tmp_path):
    with report(riverside, tmp_path) as page:
        before = apart(page)
        page.click(".leaflet-control-zoom-in")
        page.wait_for_timeout(600)
        assert apart(page) == pytest.approx(2 * before, abs=3)
        hall = label(page, "Hall").bounding_box()
        page.mouse.move(hall["x"] + 20, hall["y"] - 30)
        page.mouse.down()
        page.mouse.move(hall["x"] - 60, hall["y"] - 30, steps=5)
        page.wait_for_timeout(200)  # or it glides on
        page.mouse.up()
        assert label(page, "Hall").bounding_box()["x"] == pytest.approx(hall["x"] - 80, abs=20)
        page.click("#whole")
        assert apart(page) == pytest.approx(before, abs=2)

        pipe = label(page, "X4").bounding_box()
        page.mouse.click(pipe["x"] + pipe["width"] / 2, pipe["y"] - 4)
        expect(page.locator("#details h3")).to_have_text("Pipe X4")
        assert f"{sheet(riverside, 'Pipes')['Velocity (ft/s)']['X4']:.2f} ft/s" in page.inner_text("#details")
        expect(page.locator('#pipes tr[aria-selected="true"] button')).to_have_text("X4")

        pictures = set()
        for colour, case in (
            *((name, "Worst of all") for name in ("size", "action", "velocity", "gradient", "pressure")),
            ("pressure", "base"),
        ):
            page.select_option("#colour", colour)
            page.select_option("#case", label=case)
            page.wait_for_timeout(150)
            pictures.add(page.evaluate("document.querySelector('#map canvas').toDataURL()"))
        assert len(pictures) == 6
        assert "Lowest pressure (psi), case base" in page.inner_text("#legend")


def test_tables_sort_filter_and_lead_to_the_map(riverside, tmp_path):
    pipes = sheet(riverside, "Pipes")
    with report(riverside, tmp_path) as page:
        for is_descending in (False, True):
            page.locator("#pipes").get_by_role("button", name="Flow (gpm)").click()
            flows = numbers(column(page, "pipes", "Flow (gpm)"))
            assert flows == sorted(flows, reverse=is_descending) and len(flows) == len(pipes)
        page.fill("#pipes input", "new, velocity > 5")
        wanted = pipes[(pipes.Action == "new") & (pipes["Velocity (ft/s)"] > 5)]
        assert len(wanted) and set(column(page, "pipes", "Pipe")) == set(wanted.index)
        assert f"{wanted['Cost ($)'].sum():,.2f}" in page.inner_text("#pipes tfoot")
        page.locator("#pipes tbody tr").first.click()
        expect(page.locator("#details")).to_be_in_viewport()
        expect(page.locator("#details h3")).to_have_text(f"Pipe {column(page, 'pipes', 'Pipe')[0]}")


def test_it_works_at_400_pixels_by_keyboard_alone(riverside, tmp_path):
    def tab_to(selector):
        for _ in range(120):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"{selector} cannot be reached")

    with report(riverside, tmp_path, 400) as page:
        tab_to("#search input")
        page.keyboard.type("tower\n")
        expect(page.locator("#details h3")).to_have_text("Tank Tower")
        expect(page.locator(".symbol.tank")).to_be_in_viewport()
        tab_to("#map")
        before = page.locator(".symbol.tank").bounding_box()["x"]
        page.keyboard.press("ArrowLeft")
        page.wait_for_timeout(600)
        assert page.locator(".symbol.tank").bounding_box()["x"] > before + 40
        tab_to("#junctions th button")
        page.keyboard.press("Enter")
        names = column(page, "junctions", "Junction")
        assert names == sorted(names)
        tab_to("#junctions tbody button")
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")
        expect(page.locator("#details h3")).to_have_text(f"Junction {names[1]}")
        page.keyboard.press("Escape")
        expect(page.locator("#junctions tbody button").nth(1)).to_be_focused()
        assert page.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_it_prints_whole_with_its_headings_on_every_page(riverside, tmp_path, paper):
    with report(riverside, tmp_path) as page:
        page.pdf(path=tmp_path / "report.pdf", format=paper)
        page.emulate_media(media="print")
        for width in (964, 703):  # less their margins: Letter sideways for the wide tables, and A4 for the rest
            page.set_viewport_size({"width": width, "height": 1000})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            page.evaluate("document.querySelectorAll('.appendix, #projects').forEach(wide => wide.hidden = true)")
        assert page.locator("#printed-map path").count() > 4
    text = outside("pdftotext", "-layout", tmp_path / "report.pdf", "-").stdout
    sizes = outside("pdftohtml", "-xml", "-zoom", 3, "-i", "-stdout", tmp_path / "report.pdf").stdout
    in_tables = set(re.findall(r'font="(\d+)">(?:<b>)?(?:Velocity|1,200.0)\b', sizes))
    assert min(int(re.search(rf'id="{font}" size="(\d+)"', sizes)[1]) for font in in_tables) >= 3 * 8
    assert "Checked by" in text.split("\f")[0] and "Filter" not in text
    for name, row in sheet(riverside, "Pipes").iterrows():
        (sheet_of_paper,) = [
            part for part in text.split("\f") if re.search(rf"^ *{name} +{row.From} +{row.To} ", part, re.M)
        ]
        assert "Velocity" in sheet_of_paper


def test_users_text_stays_text(tmp_path):
    junction, pipe, case = "<img/src=x/onerror=alert(1)>", "</script><b>&", "<i>__proto__"
    model = tmp_path / "model.inp"
    model.write_text(CLEAN.replace(" F ", f" {junction} ").replace(" p1 ", f" {pipe} "))
    for pressure in (20, 21):
        cases = {case: {"demand_multiplier": 0.5}, "constructor": {"demand_multiplier": 0.1}}
        design(tmp_path, model, CASES / "sizes.csv", name="<u>$a$ #?", min_pressure=pressure, cases=cases)
    with opened(tmp_path / "report.html", 1280) as page:
        for name, kind in ((junction, "Junction"), (pipe, "Pipe")):
            page.fill("#search input", name)
            page.keyboard.press("Enter")
            expect(page.locator("#details h3")).to_have_text(f"{kind} {name}")
        for name in (case, "constructor"):
            page.select_option("#case", label=name)
            assert set(column(page, "pipes", "Scenario")) == {name}
        assert page.locator("b, u, img[onerror], i").count() == 0
        assert page.locator("#variants .differs").all_inner_texts() == ["min_pressure\t20\t21"]
        assert not re.search("[0-9a-f]{8}", page.inner_text("body"))
        targets = page.evaluate(
            "[...document.querySelectorAll('.files a, #variants th a')].map(a => decodeURIComponent(a.pathname))"
        )
        assert len(targets) == 17 and all(map(os.path.isfile, targets))


def test_12000_pipes_fit_a_small_page_and_what_was_not_reached_is_said(tmp_path):
    cases = {f"case {at}": {"demand_multiplier": 1 - at / 100} for at in range(8)}
    problem = problem_of(generated_model(12_000, 600, sources=8), cases=cases)
    subject = Subject.designed(problem, np.full(12_000, len(problem.catalog) - 1))
    analysis = make_analysis(
        Schedules(subject, verify(problem, subject.sizes)),
        key="large",
        faults=[],
        warnings=[],
        seconds_allowed=lambda: 0,
    )
    publish(Store(Folder(tmp_path)), analysis, {})
    assert (tmp_path / "report.html").stat().st_size < 15e6
    with opened(tmp_path / "report.html", 1280) as page:
        assert "What 12,000 of 12,000 cheaper options would break" in page.inner_text(".warnings")
        assert set(column(page, "why", "It would break")) == {"not reached"}
        assert set(column(page, "relaxing", "Estimated saving")) == {"–"}
        assert "4 of 9 cases singly" in page.inner_text("#assumptions")
        assert page.locator(".id-label").count() == 0
        page.fill("#search input", "P11000")
        page.keyboard.press("Enter")
        expect(page.locator('#pipes tr[aria-selected="true"] button')).to_have_text("P11000")
        assert page.locator(".id-label").count() > 3
        assert page.locator("*").count() < 15_000  # the network is on a canvas, and tables show a page each


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    stages = {"'b'&": {"max_cost": 300_000}, "2040": {"max_cost": 300_000}}
    limits = {"min_pressure": "40psi", "fire_flow": "1500gpm", "upgrade": "replace", "stages": stages}
    Study(EXAMPLE / "riverside.inp", EXAMPLE / "riverside-new.csv", **limits).design(20, evaluations=60, output=folder)
    return folder


def test_a_plan_shows_its_curve_its_stages_and_what_still_fails(plan, tmp_path):
    red = "#d1001f"
    with report(plan, tmp_path) as page:
        expect(page.locator("#curve img")).to_be_visible()
        assert page.locator(".stage h2").all_text_contents() == ["Stage 'b'&", "Stage 2040"]
        dots = [page.locator(f".stage-map > svg > path[stroke='{red}']").nth(at).get_attribute("d") for at in (0, 1)]
        assert [own.count("M") for own in dots] == numbers(column(page, "stages", "Deficiencies left"))
        results = column(page, "hydrants", "Result")
        assert (
            results == sorted(results)
            and results[0] == "fails"
            and "–" not in column(page, "hydrants", "Flow available (gpm)")
        )
        assert f"{results.count('fails')} of {len(results)} hydrants cannot give 1,500 gpm" in page.inner_text(
            "#counts"
        )
        for colouring in ("hydrants", "margin", "pressure", "project"):
            page.select_option("#colour", colouring)
            assert page.evaluate(f"[...networkMap.colouring.colours.values()].includes('{red}')")
        page.fill("#junctions input", "cannot supply")
        assert set(column(page, "junctions", "Lowest pressure (psi)")) == {"cannot supply"}


def test_the_map_marks_only_the_deficiencies_that_are_left(tmp_path):
    star_in_stages(tmp_path)
    with report(tmp_path, tmp_path) as page:
        assert column(page, "deficiencies", "At the end") == ["left", "mended", "mended", "prevented"]
        page.select_option("#colour", "action")
        assert page.evaluate("[...networkMap.colouring.colours.values()]").count("#d1001f") == 1


def test_the_appendices_can_be_left_out_of_a_print(plan, tmp_path):
    with report(plan, tmp_path) as page:
        page.uncheck("#print-appendices")
        page.pdf(path=tmp_path / "report.pdf")
    text = outside("pdftotext", tmp_path / "report.pdf", "-").stdout
    assert all(
        words in text for words in ("Projects", "Stage 2040", "The hydrants with the least flow", "are left out")
    )
    assert "Governing" not in text


def district(folder, **keys):
    keys |= {"outlets": DISTRICTS / "outlets.csv", "min_pressure": 5}
    design(folder, DISTRICTS / "farm.inp", DISTRICTS / "pvc.csv", evaluations=100, **keys)


def test_a_rotation_has_a_timetable_and_a_map_of_each_shifts_outlets(tmp_path):
    district(tmp_path, shifts=3)
    with report(tmp_path, tmp_path) as page:
        assert sum(numbers(column(page, "shifts", "Flow (L/s)"))) == 85
        built = page.evaluate("plane.colours.built")
        dots = page.locator(f".shift-maps .stage-map > svg > path[stroke='{built}']").all()
        assert [own.get_attribute("d").count("M") for own in dots] == numbers(column(page, "shifts", "Outlets"))


def test_on_demand_the_map_opens_on_the_outlets_reliability(tmp_path):
    district(tmp_path, on_demand={"quality": 0.7, "min_open": 1}, draws=1000)
    with report(tmp_path, tmp_path) as page:
        assert page.input_value("#colour") == "reliability" and "1,000 random draws" in page.inner_text("#reliability")
        shares = numbers(column(page, "outlets", "Reliability (%)"))
        assert shares == pytest.approx(sheet(tmp_path, "Outlets")["Reliability (%)"].tolist(), abs=0.06)
        for colouring in ("reliability", "deficit"):
            page.select_option("#colour", colouring)
            assert len(set(page.evaluate("[...networkMap.colouring.colours.values()]"))) > 1


def test_a_filter_takes_units_and_one_that_is_not_understood_hides_nothing(riverside, tmp_path):
    pipes, hydrants = sheet(riverside, "Pipes"), sheet(riverside, "Hydrants")
    with report(riverside, tmp_path) as page:
        for table, text, wanted in (
            ("hydrants", "available < 1,300 gpm", hydrants["Flow available (gpm)"] < 1300),
            ("pipes", "velocity > 8 ft/s", pipes["Velocity (ft/s)"] > 8),
            (
                "pipes",
                "velocity ≥ 7,5 and action != keep",
                (pipes["Velocity (ft/s)"] >= 7.5) & (pipes.Action != "keep"),
            ),
            ("pipes", 'new size = 8"', pipes["New size (in)"] == 8),
        ):
            page.fill(f"#{table} input", text)
            assert set(page.locator(f"#{table} tbody button").all_text_contents()) == set(wanted[wanted].index) != set()
        for text, said in (
            ("size = 8", "could be old size or new size"),
            ("velocity > 2 m/s", "Velocity is in ft/s"),
            ("velocity over 8", "To compare figures"),
            ("speed > 2", 'no column "speed"'),
            ("velocity >", "is none"),
            ("action = kept", "values such as"),
        ):
            page.fill("#pipes input", text)
            assert said in page.inner_text("#pipes .fault") and len(column(page, "pipes", "Pipe")) == len(pipes)


def test_the_details_never_cover_what_was_clicked(riverside, tmp_path):
    with report(riverside, tmp_path) as page:
        for name in ("Farm", "E6", "Hall", "S1"):
            page.click("#whole")
            frame = page.locator("#map").bounding_box()
            where = "name => networkMap.pixelOf(scene.ids.indexOf(name))"
            x, y = page.evaluate(where, name)
            page.mouse.click(frame["x"] + x, frame["y"] + y)
            expect(page.locator("#details h3")).to_contain_text(name)
            assert 0 < page.evaluate(where, name)[0] < page.locator("#details").bounding_box()["x"] - frame["x"] - 10
            page.click("#details >> text=Close")


def test_any_two_variants_compare_and_their_pages_lead_back_to_controls_that_agree(tmp_path):
    keys = {"inp": CASES / "clean.inp", "catalog": CASES / "sizes.csv", "cases": {"night": {"demand_multiplier": 0.3}}}
    designs = [Study(**keys, min_pressure=own).design(output=tmp_path, variant=f"{own} m") for own in (10, 20, 25)]
    with chromium().new_context() as context:
        page = context.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        for a, b in ((0, 2), (2, 1)):
            for side, at in zip("AB", (a, b), strict=True):
                page.get_by_label(f"Variant {side}", exact=True).select_option(str(at))
            more = designs[b].pipes.cost - designs[a].pipes.cost
            found = dict(
                zip(column(page, "compared", "Item"), numbers(column(page, "compared", "Difference")), strict=True)
            )
            assert found == pytest.approx({f"pipe {name}": own for name, own in more.items() if own})
            assert f"B costs {abs(more.sum()):,.2f}" in page.inner_text("#compared")
            drawn = page.locator("#compared-map > svg > path:is([stroke='#0072b2'], [stroke='#d55e00'])").all()
            assert sum(own.get_attribute("d").count("M") for own in drawn) == len(found)

        page.select_option("#case", label="night")
        page.fill("#pipes input", "velocity > 0.3")
        page.click("#variants >> text=1. 10 m")
        assert page.title() == "1. 10 m: design report"
        page.go_back()
        assert (page.inner_text("#case option:checked"), page.input_value("#pipes input")) == (
            "night",
            "velocity > 0.3",
        )
        assert re.search(r'match "velocity > 0.3".*case night', page.inner_text("#pipes .tools .quiet"))
        assert "min_pressure: 25 → 20" in page.inner_text("#compared")
        page.go_forward()
        page.click("text=All variants")
        expect(page.locator("#variants")).to_be_in_viewport()


def test_the_researchers_page_beside_a_report_has_its_units(riverside):
    with opened(riverside / "searches.html", 1280) as page:
        text = page.text_content("body")
        assert "Pressure (psi)" in text and "Diameter (in)" in text and not re.search(r"\d (mm|m)\b|\((m|mm)\)", text)
    assert "Diameter (mm)" in (riverside / "tables/riverside-sizes.csv").read_text()
