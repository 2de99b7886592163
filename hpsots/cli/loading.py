"""From the flags that `design` and `check` share to a problem."""

from argparse import Namespace

from rich.console import Console

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.problems import load_problem
from hpsots.model.description import describe_catalog, describe_limits, describe_network
from hpsots.model.problem import Problem
from hpsots.model.units import clock

LIMIT_FLAGS = ("min_pressure", "max_pressure", "max_velocity", "exempt_no_demand", "at")


def load_and_describe(arguments: Namespace, console: Console) -> Problem:
    """Load the problem, and show how it was read."""
    settings = {key: getattr(arguments, key) for key in LIMIT_FLAGS}
    if arguments.existing:
        settings["existing"] = [
            name.strip() for names in arguments.existing for name in names.split(",") if name.strip()
        ]
    problem = load_problem(arguments.inp, arguments.catalog, file=arguments.problem, **settings)
    durations = [simulation.duration for simulation in simulations(problem) if simulation.case.at_seconds is None]
    limits = describe_limits(problem)
    if any(durations):
        limits.append(f"They hold at every time step of {clock(max(durations))} hours")
    console.print(f"Model:    {problem.name}: {describe_network(problem)}")
    console.print(f"Prices:   {describe_catalog(problem)}")
    console.print("Limits:   " + "\n          ".join(limits))
    for note in problem.all_notes:
        console.print(f"Note:     {note}")
    return problem
