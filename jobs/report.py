"""Time the engineer's page on a large network, and how smoothly its map pans: python -m jobs.report"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.schedules import Schedules
from hpsots.analysis.subject import Subject
from hpsots.app.publication import publish
from hpsots.hydraulics.diagnosis.verification import verify
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from jobs.networks import generated_model, problem_of

_RECORD_FRAMES = """() => {
  window.frames_ms = [];
  const next = (now) => { frames_ms.push(now); requestAnimationFrame(next); };
  requestAnimationFrame(next);
}"""


def print_panning(page: Page) -> None:
    """Drag the whole network to and fro, and print how the times between frames compare with those at rest."""
    box = page.locator("#map").bounding_box()
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.evaluate(_RECORD_FRAMES)
    page.wait_for_timeout(1000)
    usual = np.median(np.diff(page.evaluate("frames_ms.splice(0)")))
    for direction in (1, -1) * 3:
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 100 * direction, y, steps=40)
        page.mouse.up()
    panning = np.diff(page.evaluate("frames_ms"))
    print(f"While panning, the median frame takes {np.median(panning) / usual:.2f} times as long as at rest;")
    print(f"{np.mean(panning > 1.5 * usual):.1%} are late, and the longest takes {panning.max():.0f} ms.")


@contextmanager
def in_chromium(address: str) -> Iterator[Page]:
    """Yield a page that has opened this address."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        yield page


def main() -> None:
    """Analyse the largest sizes, with no search, and print the figures."""
    parser = argparse.ArgumentParser("python -m jobs.report", description=__doc__)
    parser.add_argument("--pipes", type=int, default=12_000)
    parser.add_argument("--seconds", type=float, default=12, help="for the analyses")
    arguments = parser.parse_args()
    pipes = arguments.pipes
    problem = problem_of(
        generated_model(pipes, pipes // 5, 1 + pipes // 4000), cases={"low": {"demand_multiplier": 0.5}}
    )
    subject = Subject.designed(problem, np.full(pipes, len(problem.catalog) - 1))
    verification = verify(problem, subject.sizes)
    began = time.perf_counter()
    analysis = make_analysis(
        Schedules(subject, verification), key="large", faults=[], warnings=[], seconds_allowed=lambda: arguments.seconds
    )
    analysed = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        publish(Store(Folder(folder)), analysis, {})
        print(f"Analysis {analysed - began:.1f} s; its files {time.perf_counter() - analysed:.1f} s")
        page = Path(folder, "report.html")
        print(f"Page {page.stat().st_size / 1e6:.1f} MB. Not reached: {' '.join(analysis.unreached)}")
        with in_chromium(page.as_uri()) as opened:
            print_panning(opened)


if __name__ == "__main__":
    main()
