"""Tune an algorithm's parameters with Optuna, over several networks, on other seeds than those of the comparison."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import optuna

from hpsots.experiment.building import build_algorithm, parameters_of
from hpsots.experiment.configs import make_plan
from hpsots.experiment.plan import Plan, Run, Setup
from hpsots.experiment.runner import Runner, Watcher
from hpsots.experiment.sweep.expansion import Sweep
from hpsots.experiment.sweep.overrides import Interval, Override
from hpsots.experiment.sweep.values import with_values
from hpsots.model.errors import InputError, NoDesign
from hpsots.store.reader import Store
from hpsots.store.schema import TUNED, Row

_FIRST_TUNING_SEED = 1000
_TRIALS_AT_ONCE = 4  # whatever the number of cores, so that a command tries the same values everywhere
_COST_WITHOUT_A_DESIGN = 2  # times that of the dearest design
_LEAST_HYPERVOLUME = 1e-3  # stands for that of an empty front
_DIGITS = 3  # of a tried value; more would be noise, in a paper's table too


class Trial(NamedTuple):
    """A Trial is one setting that was tried."""

    number: int
    values: dict[str, Any]  # by the parameters' keys
    score: float  # less is better; infinite if the algorithm refused the setting, or a run failed
    error: str = ""


class Tuner:
    """A Tuner tunes the first algorithm of a sweep on all the sweep's networks.

    A trial's score is the geometric mean of its runs' costs, so that each network counts alike without a known best.
    For a front, it is that of one over the hypervolume.

    Attributes:
        seeds: Those of the trials. The sweep's own are held out.
    """

    def __init__(self, sweep: Sweep, space: list[Override], seed_count: int) -> None:
        self._sweep = sweep
        self._space = space
        self.name = sweep.configs[0]["algorithm"]["name"]
        self._configs = [config for config in sweep.configs if config["algorithm"]["name"] == self.name]
        self._whole = make_plan(*sweep)  # which checks the other algorithms too
        self._setups = [setup for setup in self._whole.setups if setup.algorithm_name == str(self.name)]
        held_out = set(sweep.seeds)
        unused = (seed for seed in itertools.count(_FIRST_TUNING_SEED) if seed not in held_out)
        self.seeds = list(itertools.islice(unused, seed_count))
        self._distributions = {axis.key: _distribution(axis) for axis in space}
        for axis in space:  # so that a slip is found before any work
            first = axis.values[0]
            for end in (first.low, first.high) if isinstance(first, Interval) else (first, axis.values[-1]):
                self._setups_with({axis.key: end})

    def untuned(self, runner: Runner, watcher: Watcher) -> Trial:
        """Return the trial of the algorithm as it stands, for the others to be measured against."""
        return next(self._tried({0: {}}, runner, watcher))

    def trials(self, count: int, runner: Runner, watcher: Watcher) -> Iterator[Trial]:
        """Make so many trials, and yield each. Their order is fixed, so stored runs let the same command resume."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0, constant_liar=True))
        for first in range(0, count, _TRIALS_AT_ONCE):
            asked = [study.ask(self._distributions) for _ in range(min(_TRIALS_AT_ONCE, count - first))]
            values = {
                own.number + 1: {axis.key: _value(axis, own.params[axis.key]) for axis in self._space} for own in asked
            }
            for own, trial in zip(asked, self._tried(values, runner, watcher), strict=True):
                study.tell(own, trial.score)
                yield trial

    def tuned_algorithm(self, trials: list[Trial]) -> dict[str, Any]:
        """Return the algorithm's config with the best trial's values. Raise NoDesign if every trial failed."""
        best = min(trials, key=lambda trial: trial.score)
        if math.isinf(best.score):
            raise NoDesign(f"Every trial failed. The first: {best.error}")
        return self._algorithm_with(best.values) | {"name": self.name + TUNED}

    def comparison(self, algorithm: dict[str, Any]) -> Plan:
        """Return the plan of the sweep itself, on its own seeds, with the tuned algorithm added."""
        tuned = [config | {"algorithm": algorithm} for config in self._configs]
        return make_plan([*self._sweep.configs, *tuned], self._sweep.seeds, self._sweep.files)

    def _tried(self, values: dict[int, dict[str, Any]], runner: Runner, watcher: Watcher) -> Iterator[Trial]:
        """Run these settings together, given by the numbers of their trials."""
        setups: dict[int, list[Setup]] = {}
        refusals: dict[int, str] = {}
        for number in values:
            try:
                setups[number] = self._setups_with(values[number])
            except InputError as error:
                refusals[number] = str(error)
        distinct = {setup.id: setup for own in setups.values() for setup in own}
        runner.run(replace(self._whole, setups=list(distinct.values()), seeds=self.seeds), watcher)
        rows = {row["run_id"]: row for row in Store(runner.folder).runs()}
        for number in values:
            runs = [Run(setup, seed) for seed in self.seeds for setup in setups.get(number, [])]
            cause = refusals.get(number) or next((rows[run.id]["error"] for run in runs if rows[run.id]["error"]), "")
            score = math.inf if cause else _geometric_mean([_score(run, rows[run.id]) for run in runs])
            yield Trial(number, values[number], score, cause)

    def _algorithm_with(self, values: dict[str, Any]) -> dict[str, Any]:
        changes = [axis._replace(values=[values[axis.key]]) for axis in self._space if axis.key in values]
        return with_values(self._configs[0], changes)["algorithm"]

    def _setups_with(self, values: dict[str, Any]) -> list[Setup]:
        config = self._algorithm_with(values)
        algorithm = build_algorithm(config)
        settings = parameters_of(config)
        return [
            replace(setup, algorithm=algorithm, algorithm_settings=settings, circumstances={"tuning": True})
            for setup in self._setups
        ]


def _is_ordered(axis: Override) -> bool:
    return all(type(value) in (int, float) for value in axis.values)


def _distribution(axis: Override) -> optuna.distributions.BaseDistribution:
    """Return what Optuna draws from. For listed values that is their position, so that near numbers count as near."""
    first = axis.values[0]
    if isinstance(first, Interval):
        try:
            return optuna.distributions.FloatDistribution(first.low, first.high, log=first.is_logarithmic)
        except ValueError as error:
            raise InputError(f"{axis.key}: {error}") from None
    if _is_ordered(axis):
        return optuna.distributions.IntDistribution(0, len(axis.values) - 1)
    return optuna.distributions.CategoricalDistribution(range(len(axis.values)))


def _value(axis: Override, drawn: Any) -> Any:
    first = axis.values[0]
    if isinstance(first, Interval):
        return min(max(float(f"{drawn:.{_DIGITS}g}"), first.low), first.high)  # rounding may step over an end
    return (sorted(axis.values) if _is_ordered(axis) else axis.values)[drawn]


def _score(run: Run, row: Row) -> float:
    if row["hypervolume"] is not None:
        return 1 / max(row["hypervolume"], _LEAST_HYPERVOLUME)
    return _COST_WITHOUT_A_DESIGN * run.setup.problem.dearest_cost if row["search_cost"] is None else row["search_cost"]


def _geometric_mean(scores: list[float]) -> float:
    """Return that of 1 + score, less 1, since a design that costs nothing would make the plain one 0."""
    return float(np.expm1(np.mean(np.log1p(scores))))
