"""Solve designs in the scenarios of single deficiencies, and keep the time step at which each limit is tightest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.nodal.arrays import CLOSED, Steps
from hpsots.hydraulics.nodal.scenarios import families, pipes_of
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import State, Timing
from hpsots.model.deficiencies import Deficiencies
from hpsots.model.sizes import Sizes


class Target(NamedTuple):
    """A Target is one deficiency in one of several designs."""

    design: int
    deficiency: int
    scenario: int


class Snapshot(NamedTuple):
    """A Snapshot is one time step of one design."""

    design: int
    heads: np.ndarray
    flows: np.ndarray
    statuses: np.ndarray


class Reading(NamedTuple):
    """A Reading is the least slack of one limit."""

    slack: float
    snapshot: Snapshot


Limit = tuple[str, int]  # the key of a constraint, and an element


class WorstSteps:
    """WorstSteps remember, for each fire and burst, the junctions that have been its worst."""

    def __init__(self, deficiencies: Deficiencies, most_limits: int) -> None:
        self._deficiencies = deficiencies
        self._most_limits = most_limits
        self._watched: dict[int, list[Limit]] = defaultdict(list)

    def read(self, sizes: Sizes, targets: Sequence[Target]) -> list[dict[Limit, Reading]]:
        """Return the readings of each target. It has none if its scenario does not settle."""
        problem = self._deficiencies.problem
        network = problem.full_network
        targets_of: dict[tuple[int, int], list[int]] = defaultdict(list)
        for at, target in enumerate(targets):
            targets_of[target.design, target.scenario].append(at)
        pairs = np.array(list(targets_of))
        pipes = pipes_of(problem, sizes)
        found: list[dict[Limit, Reading]] = [{} for _ in targets]
        for family, rows, places in families(problem).of(pairs[:, 1]):
            own_pairs = [(design, scenario) for design, scenario in pairs[rows].tolist()]
            solution = family.solver.new_solution(len(rows))
            for steps in family.solver.steps(family.paired_jobs(pipes, pairs[rows, 0], places), solution):
                for job in np.unique(steps.jobs).tolist():
                    design, scenario = own_pairs[job]
                    own = Steps(*(values[steps.jobs == job] for values in steps))
                    flows, statuses = own.flows[:, : network.pipe_count], own.statuses[:, : network.pipe_count]
                    state = State(network, sizes.of_rows(design), own.heads, own.heads, flows, statuses > CLOSED)
                    wanted = [(targets[at].deficiency, found[at]) for at in targets_of[design, scenario]]
                    self._take_in(design, scenario, own, state, wanted)
            for job in np.flatnonzero(~solution.results.is_settled).tolist():
                for at in targets_of[own_pairs[job]]:
                    found[at].clear()
        return found

    def _take_in(
        self, design: int, scenario: int, steps: Steps, state: State, wanted: list[tuple[int, dict[Limit, Reading]]]
    ) -> None:
        links = len(state.network.link_ids)
        slacks = {
            key: CONSTRAINTS[key].slack(CONSTRAINTS[key].measure(state), bounds, state.sizes)
            for key, bounds in self._deficiencies.problem.scenarios[scenario].constraints.items()
            if CONSTRAINTS[key].timing is Timing.ALWAYS
        }
        snapshots: dict[int, Snapshot] = {}
        for deficiency, readings in wanted:
            for limit in self._limits(deficiency, slacks):
                over_time = slacks[limit[0]][:, limit[1]]
                step = int(over_time.argmin())
                if over_time[step] < (readings[limit].slack if limit in readings else np.inf):
                    if step not in snapshots:
                        rows = steps.heads[step], steps.flows[step, :links], steps.statuses[step, :links]
                        snapshots[step] = Snapshot(design, *map(np.copy, rows))
                    readings[limit] = Reading(float(over_time[step]), snapshots[step])

    def _limits(self, deficiency: int, slacks: dict[str, np.ndarray]) -> Iterator[Limit]:
        deficiencies = self._deficiencies
        if not deficiencies.is_event(deficiency):
            kind, element = deficiencies.kinds[deficiency], int(deficiencies.elements[deficiency])
            yield from ((key, element) for key in slacks if CONSTRAINTS[key].element == kind)
            return
        excused = deficiencies.excused[deficiencies.case(deficiency)]
        counted = {
            key: np.where(excused, np.inf, own[0])
            for key, own in slacks.items()
            if CONSTRAINTS[key].element == "junction"
        }
        key = min(counted, key=lambda key: counted[key].min())
        worst = key, int(counted[key].argmin())
        watched = self._watched[deficiency]
        watched[:] = [*(limit for limit in watched if limit != worst), worst][-self._most_limits :]
        yield from watched
