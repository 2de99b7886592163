"""Hold the design that is analysed, whether a search found it or a model holds it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpsots.files.works.built import as_built, pipe_indices
from hpsots.hydraulics.diagnosis.counting import Counted
from hpsots.model.assets.kind import AssetOption
from hpsots.model.assets.pipes import DUPLICATE, Option
from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.costs.capital import Capital
from hpsots.model.costs.energy import Energy
from hpsots.model.decisions import KEEP
from hpsots.model.district import SHIFT
from hpsots.model.modelled import DesignedModel, ModelledDesign
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.stage import Stage


class BuiltStage(NamedTuple):
    """A BuiltStage is a plan at the end of one stage, under that stage's demand."""

    stage: Stage
    design: np.ndarray
    counted: Counted


@dataclass(frozen=True, eq=False)
class Subject:
    """A Subject is the design that is analysed. Its links are numbered as in the problem's full network."""

    problem: Problem  # with the other works built, and each piece of a split pipe as a pipe
    stated: Problem  # as the user gave it
    sizes: Sizes
    design: np.ndarray  # per pipe of the model, its index; −1 where it matches no option
    options: list[Option | None]  # per pipe of the model, what it is priced by; None if it has no price
    cost: float
    cost_by_term: dict[str, float]  # by the title of each cost term
    link_ids: tuple[str, ...]
    old_diameters_mm: np.ndarray  # per pipe of the model, its existing bore; 0 if it had no size
    old_roughness: np.ndarray
    other_works: tuple[tuple[str, str, AssetOption], ...] = ()  # as `Problem.other_works`
    is_searched: bool = False

    @classmethod
    def designed(cls, problem: Problem, design: np.ndarray, energy_cost: float = 0.0) -> "Subject":
        """Return the subject of a design that a search has found."""
        built, indices = as_built(problem, design)
        led = design[problem.decisions.leaders]
        costs = {title: float(problem.priced_by(table, led)) for title, table in problem.cost_tables.items()}
        return cls(
            built,
            problem,
            built.sizes(indices),
            pipe_indices(built, indices),
            [*built.options(indices)],
            float(problem.cost(design)) + energy_cost,
            costs | ({Energy.title: energy_cost} if problem.energy else {}),
            built.full_network.link_ids,
            built.network.diameters_mm,
            built.network.roughness,
            tuple(work for work in problem.other_works(design) if work[0] != SHIFT),
            is_searched=True,
        )

    @classmethod
    def checked(
        cls, problem: Problem, modelled: ModelledDesign, found: DesignedModel, original: Network | None
    ) -> "Subject":
        """Return the subject of the pipes that a model holds. Its duplicates keep the IDs that they have there."""
        full_network = problem.full_network
        link_ids = list(full_network.link_ids)
        for link, pipe in enumerate(full_network.duplicated, problem.pipe_count):
            link_ids[link] = found.duplicates.get(link_ids[pipe], link_ids[link])
        diameters = problem.network.diameters_mm.copy()
        roughness = problem.network.roughness.copy()
        if original:
            position = {name: at for at, name in enumerate(original.pipe_ids)}
            for pipe, name in enumerate(problem.network.pipe_ids):
                diameters[pipe] = original.diameters_mm[position[name]] if name in position else 0
                roughness[pipe] = original.roughness[position[name]] if name in position else roughness[pipe]
        return cls(
            problem,
            problem,
            modelled.sizes,
            modelled.design,
            modelled.options,
            modelled.cost,
            modelled.cost_by_term,
            tuple(link_ids),
            diameters,
            roughness,
        )

    def with_works(
        self, stated: Problem, works: Iterable[tuple[str, str, AssetOption]], energy_cost: float
    ) -> "Subject":
        """Return the subject of a checked model with its other works and its energy priced too."""
        subject = replace(self, stated=stated, other_works=tuple(works))
        costs = self.cost_by_term | ({Energy.title: energy_cost} if stated.energy else {})
        costs[Capital.title] += subject.cost_of_other_works
        return replace(subject, cost=sum(costs.values()), cost_by_term=costs)

    @property
    def cost_of_other_works(self) -> float:
        """Return the capital cost of all but the pipes."""
        return sum(work.unit_price for _, _, work in self.other_works)

    @property
    def further_terms(self) -> list[str]:
        """Return the titles of the cost terms besides capital."""
        return [title for title in self.cost_by_term if title != Capital.title]

    @cached_property
    def baseline(self) -> Sizes | None:
        """Return the sizes before this design, or None if some pipe had no size, or if nothing differs.

        It is None too for a whole system, since `problem` has the design's other works in place of the old ones,
        and where only thousands of draws could judge them.
        """
        full_network = self.problem.full_network
        count = self.problem.pipe_count
        diameters = np.r_[self.old_diameters_mm, full_network.diameters_mm[count:]]
        roughness = np.r_[self.old_roughness, full_network.roughness[count:]]
        is_same = np.allclose(diameters, self.sizes.diameters_mm) and np.allclose(roughness, self.sizes.roughness)
        is_unfit = self.stated.other_assets or self.problem.is_drawn or not diameters.all()
        return None if is_same or is_unfit else Sizes.of(diameters, roughness)

    @cached_property
    def pipes(self) -> list[int]:
        """Return the pipes that are listed: the model's, each followed by its duplicate if that is laid."""
        count = self.problem.pipe_count
        listed = np.r_[:count, count + np.flatnonzero(self.sizes.is_laid[count:])]
        return listed[np.argsort(self.problem.full_network.model_pipe_of[listed], kind="stable")].tolist()

    @cached_property
    def links(self) -> list[int]:
        """Return the links that are on the map: the listed pipes, and then pumps and valves."""
        full_network = self.problem.full_network
        return [*self.pipes, *range(full_network.pipe_count, len(full_network.link_ids))]

    @cached_property
    def link_places(self) -> dict[int, int]:
        """Return each link's place on the map, as in `Table.places`."""
        return {link: place for place, link in enumerate(self.links, len(self.problem.network.node_ids))}

    @cached_property
    def works(self) -> list[Option | None]:
        """Return an option per pipe of the full network. A duplicated pipe is kept; its duplicate has the option."""
        count = self.problem.pipe_count
        options = (self.options[pipe] for pipe in self.problem.full_network.model_pipe_of)
        return [
            Option(KEEP) if option and option.action == DUPLICATE and link < count else option
            for link, option in enumerate(options)
        ]

    def element(self, key: str, at: int) -> tuple[str, int | None]:
        """Return the name, as "junction J7", and the place of the element that a constraint has at this position."""
        kind = CONSTRAINTS[key].element
        if kind in ("pipe", "pump"):
            link = at if kind == "pipe" else self.problem.full_network.pumps[at]
            return f"{kind} {self.link_ids[link]}", self.link_places.get(link)
        node = int(self.problem.network.tanks[at]) if kind == "tank" else at
        return f"{kind} {self.problem.network.node_ids[node]}", node

    def item_name(self, option: Option) -> str:
        """Return `Option.item_name` in the problem's units."""
        return option.item_name(self.problem.units.size)

    def option_name(self, option: Option) -> str:
        """Return `Option.in_words` in the problem's units."""
        return option.in_words(self.problem.units.size)
