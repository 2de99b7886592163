import subprocess
import sys

import pytest

from tests.support import ROOT

SEARCHES = """
from numba.core.dispatcher import Dispatcher
from hpsots import Budget, FlowSearch, load_problem, solve
from hpsots.files.problem_file import EXAMPLE
from tests.search.flow.parts import town
import gc

def loaded():
    functions = (one for one in gc.get_objects() if isinstance(one, Dispatcher) and "batch" not in one.__module__)
    return {(one.__name__, str(kinds)) for one in functions for kinds in one.signatures if "hpsots" in one.__module__}

solve(town(), FlowSearch(), budget=Budget(evaluations=1))
before = loaded()
grouped = town(700, 90, groups={"street": ["P3", "P4"]}, max_velocity=2, fire_flow="9 L/s")
for problem in (town(700, 90), grouped, load_problem(file=EXAMPLE / "riverside.yaml")):
    solve(problem, FlowSearch(), budget=Budget(evaluations=150))
print(len(before) > 20, sorted(name for name, _ in loaded() - before))
"""


@pytest.mark.slow
def test_no_search_has_to_load_or_compile_anything_within_its_budget():
    done = subprocess.run([sys.executable, "-c", SEARCHES], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout == "True []\n"
