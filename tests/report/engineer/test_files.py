"""The workbook and the GIS layer in other programs, units, variants, and files that a user has edited."""

import json
import os
import re
import shutil

import openpyxl
import pandas
import pytest

from hpsots.app.sweep import conclude
from hpsots.files.problem_file import EXAMPLE
from hpsots.store.folder import Folder
from tests.report.engineer.designs import design, sheet
from tests.support import CASES, CLEAN, DATA, HPSOTS, outside, run, store_here, stored

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("engineer")]
HAMLET = CASES / "clean.inp", CASES / "sizes.csv"


def through_libreoffice(workbook, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    outside(
        "soffice", profile, "--headless", "--convert-to", "xlsx:Calc MS Excel 2007 XML", "--outdir", folder, workbook
    )
    return openpyxl.load_workbook(folder / workbook.name)


def test_gdal_reads_the_layer_with_its_system_and_bends(riverside):
    path = riverside / "designs/riverside.geojson"
    pipes = sheet(riverside, "Pipes")
    summary = outside("ogrinfo", "-ro", "-al", "-so", path)
    assert summary.stderr == "" and 'ID["EPSG",2263]' in summary.stdout
    assert f"Feature Count: {len(pipes) + 1 + 22}" in summary.stdout
    assert "velocity_ft_per_s: Real" in summary.stdout and "id: String" in summary.stdout
    features = {found["properties"]["id"]: found for found in json.loads(path.read_text())["features"]}
    assert [features[name]["properties"]["flow_gpm"] for name in pipes.index] == pipes["Flow (gpm)"].tolist()
    vertices = re.findall(r"^ *N5 +([\d.-]+) +([\d.-]+)\s*$", (EXAMPLE / "riverside.inp").read_text(), re.M)
    route = [features["Clinic"]["geometry"]["coordinates"], *([float(x), float(y)] for x, y in vertices)]
    assert vertices and features["N5"]["geometry"]["coordinates"] == [
        *route,
        features["Farm"]["geometry"]["coordinates"],
    ]


def test_libreoffice_reads_numbers_totals_and_headings(riverside, tmp_path):
    book = through_libreoffice(riverside / "designs/riverside.xlsx", tmp_path)
    assert book.sheetnames[:5] == ["Summary", "Quantities", "Pipes", "Junctions", "Hydrants"]
    for name in ("Quantities", "Pipes"):
        headings, *rows, _, total = book[name].values
        costs = [row[headings.index("Cost ($)")] for row in (*rows, total)]
        assert total[0] == "Total" and sum(costs[:-1]) == pytest.approx(costs[-1]) == book["Summary"]["B2"].value


def test_users_text_stays_text_in_both(tmp_path):
    names = "=1+1", "007", "@SUM(A1)", "1e3"
    model = CLEAN
    for old, new in zip(("p1", "p2", "F", "E"), names, strict=True):
        model = model.replace(f" {old} ", f" {new} ")
    (tmp_path / "=cmd.inp").write_text(model)
    (tmp_path / "list.csv").write_text(
        'Item,diameter_mm,cost_per_m\n"=HYPERLINK(""x"")",200,9\nhttp://x.example,300,12\n'
    )
    design(tmp_path / "out", tmp_path / "=cmd.inp", tmp_path / "list.csv", min_pressure=30)
    book = through_libreoffice(tmp_path / "out/designs/=cmd.xlsx", tmp_path)
    cells = [cell for page in book for row in page for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {*names, "=cmd", '=HYPERLINK("x")'} <= {cell.value for cell in cells}
    listing = outside("ogrinfo", "-ro", "-al", tmp_path / "out/designs/=cmd.geojson").stdout
    assert all(f"id (String) = {name}\n" in listing for name in names)


def test_quantities_are_by_the_price_lists_own_items(tmp_path):
    (tmp_path / "pe.csv").write_text(
        "Code,Description,Material,OD (mm),SDR,PN,Price (EUR/m)\n"
        "A-110,Blue pipe,PE100,110,17,10,20\nA-250,Blue main,PE100,250,17,10,70\nB-250,Blue main,PE100,250,11,16,95\n"
    )
    design(tmp_path, CASES / "clean.inp", tmp_path / "pe.csv", min_pressure=20)
    rows = sheet(tmp_path, "Quantities").set_index("Item")
    assert rows.loc["A-250 Blue main"].iloc[:4].tolist() == [250, pytest.approx(220.5882), "SDR 17, PN 10", "PE100"]
    assert set(sheet(tmp_path, "Pipes").Item) == set(rows.index) == {"A-110 Blue pipe", "A-250 Blue main"}


def test_units_can_be_overridden_without_a_new_search_or_other_csv(riverside, tmp_path):
    folder = shutil.copytree(riverside, tmp_path / "out")
    _, out = design(folder, file=EXAMPLE / "riverside.yaml", units="si")
    assert [row["finished_at"] for row in stored(folder)] == [row["finished_at"] for row in stored(riverside)]
    assert "Minimum pressure, 28.14 m: " in out and "Variants" not in out
    assert not re.search(r"\b\d+ (psi|ft|in|gpm)\b", out)
    ours, theirs = sheet(folder, "Pipes"), sheet(riverside, "Pipes")
    assert ours["New size (mm)"].tolist() == pytest.approx(25.4 * theirs["New size (in)"])
    assert ours["Flow (L/s)"].tolist() == pytest.approx(theirs["Flow (gpm)"] / 15.85, rel=1e-4)
    for name in ("riverside.csv", "riverside-quantities.csv", "riverside.inp"):
        assert (folder / "designs" / name).read_bytes() == (riverside / "designs" / name).read_bytes()


def test_variants_stand_side_by_side_each_with_its_files(tmp_path):
    prices = shutil.copy(HAMLET[1], tmp_path)
    out = tmp_path / "out"
    _, first = design(out, HAMLET[0], prices, min_pressure=20)
    model = (out / "designs/clean.inp").read_bytes()
    assert "replaced" not in first + design(out, HAMLET[0], prices, min_pressure=20)[1]
    _, second = design(out, HAMLET[0], prices, min_pressure=25)
    assert f"are replaced. They remain in {out}/variants/1-clean/." in second
    assert (out / "variants/1-clean/clean.inp").read_bytes() == model != (out / "designs/clean.inp").read_bytes()
    assert sorted(path.suffix for path in (out / "variants/2-clean-min_pressure-25").iterdir()) == [
        ".csv", ".csv", ".geojson", ".html", ".inp", ".xlsx"
    ]  # fmt: skip
    with open(prices, "a") as file:
        file.write("900,999\n")
    status, last = design(out, HAMLET[0], prices, min_pressure=25, max_velocity=0.01)
    assert status == 1 and "are removed" in last and not list((out / "designs").iterdir())
    assert "1. clean: min_pressure 20, catalog sizes.csv, version 1: " in last
    assert "3. clean: catalog sizes.csv, version 2, max_velocity 0.01, min_pressure 25: no feasible design" in last
    assert "No feasible design was found" in (out / "report.html").read_text()


def test_an_edited_file_is_never_replaced_or_removed(tmp_path):
    design(tmp_path, *HAMLET, min_pressure=20)
    edited = [tmp_path / "designs/clean.inp", tmp_path / "designs/clean.xlsx", tmp_path / "variants/1-clean/clean.csv"]
    for path in edited:
        path.write_text("mine")
    _, out = design(tmp_path, *HAMLET, min_pressure=25)
    assert f"clean.inp has been edited, and stays as it is. The new one is {tmp_path}/designs/clean.new.inp." in out
    newest = (tmp_path / "variants/2-clean-min_pressure-25/clean.inp").read_bytes()
    assert (tmp_path / "designs/clean.new.inp").read_bytes() == newest
    edited.append(tmp_path / "designs/clean.new.inp")
    edited[-1].write_text("mine")
    design(tmp_path, *HAMLET, min_pressure=20)
    assert (tmp_path / "designs/clean.new2.inp").exists()
    design(tmp_path, *HAMLET, min_pressure=33)
    assert sorted((tmp_path / "designs").iterdir()) == sorted(path for path in edited if path.parent.name == "designs")
    assert [path.read_text() for path in edited] == ["mine"] * 4


def test_a_folder_without_hashes_is_judged_by_its_files_times(tmp_path):
    design(tmp_path, *HAMLET, min_pressure=20)
    (tmp_path / ".design-files.json").unlink()
    untouched = (tmp_path / "designs/clean.inp").read_bytes()
    (tmp_path / "designs/clean.csv").write_text("mine")
    os.utime(tmp_path / "designs/clean.csv", (2**32, 2**32))
    design(tmp_path, *HAMLET, min_pressure=25)
    assert (tmp_path / "designs/clean.csv").read_text() == "mine"
    assert (
        (tmp_path / "variants/clean.old.inp").read_bytes() == untouched != (tmp_path / "designs/clean.inp").read_bytes()
    )


def test_a_sweep_leaves_no_workbook_of_another_design(tmp_path):
    design(tmp_path, *HAMLET, min_pressure=20)
    custom = "network=custom", f"network.inp={HAMLET[0]}", f"network.catalog={HAMLET[1]}", "network.min_pressure=25"
    conclude(store_here(tmp_path, *custom, "algorithm=flow_search"), Folder(tmp_path))
    assert sorted(path.suffix for path in (tmp_path / "designs").iterdir()) == [".csv", ".csv", ".inp"]
    run([*HPSOTS, "report", "."], tmp_path)
    assert "Cheapest designs found" in (tmp_path / "report.html").read_text()


def test_the_page_is_rebuilt_from_the_folder_alone(riverside, tmp_path):
    folder = shutil.copytree(riverside, tmp_path / "out")
    (folder / "report.html").unlink()
    run([*HPSOTS, "report", "out"], tmp_path)
    assert (folder / "report.html").read_bytes() == (riverside / "report.html").read_bytes()
    (analysis,) = (folder / "reviews").iterdir()
    analysis.write_text(analysis.read_text()[:500])
    assert f"{analysis.name} is damaged" in run([*HPSOTS, "report", "out"], tmp_path, status=2)[1]


def test_a_stored_analysis_keeps_opening(tmp_path):
    """Never regenerate tests/data/format-3-review: it stands for results that users keep."""
    shutil.copytree(DATA / "format-3-review", tmp_path / "out")
    out, _ = run([*HPSOTS, "report", "out"], tmp_path)
    assert "This result is not confirmed" in out and "The earlier verdict was: Every limit holds" in out
    assert "Hydrants" in (tmp_path / "out/report.html").read_text()


def test_check_gives_the_same_figures_and_leaves_the_design_alone(riverside, tmp_path):
    folder = shutil.copytree(riverside, tmp_path / "out")
    check = [*HPSOTS, "check", "--problem", EXAMPLE / "riverside.yaml", "--time-limit", "3000"]
    out, _ = run([*check, "out/designs/riverside.inp"], tmp_path)
    assert "--output" in out and [path.name for path in tmp_path.iterdir()] == ["out"]
    run([*check, "out/designs/riverside.inp", "--output", "alone"], tmp_path)
    for name in ("Pipes", "Junctions", "Hydrants", "Quantities", "Why each size", "Single breaks"):
        designed = sheet(riverside, name).drop(columns=["Project"] * (name == "Pipes"))  # a check ranks no projects
        pandas.testing.assert_frame_equal(sheet(tmp_path / "alone", name), designed, atol=1e-3)
    out, _ = run([*check, "--output", "out"], tmp_path, status=1)
    assert "2. riverside: checked: breaks limits" in out
    assert "limits broken." in (folder / "report.html").read_text()
    assert (folder / "designs/riverside.xlsx").read_bytes() == (riverside / "designs/riverside.xlsx").read_bytes()
