import ast
import shutil
import sys

import pytest

from hpsots.native.cache import imported_names, source_files
from tests.support import ROOT, finish, run, start


def test_the_kernel_depends_on_what_it_builds_in_and_on_nothing_else():
    names = {path.stem for path in source_files("hpsots.hydraulics.batch.kernel")}
    assert names == {
        "kernel",
        "arrays",
        "loops",
        "cholesky",
        "head_loss",
        "lanes",
        "compiled",
        "cache",
        "checked_cache",
        "pipelines",
        "ordering",
    }


def test_it_finds_every_import_of_ours_that_pythons_parser_does():
    for path in (ROOT / "hpsots").rglob("*.py"):
        expected = set()
        for statement in ast.parse(path.read_bytes()).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                home = f"{statement.module}." if isinstance(statement, ast.ImportFrom) else ""
                expected |= {home + alias.name for alias in statement.names}
        assert {name for name in expected if name.startswith("hpsots.")} <= set(imported_names(path)), path


@pytest.mark.slow
def test_a_constant_changed_two_imports_away_reaches_cached_code(tmp_path):
    package = shutil.copytree(ROOT / "hpsots", tmp_path / "hpsots", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "near.py").write_text("from hpsots.far import FACTOR")
    (package / "loop.py").write_text(
        "from hpsots.native.compiled import compiled\nfrom hpsots.near import FACTOR\n"
        "@compiled\ndef scaled(x):\n    return FACTOR * x\n"
    )
    show = "from hpsots.loop import scaled; print(scaled(1), len(scaled.stats.cache_hits))"
    shown = []
    for factor in (2, 2, 30):
        (package / "far.py").write_text(f"FACTOR = {factor}")
        shown.append(run([sys.executable, "-c", show], tmp_path)[0].split())
    assert shown == [["2", "0"], ["2", "1"], ["30", "0"]]


@pytest.mark.slow
def test_a_damaged_file_is_compiled_again(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from hpsots.native.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x"
    )
    show = [sys.executable, "-c", "from loop import twice; print(twice(4), len(twice.stats.cache_hits))"]
    assert run(show, tmp_path)[0].split() == ["8", "0"]
    for end, damage in (
        ("nbi", lambda data: data[:40]),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[:400] + bytes(400) + data[800:]),
    ):
        (file,) = tmp_path.rglob(f"*.{end}")
        file.write_bytes(damage(file.read_bytes()))
        assert run(show, tmp_path)[0].split() == ["8", "0"]
    assert run(show, tmp_path)[0].split() == ["8", "1"]


COMPILES_SLOWLY = """
import sys, time
from pathlib import Path
from numba.core import event
from loop import twice

class Slowly(event.Listener):
    def on_start(self, _):
        time.sleep(1)
    def on_end(self, _):
        pass

event.register("numba:compile", Slowly())
Path(f"ready-{sys.argv[1]}").touch()
while len(list(Path().glob("ready-*"))) < 3:
    time.sleep(0.01)
print(twice(4), len(twice.stats.cache_misses))
"""


@pytest.mark.slow
def test_of_processes_that_start_together_only_one_compiles(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from hpsots.native.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x"
    )
    processes = [start([sys.executable, "-c", COMPILES_SLOWLY, number], tmp_path) for number in range(3)]
    assert sorted(finish(process)[0] for process in processes) == ["8 0\n", "8 0\n", "8 1\n"]
