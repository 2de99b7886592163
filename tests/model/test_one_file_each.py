"""The manual's examples of a cost term and a kind of asset, added to a copy of the package and to nothing else."""

import re
import shutil
import sys

import pytest

from tests.support import CASES, ROOT, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("extended")]

PRELUDE = """
import sys, hpsots
from hpsots.experiment.plan import problem_id
files = sys.argv[1:]
"""
COST_TERM = """
upgrades = {"min_pressure": 25, "upgrade": "duplicate"}
plain, with_sites = (hpsots.Study(*files, **upgrades, site_cost=cost).design() for cost in (None, 1e6))
sites = [int((design.pipes["action"] != "keep").sum()) for design in (plain, with_sites)]
assert plain.proven_optimal and with_sites.proven_optimal and sites[1] < sites[0], sites
assert with_sites.cost_by_term == {"Capital": with_sites.pipes["cost"].sum(), "Site set-up": 1e6 * sites[1]}
assert with_sites.cost == sum(with_sites.cost_by_term.values()) and "Site set-up" in with_sites.report()
assert len({problem_id(hpsots.load_problem(*files, min_pressure=20, site_cost=cost)) for cost in (None, 1, 2)}) == 3
with_sites.write_inp("new.inp")
print(f"Cost: {with_sites.cost:,.2f}")
"""
ASSET = """
def study(cost):
    return hpsots.Study(*files, min_pressure=20, source_levels={"R": [{"head": 90, "cost": cost}, {"head": 66}]})

raised, left = (study(cost).design() for cost in (1000, 1e6))
assert [design.to_wntr().get_node("R").base_head for design in (raised, left)] == [90, 66]
assert raised.cost == raised.pipes["cost"].sum() + 1000 < left.cost
assert problem_id(study(1000).problem) != problem_id(study(1001).problem)
raised.save("results")
assert "head 90" in raised.report()
assert hpsots.Study("results/designs/clean.inp", files[1], min_pressure=20).check().feasible
print(raised.optimality)
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "hpsots", folder / "hpsots")
    for page in ("new-cost-term", "new-asset"):
        ((name, code),) = re.findall(r'```python title="(.*?)"\n(.*?)```', (ROOT / f"docs/{page}.md").read_text(), re.S)
        (folder / name).write_text(code)
    return folder


def python(folder, code, *words):
    return run([sys.executable, "-c", code, *words], folder)[0]


def test_a_cost_term_changes_the_optimum_and_is_a_flag(extended):
    cost = python(extended, PRELUDE + COST_TERM, CASES / "clean.inp", CASES / "sizes.csv")
    flags = f"--catalog={CASES / 'sizes.csv'}", "--min-pressure=25", "--upgrade=duplicate", "--site-cost=1e6"
    assert cost.strip() in python(extended, "from hpsots.cli import main; main()", "check", "new.inp", *flags)


def test_another_kind_of_asset_is_decided_priced_and_exported(extended):
    assert python(extended, PRELUDE + ASSET, CASES / "clean.inp", CASES / "sizes.csv") == "proven optimal\n"
