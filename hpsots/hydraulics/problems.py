"""Problems as users get them: read from their files, with the limits settled that only EPANET can settle."""

from typing import Any

from hpsots.hydraulics.vacuum import with_reachable_floors
from hpsots.problem.benchmarks import read_benchmark
from hpsots.problem.problem import Problem
from hpsots.problem.problem_file import FilePath, read_problem


def load_problem(
    inp: FilePath | None = None,
    catalog: FilePath | None = None,
    *,
    file: FilePath | None = None,
    name: str | None = None,
    **settings: Any,
) -> Problem:
    """`settings` are the keys of a problem file, such as min_pressure; they take precedence over `file`."""
    return with_reachable_floors(read_problem(inp, catalog, file, name, settings))


def benchmark(name: str, **settings: Any) -> Problem:
    """A standard problem. Any setting, such as another min_pressure, makes it a different one."""
    return with_reachable_floors(read_benchmark(name, settings))
