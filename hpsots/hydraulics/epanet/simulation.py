"""Simulate one scenario: decide how long it runs, and which attempts are made to solve it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Convergence, Unbalanced, Unphysical, Unsolved
from hpsots.hydraulics.epanet.codes import Count, Time
from hpsots.hydraulics.epanet.engine import Engine
from hpsots.model.errors import InputError
from hpsots.model.network import OLDER
from hpsots.model.problem import Problem
from hpsots.model.scenario import Scenario
from hpsots.model.sizes import Sizes
from hpsots.model.units import clock
from hpsots.model.workspace import in_workspace

T = TypeVar("T")

MAX_STEPS = 600_000  # over a year in steps of a minute
# Accuracy is relative to the total flow, so where little flows the finest is below the solver's noise.
ACCURACIES = 1e-6, 1e-5, 1e-4
MOST_TRIALS = 500
_QUICK_TRIALS = 50  # the public models take at most 43 at an accuracy that they can reach
# The tries at a simulation, in turn: QUICK within a search, and PATIENT for the design that it ends with.
QUICK = (
    *(Convergence(accuracy, _QUICK_TRIALS) for accuracy in ACCURACIES[:-1]),
    Convergence(ACCURACIES[-1], MOST_TRIALS),
)
PATIENT = tuple(Convergence(accuracy, MOST_TRIALS) for accuracy in ACCURACIES)
# At rest a town's flows may be little more than the solver's noise, but its heads then hardly depend on them.
_AT_REST = (Convergence(1e-3, _QUICK_TRIALS), Convergence(1e-2, _QUICK_TRIALS), Convergence(1e-1, MOST_TRIALS))


class Simulation:
    """A Simulation solves one scenario for any sizes.

    Making one raises InputError if the scenario's time is past the end, or the time steps are too many.

    Attributes:
        engine: The engine given or, if the scenario needs edits that it lacks, another.
        duration: The simulated time, in seconds.
        is_steady_model: Whether the model itself has no duration, and the scenario picks no time of its own.
        projects_levels: Whether tanks must refill in a steady model, where only their inflow can show that.
        stores_water: Whether the levels of tanks change, or are projected.
    """

    def __init__(self, engine: Engine, scenario: Scenario) -> None:
        if scenario.is_steady and scenario.at_seconds is None:
            scenario = replace(scenario, at_seconds=engine.peak_hour_seconds)
        self.engine = engine.for_scenario(scenario)
        self.scenario = scenario
        label = engine.network.label
        duration = engine.times[Time.DURATION]
        self.step_seconds = step = engine.times[Time.HYDRAULIC_STEP]
        latest = engine.design_period_seconds if scenario.is_steady and scenario.at_seconds else duration
        if duration and scenario.at_seconds and scenario.at_seconds > latest:
            raise InputError(
                f"The time {clock(scenario.at_seconds)} is after the end of the simulation in "
                f"{label}, {clock(duration)}. Give hours since its start."
            )
        self.duration = duration if scenario.at_seconds is None else scenario.at_seconds
        if scenario.is_steady:
            self.duration = 0
        if self.duration > MAX_STEPS * step:
            raise InputError(
                f"{label} is simulated for {self.duration // step:,} time steps; the limit is {MAX_STEPS:,}. "
                "Shorten its duration, or lengthen its time steps."
            )
        self.projects_levels = not (duration or self.duration) and "refill_tanks" in scenario.constraints
        self.is_steady_model = not (duration or self.duration or scenario.is_steady)
        self.stores_water = engine.tanks.size > 0 and (self.duration > 0 or self.projects_levels)

    @cached_property
    def beyond_plain_pipes(self) -> list[str]:
        """Return the features that make this more than a list of steady states of pipes between fixed heads."""
        engine = self.engine
        # In a snapshot, a tank that is neither full nor empty is a reservoir.
        is_full_or_empty = np.any(engine.tanks_at_their_limits)
        return [*engine.devices, "tanks"] if self.stores_water or is_full_or_empty else engine.devices

    @cached_property
    def end(self) -> int:
        """Return when to stop. Without tanks or devices, nothing is new once all patterns have come round together."""
        if self.beyond_plain_pipes or self.scenario.at_seconds is not None or not self.duration:
            return self.duration
        project = self.engine.project
        patterns = range(1, project.integer("getcount", Count.PATTERNS) + 1)
        periods = math.lcm(*(project.integer("getpatternlen", pattern) for pattern in patterns))
        return min(self.duration, (periods + 1) * self.engine.times[Time.PATTERN_STEP])

    def run(self, sizes: Sizes, observe: Callable[[Attempt], T]) -> T:
        """Return what `observe` makes of the first attempt that succeeds. Raise Unsolved if none does.

        EPANET 2.3 takes over where 2.2 shows one of the faults that 2.3 mends.
        """
        try:
            return self.run_in(self.engine, sizes, observe, QUICK)
        except Unsolved as fault:
            if not isinstance(fault, Unphysical) or self.engine.newer is None:
                raise
            return self.run_in(self.engine.newer, sizes, observe, QUICK)

    def run_in(self, engine: Engine, sizes: Sizes, observe: Callable[[Attempt], T], tries: Sequence[Convergence]) -> T:
        """Make these tries in turn in one engine.

        Each starts at time 0, so that one accuracy, set in EPANET, repeats the result.
        """
        if self.scenario.is_at_rest:  # with full tanks hardly anything flows, so the finer ones are not worth trying
            tries = _AT_REST if self.scenario.fills_tanks else (*tries, *_AT_REST)
        for convergence in tries[:-1]:
            try:
                return observe(Attempt(engine, self.scenario, self.end, sizes, convergence))
            except Unbalanced:
                continue
        try:
            return observe(Attempt(engine, self.scenario, self.end, sizes, tries[-1]))
        except Unbalanced as fault:
            if engine.version == OLDER and engine.sustaining_valves.size:
                raise Unphysical(f"{fault}, as happens behind a pressure-sustaining valve") from None
            raise


@in_workspace
def simulations(problem: Problem) -> list[Simulation]:
    """Open the model, and return a simulation for each scenario."""
    engine = Engine(problem.full_network)
    return [Simulation(engine, scenario) for scenario in problem.scenarios]


def further_simulation(problem: Problem, scenario: Scenario) -> Simulation:
    """Return a simulation of a scenario that the problem does not have, in the base case's engine if it can be."""
    return Simulation(simulations(problem)[0].engine, scenario)


def most_patient_tries(engine: Engine) -> tuple[Convergence, ...]:
    """Return PATIENT, and then the model's own accuracy if that is coarser, since EPANET may solve it only so."""
    own, _ = engine.own_convergence
    return (*PATIENT, Convergence(own, MOST_TRIALS)) if own > ACCURACIES[-1] else PATIENT


def has_only_plain_pipes(problem: Problem) -> bool:
    """Return whether every scenario is only pipes between fixed heads, on which all solvers agree."""
    return not any(simulation.beyond_plain_pipes for simulation in simulations(problem))


def simulated_hours(problem: Problem) -> int:
    """Return the hours of all scenarios, with a snapshot as one. That roughly counts the solves of one design."""
    return sum(1 + simulation.duration // 3600 for simulation in simulations(problem))
