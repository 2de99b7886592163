"""The commands and code of the README and the tutorials, from a built wheel, outside the checkout."""

import doctest
import json
import os
import re
import shlex
import shutil
import sys
import sysconfig
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.request import urlopen

import pytest

import hpsots
from hpsots.experiment.sweep.composition import ConfigFiles
from hpsots.experiment.sweep.expansion import expand
from hpsots.files.problem_file import EXAMPLE
from tests.support import BIN, ROOT, finish, run, start, stored

README = (ROOT / "README.md").read_text()
SMALLER = {
    "design": ["--time-limit", "2", "--cpus", "1"],
    "front": ["--time-limit", "2", "--cpus", "2"],
    "hpsots.run": ["seed=0", "budget.evaluations=20000"],
}
ON_EVERY_CORE = SMALLER | {"--design": ["--time-limit", "2"]}
IN_A_CLONE = "python scripts/run "


class Block(NamedTuple):
    language: str = ""
    title: str = ""  # the file that it shows, if any
    text: str = ""


def blocks(page):
    return [Block(*parts) for parts in re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', page, re.S)]


def commands(page):
    return [line for block in blocks(page) if block.language == "sh" for line in block.text.splitlines()]


def run_smaller(line, installed, folder, status=0, flags=SMALLER):
    program, *words = shlex.split(line.removeprefix(IN_A_CLONE))
    smaller = [flag for word in words for flag in flags.get(word, [])]
    out, err = run([installed / program, *words, *smaller], folder, status)
    assert status or err == ""
    return out + err


def lend_machine_code(site_packages):
    """The checkout's, which spares most of a minute. Numba takes it only for a source of the same size and time."""
    for path in (ROOT / "hpsots").rglob("*.nb[ci]"):
        copy = site_packages / path.relative_to(ROOT)
        source = path.parents[1] / f"{path.name.partition('.')[0]}.py"
        if source.exists():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(path, copy)
            shutil.copystat(source, site_packages / source.relative_to(ROOT))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The bin folder of a new environment, which has our wheel and borrows its dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    run([sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder], ROOT)
    run([sys.executable, "-m", "venv", "--without-pip", "env"], folder)
    paths = sysconfig.get_paths("venv", {"base": folder / "env"})
    python = shutil.which("python", path=paths["scripts"])
    run([BIN / "uv", "pip", "install", "--offline", "--no-deps", "--python", python, *folder.glob("*.whl")], folder)
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert paths["purelib"] in run([python, "-c", "import hpsots; print(hpsots.__file__)"], folder)[0]
    lend_machine_code(Path(paths["purelib"]))
    return Path(paths["scripts"])


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
def test_the_readmes_commands_run(installed, tmp_path):
    mission, workbench, example, _tests = commands(README)
    assert "hpsots.run -m" in mission
    server = start([installed / "hpsots", *workbench.split()[3:], "--no-browser"], tmp_path)
    address = re.search(r"http\S+", server.stdout.readline())[0]
    for name in ("", "workbench.js", "workbench.css", "views/state"):
        assert len(urlopen(address + name, timeout=60).read()) > 1000
    server.terminate()
    finish(server, 1 if os.name == "nt" else 0)
    for line in (mission, example):
        run_smaller(line, installed, tmp_path, flags=ON_EVERY_CORE)
    assert {row["network"] for row in stored(tmp_path / "results")} == {"balerma", "zj", "rural"}
    assert (tmp_path / "results/riverside/designs/riverside.inp").exists()
    assert [path.name for path in tmp_path.iterdir()] == ["results"]  # which git ignores


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
def test_the_readmes_library_example_runs(installed, tmp_path):
    (code,) = [block.text for block in blocks(README) if block.language == "python"]
    run_smaller("hpsots example results/riverside", installed, tmp_path)
    assert "True" in run([installed / "python", "-c", code.replace("time_limit=5", "time_limit=1")], tmp_path)[0]


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
def test_the_python_page_runs(installed, tmp_path):
    code = "".join(block.text for block in blocks((ROOT / "docs/python.md").read_text()))
    run_smaller("hpsots example", installed, tmp_path)
    out, _ = run([installed / "python", "-c", re.sub(r"time_limit=\d+", "time_limit=1", code)], tmp_path)
    assert "True True\nTwo more metres cost" in out
    assert all((tmp_path / name).exists() for name in ("new.inp", "results/designs/town.xlsx", "sturdier.html"))


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
@pytest.mark.parametrize("name", ["estate", "town", "village", "district", "algorithm"])
def test_a_tutorial_works_as_written(installed, tmp_path, name):
    page = (ROOT / f"docs/tutorials/{name}.md").read_text()
    for block, following in pairwise([*blocks(page), Block()]):
        file = tmp_path / block.title
        if block.title and file.exists():
            assert block.text in file.read_text()
        elif block.title:
            file.parent.mkdir(exist_ok=True)
            file.write_text(block.text)
        elif block.language == "sh":
            shown = following.text if following.language == "text" and not following.title else ""
            assert shown.strip() in run_smaller(block.text, installed, tmp_path, status=int("limits broken" in shown))
    named = re.findall(r"`(results/.*?)`", page)
    assert named and [path for path in named if not (tmp_path / path).exists()] == []


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
def test_the_manuals_front_is_searched_on_every_core_and_its_page_can_be_rebuilt(installed, tmp_path):
    run_smaller("hpsots example", installed, tmp_path)
    search = commands((ROOT / "docs/front.md").read_text())[0]
    assert "each confirmed by EPANET" in run_smaller(search, installed, tmp_path)
    folder = tmp_path / "results/town"
    assert [json.loads(row["config"])["team_size"] for row in stored(folder)] == [2, 2]
    assert len({row["run_id"] for row in stored(folder, "fronts")}) == 2
    page = folder / "report.html"
    page.unlink()
    run_smaller("hpsots report results/town", installed, tmp_path)
    assert "Cost against resilience" in page.read_text()


def test_the_manuals_study_file_means_what_it_says(tmp_path):
    (study,) = [block for block in blocks((ROOT / "docs/sweeps.md").read_text()) if block.title]
    (tmp_path / study.title).write_text(study.text)
    sweeps = expand([], files=ConfigFiles(name=str(tmp_path / study.title)))
    assert [(sweep.configs[0]["output"], sweep.seeds) for sweep in sweeps] == [
        ("results/15m", [0, 1]),
        ("results/20m", [0, 1]),
    ]


def test_the_first_commands_mean_the_same_in_bash_powershell_and_cmd():
    for page in [ROOT / "README.md", ROOT / "docs/install.md", *ROOT.glob("docs/tutorials/*.md")]:
        for line in commands(page.read_text()):
            unquoted = re.sub(r'"[^"$%!`]*"', "", line)
            assert re.fullmatch(r"(python|hpsots) [\w ./:=-]*", unquoted), f"{page.name}: {line}"


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
def test_an_outside_algorithm_joins_the_sweep_and_the_report(tmp_path):
    page = (ROOT / "docs/extending.md").read_text()
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    program, *words = shlex.split(commands(page)[-1])
    run([BIN / program, *words], tmp_path)
    assert {row["algorithm"] for row in stored(tmp_path / "results") if row["feasible"]} == {"hpsots", "shrink"}
    assert "shrink" in (tmp_path / "results/tables/hanoi-tests.csv").read_text()


def test_the_manual_names_the_whole_interface_and_its_links_lead_somewhere():
    interface = (ROOT / "docs/interface.md").read_text()
    assert [name for name in hpsots.__all__ if f"`{name}" not in interface or not getattr(hpsots, name)] == []
    assert sorted(re.findall(r"::: hpsots\.(\w+)\n", (ROOT / "docs/api.md").read_text())) == sorted(hpsots.__all__)
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "best-designs/README.md"]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("name", hpsots.__all__)
def test_each_exported_name_has_an_example_that_works(name, monkeypatch):
    monkeypatch.chdir(EXAMPLE)
    examples = doctest.DocTestParser().get_doctest(getattr(hpsots, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 1) == (0, True)


def test_the_maintainers_pages_name_only_files_that_exist():
    files = [path.as_posix() for folder in ("hpsots", "tests", "jobs") for path in (ROOT / folder).rglob("*.py")]
    for page in ("CONTRIBUTING.md", "docs/architecture.md", "docs/flow-search.md", "docs/front.md", "docs/glossary.md"):
        named = re.findall(r"[\w/]+\.py\b", (ROOT / page).read_text())
        assert named, page
        assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == [], page
