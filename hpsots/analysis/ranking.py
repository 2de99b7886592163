"""Group the works of a plan into projects, and rank those by benefit for cost.

A *run* is a string of pipes that get the same action in one stage, up to a branch: a street that is dug in one go. A
deficiency *needs* a run if it comes back when that run alone is left out. Each step of the ranking takes the runs that
some deficiency still needs, choosing those that mend the most for their cost. Each connected part of them is a project.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from hpsots.hydraulics.diagnosis.counting import Counted, DeficiencyCounter
from hpsots.model.costs.capital import Capital
from hpsots.model.problem import Problem

Run = tuple[int, ...]  # its pipes
_RUNS_LEFT_OUT_TOGETHER = 8  # most bear on few fires, which then are the only ones solved for each of them
_LEAST_COST = 1e-9  # so that works which are free rank first, with no division by 0
_PIPES_AT_ONCE = 200_000  # in all designs of one call, which bounds the memory


class Project(NamedTuple):
    """A Project is connected works, done in one stage."""

    stage: int
    pipes: list[int]
    cost: float
    step: int  # projects that mend something only together have the same
    is_missed: np.ndarray  # per deficiency, once it and all before it are built
    mends: list[int]  # deficiencies
    gain: float  # the weight that it mends, less any that it causes
    depends_on: list[int]  # earlier projects, by position


class Ranking:
    """A Ranking takes in a plan stage by stage.

    Attributes:
        projects: In order. New and locked pipes come first, since no design does without them.
        untouched: Per stage, the deficiencies under its demand if nothing is upgraded.
        at_start: Per stage, those before its own works.
    """

    def __init__(self, problem: Problem, last_design: np.ndarray) -> None:
        self._problem = problem
        leaders = problem.pipes.leaders
        self._last = last_design[leaders]
        self._costs = problem.cost_tables[Capital.title][np.arange(len(leaders)), self._last]
        self._must_be_built = problem.must_be_built[: len(leaders)]
        self._without_upgrades = np.where(self._must_be_built, self._last, problem.least_design[leaders])
        self._design = self._without_upgrades
        self._project_of: dict[Run, int] = {}
        self.projects: list[Project] = []
        self.untouched: list[np.ndarray] = []
        self.at_start: list[np.ndarray] = []

    def add_stage(self, design: np.ndarray, counted: Counted) -> None:
        """Rank the works of the next stage, which ends with this design. `counted` are its deficiencies in EPANET."""
        counter, stage, design = counted.counter, len(self.at_start), design[self._problem.pipes.leaders]
        designs, rows = np.unique([self._without_upgrades, self._design, design], axis=0, return_inverse=True)
        ends = counter.in_nodal_solver(self._problem.sizes(designs))
        # Where the solvers differ at the end, EPANET's word stands throughout, so that every count adds up to its own.
        agrees = ends.is_missed[rows[-1]] == counted.is_missed
        untouched, before, after = np.where(agrees, ends.is_missed[rows], counted.is_missed)
        self.untouched.append(untouched)
        self.at_start.append(before)
        if not stage:
            new = [(pipe,) for pipe in np.flatnonzero(self._must_be_built & (self._costs > 0)).tolist()]
            for part in self._connected(new):
                self._add(stage, part, len(self.projects), before, before, {}, counter)

        runs = self._runs(np.flatnonzero(design != self._design))
        needs = self._needs(design, [*self._project_of, *runs], before & ~after, counter, ends.scenarios[rows[1]])
        steps = [self._connected(step) for step in self._steps(runs, needs, counter.deficiencies.weights)]
        parts = [(step, part) for step, own in enumerate(steps, len(self.projects)) for part in own]
        designs = np.tile(self._design, (len(parts), 1))
        for at, (_, part) in enumerate(parts):
            designs[at:, _pipes(part)] = design[_pipes(part)]
        scenarios = counter.scenarios_of(ends, before | after)
        for (step, part), ours in zip(parts, self._missed(designs, scenarios, counter), strict=True):
            is_missed = np.where(agrees, ours, counted.is_missed)
            self._add(stage, part, step, before, is_missed, needs, counter)
            self._project_of |= dict.fromkeys(part, len(self.projects) - 1)
            before = is_missed
        self._design = design

    def _add(
        self,
        stage: int,
        part: list[Run],
        step: int,
        before: np.ndarray,
        after: np.ndarray,
        needs: dict[int, set[Run]],
        counter: DeficiencyCounter,
    ) -> None:
        mends = np.flatnonzero(before & ~after).tolist()
        needed = {self._project_of.get(run) for deficiency in mends for run in needs.get(deficiency, ())}
        gain = float(counter.deficiencies.total(before) - counter.deficiencies.total(after))
        pipes, earlier = _pipes(part), sorted(at for at in needed if at is not None)
        self.projects.append(Project(stage, pipes, float(self._costs[pipes].sum()), step, after, mends, gain, earlier))

    def _runs(self, pipes: np.ndarray) -> list[Run]:
        """Join pipes that are the only two worked on at a junction and get the same action, and those of a group."""
        problem = self._problem
        options = problem.options(self._last)
        joined = DisjointSet(pipes.tolist())
        for at_node in self._by_node(pipes.tolist()):
            if len(at_node) == 2 and options[at_node[0]].action == options[at_node[1]].action:
                joined.merge(*at_node)
        for pipe in pipes.tolist():
            joined.merge(pipe, int(problem.pipes.leaders[pipe]))
        return sorted(tuple(sorted(run)) for run in joined.subsets())

    def _by_node(self, pipes: Iterable[int]) -> Iterable[list[int]]:
        found = defaultdict(list)
        for pipe in pipes:
            for node in self._problem.network.link_nodes[pipe].tolist():
                found[node].append(pipe)
        return found.values()

    def _connected(self, runs: Sequence[Run]) -> list[list[Run]]:
        """Return the connected parts of some runs. Those with the largest pipes, the mains, come first."""
        run_of = {pipe: run for run in runs for pipe in run}
        joined = DisjointSet(runs)
        for first, *others in self._by_node(run_of):
            for other in others:
                joined.merge(run_of[first], run_of[other])
        for pipe, run in run_of.items():
            joined.merge(run, run_of.get(int(self._problem.pipes.leaders[pipe]), run))
        bores = self._problem.merged.diameters_mm(self._last)
        return sorted(map(sorted, joined.subsets()), key=lambda part: (-bores[_pipes(part)].max(), part))

    def _needs(
        self,
        design: np.ndarray,
        runs: list[Run],
        is_mended: np.ndarray,
        counter: DeficiencyCounter,
        decided_in: np.ndarray,
    ) -> dict[int, set[Run]]:
        """Return the runs that each mended deficiency needs. `decided_in` gives each deficiency's scenario."""

        def lost(left_out: Sequence[Sequence[Run]], among: np.ndarray) -> Iterator[np.ndarray]:
            designs = np.tile(design, (len(left_out) if among.any() else 0, 1))
            for own, some in zip(designs, left_out, strict=False):
                own[_pipes(some)] = self._without_upgrades[_pipes(some)]
            return (own & among for own in self._missed(designs, np.unique(decided_in[among]).tolist(), counter))

        groups, at_risk = [runs], [is_mended]
        if len(np.unique(decided_in[is_mended])) > _RUNS_LEFT_OUT_TOGETHER:
            groups = [
                runs[first : first + _RUNS_LEFT_OUT_TOGETHER] for first in range(0, len(runs), _RUNS_LEFT_OUT_TOGETHER)
            ]
            at_risk = list(lost(groups, is_mended))
        needs: dict[int, set[Run]] = defaultdict(set)
        for group, among in zip(groups, at_risk, strict=True):
            for run, is_lost in zip(group, lost([[run] for run in group], among), strict=False):
                for deficiency in np.flatnonzero(is_lost).tolist():
                    needs[deficiency].add(run)
        return needs

    def _missed(self, designs: np.ndarray, scenarios: list[int], counter: DeficiencyCounter) -> Iterator[np.ndarray]:
        at_once = max(1, _PIPES_AT_ONCE // self._problem.pipe_count)
        for first in range(0, len(designs), at_once):
            yield from counter.in_nodal_solver(
                self._problem.sizes(designs[first : first + at_once]), scenarios
            ).is_missed

    def _steps(self, runs: list[Run], needs: dict[int, set[Run]], weights: np.ndarray) -> Iterator[list[Run]]:
        """Yield the runs of each step. Any that no deficiency needs by itself come last, part by part."""
        left = set(runs)
        costs = {run: float(self._costs[list(run)].sum()) for run in runs}
        while True:
            benefits: dict[frozenset[Run], float] = defaultdict(float)
            for deficiency, needed in needs.items():
                benefits[frozenset(needed & left)] += weights[deficiency]
            choices = [choice for choice in benefits if choice]
            if not choices:
                break
            worth = [
                sum(benefits[other] for other in choices if other <= choice)
                / max(sum(map(costs.__getitem__, choice)), _LEAST_COST)
                for choice in choices
            ]
            best = choices[int(np.argmax(worth))]
            left -= best
            yield sorted(best)
        yield from self._connected(sorted(left))


def _pipes(runs: Iterable[Run]) -> list[int]:
    return sorted(pipe for run in runs for pipe in run)
