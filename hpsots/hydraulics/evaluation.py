"""Define what every evaluator takes and returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from hpsots.model.constraints import CONSTRAINTS, TOLERANCE
from hpsots.model.constraints.kind import AMPLE
from hpsots.model.problem import Problem
from hpsots.model.scenario import Scenario
from hpsots.model.sizes import Sizes

_VALUES_AT_ONCE = 2_000_000


class Evaluation(NamedTuple):
    """An Evaluation has an entry per design. An unsolved design has infinite violation and slack -inf."""

    violation: np.ndarray  # the sum of the amounts, each in its own unit, by which bounds are missed
    slack: np.ndarray  # the distance to the nearest bound; negative when one is missed

    @property
    def feasible(self) -> np.ndarray:
        """Return, per design, whether no bound is missed by more than the tolerance. It is a new array each time."""
        return self.slack >= -TOLERANCE


class SystemEvaluation(NamedTuple):
    """A SystemEvaluation adds the present worth of each design's energy to the fields of an Evaluation."""

    violation: np.ndarray
    slack: np.ndarray
    energy_cost: np.ndarray  # 0 if that is not priced, or not solved

    @property
    def feasible(self) -> np.ndarray:
        """Return `Evaluation.feasible`."""
        return Evaluation(self.violation, self.slack).feasible


AnyEvaluation = Evaluation | SystemEvaluation


class Extremes:
    """Extremes hold each constraint's measure at the time step that decides it, for some designs and scenarios.

    Attributes:
        values: By key, as (designs, these scenarios, elements). They start as NaN, which means unsolved.
            min_pressure is always there; another key is filled in only for the scenarios that have it.
    """

    def __init__(self, problem: Problem, sizes: Sizes, scenarios: Sequence[int] | None = None) -> None:
        self.problem = problem
        self.sizes = sizes
        self.scenarios = [problem.scenarios[at] for at in scenarios] if scenarios else problem.scenarios
        counts = {key: len(bounds) for scenario in self.scenarios for key, bounds in scenario.constraints.items()}
        designs = len(sizes.diameters_mm)
        self.values = {key: np.full((designs, len(self.scenarios), count), np.nan) for key, count in counts.items()}

    @property
    def lowest_pressure_m(self) -> np.ndarray:
        """Return the lowest pressures, as (designs, scenarios, junctions); infinite where a scenario does not apply."""
        return self.values["min_pressure"]

    def put(self, design: int, scenario: int, values: dict[str, np.ndarray]) -> None:
        """Fill in one design in one scenario."""
        for key, row in values.items():
            self.values[key][design, scenario] = row

    def lapses(self, design: int, scenario: int) -> bool:
        """Return whether a scenario does not apply to a design. If so, fill it in as meeting every constraint."""
        asked = self.scenarios[scenario]
        if not asked.may_lapse or self.problem.applies(asked, self.sizes.is_laid[design]):
            return False
        for key in asked.constraints:
            self.values[key][design, scenario] = -CONSTRAINTS[key].none
        return True

    def fill_lapsed(self) -> None:
        """Fill in each scenario that does not apply to a design as `lapses` does, over whatever was there."""
        for at, scenario in enumerate(self.scenarios):
            if scenario.may_lapse:
                for design in range(len(self.sizes.diameters_mm)):
                    self.lapses(design, at)

    def slacks_by_scenario(self) -> Iterator[np.ndarray]:
        """Yield each scenario's distances to its finite bounds, as (designs, bounds); -inf where it is unsolved."""
        for at, scenario in enumerate(self.scenarios):
            slacks = slacks_in(scenario, {key: self.values[key][:, at] for key in scenario.constraints}, self.sizes)
            yield np.minimum(slacks, AMPLE) if scenario.may_lapse else slacks

    def slacks(self) -> np.ndarray:
        """Return the slacks of all scenarios, side by side."""
        return np.concatenate(list(self.slacks_by_scenario()), axis=1)

    def pressure_margin(self) -> tuple[float, str]:
        """Return the first design's least excess over a minimum pressure, and the junction; NaN and "" if unsolved."""
        margins = (self.lowest_pressure_m[0] - [scenario.min_pressure_m for scenario in self.scenarios]).min(axis=0)
        least = float(margins.min())
        return least, "" if np.isnan(least) else self.problem.network.node_ids[margins.argmin()]

    def evaluation(self) -> Evaluation:
        """Reduce the slacks of each design to their total violation and their least."""
        slacks = self.slacks()
        # Row by row, since the order of a sum over an axis may depend on the number of rows.
        return Evaluation(np.array([-row[row < 0].sum() for row in slacks]), slacks.min(axis=1))


def slacks_in(scenario: Scenario, values: dict[str, np.ndarray], sizes: Sizes) -> np.ndarray:
    """Return, along the last axis, the distance to each of a scenario's finite bounds; -inf where a value is NaN."""
    parts = [
        CONSTRAINTS[key].slack(values[key], bounds, sizes)[..., np.isfinite(bounds)]
        for key, bounds in scenario.constraints.items()
    ]
    slacks = np.concatenate(parts, axis=-1)
    slacks[np.isnan(slacks)] = -np.inf
    return slacks


def in_parts(problem: Problem, evaluator: "Evaluator", designs: np.ndarray) -> Evaluation:
    """Evaluate designs by way of `extremes`, a few at a time, so that not all their extremes are held at once."""
    lanes = evaluator.traits.lanes
    at_once = lanes * max(1, _VALUES_AT_ONCE // (lanes * problem.pipe_count * len(problem.scenarios)))
    starts = range(0, max(1, len(designs)), at_once)
    parts = [evaluator.extremes(designs[start : start + at_once]).evaluation() for start in starts]
    return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))


def checked_designs(problem: Problem, designs: np.ndarray) -> np.ndarray:
    """Check the designs' shape and indices, which compiled code does not, and return them as it takes them."""
    designs = np.asarray(designs)
    length = len(problem.decisions)
    if designs.ndim != 2 or designs.shape[1] != length or designs.dtype.kind not in "iu":
        raise ValueError(f"Designs must be integers of shape (n, {length}), not {designs.dtype} {designs.shape}.")
    # Seen as unsigned, a negative index is a large one.
    if designs.size and designs.view(f"u{designs.itemsize}").max() >= len(problem.catalog):
        raise ValueError(f"A design holds an index outside the catalog's 0 to {len(problem.catalog) - 1}.")
    return np.ascontiguousarray(designs, np.int8)


class Traits(NamedTuple):
    """Traits are all that a caller may know of an evaluator, so that no caller has to ask which one it has."""

    name: str  # in configs and stored runs
    solver: str  # in the stored column `solver`
    description: str  # for a person
    error_m: float  # the most by which a slack near 0 differs from EPANET's
    solve_cost: int  # the time of one solve, roughly, in solves of the batch solver
    lanes: int  # the designs that take no longer together than one alone

    @property
    def is_exact(self) -> bool:
        """Return whether the evaluator's figures are EPANET's own."""
        return self.error_m == 0

    @property
    def is_cheap(self) -> bool:
        """Return whether thousands of designs take milliseconds, so that none is worth timing, saving or sending."""
        return self.solve_cost == 1


@dataclass
class Tally:
    """A Tally says what has solved a run's hydraulics."""

    solvers: set[str] = field(default_factory=set)
    unsettled: int = 0  # the simulations that did not settle in the nodal solver

    def count_unsettled(self, count: int) -> None:
        """Count so many simulations, which EPANET has taken over."""
        self.unsettled += count
        self.solvers.update(["epanet"] if count else [])


class Evaluator(Protocol):
    """An Evaluator solves designs, given as a (designs, pipes) array of catalog indices."""

    traits: Traits

    def evaluate(self, designs: np.ndarray) -> AnyEvaluation:
        """Return how far each design is from meeting all its constraints together."""
        ...

    def extremes(self, designs: np.ndarray, scenarios: Sequence[int] | None = None) -> Extremes:
        """Return the constraints' measures, in all scenarios or only these. This does not affect later evaluations."""
        ...


def unsettled_in(evaluator: Evaluator) -> int:
    """Return how many simulations an evaluator has left to EPANET so far. One that never does need not say so."""
    return getattr(evaluator, "unsettled", 0)
