"""Add, drop and swap: local search on true evaluations, for pipes that may be left alone.

The step from doing nothing to a pipe's least upgrade is a fixed charge. A split pipe hides that, by buying a little of
many upgrades, and rounding up then buys all of them. So these moves, the usual ones of facility location, work on
whole upgrades. The split design only says which pipes are worth trying.
"""

import numpy as np

from hpsots.search.flow.discrete.effects import Candidate
from hpsots.search.flow.discrete.neighbourhoods import Neighbourhoods
from hpsots.search.flow.discrete.parameters import GreedyParameters
from hpsots.search.flow.discrete.polish import Polish
from hpsots.search.flow.hull import SizeHull
from hpsots.search.flow.split.relaxation import SplitDesign
from hpsots.search.flow.working_set import WorkingSet


class Greedy:
    """Finds sparse designs for one run. What it finds reaches the ledger as it is measured."""

    def __init__(
        self,
        hull: SizeHull,
        neighbourhoods: Neighbourhoods,
        polish: Polish,
        working_set: WorkingSet,
        parameters: GreedyParameters,
    ) -> None:
        self._hull = hull
        self._neighbourhoods = neighbourhoods
        self._measure = polish.measure
        self._ledger = polish.ledger
        self._working_set = working_set
        self._parameters = parameters
        self._costs = polish.ledger.problem.decision_costs
        self._is_optional = polish.ledger.problem.is_optional
        self._nothing = hull.sizes[:, 0]
        self._tried: set[bytes] = set()

    def run(self, split: SplitDesign, rounded: np.ndarray) -> Candidate:
        """The best of two designs, each with its upgrades swapped: built up from none, and stripped from `rounded`."""
        pipes = self._promising_pipes(split)
        built = self.add(self._measure(np.where(self._is_optional, self._nothing, rounded)), pipes)
        stripped = self._measure(rounded)
        found = [self.drop(candidate) for candidate in (built, stripped) if candidate.feasible]
        if not found:
            found = [self.add(stripped, pipes)]
        return self.swap(min(found, key=lambda candidate: candidate.cost), pipes)

    def add(self, candidate: Candidate, pipes: np.ndarray, to_beat: float = np.inf) -> Candidate:
        """Until it is feasible, enlarge whichever of these pipes mends most of the violation for its cost."""
        for _ in range(self._parameters.max_additions):
            if candidate.feasible:
                break
            changes = [(pipe, size) for pipe in pipes for size in self._larger(pipe, candidate.design[pipe])]
            designs, extra_costs = self._changed(candidate.design, changes)
            affordable = candidate.cost + extra_costs < to_beat
            if not affordable.any():
                break
            designs = designs[affordable]
            slacks, _ = self._ledger.measure(np.r_[candidate.design[None], designs], self._working_set.subset)
            violations = np.minimum(-np.minimum(slacks, 0).sum(axis=1), np.finfo(np.float32).max)
            worth = (violations[0] - violations[1:]) / np.maximum(extra_costs[affordable], 1e-9)
            if worth.max() <= 0:
                break
            candidate = self._measure(designs[worth.argmax()])
        return candidate

    def drop(self, candidate: Candidate) -> Candidate:
        """Make each pipe, the dearest first, as cheap as the limits allow."""
        spent = self._costs[self._hull.pipes, candidate.design] - self._costs[self._hull.pipes, self._nothing]
        for pipe in np.argsort(-spent, kind="stable")[: np.count_nonzero(spent > 0)]:
            efficient = np.flatnonzero(self._neighbourhoods.is_efficient[pipe])
            cheaper = efficient[self._costs[pipe, efficient] < self._costs[pipe, candidate.design[pipe]]]
            # Nothing first, since most can do without; then down from the present one, until one fails.
            for turn, size in enumerate([*cheaper[:1], *cheaper[:0:-1]]):
                trial = self._measure(self._changed(candidate.design, [(pipe, size)])[0][0])
                if trial.feasible:
                    candidate = trial
                if trial.feasible == (turn == 0):
                    break
        return candidate

    def swap(self, candidate: Candidate, pipes: np.ndarray) -> Candidate:
        """Do without each upgrade in turn, and mend that by others, for as long as this saves."""
        while candidate.feasible and (key := candidate.design.tobytes() + pipes.tobytes()) not in self._tried:
            self._tried.add(key)
            upgraded = self._is_optional & (self._costs[self._hull.pipes, candidate.design] > 0)
            for pipe in np.flatnonzero(upgraded)[: self._parameters.max_additions]:
                without = self._measure(self._changed(candidate.design, [(pipe, self._nothing[pipe])])[0][0])
                mended = self.add(without, pipes[pipes != pipe], to_beat=candidate.cost)
                if mended.feasible and mended.cost < candidate.cost:
                    candidate = self.drop(mended)
        return candidate

    def _promising_pipes(self, split: SplitDesign) -> np.ndarray:
        movable = self._neighbourhoods.movable
        most = self._parameters.further_pipes
        bought = self._hull.interpolate(self._hull.costs, split.positions) - self._hull.costs[:, 0]
        worth = np.zeros(len(bought))
        if split.loss_duals is not None and len(split.loss_duals) == len(split.snapshots):
            losses = np.array([snapshot.losses[: len(worth)] for snapshot in split.snapshots])
            worth = np.abs(split.loss_duals * losses).sum(axis=0)
        by_purchase, by_worth = (movable[np.argsort(-values[movable], kind="stable")] for values in (bought, worth))
        return np.union1d(by_purchase[bought[by_purchase] > 0][: 2 * most], by_worth[:most])

    def _larger(self, pipe: int, size: int) -> np.ndarray:
        efficient = np.flatnonzero(self._neighbourhoods.is_efficient[pipe])
        return efficient[efficient > size][: self._parameters.options_per_pipe]

    def _changed(self, design: np.ndarray, changes: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
        """A design for each (pipe, index), and what each adds to the cost."""
        pipes, sizes = np.array(changes, int).reshape(-1, 2).T
        designs = np.repeat(design[None], len(pipes), axis=0)
        designs[np.arange(len(pipes)), pipes] = sizes
        return designs, self._costs[pipes, sizes] - self._costs[pipes, design[pipes]]
