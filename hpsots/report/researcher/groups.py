"""Group stored runs, so that only runs of the same code which differ in nothing but the seed are pooled."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hpsots.files.names import safe_name
from hpsots.model.fronts import SAME_COST
from hpsots.report.researcher.published import PUBLISHED, PublishedCosts
from hpsots.store.best_run import cheapest
from hpsots.store.reader import Store
from hpsots.store.references import read_best_known
from hpsots.store.schema import JUDGE_REVISION, TUNED, Row

SUCCESS_GAP = 0.01  # a run succeeds if it comes this close to the best known cost
_UNRECORDED = "unknown"  # stands for the hash of a run stored before format 8
_SHOWN_DIGITS = 7  # of a hash, as git shows its own
_USERS_ROUNDING = 0.5  # of a best known cost that a user has given


@dataclass(eq=False)
class Group:
    """A Group holds the runs of one setup and one version of its code, in the order of their seeds.

    Attributes:
        parameters: The settings that tell it from the groups that it is compared with.
    """

    rows: list[Row]
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Return the algorithm's name with those settings, as they would be typed."""
        return " ".join([self.algorithm, *(f"{key}={shown(value)}" for key, value in self.parameters.items())])

    @cached_property
    def algorithm(self) -> str:
        """Return the algorithm's name in the sweep."""
        return self.rows[0]["algorithm"]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Return the algorithm's parameters, its code's hash, the evaluator and the budget, as one flat mapping."""
        config = json.loads(self.rows[0]["config"])
        algorithm = {key: value for key, value in config["algorithm"].items() if key != "name"}
        code = (self.rows[0]["code_hash"] or "")[:_SHOWN_DIGITS] or _UNRECORDED
        budget = {"restarts": False} | config["budget"]
        return _flat(algorithm | {"code": code, "evaluator": config["evaluator"], "budget": budget})

    @cached_property
    def costs(self) -> np.ndarray:
        """Return each run's `search_cost`."""
        return np.array([search_cost(row) for row in self.rows])

    @property
    def seeks_front(self) -> bool:
        """Return whether any of its runs searched for a front."""
        return any(row["front_designs"] is not None for row in self.rows)

    @property
    def feasible_costs(self) -> np.ndarray:
        """Return the costs of the feasible runs."""
        return self.costs[np.isfinite(self.costs)]

    @property
    def failed(self) -> int:
        """Return how many runs raised, crashed or hung. A run that found no design has not failed."""
        return sum(row["status"] != "ok" for row in self.rows)

    @cached_property
    def median_evaluations(self) -> float:
        """Return the evaluations of the median run that did not fail, or 0 if all did."""
        return float(np.median(self.finished("evaluations"))) if self.failed < len(self.rows) else 0.0

    def finished(self, column: str) -> np.ndarray:
        """Return a numeric column of the runs that did not fail."""
        return np.array([row[column] for row in self.rows if row["status"] == "ok"], float)


@dataclass(eq=False)
class Comparison:
    """A Comparison holds all groups of one problem. Costs are never compared across problems."""

    problem_id: str
    problem: dict[str, Any]
    groups: list[Group]
    published: PublishedCosts | None  # of a benchmark with its standard constraints, or as the user gave them
    label: str = ""
    file_stem: str = ""  # of its tables and figures

    @cached_property
    def best(self) -> Row | None:
        """Return the cheapest feasible run, if possible one whose search found that design; None if there is none."""
        best = cheapest(self.rows)
        return best and (cheapest([row for row in self.rows if search_cost(row) == best["cost"]]) or best)

    @cached_property
    def rows(self) -> list[Row]:
        """Return the runs of all groups."""
        return [row for group in self.groups for row in group.rows]

    @property
    def is_vouched_for(self) -> bool:
        """Return whether today's verification stands behind its runs.

        A record does not show if an earlier hpsots misread the inputs. A command that finds the same problem under
        today's reading writes its record anew.
        """
        return self.problem["judge_revision"] >= JUDGE_REVISION or self.problem["is_benchmark"]

    @cached_property
    def superseded(self) -> set[Group]:
        """Return the groups whose settings have also been run under a later revision of their algorithm."""
        alike = defaultdict(list)
        for group in self.groups:
            settings = {key: shown(value) for key, value in group.settings.items() if key not in ("revision", "code")}
            alike[group.algorithm, *sorted(settings.items())].append(group)
        latest = ((groups, max(groups, key=_revision)) for groups in alike.values())
        return {group for groups, last in latest for group in groups if _revision(group) < _revision(last)}

    @cached_property
    def algorithms(self) -> set[str]:
        """Return the names of its groups' algorithms."""
        return {group.algorithm for group in self.groups}

    @cached_property
    def most_evaluations(self) -> float:
        """Return the highest of its groups' median evaluations."""
        return max(group.median_evaluations for group in self.groups)

    @cached_property
    def all_solve_programs(self) -> bool:
        """Return whether every group has solved linear programs."""
        return all(group.finished("lp_solves").any() for group in self.groups)

    @cached_property
    def all_seek_fronts(self) -> bool:
        """Return whether every group has searched for a front."""
        return all(group.seeks_front for group in self.groups)

    @cached_property
    def least_search_cost(self) -> float:
        """Return the lowest cost that any search found, which is infinite if none found a feasible design."""
        return min(float(group.costs.min()) for group in self.groups)

    @property
    def best_known_cost(self) -> float:
        """Return the record or, for want of one, the lowest cost found here."""
        return self.published.record if self.published else self.least_search_cost

    def target(self, gap: float) -> float:
        """Return the highest cost that is within this share of the best known, allowing for that one's rounding."""
        rounding = self.published.rounding if self.published else SAME_COST * self.least_search_cost
        return self.best_known_cost * (1 + gap) + rounding

    @cached_property
    def by_merit(self) -> list[Group]:
        """Return the groups sorted by median cost, and then by best cost."""
        return sorted(self.groups, key=lambda group: (float(np.median(group.costs)), group.costs.min()))


def comparisons(store: Store, rows: Sequence[Row], labels: dict[str, str] | None = None) -> list[Comparison]:
    """Return a comparison per problem among these runs, with labels that tell problems and groups apart.

    `labels` replaces those of the problems, by problem ID. Runs that were made for tuning are left out.
    """
    nested: dict[str, dict[tuple, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(rows, key=lambda row: (row["network"], row["problem_id"], row["seed"], row["setup_id"])):
        if not row["is_tuning"]:
            nested[row["problem_id"]][row["setup_id"], row["code_hash"]].append(row)
    found = [_comparison(store, key, [Group(runs) for runs in setups.values()]) for key, setups in nested.items()]
    names = Counter(comparison.problem["name"] for comparison in found)
    for comparison in found:
        name = comparison.problem["name"]
        is_plain = names[name] == 1 or comparison.problem["is_benchmark"]
        unique = name if is_plain else f"{name} ({comparison.problem_id[:8]})"
        comparison.label = (labels or {}).get(comparison.problem_id, unique)
        comparison.file_stem = safe_name(unique)
    return found


def _comparison(store: Store, problem_id: str, groups: list[Group]) -> Comparison:
    problem = store.problem(problem_id)
    published = PUBLISHED.get(problem["name"]) if problem["is_benchmark"] else None
    if given := read_best_known(store, problem_id):
        published = PublishedCosts(
            given.cost, _USERS_ROUNDING, given.source, published.papers if published else {}, "best known cost"
        )
    groups.sort(key=_order)
    tell_apart(groups)
    return Comparison(problem_id, problem, groups, published)


def search_cost(row: Row) -> float:
    """Return the cost that a run's search itself found; infinite if it failed or found nothing feasible.

    A run stored before format 8 does not tell, so its `cost` stands in.
    """
    cost = row["search_cost"] if row["code_hash"] else row["cost"]
    return cost if row["feasible"] and cost is not None else math.inf


def is_circumstance(key: str) -> bool:
    """Return whether a setting is one of the run, rather than of its algorithm."""
    return key == "evaluator" or key.startswith("budget.")


def varied(groups: Sequence[Group]) -> list[str]:
    """Return the settings in which these groups differ."""
    keys = dict.fromkeys(key for group in groups for key in group.settings)
    return [key for key in keys if len({repr(_plain(group.settings.get(key))) for group in groups}) > 1]


def tell_apart(groups: Sequence[Group], ignored: Collection[str] = ()) -> None:
    """Give each group its `parameters`: those that vary within its algorithm, and any circumstance that varies."""
    shared = [key for key in varied(groups) if is_circumstance(key)]
    for name in {group.algorithm.removesuffix(TUNED) for group in groups}:
        same = [group for group in groups if group.algorithm.removesuffix(TUNED) == name]
        keys = [key for key in dict.fromkeys(varied(same) + shared) if key not in ignored]
        revisions = {group.settings["revision"] for group in same}
        versions = {(group.settings["revision"], group.settings["code"]) for group in same}
        if len(versions) == len(revisions):
            keys = [key for key in keys if key != "code"]  # each revision has one hash, so that tells no more
        for group in same:
            group.parameters = {
                key: group.settings.get(key) for key in keys if key not in shared or group.settings[key]
            }


def _revision(group: Group) -> float:
    revision = group.settings["revision"]
    return revision if isinstance(revision, int | float) else 0


def _flat(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in settings.items():
        found |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return found


def shown(value: Any) -> str:
    """Return a setting as it would be typed, or "default" for None."""
    if value is None:
        return "default"
    return str(value).lower() if isinstance(value, bool) else str(_plain(value))


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _order(group: Group) -> tuple:
    values = sorted(group.settings.items())
    return group.algorithm, [
        (key, 0, value, "") if isinstance(value, int | float) else (key, 1, 0, str(value)) for key, value in values
    ]
