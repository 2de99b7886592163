import pytest

from hpsots.files.problem_file import EXAMPLE
from tests.report.engineer.designs import design


@pytest.fixture(scope="session")
def riverside(tmp_path_factory):
    """US units, a pump, a tank, upgrades, a group, growth and fires."""
    folder = tmp_path_factory.mktemp("riverside")
    assert design(folder, file=EXAMPLE / "riverside.yaml", crs="EPSG:2263")[0] == 0
    return folder


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Metric, and new throughout, with a second case."""
    folder = tmp_path_factory.mktemp("town")
    assert design(folder, file=EXAMPLE / "problem.yaml", evaluations=30_000)[0] == 0
    return folder
