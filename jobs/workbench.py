"""Time the workbench in Chromium, from a changed size to its figures on the page: python -m jobs.workbench"""

import argparse
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from playwright.sync_api import Page

from hpsots.files.generated_town import SIZES_MM, price_list
from hpsots.hydraulics.diagnosis.verification import verify_design
from hpsots.hydraulics.problems import load_problem
from hpsots.web.server import serving
from jobs.agreement import public_models
from jobs.networks import generated_model
from jobs.report import in_chromium, print_panning

_CHANGES = 7
_PATIENCE_MS = 600_000
_HAS_FIGURES = "() => !waiting && !isStale && figures"


def _write_grid(folder: Path, pipes: int) -> Path:
    model = generated_model(pipes, pipes // 5, 1 + pipes // 4000).replace(" 100 ", " 400 ")
    rows = (f"{size},{cost}\n" for size, cost in zip(SIZES_MM, price_list(SIZES_MM).costs_per_m, strict=True))
    (folder / "grid.inp").write_text(model)
    (folder / "sizes.csv").write_text("Diameter (mm),Price per m\n" + "".join(rows))
    (folder / "problem.yaml").write_text("inp: grid.inp\ncatalog: sizes.csv\nmin_pressure: 20\n")
    return folder / "problem.yaml"


def _write_town(folder: Path, name: str) -> Path:
    shutil.copy(next(path for path in public_models() if path.stem == name), folder / "town.inp")
    shutil.copy(Path(__file__).parent / "towns" / "prices.csv", folder)
    limits = "min_pressure: 40psi\nfire_flow: 1000gpm\nupgrade: replace\n"
    (folder / "problem.yaml").write_text(f"inp: town.inp\ncatalog: prices.csv\n{limits}")
    return folder / "problem.yaml"


def _seconds(page: Page, do: Callable[[], object], condition: str = "!isFetching") -> float:
    began = time.perf_counter()
    do()
    page.wait_for_function(f"{_HAS_FIGURES} && {condition}", timeout=_PATIENCE_MS)
    return time.perf_counter() - began


def _time_the_page(page: Page, pipe: str) -> float:
    """Print the times of what a user does, and return that of a changed size."""
    print(f"Opening, until the first pressures: {_seconds(page, page.reload, 'true'):.1f} s")
    page.fill("#search input", pipe)
    _seconds(page, lambda: page.keyboard.press("Enter"))
    page.click("#whole")
    sizes = [own.text_content() for own in page.locator("#size option:not([disabled])").all()]
    changes = (partial(page.select_option, "#size", sizes[-1 - at % 2]) for at in range(_CHANGES))
    change = statistics.median(_seconds(page, own) for own in changes)
    print(f"A changed size, until all its figures: {change:.2f} s")
    print(f"A lock: {_seconds(page, lambda: page.check('#lock')):.2f} s")
    print(f"Selecting every pipe: {_seconds(page, lambda: page.click('text=Select these rows')):.2f} s")
    page.keyboard.press("Escape")
    print_panning(page)
    return change


def main() -> None:
    """Serve a town, or a generated grid, and print the figures."""
    parser = argparse.ArgumentParser("python -m jobs.workbench", description=__doc__)
    parser.add_argument("--town", help="one that epyt or wntr ships, for fires and replacements (default: a grid)")
    parser.add_argument("--pipes", type=int, default=10_000, help="of that grid")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        problem = load_problem(
            file=_write_town(folder, arguments.town) if arguments.town else _write_grid(folder, arguments.pipes)
        )
        print(problem)
        with serving(folder) as address, in_chromium(address) as page:
            change = _time_the_page(page, problem.pipes.ids[problem.pipes.choosable[0]])
    began = time.perf_counter()
    verify_design(problem, problem.design_of(problem.network.diameters_mm))
    print(f"That change takes {change / (time.perf_counter() - began):.2f} times as long as EPANET's confirmation.")


if __name__ == "__main__":
    main()
