"""What can be checked of the container files without a container engine."""

import re
import shlex

import pytest
import yaml

from hpsots.experiment.configs import make_plan
from hpsots.experiment.sweep.expansion import expand
from tests.support import BIN, ROOT, posix_only, run


def test_the_image_copies_files_that_exist_and_does_not_run_as_root():
    text = (ROOT / "docker/Dockerfile").read_text()
    sources = [source for line in re.findall(r"^COPY (.*)", text, re.M) for source in line.split()[:-1]]
    assert len(sources) > 3
    assert all((ROOT / source).exists() for source in sources)
    assert re.findall(r"^USER (.*)", text, re.M) == ["1000"]


def test_compose_publishes_on_loopback_only_and_asks_for_a_token():
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"].values()
    assert [port for service in services for port in service.get("ports", [])] == ["127.0.0.1:8265:8265"]
    assert all(service["environment"]["RAY_AUTH_MODE"] == "token" for service in services)


def test_the_ray_job_runs_a_valid_sweep_on_the_locked_ray():
    spec = yaml.safe_load((ROOT / "jobs/rayjob.yaml").read_text())["spec"]
    assert expand(shlex.split(spec["entrypoint"])[3:])[0].configs[0]["output"].startswith("s3://")
    assert f"\nray=={spec['rayClusterSpec']['rayVersion']}\n" in (ROOT / "requirements.lock").read_text()


def test_kuberay_makes_the_token_so_that_it_can_ask_how_the_job_is():
    text = (ROOT / "jobs/rayjob.yaml").read_text()
    assert yaml.safe_load(text)["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}
    assert "RAY_AUTH" not in text  # a token of our own would differ from KubeRay's


@pytest.mark.parametrize(
    ("schema", "pattern"), [("compose-spec", "docker/compose.yaml"), ("github-workflows", ".github/workflows/*")]
)
def test_the_compose_and_workflow_files_fit_their_schemas(schema, pattern):
    files = list(ROOT.glob(pattern))
    assert files and "ok" in run([BIN / "check-jsonschema", f"--builtin-schema=vendor.{schema}", *files], ROOT)[0]


def test_the_workflow_runs_the_smoke_test_that_the_image_holds():
    steps = yaml.safe_load((ROOT / ".github/workflows/ci.yaml").read_text())["jobs"]["image"]["steps"]
    assert steps[-1]["run"].endswith("hpsots smoke-test")
    assert "docker/smoke-test /usr/local/bin/" in (ROOT / "docker/Dockerfile").read_text()


@posix_only
@pytest.mark.parametrize("script", ["docker/smoke-test", "jobs/ray.sbatch"])
def test_a_script_parses_and_runs_the_main_job(script):
    run(["bash", "-n", script], ROOT)
    (words,) = re.findall(r'-m (network=\S+ "seed=range\(50\)")', (ROOT / script).read_text())
    assert len(make_plan(*expand(shlex.split(words), True)[0])) == 150
