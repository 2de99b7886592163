"""Say which runs to make, and what identifies each."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from hpsots.experiment.code import Sources, code_hash
from hpsots.experiment.cores import usable_cores
from hpsots.hydraulics.evaluation import Traits
from hpsots.hydraulics.loadings import is_elementary
from hpsots.model.fingerprint import fingerprint
from hpsots.model.problem import Problem
from hpsots.search.baselines.annealing import SimulatedAnnealing
from hpsots.search.baselines.ants import MaxMinAntSystem
from hpsots.search.budget import Budget
from hpsots.search.exact.branched.topology import is_branched
from hpsots.search.flow.flow_search import FlowSearch
from hpsots.search.front.front_search import FrontSearch
from hpsots.search.parameters import require
from hpsots.search.result import Result
from hpsots.search.solve import Algorithm
from hpsots.search.swarm.pso import HPSOTS, PSO
from hpsots.store.commands import Command
from hpsots.store.references import BestKnown, Reference
from hpsots.store.schema import JUDGE_REVISION

# A class's name is part of a run's ID. These stay as released, wherever the classes move, so stored runs are found.
STORED_TARGETS: dict[type, str] = {
    PSO: "hpsots.search.pso.PSO",
    HPSOTS: "hpsots.search.pso.HPSOTS",
    FlowSearch: "hpsots.search.flow.flow_search.FlowSearch",
    FrontSearch: "hpsots.FrontSearch",
    SimulatedAnnealing: "hpsots.SimulatedAnnealing",
    MaxMinAntSystem: "hpsots.MaxMinAntSystem",
}
_problem_ids: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Setup:
    """A Setup holds all that decides a run's result, apart from its seed."""

    problem: Problem
    network_settings: Mapping[str, Any]  # as the user gave them, for the record
    algorithm: Algorithm
    algorithm_name: str
    algorithm_settings: Mapping[str, Any]
    evaluator: Traits
    budget: Budget
    reference: Reference | None = None  # a front for the report to compare with; it has no bearing on any run
    # Whatever else sets a run apart: a Study's team_size, initial design or early stop, or that it is for tuning.
    circumstances: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    best_known: BestKnown | None = None  # a cost for the report to compare with

    def notes(self) -> list[str]:
        """Return what the user should know before the runs start."""
        solver = f"solved by {self.evaluator.description}."
        compared = [f"fronts are compared with {self.reference.name}."] if self.reference else []
        return [f"{self.problem.name}: {note}" for note in (solver, *self.problem.all_notes, *compared)]

    @cached_property
    def config(self) -> dict[str, Any]:
        """Return the config that is stored with each run, with the algorithm's defaults filled in."""
        kind = type(self.algorithm)
        parameters = dict(self.algorithm_settings)
        if dataclasses.is_dataclass(self.algorithm):  # defaults decide the result, too
            values = {field.name: getattr(self.algorithm, field.name) for field in dataclasses.fields(self.algorithm)}
            parameters |= {name: value for name, value in values.items() if isinstance(value, int | float | str | None)}
        target = STORED_TARGETS.get(kind, f"{kind.__module__}.{kind.__qualname__}")
        identity = {"name": self.algorithm_name, "_target_": target}
        algorithm = identity | parameters | {"revision": getattr(self.algorithm, "revision", 1)}
        if hasattr(self.algorithm, "stored_settings"):
            changes = self.algorithm.stored_settings(bool(self.budget.seconds))
            deleted = {key for key, value in changes.items() if value is None}
            algorithm = {key: value for key, value in (algorithm | changes).items() if key not in deleted}
        budget = dataclasses.asdict(self.budget)
        if not self.budget.restarts:  # so that the runs of releases without that key are found
            del budget["restarts"]
        return {
            "network": {**self.network_settings, "name": self.problem.name},
            "algorithm": algorithm,
            "evaluator": self.evaluator.name,
            "budget": budget,
        } | dict(self.circumstances)

    @cached_property
    def modules(self) -> list[str]:
        """Return the modules of the algorithm's classes, and of any that its settings name as a `_target_`."""
        named = [target.rpartition(".")[0] for target in named_targets(self.config["algorithm"])]
        return [*(kind.__module__ for kind in type(self.algorithm).__mro__), *named]

    @cached_property
    def code_hash(self) -> str:
        """Return a hash of the algorithm's code. It is no part of the ID, so an edit alone repeats no run."""
        return code_hash(*self.modules)

    @cached_property
    def id(self) -> str:
        """Return a hash of `config`, with the problem's content in place of its file names."""
        return _digest(self.config | {"network": problem_id(self.problem)})


class Run(NamedTuple):
    """A Run is one search that is to be made: a setup with a seed."""

    setup: Setup
    seed: int

    @property
    def id(self) -> str:
        """Return a hash that is the same in any folder and on any machine, so that a stored run is not made again."""
        return hashlib.sha256(f"{self.setup.id} {self.seed}".encode()).hexdigest()[:20]


class Outcome(NamedTuple):
    """An Outcome says how a run ended: with a result, or with the cause of its failure."""

    run: Run
    result: Result | None
    error: str | None = None
    environment: Mapping[str, Any] | None = None  # of the worker that made it; None for this machine's


@dataclass(frozen=True)
class Plan:
    """A Plan pairs every setup with every seed. Runs are made up as they are needed, since there may be millions."""

    setups: Sequence[Setup]
    seeds: Sequence[int]
    command: Command
    code: Mapping[str, Sources] = dataclasses.field(default_factory=dict)  # the user's own; see `users_code`

    def __len__(self) -> int:
        return len(self.setups) * len(self.seeds)

    def __iter__(self) -> Iterator[Run]:
        """Yield the runs seed by seed, so that an unfinished sweep is a fair comparison."""
        return (Run(setup, seed) for seed in self.seeds for setup in self.setups)

    @property
    def problems(self) -> list[Problem]:
        """Return each problem once, however many setups share it."""
        return list({problem_id(setup.problem): setup.problem for setup in self.setups}.values())


@dataclass(frozen=True)
class Placement:
    """A Placement says where and how runs are made, which has no bearing on their results."""

    address: str | None = None
    cpus: int | None = None
    retries: int = 2
    timeout_seconds: float | None = None

    def __post_init__(self) -> None:
        require(self, "cpus", 1, whole=True, optional=True)
        require(self, "retries", 0, 100, whole=True)
        require(self, "timeout_seconds", 0, above=True, optional=True)

    @property
    def cluster_address(self) -> str | None:
        """Return the address given, or else RAY_ADDRESS; None for a private Ray on this machine."""
        address = str(self.address or os.environ.get("RAY_ADDRESS", ""))
        return None if address in ("", "local") else address

    @property
    def core_count(self) -> int:
        """Return the cores to use of this machine."""
        return usable_cores(self.cpus)

    def time_allowed(self, budget: Budget) -> float:
        """Return the seconds after which a run is taken to hang.

        Confirming a design can take four simulations beyond the budget.
        """
        return self.timeout_seconds or 5 * (budget.seconds or float("inf")) + 30


def named_targets(config: Any) -> Iterator[str]:
    """Yield each `_target_` within a config, at any depth."""
    if isinstance(config, Mapping) and "_target_" in config:
        yield str(config["_target_"])
    if isinstance(config, Mapping | list):
        for part in config.values() if isinstance(config, Mapping) else config:
            yield from named_targets(part)


def problem_id(problem: Problem) -> str:
    """Return the ID under which a problem's runs are reused, compared and exported.

    A stricter verification gives a problem a new ID.
    """
    if problem not in _problem_ids:
        revision = [] if _is_verified_as_ever(problem.copy()) else [JUDGE_REVISION]
        _problem_ids[problem] = _digest([problem.name, fingerprint(problem), *revision])
    return _problem_ids[problem]


def _is_verified_as_ever(problem: Problem) -> bool:
    """Return whether no revision of the verification has changed the problem's verdicts or proofs.

    All its stored runs then stand.

    That holds for loops of plain pipes between reservoirs, which must all be laid, in a file that needs no repair. A
    price list or a case that is now read otherwise changes the fingerprint.
    """
    network = problem.network
    has_more = network.text.is_repaired or network.tanks.size or problem.is_optional.any()
    return is_elementary(problem) and not (has_more or is_branched(problem))


def _digest(value: object) -> str:
    # 2 and 2.0 are the same setting.
    canonical = json.loads(
        json.dumps(value, default=str), parse_float=lambda text: text.removesuffix(".0"), parse_int=str
    )
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()[:16]
