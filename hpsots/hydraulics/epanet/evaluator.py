"""Evaluate designs with EPANET, which is far slower than our own solvers."""

from collections.abc import Iterable, Sequence

import numpy as np

from hpsots.hydraulics.epanet.attempt import Attempt, Unsolved
from hpsots.hydraulics.epanet.pumping import StartCounter
from hpsots.hydraulics.epanet.simulation import Simulation, simulations
from hpsots.hydraulics.evaluation import Evaluation, Extremes, Traits, checked_designs, in_parts
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import State, Timing
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes

_UNREAD = np.empty(0)


class Envelope:
    """An Envelope keeps each constraint's measure at the time step, so far, that decides it.

    Attributes:
        values: The measure of each element, by the constraint's key.
    """

    def __init__(self, keys: Iterable[str]) -> None:
        self._constraints = [CONSTRAINTS[key] for key in dict.fromkeys(keys)]
        self._needs_pipes = any(constraint.needs_pipes for constraint in self._constraints)
        self._counts_starts = any(constraint.element == "pump" for constraint in self._constraints)
        self._starts: StartCounter | None = None
        self._first_heads: np.ndarray | None = None
        self.values: dict[str, np.ndarray] = {}

    def add_step(self, attempt: Attempt, seconds: int) -> np.ndarray:
        """Take in an attempt's present time step, reading no more than is needed, and return its heads."""
        network = attempt.engine.network
        heads = attempt.heads_m()
        if self._first_heads is None:
            self._first_heads = attempt.first_heads_m() if "refill_tanks" in attempt.scenario.constraints else heads
        flows = attempt.flows_m3_s()[: network.pipe_count] if self._needs_pipes else _UNREAD
        is_open = attempt.is_open()[: network.pipe_count] if self._needs_pipes else _UNREAD
        link_states = attempt.link_states() if self._counts_starts else _UNREAD
        self.add(State(network, attempt.sizes, heads, self._first_heads, flows, is_open), link_states, seconds)
        return heads

    def add(self, state: State, link_states: np.ndarray, seconds: int) -> None:
        """Take in one more time step."""
        if self._counts_starts:
            self._starts = self._starts or StartCounter(state.network.pumps)
            state = state._replace(starts_per_day=self._starts.add(link_states, seconds))
        for constraint in self._constraints:
            if constraint.key in self.values and constraint.timing is Timing.AT_THE_START:
                continue
            values = constraint.measure(state)
            if constraint.key in self.values and constraint.timing is not Timing.AT_THE_END:
                values = constraint.deciding(self.values[constraint.key], values)
            self.values[constraint.key] = values


class EpanetEvaluator:
    """An EpanetEvaluator solves each design from a fresh start, so no result depends on the one before."""

    traits = Traits(name="epanet", solver="epanet", description="EPANET", error_m=0.0, solve_cost=15, lanes=1)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        simulations(problem)  # now, so that no run is charged for opening the model

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """Evaluate designs in every scenario."""
        return in_parts(self.problem, self, designs)

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the designs' extremes in all scenarios, or only in these."""
        return self.extremes_of(self.problem.sizes(checked_designs(self.problem, designs)), scenarios)

    def extremes_of(self, sizes: Sizes, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the extremes of rows of any sizes, whether or not they are on the price list."""
        extremes = Extremes(self.problem, sizes, scenarios)
        opened = simulations(self.problem)
        for design, row in enumerate(zip(*sizes, strict=True)):
            for at, scenario in enumerate(scenarios or range(len(opened))):
                if not extremes.lapses(design, at):
                    extremes.put(design, at, values_in_epanet(opened[scenario], Sizes(*row)))
        return extremes


def deciding_values(attempt: Attempt) -> dict[str, np.ndarray]:
    """Run an attempt, and return the values of its envelope."""
    envelope = Envelope(attempt.scenario.constraints)
    for seconds in attempt:
        envelope.add_step(attempt, seconds)
    return envelope.values


def values_in_epanet(simulation: Simulation, sizes: Sizes) -> dict[str, np.ndarray]:
    """Return a simulation's deciding values, which are NaN if EPANET cannot solve it."""
    try:
        return simulation.run(sizes, deciding_values)
    except Unsolved:
        return {key: np.full(len(bounds), np.nan) for key, bounds in simulation.scenario.constraints.items()}
