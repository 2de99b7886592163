"""Compile the solvers in the background, while a new user is still choosing files."""

import subprocess

from hpsots.experiment.processes import start_python
from hpsots.files.problem_file import EXAMPLE
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.problems import load_problem
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.search.flow.warm_up import warm_up_without_nodal_solver
from hpsots.search.solve import warm_up


def start_compiling() -> None:
    """Start two processes, which end within seconds if all is compiled already."""
    for part in (_for_towns, _for_sizing):
        start_python(f"from {__name__} import {part.__name__} as part; part()", stdout=subprocess.DEVNULL)


def _for_towns() -> None:
    """The nodal solver comes first, since the first map waits for it."""
    problem = load_problem(file=EXAMPLE / "riverside.yaml", best_effort=True)
    warm_up(problem, FlowSearch(), choose_evaluator(problem))


def _for_sizing() -> None:
    warm_up_without_nodal_solver()
    problem = load_problem(file=EXAMPLE / "problem.yaml")
    warm_up(problem, FlowSearch(), choose_evaluator(problem))
