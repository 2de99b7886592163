"""Turn plain configs into a checked plan, so that bad input is found before any work starts."""

import json
import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any

from hpsots.experiment.building import build, build_algorithm, parameters_of
from hpsots.experiment.code import users_code
from hpsots.experiment.invocation import this_command
from hpsots.experiment.plan import Plan, Setup
from hpsots.files.benchmarks import read_benchmark
from hpsots.files.copies import Copies
from hpsots.files.front_file import read_front
from hpsots.files.problem_file import ProblemInputs
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.hydraulics.evaluation import Traits
from hpsots.hydraulics.problems import problem_to_design, settled
from hpsots.model.errors import InputError
from hpsots.model.problem import Problem
from hpsots.search.budget import Budget
from hpsots.search.solve import check_algorithm, check_seed
from hpsots.store.references import BestKnown, Reference


def make_plan(
    configs: Sequence[Mapping[str, Any]], seeds: Sequence[Any], files: Mapping[str, bytes] | None = None
) -> Plan:
    """Plan every config with every seed, each distinct run once. Raise InputError for any that could not run.

    `files` are the user's configs, for the record.
    """
    for seed in seeds:
        check_seed(seed)
    # What is quick to check comes before what is slow to load.
    parts = [
        (config, build_algorithm(config["algorithm"]), build(Budget, config["budget"], "budget")) for config in configs
    ]
    copies = Copies()
    problems: dict[str, Problem] = {}
    evaluators: dict[tuple[str, str], Traits] = {}
    setups = {}
    for config, algorithm, budget in parts:
        network = {key: value for key, value in config["network"].items() if value is not None}
        reference_file = network.pop("reference_front", None)
        best_known = _best_known(network.pop("best_known_cost", None), network.pop("best_known_source", None))
        key = json.dumps(network, sort_keys=True, default=str)
        if key not in problems:
            problems[key] = problem_of(network, copies)
        check_algorithm(algorithm, problems[key])
        wanted = key, str(config["evaluator"])
        if wanted not in evaluators:  # on a copy, or a large sweep would keep hundreds of models open
            evaluators[wanted] = choose_evaluator(problems[key].copy(), config["evaluator"]).traits
        settings = parameters_of(config["algorithm"])
        name = str(config["algorithm"]["name"])
        reference = _reference(str(reference_file), problems[key]) if reference_file else None
        setup = Setup(
            problems[key],
            network,
            algorithm,
            name,
            settings,
            evaluators[wanted],
            budget,
            reference,
            best_known=best_known,
        )
        _refuse_another_revision(setup)
        setups[setup.id] = setup
    code = users_code(module for setup in setups.values() for module in setup.modules)
    command = this_command(copies, files, ChainMap(*code.values()))
    return Plan(list(setups.values()), list(dict.fromkeys(seeds)), command, code)


def _refuse_another_revision(setup: Setup) -> None:
    present = setup.config["algorithm"]["revision"]
    if (stated := setup.algorithm_settings.get("revision", present)) != present:
        raise InputError(
            f"algorithm.revision is {stated}, but {setup.algorithm_name} now has revision {present}, which gives other "
            "results. To run that one, leave the key out, or add ~algorithm.revision to the command."
        )


def _best_known(cost: Any, source: Any) -> BestKnown | None:
    if cost is None and source is None:
        return None
    try:
        if not isinstance(cost, bool) and 0 < float(cost) < math.inf:  # a network's numbers may have come as text
            return BestKnown(float(cost), str(source or "as given"))
    except (ValueError, TypeError):
        pass
    raise InputError(f"network.best_known_cost must be a number above 0, not {cost!r}.")


def _reference(path: str, problem: Problem) -> Reference:
    points, name = read_front(path, problem.dearest_cost)
    return Reference(name, points)


def problem_of(network: Mapping[str, Any], copies: Copies) -> Problem:
    """Return the problem that a config's `network` states. The config may be a stored one."""
    settings = dict(network)
    name = settings.pop("name", None)
    if "benchmark" in settings:
        problem = settled(read_benchmark(settings.pop("benchmark"), settings, copies))
        if name not in (None, problem.name):
            raise InputError(f"network.name is {name}, but the benchmark is {problem.name}. Leave the name out.")
        return problem
    file = settings.pop("file", None) or settings.pop("problem", None)  # as `design` stored it before format 9
    if not file and (missing := [key for key in ("inp", "catalog", "min_pressure") if key not in settings]):
        needed = ", ".join(f"network.{key}" for key in missing)
        raise InputError(f"network=custom needs {needed}, or a problem file as network.file.")
    inp, catalog = settings.pop("inp", None), settings.pop("catalog", None)
    return problem_to_design(ProblemInputs(inp, catalog, file, name, settings, copies))
