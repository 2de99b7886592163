"""Load problems for users: read their files, and settle the constraints that only EPANET can settle."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hpsots.files.benchmarks import read_benchmark
from hpsots.files.problem_file import FilePath, ProblemInputs
from hpsots.hydraulics.diagnosis.rest import refuse_unmet_ratings, with_settled_rest
from hpsots.hydraulics.diagnosis.upstream import with_reducers_upstream
from hpsots.hydraulics.diagnosis.vacuum import with_reachable_floors
from hpsots.hydraulics.epanet.engine import Engine
from hpsots.hydraulics.epanet.reading import refuse_misreading, refuse_other_sections
from hpsots.model.problem import Problem
from hpsots.model.settings.stages import refuse_unaffordable

if TYPE_CHECKING:
    from pandas import DataFrame
    from wntr.network import WaterNetworkModel


def load_problem(
    inp: "FilePath | WaterNetworkModel | None" = None,
    catalog: "FilePath | DataFrame | None" = None,
    *,
    file: FilePath | None = None,
    name: str | None = None,
    **settings: Any,
) -> Problem:
    """Read your own model and price list, with the constraints that a design must meet.

    Args:
        inp: The path of an EPANET model, in any units; or a WNTR model.
        catalog: The path of a price list, as CSV or xlsx; or a DataFrame with the same columns (docs/price-lists.md).
        file: The path of a problem file, which may name both and set constraints. Other arguments take precedence.
        name: For results and exported files; by default, that of the model's file.
        **settings: The keys of a problem file (docs/problem-file.md). `min_pressure` is needed, here or there.
            Bare numbers are metres and m/s; text may have a unit, as in "40psi".

    Raises:
        InputError: If a file or a setting cannot be used.

    Examples:
        With the files that `hpsots example` writes:

        >>> import hpsots
        >>> problem = hpsots.load_problem("town.inp", "sizes.csv", min_pressure="2bar", max_velocity=2)
        >>> problem.name, problem.pipe_count
        ('town', 24)
    """
    return problem_to_design(ProblemInputs(inp, catalog, file, name, settings))


def problem_to_design(inputs: ProblemInputs, locks: dict[str, Any] | None = None) -> Problem:
    """Return `ProblemInputs.to_design`, once EPANET is known to read the model as we do."""
    problem = inputs.to_design(locks)
    refuse_unaffordable(problem)
    refuse_misreading(problem.network)
    refuse_other_sections(problem.network)
    return settled(problem)


def settled(problem: Problem) -> Problem:
    """Return the problem with the time of each fire and burst, its reducers' ends, the links shut at rest, and floors.

    Raises InputError if no class on offer bears some pipe's pressure at rest.
    """
    if any(scenario.is_steady and scenario.at_seconds is None for scenario in problem.scenarios):
        peak = Engine(problem.network).peak_hour_seconds
        scenarios = [
            replace(scenario, at_seconds=peak) if scenario.is_steady and scenario.at_seconds is None else scenario
            for scenario in problem.scenarios
        ]
        problem = replace(problem, scenarios=tuple(scenarios))
    problem = with_settled_rest(with_reducers_upstream(problem))
    refuse_unmet_ratings(problem)
    return with_reachable_floors(problem).copy()  # so that it holds no model open


def benchmark(name: str, **settings: Any) -> Problem:
    """Return a standard problem from the literature.

    Args:
        name: "balerma", "zj", "rural", "hanoi", "two_loop", "new_york", "two_reservoir", "fossolo" or "exnet".
            Or "generated", for a made-up town, with the settings `pipe_count` and `layout_seed`.
        **settings: As for `load_problem`. Any makes it a different problem, to which the published costs do not apply.

    Examples:
        >>> import hpsots
        >>> hpsots.benchmark("balerma").pipe_count
        454
    """
    problem = read_benchmark(name, settings)
    refuse_unaffordable(problem)
    return settled(problem)
