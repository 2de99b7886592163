import re
import shutil

import pandas
import pytest

from tests.support import HPSOTS, JOBS, VERDICTS, run, with_sections

pytestmark = pytest.mark.slow
LIMIT = ["--min-pressure", "15"]


@pytest.fixture
def folder(tmp_path):
    """With a town of listed sizes that holds when new, at C = 140, and fails as it is, at C = 80."""
    shutil.copy(JOBS / "new.csv", tmp_path)
    model = (JOBS / "town.inp").read_text()
    (tmp_path / "old.inp").write_text(re.sub(r"\d+ +130 ", "150 80 ", model))
    return tmp_path


def broken(out):
    return [line for line in out.splitlines() if line.startswith("  Junction")]


def test_an_existing_town_keeps_its_roughness_and_needs_no_price_list(folder):
    bare, _ = run([*HPSOTS, "check", "old.inp", *LIMIT, "--output", "bare"], folder, status=1)
    listed, _ = run([*HPSOTS, "check", "old.inp", *LIMIT, "--catalog", "new.csv", "--output", "listed"], folder, 1)
    assert broken(bare) == broken(listed) != [] and "Cost: 0.00\n" in listed
    for name in ("bare", "listed"):
        pipes = pandas.read_excel(folder / name / "designs/old.xlsx", "Pipes").dropna(subset="Action")
        assert (set(pipes.Action), set(pipes.Roughness)) == ({"keep"}, {80})
    as_new, _ = run([*HPSOTS, "check", "old.inp", *LIMIT, "--catalog", "new.csv", "--new", "all"], folder)
    assert f"Cost: {3510 * 44.5:,.2f}\n" in as_new and "With its own roughness the model breaks" in as_new


def test_an_export_is_priced_and_a_fault_in_another_section_is_only_a_warning(folder):
    out, _ = run([*HPSOTS, "design", "old.inp", *LIMIT, "--catalog", "new.csv"], folder)
    (cost,) = re.findall(r"Cost: [\d,.]+\d", out)
    export = folder / "results/designs/old.inp"
    export.write_text(with_sections(export.read_text(), "[ENERGY]\nPUMP gone PRICE 1"))
    out, _ = run([*HPSOTS, "check", export, *LIMIT, "--catalog", "new.csv"], folder)
    assert f"{cost}\n" in out and "Warning: " in out and "undefined pump gone" in out


def test_the_refusal_of_a_price_list_shows_flags_that_read_it(folder):
    command = [*HPSOTS, "check", "old.inp", *LIMIT, "--catalog", VERDICTS / "cyrillic.csv"]
    _, err = run(command, folder, status=2, PYTHONUTF8="1")
    flags = [f"--column={value}" for value in re.findall(r'--column "([^"]+)"', err)]
    out, _ = run([*command, *flags], folder, status=1, PYTHONUTF8="1")
    assert "73.6 mm at 9.1" in out
