"""scripts/run, on a project of its own with real environments. Only the packages are left out."""

import os
import runpy
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from tests.support import ROOT, run


def launcher(root):
    return runpy.run_path(str(root / "scripts/run"))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHON", raising=False)
    root = tmp_path / "a project"
    shutil.copytree(ROOT / "scripts", root / "scripts")
    for name in ("requirements.lock", "pyproject.toml"):
        (root / name).write_text("")
    subprocess.check_call([sys.executable, "-m", "venv", "--without-pip", root / ".venv"])
    for name in ("numba", "ray", "uv", "wntr"):
        (next(root.rglob("site-packages")) / f"{name}.py").touch()
    script = launcher(root)
    script["STAMP"].write_text("\n".join(script["wanted_stamp"]()))
    return root


def is_kept(root):
    script = launcher(root)
    return script["is_sound"](script["STAMP"].read_text().split())


def test_a_command_runs_in_the_environment_with_its_words_and_its_status(project):
    code = "import sys; print(sys.prefix, sys.argv[1:]); sys.exit(7)"
    out, err = run([sys.executable, "scripts/run", "python", "-c", code, "a b", "seed=range(2)"], project, status=7)
    assert (out.strip(), err) == (f"{project.resolve() / '.venv'} ['a b', 'seed=range(2)']", "")


def test_an_environment_that_has_lost_a_package_is_not_kept(project):
    assert is_kept(project)
    next(project.rglob("ray.py")).unlink()
    assert not is_kept(project)


def test_nor_is_one_that_has_lost_its_python(project):
    launcher(project)["PYTHON"].unlink()
    assert not is_kept(project)


def test_nor_is_one_that_was_moved(project):
    assert not is_kept(project.rename(project.with_name("moved")))


def test_nor_one_of_a_python_that_is_not_supported(project):
    script = project / "scripts/run"
    script.write_text(script.read_text().replace('"{}.{}"'.format(*sys.version_info), '"3.99"'))
    assert not is_kept(project)


@pytest.mark.skipif(os.name == "nt", reason="the other build is a shell script")
def test_nor_one_of_another_build_than_is_asked_for(project, monkeypatch):
    monkeypatch.setenv("PYTHON", sys.executable)
    assert is_kept(project)
    other = project / "other-python"
    # This same Python, but with another sys.version. The script calls it as `other-python -c CODE`.
    other.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "import sys; sys.version += \'+\'; $2"\n')
    other.chmod(0o755)
    monkeypatch.setenv("PYTHON", str(other))
    assert not is_kept(project)


def test_a_python_that_will_not_do_is_named_and_the_environment_stays(project):
    _, err = run([sys.executable, "scripts/run", "python", "-V"], project, status=1, PYTHON="no-such-python")
    assert "PYTHON=no-such-python" in err and is_kept(project)


def test_it_takes_the_pythons_that_the_package_does():
    allowed = SpecifierSet(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"])
    assert launcher(ROOT)["VERSIONS"] == tuple(allowed.filter(f"3.{minor}" for minor in range(30)))


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_windows_checkout_keeps_the_scripts_line_ends(tmp_path):
    names = [".gitattributes", ".ci/run", "docker/start-node", "scripts/run"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "control").write_bytes(b"a\n")
    (tmp_path / ".gitattributes").write_bytes((ROOT / ".gitattributes").read_bytes() + b"control !text !eol\n")
    no_hook = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    for words in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=out/"]):
        subprocess.check_output(["git", "-c", "core.autocrlf=true", *words], cwd=tmp_path, env=no_hook)
    assert [name for name in [*names, "control"] if b"\r" in (tmp_path / "out" / name).read_bytes()] == ["control"]


def test_a_double_click_serves_a_folder_in_the_users_home(project, tmp_path):
    (project / "scripts/run").write_text("import sys; print(*sys.argv[1:])")
    out, _ = run(
        [sys.executable, project / "scripts/workbench.py"], tmp_path, HOME=str(tmp_path), USERPROFILE=str(tmp_path)
    )
    assert out.strip() == f"hpsots serve {tmp_path / 'hpsots'}"
