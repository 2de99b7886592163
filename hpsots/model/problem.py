"""Hold the problem that is to be solved: the network, its decisions, its cost terms and its scenarios."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hpsots.model.assets.kind import AssetOption
from hpsots.model.assets.pipes import DUPLICATE, NEW, PIPE, RELINE, Option, offers
from hpsots.model.catalog import Catalog
from hpsots.model.connections import Connections
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.costs.capital import Capital
from hpsots.model.costs.energy import Energy
from hpsots.model.costs.term import CostTerm
from hpsots.model.decisions import KEEP, Decisions, PricedOption, joined
from hpsots.model.display import Units, display_units
from hpsots.model.district import District
from hpsots.model.errors import InputError
from hpsots.model.network import Network, unsupplied
from hpsots.model.scenario import WHOLE_RUN, Scenario
from hpsots.model.sizes import Sizes
from hpsots.model.splits import Splits
from hpsots.model.stage import Stage
from hpsots.model.tables import merged_tables, modelled_duplicates, size_tables
from hpsots.model.wording import counted


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A Problem is a network, what may be built, and the constraints to meet. `load_problem` makes one.

    A design is a row with one index per pipe, below `len(catalog)`; the last carries most. Every such row is
    valid: an index that a pipe may not take stands for the nearest that it may, an existing pipe ignores its index,
    and the pipes of a group all follow the index of its first.

    Attributes:
        name: For results and exported files.
        network: Has `pipe_ids`, `junction_ids` and `lengths_m`, in the file's order, and the topology
            (docs/extending.md).
        catalog: Has `diameters_mm` (bores, ascending) and `costs_per_m`.

    Examples:
        >>> import hpsots
        >>> problem = hpsots.benchmark("hanoi")
        >>> largest = [len(problem.catalog) - 1] * problem.pipe_count
        >>> round(problem.cost(largest)), float(problem.diameters_mm(largest)[0])
        (10969798, 1016.0)
    """

    # A field is part of the fingerprint unless it has compare=False, which says that no result depends on it.
    name: str = field(compare=False)
    network: Network
    prices: Catalog  # the problem's own price list
    pipes: Decisions[Option]
    scenarios: tuple[Scenario, ...]  # the base case first
    other_assets: Mapping[str, Decisions[AssetOption]] = field(default_factory=dict)  # by their noun
    further_cost_terms: tuple[CostTerm, ...] = ()  # besides capital
    overall_min_pressure_m: float = 0.0  # of the base case, or 0 if it has none; resilience falls back on it
    has_baseline_sizes: bool = True  # false for a benchmark, whose own are erased
    is_merged: bool = False  # see `merged`
    stages: tuple[Stage, ...] = ()  # of a plan, in which limits may be missed; none if all must hold
    weights: np.ndarray | None = None  # per junction, the deficiencies that it counts for; None if all count for 1
    may_split_pipes: bool = False
    district: District | None = None  # if the problem has outlets
    locked: tuple[int, ...] = field(default=(), compare=False)  # the pipes whose options `lock` has cut down
    input_files: tuple[Path, ...] = field(default=(), compare=False)  # which no output may replace
    notes: tuple[str, ...] = field(default=(), compare=False)  # on how the settings were read
    warnings: tuple[str, ...] = field(default=(), compare=False)  # on what the user may not have meant
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)  # as they were stated
    unit_system: str | None = field(default=None, compare=False)  # "si" or "us", shown in place of the files' own
    crs: str | None = field(default=None, compare=False)  # the system of the model's coordinates: "EPSG:27700"
    workspace: dict[object, Any] = field(default_factory=dict, init=False, compare=False)  # see workspace.py

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {counted(self.pipe_count, 'pipe')}, {counted(len(self.scenarios), 'scenario')}>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave the workspace behind, and the merged problem with its own, since neither can be shared."""
        return {name: value for name, value in vars(self).items() if name != "_merged"} | {"workspace": {}}

    def copy(self) -> "Problem":
        """Return the same problem with an empty workspace. What is opened for the copy is closed when it is dropped."""
        return copy.copy(self)

    def clear_workspace(self) -> None:
        """Close what was opened for this problem and its merged form. It is opened again when it is next needed."""
        self.workspace.clear()
        vars(self).pop("_merged", None)

    @property
    def pipe_count(self) -> int:
        """Return the number of the model's pipes, existing or new. A design has an index for each."""
        return self.network.pipe_count

    @cached_property
    def decisions(self) -> Decisions[PricedOption]:
        """Return one decision for each index of a design: the pipes', then any other assets', then any splits'."""
        return joined(list(self._kinds.values()))

    @property
    def _kinds(self) -> dict[str, Decisions[Any]]:
        splits = {"split": self.splits.decisions} if self.splits else {}
        return {PIPE: self.pipes, **self.other_assets, **splits}

    @cached_property
    def splits(self) -> Splits | None:
        """Return what reads and writes the splits of a design, or None if every pipe has one size."""
        return Splits(self.pipes) if self.may_split_pipes else None

    @property
    def energy(self) -> Energy | None:
        """Return the cost term of energy, or None if that is not priced."""
        return next((term for term in self.further_cost_terms if isinstance(term, Energy)), None)

    @cached_property
    def operating_scenario(self) -> int:
        """Return the position of the scenario in which energy and starts are counted."""
        return next((at for at, scenario in enumerate(self.scenarios) if scenario.name == WHOLE_RUN), 0)

    @cached_property
    def system_keys(self) -> list[str]:
        """Return the keys that make this the design of a whole system, and not of pipes one by one."""
        constraints = {key for scenario in self.scenarios for key in scenario.constraints}
        return [
            *(["energy"] if self.energy else []),
            *(f"{noun}s" for noun in self.other_assets),
            *(["split_pipes"] if self.may_split_pipes else []),
            *(["reliability"] if self.is_drawn else []),
            *(key for key, constraint in CONSTRAINTS.items() if key in constraints and not constraint.has_slopes),
        ]

    @property
    def district_keys(self) -> list[str]:
        """Return those of `system_keys` that need the search for a district."""
        return [key for key in self.system_keys if key in ("shifts", "reliability")]

    @property
    def operated_district(self) -> District | None:
        """Return the district if it is in shifts or on demand; None if there is none, or all its outlets are open."""
        return None if self.district is None or self.district.are_all_open else self.district

    @property
    def has_shifts(self) -> bool:
        """Return whether it is a district in shifts."""
        return bool(self.district and self.district.shift_count)

    @property
    def is_drawn(self) -> bool:
        """Return whether the limits must hold in a share of random draws, as with `reliability`."""
        return bool(self.scenarios) and self.scenarios[0].is_drawn

    @cached_property
    def catalog(self) -> Catalog:
        """Return what the indices of a design run over: the price list, unless some asset has more options.

        Then this lists the options of the pipe with the most, so that `len(catalog)` still spans all indices.
        """
        if self.pipes.option_count == len(self.prices):
            return self.prices
        pipe = int(self.pipes.allowed.sum(axis=1).argmax())
        costs = np.array([option.cost_per_m for option in self.pipes.options_of(pipe)])
        return Catalog(self.merged.tables.diameters_mm[pipe], costs, currency=self.prices.currency)

    @cached_property
    def units(self) -> Units:
        """Return the units in which this problem's figures are shown to a person."""
        return display_units(self.network, self.prices, self.unit_system)

    @cached_property
    def full_network(self) -> Network:
        """Return the network that solvers work on, which has every duplicate that may be laid."""
        if self.is_merged:
            return self.network
        may_be_duplicated = self.pipes.table(lambda option: option.action == DUPLICATE, bool).any(axis=1)
        return self.network.with_duplicates(np.flatnonzero(may_be_duplicated))

    @property
    def merged(self) -> "Problem":
        """Return nearly the same problem, with a pipe and its duplicate as one equivalent pipe.

        Shutting either shuts both.
        """
        return self._merged or self

    @cached_property
    def _merged(self) -> "Problem | None":
        """Return the merged problem, or None if there is nothing to merge.

        A problem that held itself would keep its models open when dropped.
        """
        old, new = modelled_duplicates(self.network, self.pipes).T
        if self.is_merged or (self.full_network is self.network and not len(new)):
            return None
        link_of = np.r_[self.full_network.model_pipe_of, self.pipe_count : len(self.network.link_ids)]
        link_of[old] = new

        def merge(scenario: Scenario) -> Scenario:
            constraints = {key: self.merged_bounds(key, bounds) for key, bounds in scenario.constraints.items()}
            closed = tuple(link_of[list(scenario.closed)].tolist())
            burst = None if scenario.burst is None else int(link_of[scenario.burst])
            return replace(scenario, constraints=constraints, closed=closed, burst=burst)

        return replace(self, scenarios=tuple(map(merge, self.scenarios)), is_merged=True)

    def merged_bounds(self, key: str, bounds: np.ndarray) -> np.ndarray:
        """Return a constraint's bounds without those of duplicates. A pipe that has none takes its duplicate's."""
        if CONSTRAINTS[key].element != "pipe":
            return bounds
        merged = bounds[: self.pipe_count].copy()
        duplicated = self.full_network.duplicated
        merged[duplicated] = np.where(np.isfinite(merged[duplicated]), merged[duplicated], bounds[self.pipe_count :])
        return merged

    @cached_property
    def columns(self) -> np.ndarray:
        """Return, per pipe of the full network, the entry of a design that decides it."""
        return self.pipes.leaders[self.full_network.model_pipe_of]

    @cached_property
    def tables(self) -> Sizes:
        """Return what lies in each pipe under each index, as (pipes of the full network, indices)."""
        if self.is_merged:
            return merged_tables(self.network, self.pipes)
        return size_tables(self.full_network, self.pipes)

    @cached_property
    def connections(self) -> Connections:
        """Return the Connections that tell whether a design cuts off a junction that needs a source."""
        return Connections(self.full_network, self.scenarios, self.tables.is_laid)

    @cached_property
    def cost_tables(self) -> dict[str, np.ndarray]:
        """Return, by the title of each cost term, what it charges for each option, as (decisions, indices)."""
        terms = Capital(), *self.further_cost_terms
        return {term.title: term.table(self._kinds, self.network) for term in terms}

    @cached_property
    def cost_table(self) -> np.ndarray:
        """Return the cost of each option, summed over the cost terms, as (decisions, indices)."""
        return np.sum(list(self.cost_tables.values()), axis=0)

    @property
    def pipe_costs(self) -> np.ndarray:
        """Return the pipes' rows of `cost_table`."""
        return self.cost_table[: self.pipe_count]

    @cached_property
    def decision_costs(self) -> np.ndarray:
        """Return `cost_table` with each group's whole cost in its leader's row, and 0 in the others'."""
        return self._by_leader(self.cost_table)

    @cached_property
    def capital_costs(self) -> np.ndarray:
        """Return the part of `decision_costs` that a budget pays for."""
        return self._by_leader(self.cost_tables[Capital.title])

    def _by_leader(self, table: np.ndarray) -> np.ndarray:
        if not self.decisions.has_groups:
            return table
        costs = np.zeros_like(table)
        np.add.at(costs, self.decisions.leaders, table)
        return costs

    @cached_property
    def must_be_built(self) -> np.ndarray:
        """Return, per decision, whether its asset cannot be kept as it is."""
        return np.asarray(self.decisions.table(lambda option: option.action != KEEP, bool).all(axis=1))

    @cached_property
    def least_design(self) -> np.ndarray:
        """Return the design that keeps all that can be kept, and takes the cheapest option for the rest."""
        is_kept = self.decisions.table(lambda option: option.action == KEEP, bool)
        costs = np.where(is_kept, -1, self.capital_costs)
        indices = costs.argmin(axis=1)
        others = slice(self.pipe_count, self.pipe_count + sum(map(len, self.other_assets.values())))
        indices[others] = costs.shape[1] - 1 - costs[others, ::-1].argmin(axis=1)  # of equals, the highest pressures
        return self.decisions.index_table[np.arange(len(indices)), indices]

    @property
    def dearest_cost(self) -> float:
        """Return the cost of the dearest design."""
        return float(self.decision_costs.max(axis=1).sum())

    @cached_property
    def existing(self) -> np.ndarray:
        """Return, per pipe, whether it can only be kept, at no cost."""
        return self.pipes.allowed.sum(axis=1) == 0

    @cached_property
    def is_new(self) -> np.ndarray:
        """Return, per pipe, whether it is yet to be laid, so that its size in the model cannot be kept."""
        return self.pipes.table(lambda option: option.action == NEW, bool)[:, 0]

    @cached_property
    def is_upgradable(self) -> np.ndarray:
        """Return, per pipe, whether it is in an upgrade, and so may be relined, replaced or duplicated."""
        return ~self.existing & ~self.is_new

    @cached_property
    def is_optional(self) -> np.ndarray:
        """Return, per pipe, whether there is a choice between doing nothing to it, for free, and doing something."""
        capital = self.cost_tables[Capital.title][: self.pipe_count]
        return (capital.min(axis=1) == 0) & (capital.max(axis=1) > 0)

    @property
    def all_notes(self) -> tuple[str, ...]:
        """Return the notes on how the model, the price lists and the settings were read."""
        return *self.network.notes, *self.prices.notes, *self.notes

    def cost(self, designs: np.ndarray) -> np.ndarray:
        """Return the cost of a design, or of each row of several. Energy is left out, since it takes a simulation."""
        return self.priced_by(self.decision_costs, designs)

    def capital_cost(self, designs: np.ndarray) -> np.ndarray:
        """Return the capital cost of a design, or of each row of several."""
        return self.priced_by(self.capital_costs, designs)

    def priced_by(self, table: np.ndarray, designs: np.ndarray) -> np.ndarray:
        """Return the sum of what each design takes from a table of (decisions, indices); a piece pays its share."""
        whole = table[np.arange(len(self.decisions)), designs].sum(axis=-1)
        return whole + self.splits.added_cost(table, designs) if self.splits else whole

    @cached_property
    def index_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each pipe's lowest and highest index worth trying. They are equal where the index has no effect."""
        table = self.decisions.index_table
        is_choosable = np.isin(np.arange(len(table)), self.decisions.choosable)
        return table.min(axis=1), np.where(is_choosable, table.max(axis=1), table.min(axis=1))

    def uniform_design(self, index: int) -> np.ndarray:
        """Return the design with this index for every decision. As in a list, -1 is the last, which carries most."""
        return np.full(len(self.decisions), index % self.pipes.option_count)

    def diameters_mm(self, designs: np.ndarray) -> np.ndarray:
        """Return the bore of each of the model's pipes, without duplicates, for a design or each row of several."""
        return self.tables.diameters_mm[np.arange(self.pipe_count), np.asarray(designs)[..., self.pipes.leaders]]

    def sizes(self, designs: np.ndarray) -> Sizes:
        """Return what lies in each pipe of the full network, for a design or for each row of several."""
        cells = np.arange(len(self.columns)) * self.pipes.option_count + np.asarray(designs)[..., self.columns]
        return Sizes(*(table.take(cells) for table in self.tables))

    def options(self, design: np.ndarray) -> list[Option]:
        """Return the option that a design takes for each pipe."""
        return self.pipes.chosen(design)

    def other_works(self, design: np.ndarray) -> Iterator[tuple[str, str, AssetOption]]:
        """Yield the noun, the ID and the chosen option of each asset that is not a pipe."""
        first = self.pipe_count
        for noun, decisions in self.other_assets.items():
            for name, option in zip(decisions.ids, decisions.chosen(design[first:]), strict=True):
                yield noun, name, option
            first += len(decisions)

    def refuse_system_keys(self, who: str) -> None:
        """Raise InputError if this is the design of a whole system, since `who` cannot make that."""
        if keys := self.system_keys:
            raise InputError(
                f"{who} cannot be made with {', '.join(keys)}, which {self.name} has. "
                f"Remove {'that key' if len(keys) == 1 else 'those keys'}, or ask for one design, or one max_cost."
            )

    def refuse_front(self) -> None:
        """Raise InputError if this problem can have no front of cost against resilience."""
        if district := self.operated_district:
            raise InputError(
                f"A front cannot be made with {district.key}, since resilience is that of one steady state. "
                "Ask for one design, or compare several with different limits."
            )
        self.refuse_system_keys("A front")

    def design_of(self, diameters_mm: np.ndarray) -> np.ndarray:
        """Return the design whose bores are nearest to these. Of equally near options it takes the cheapest."""
        distances = np.abs(self.tables.diameters_mm[: self.pipe_count] - np.asarray(diameters_mm)[:, None])
        design = self.least_design.copy()
        is_nearest = distances == distances.min(axis=1, keepdims=True)
        design[: self.pipe_count] = np.where(is_nearest, self.pipe_costs, np.inf).argmin(axis=1)
        return design

    def given_designs(self, with_baseline: bool = True) -> list[np.ndarray]:
        """Return the designs that need no search: doing the least possible, if that is a choice, and the baseline."""
        designs = []
        if self.is_optional.any():
            designs.append(
                np.r_[self.decision_costs.argmin(axis=1)[: self.pipe_count], self.least_design[self.pipe_count :]]
            )
        if with_baseline and self.has_baseline_sizes and self.network.diameters_mm.all():
            baseline = self.design_of(self.network.diameters_mm)
            if not (designs and np.array_equal(self.diameters_mm(baseline), self.diameters_mm(designs[0]))):
                designs.append(baseline)
        return designs

    def applies(self, scenario: Scenario, is_laid: np.ndarray) -> bool:
        """Return whether a scenario applies with these pipes laid.

        A pipe that is not laid cannot burst, and one that the design makes the only way to a junction is excused.
        """
        if scenario.burst is None or not scenario.may_lapse:
            return True
        if not is_laid[scenario.burst]:
            return False
        pipes = self.pipe_count
        if is_laid[:pipes].all():
            return True
        network = self.network
        is_a_way = network.may_be_open
        is_a_way[:pipes] &= is_laid[:pipes]
        is_a_way[self.full_network.model_pipe_of[scenario.burst]] = False
        return not unsupplied(network.junction_count, network.link_nodes[is_a_way])

    def in_scenario(self, scenario: Scenario) -> str:
        """Return the words that name a scenario within a sentence, or "" if the problem has only one."""
        if scenario.is_drawn and self.district:
            return f" in over {100 * (1 - self.district.reliability):.4g}% of its draws"
        if len(self.scenarios) == 1:
            return ""
        if scenario.is_at_rest:
            return f" {scenario.name}"
        if scenario.shift:
            return f" in {scenario.name}"
        if scenario.name == WHOLE_RUN:
            return f" in the {scenario.name}"
        return f" in case {scenario.name} ({scenario.detail})" if scenario.detail else f" in case {scenario.name}"

    @cached_property
    def is_plain_sizing(self) -> bool:
        """Return whether each pipe is either existing or sized alone, from the one price list, which has no ratings."""
        options = {option for own in self.pipes.option_lists for option in own if option}
        has_relining = any(option.action == RELINE for option in options)
        is_one_list = {option for option in options if option.diameter_mm} <= set(offers(self.prices, NEW))
        return is_one_list and not (self.pipes.has_groups or has_relining) and self.prices.ratings_m is None
