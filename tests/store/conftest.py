import pytest

from hpsots import solve
from hpsots.experiment.plan import Outcome
from tests.store.parts import SMALL
from tests.support import store_here


@pytest.fixture
def outcomes(tmp_path):
    """Of four runs, which are also stored in the folder "first"."""
    plan = store_here(tmp_path / "first", *SMALL, "seed=range(4)")
    return [Outcome(run, solve(run.setup.problem, run.setup.algorithm, run.seed)) for run in plan]
