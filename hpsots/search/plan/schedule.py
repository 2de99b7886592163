"""Decide what the search for a plan does, and when."""

import math

import numpy as np

from hpsots.model.deficiencies import Slacks
from hpsots.model.stop_reasons import StopReason
from hpsots.native.draws import new_key
from hpsots.search.exact.plans import few_plans, try_all_plans
from hpsots.search.ledger import Ledger, Search
from hpsots.search.plan.arrays import new_state, tabulate
from hpsots.search.plan.learning import Learner
from hpsots.search.plan.money import money_of
from hpsots.search.plan.moves import anneal
from hpsots.search.plan.parameters import PlanParameters
from hpsots.search.plan.sizing import is_worth_sizing, sized
from hpsots.search.plan.trials import Trials
from hpsots.search.plan.works import works_of

PARAMETERS = PlanParameters()


def search_plan(ledger: Ledger, rng: np.random.Generator, exhaustive_solves: int, find_cheapest: Search) -> str:
    """Search for the best plan, and return the stop reason. `find_cheapest` serves where all limits must hold."""
    keeper = ledger.plan_keeper
    assert keeper
    slacks = keeper.evaluate(keeper.nothing)
    keeper.recount_near_misses(slacks)
    ledger.end_iteration()
    if keeper.best.deficiencies == 0 and keeper.best.cost <= ledger.problem.decision_costs.min(axis=1).sum():
        return StopReason.OPTIMAL
    if few_plans(ledger.problem, exhaustive_solves):
        try_all_plans(ledger.problem, keeper)
        return StopReason.OPTIMAL
    schedule = PlanSchedule(ledger, rng, PARAMETERS)
    schedule.open(slacks)
    schedule.run(find_cheapest)
    return StopReason.STALLED


class PlanSchedule:
    """A PlanSchedule runs coolings of growing length. Each round of one anneals, solves its best plan, and probes."""

    def __init__(self, ledger: Ledger, rng: np.random.Generator, parameters: PlanParameters) -> None:
        assert ledger.plan_keeper
        self._ledger = ledger
        self._problem = problem = ledger.problem
        self._keeper = keeper = ledger.plan_keeper
        self._rng = rng
        self._parameters = parameters
        self._works = works = works_of(problem)
        self._learners = [Learner(keeper, ledger.meter, at, works, parameters) for at in range(len(keeper.counters))]
        self._trials = Trials(problem, keeper, self._learners, works, parameters, rng)
        self._designs = np.tile(works.least, (len(problem.stages), 1))  # where the annealing stands
        self._money = money_of(problem, keeper.counters[0].deficiencies.weights, keeper.best.deficiencies)

    def open(self, slacks_of_nothing: list[Slacks]) -> None:
        """Learn from doing nothing and from the designs that are given, and probe every deficiency."""
        self._learn(self._keeper.nothing, slacks_of_nothing)
        for design in self._ledger.incumbent.starts:
            designs = np.tile(self._on_offer(design), (len(self._designs), 1))
            if not np.array_equal(designs, self._keeper.nothing):
                self._learn(designs, self._keeper.evaluate(designs))
        for learner in self._learners:
            learner.probe(self._works.least, 1.0, self._rng)

    def _on_offer(self, design: np.ndarray) -> np.ndarray:
        """Return the same design with the one index that a plan uses for each option."""
        pipes = self._problem.pipes
        indices = pipes.index_table[np.arange(len(design)), design]
        return np.where(pipes.is_leader, indices, self._works.least)

    def run(self, find_cheapest: Search) -> None:
        """Cool again and again, until that stops paying. While the best plan does nothing, try every single change."""
        parameters, keeper = self._parameters, self._keeper
        rounds, stale, sized_for = parameters.first_rounds, 0, math.inf
        while stale < parameters.patience or (keeper.does_nothing and not self._trials.has_tried_all):
            before = keeper.best.rank
            self._cool(rounds if stale < parameters.patience else 1, parameters.optimism)
            self._trials.run(rounds * parameters.trial_effort)
            if is_worth_sizing(self._problem, keeper, parameters) and keeper.best.deficiencies < sized_for:
                sized_for = keeper.best.deficiencies
                if (design := sized(keeper, self._ledger.meter, find_cheapest, parameters, self._rng)) is not None:
                    self._solve(self._on_offer(design)[None])
            is_about_to_stall = stale == parameters.patience - 1 and keeper.best.rank >= before
            if is_about_to_stall and not keeper.does_nothing:
                for _ in range(parameters.bold_coolings):
                    self._cool(parameters.bold_rounds, parameters.bold_optimism)
            keeper.audit()
            stale = 0 if keeper.best.rank < before else stale + 1
            rounds *= parameters.growth if stale < parameters.patience else 1
            self._ledger.end_iteration()

    def _cool(self, rounds: int, optimism: float) -> None:
        """Anneal from the team's best plan. A cooling that the budget would cut short is hurried instead."""
        meter = self._ledger.meter
        theirs = self._ledger.team.latest().plan
        if theirs.designs is not None and theirs.rank < self._keeper.best.rank:
            self._solve(theirs.designs)
        assert self._keeper.best.designs is not None
        self._designs = self._keeper.best.designs
        meter.check_budget()
        began, seconds = meter.seconds, meter.seconds_left
        spent, evaluations = meter.evaluations, self._ledger.evaluations_left
        for done in range(rounds):
            used = (meter.seconds - began) / seconds, (meter.evaluations - spent) / evaluations
            if not self._run_round(min(max(done / max(rounds - 1, 1), *used), 1), optimism):
                return

    def _run_round(self, cooled: float, optimism: float) -> bool:
        """Anneal at this share of the way through a cooling. Return whether there was anything to anneal."""
        parameters, works = self._parameters, self._works
        self._ledger.meter.check_budget()
        goals = [goal for learner in self._learners for goal in learner.goals()]
        if not goals:
            return False
        table, constants = tabulate(goals, self._keeper.demand_of, self._problem.pipe_count)
        first, last = parameters.first_temperature, parameters.last_temperature
        temperature = first * (last / first) ** cooled
        constants += optimism * (temperature - last) / (first - last) * self._rng.random(len(constants))
        state = new_state(table, constants, works, self._designs, new_key(self._rng))
        wanted = parameters.moves_per_deficiency * len(goals) * len(self._designs) // len(self._learners)
        moves = int(np.clip(wanted, parameters.least_moves, parameters.most_moves))
        arrays = tuple(works), tuple(table), tuple(state), tuple(self._money)
        anneal(*arrays, moves, temperature * self._mean_saving(), parameters.move_noise)
        self._designs = state.designs
        self._solve(state.best if np.isfinite(state.counts["best_cost"][0]) else state.designs)
        for demand, learner in enumerate(self._learners):
            stage = self._rng.choice(np.flatnonzero(np.equal(self._keeper.demand_of, demand)))
            learner.probe(self._designs[stage], parameters.probed_share, self._rng)
        return True

    def _mean_saving(self) -> float:
        """Return what the next cheaper option of a work saves, on average."""
        works, design = self._works, self._designs[-1]
        pipes = np.flatnonzero(design != works.least)
        steps = works.costs[pipes, design[pipes]] - works.costs[pipes, works.cheaper[pipes, design[pipes]]]
        return float(steps.mean()) if len(pipes) else 0.0

    def _solve(self, designs: np.ndarray) -> None:
        self._learn(designs, self._keeper.evaluate(designs, [learner.scenarios for learner in self._learners]))

    def _learn(self, designs: np.ndarray, slacks: list[Slacks]) -> None:
        for demand, design, own in zip(self._keeper.demand_of, designs, slacks, strict=True):
            self._learners[demand].learn(design, own)
