"""The README's own commands and code, from a built wheel, outside the checkout."""

import doctest
import re
import shlex
import shutil
import sys
import sysconfig

import pytest

import hpsots
from hpsots.files.problem_file import EXAMPLE
from tests.support import BIN, ROOT, run, stored

README = (ROOT / "README.md").read_text()
SMALLER = {
    "design": ["--time-limit", "2"],
    "front": ["--time-limit", "2", "--cpus", "1"],
    "hpsots.run": ["seed=0", "budget.evaluations=20000"],
}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The bin folder of a new environment, which has our wheel and borrows its dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    run([sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder], ROOT)
    run([sys.executable, "-m", "venv", "--without-pip", "env"], folder)
    run(
        [BIN / "uv", "pip", "install", "--offline", "--no-deps", "--python", "env/bin/python", *folder.glob("*.whl")],
        folder,
    )
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert str(packages) in run([folder / "env/bin/python", "-c", "import hpsots; print(hpsots.__file__)"], folder)[0]
    return folder / "env/bin"


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_the_readmes_commands_run(installed, tmp_path):
    lines = [shlex.split(line, comments=True) for block in blocks(README, "sh") for line in block.splitlines()]
    commands = [words[1:] if words[0] == "scripts/run" else words for words in lines if words]
    commands = [words for words in commands if words[0] in ("hpsots", "python")]
    assert len(commands) >= 5
    for program, *words in commands:
        smaller = [flag for word in words for flag in SMALLER.get(word, [])]
        assert run([installed / program, *words, *smaller], tmp_path)[1] == ""
    assert {row["network"] for row in stored(tmp_path / "results")} == {"balerma", "zj", "rural"}
    assert (tmp_path / "results/town/designs/town.inp").exists()


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_the_readmes_library_example_runs(installed, tmp_path):
    (code,) = blocks(README, "python")
    assert "True" in run([installed / "python", "-c", code], tmp_path)[0]


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_an_outside_algorithm_joins_the_sweep_and_the_report(tmp_path):
    page = (ROOT / "docs/extending.md").read_text()
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    run(shlex.split(blocks(page, "sh")[0].splitlines()[-1]), tmp_path)
    assert {row["algorithm"] for row in stored(tmp_path / "results") if row["feasible"]} == {"hpsots", "shrink"}
    assert "shrink" in (tmp_path / "results/tables/hanoi-tests.csv").read_text()


def test_the_manual_names_the_whole_interface_and_its_links_lead_somewhere():
    interface = (ROOT / "docs/interface.md").read_text()
    assert [name for name in hpsots.__all__ if f"`{name}" not in interface or not getattr(hpsots, name)] == []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "best-designs/README.md"]:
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
