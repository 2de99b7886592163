"""From the flags that `design` and `check` share to settings, and from a problem to words."""

from argparse import Namespace
from typing import Any

from rich.console import Console

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.model.description import describe_catalog, describe_limits, describe_network
from hpsots.model.problem import Problem
from hpsots.model.settings.keys import LIMIT_KEYS
from hpsots.model.units import clock

_ID_FLAGS = ("existing", "new", "hydrants")
_FLAGS = (*LIMIT_KEYS, "exempt_no_demand", "at", "fire_flow", "fire_pressure", "upgrade")


def flag_settings(arguments: Namespace) -> dict[str, Any]:
    """Those that were given, as the keys of a problem file."""
    settings = {key: getattr(arguments, key) for key in _FLAGS}
    for key in _ID_FLAGS:
        if lists := getattr(arguments, key):
            settings[key] = [name.strip() for names in lists for name in names.split(",") if name.strip()]
    return {key: value for key, value in settings.items() if value is not None}


def describe(problem: Problem, console: Console) -> None:
    """Show how it was read."""
    durations = [simulation.duration for simulation in simulations(problem) if simulation.scenario.at_seconds is None]
    limits = describe_limits(problem)
    if any(durations):
        limits.append(f"They hold at every time step of {clock(max(durations))} hours")
    console.print(f"Model:    {problem.name}: {describe_network(problem)}")
    console.print(f"Prices:   {describe_catalog(problem)}")
    console.print("Limits:   " + "\n          ".join(limits))
    for note in problem.all_notes:
        console.print(f"Note:     {note}")
