"""Match the sizes that a model has with the options that the problem offers."""

from typing import NamedTuple

import numpy as np

from hpsots.model.assets.pipes import NEW, REPLACE, Option, offers
from hpsots.model.costs.capital import Capital
from hpsots.model.errors import InputError
from hpsots.model.network import LEAST_PIPE_MM, Network, pipe_areas_m2
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes
from hpsots.model.wording import listed

SAME_SHARE = 1e-3  # within which two sizes are one: files round their numbers, above all when they convert inches


class DesignedModel(NamedTuple):
    """A DesignedModel is a model with a design in it."""

    network: Network  # as it stands, with any duplicates as ordinary pipes
    duplicates: dict[str, str]  # their IDs, by that of the pipe beside which each lies
    ratings_m: dict[str, float]  # by ID, where the file says
    changed: set[str]  # the pipes that are known to differ from the original's
    is_marked_upgraded: bool  # whether its comments say that it has upgrades


class ModelledDesign(NamedTuple):
    """A ModelledDesign is the design found in a model, with its cost.

    The cost leaves out what is kept, and pipes that match no option; `unpriced` says if there are any such pipes.
    """

    cost_by_term: dict[str, float]
    sizes: Sizes  # of the problem's full network; bought pipes have the price list's roughness, where it gives one
    design: np.ndarray  # per pipe, the index that it matches, or else −1
    options: list[Option | None]  # per pipe, what it is priced by; None if it has no price
    unpriced: bool
    own_roughness: np.ndarray  # the model's, per pipe of the full network
    faults: list[str]
    warnings: list[str]

    @property
    def cost(self) -> float:
        """Return the sum of the cost terms."""
        return sum(self.cost_by_term.values())


def modelled_design(problem: Problem, found: DesignedModel) -> ModelledDesign:
    """Match and price a model's sizes.

    `problem` is that of the model without its upgrades. Raise InputError if a pipe has no size yet.
    """
    network = problem.network
    bore = problem.units.size.bore
    names = np.array(network.pipe_ids)
    pipes = np.arange(len(names))
    diameters, roughness, ratings = _in_the_full_network(problem, found)
    if not diameters.all():
        unsized = listed(names[diameters[pipes] == 0].tolist())
        raise InputError(
            f"{network.label} has diameter 0 for {unsized}, so there is nothing to check. `hpsots design` sizes them."
        )
    design, is_matched = _matching_options(problem, diameters, roughness, ratings)
    costs = {title: float(table[pipes, design][is_matched].sum()) for title, table in problem.cost_tables.items()}
    own = diameters[pipes]
    faults = _in_groups(problem, design, is_matched)

    # A size that is on the price list, but not for this pipe, still has a price.
    is_listed = np.isclose(problem.prices.diameters_mm, own[:, None], rtol=SAME_SHARE)
    is_new = problem.is_new
    forbidden = ~is_matched & is_new & is_listed.any(axis=1)
    listed_as = {pipe: offers(problem.prices, NEW)[is_listed[pipe].argmax()] for pipe in np.flatnonzero(forbidden)}
    costs[Capital.title] += sum(
        option.cost_per_m * float(network.lengths_m[pipe]) for pipe, option in listed_as.items()
    )
    faults += [f"Pipe {names[at]} is not allowed its size of {bore(own[at])}." for at in np.flatnonzero(forbidden)]

    unpriced = ~is_matched & ~forbidden & ~problem.existing
    is_changed = np.array([name in found.changed or name in found.duplicates for name in network.pipe_ids])
    wrong = unpriced & is_changed
    faults += [f"{bore(size)} is not in the price list: {ids}." for size, ids in _by_size(names, own, wrong & is_new)]
    faults += [_no_option(problem, pipe, diameters, roughness) for pipe in np.flatnonzero(wrong & ~is_new).tolist()]
    warnings = []
    if old := names[unpriced & ~is_changed].tolist():
        bores = [problem.units.size.number(size, 6) for size in np.unique(own[unpriced & ~is_changed].round(1))]
        lacking = (
            f"{listed(bores)} {problem.units.size.name} {'is' if len(bores) == 1 else 'are'} not in the price list"
        )
        warnings.append(f"{lacking}: {listed(old)}. These are taken as old pipes, at no cost.")
    if resized := names[problem.existing & is_changed].tolist():
        warnings.append(f"These existing pipes differ from the original's, and are not priced: {listed(resized)}.")

    model_pipe = problem.full_network.model_pipe_of
    offered = Sizes(*(table[np.arange(len(model_pipe)), design[model_pipe]] for table in problem.tables))
    has_own_roughness = problem.pipes.table(lambda option: option.roughness is not None, bool)[pipes, design]
    takes_listed = (is_matched & has_own_roughness)[model_pipe] & (offered.roughness != problem.full_network.roughness)
    takes_listed |= (is_matched & has_own_roughness & is_new)[model_pipe]
    listed_roughness = np.where(takes_listed, offered.roughness, roughness)
    differs = ~np.isclose(listed_roughness, roughness) & (diameters >= LEAST_PIPE_MM)
    if changed := np.array(problem.full_network.pipe_ids)[differs].tolist():
        warnings.append(f"These pipes are checked with the price list's roughness, not the model's: {listed(changed)}.")
    ratings = np.where(is_matched[model_pipe], offered.ratings_m, np.inf)
    is_enlarged, is_bought = (own & is_matched[model_pipe] for own in (offered.is_enlarged, offered.is_bought))
    sizes = Sizes(diameters, listed_roughness, pipe_areas_m2(diameters), ratings, is_enlarged, is_bought)
    options = [
        problem.pipes.options_of(pipe)[design[pipe]] if is_matched[pipe] or problem.existing[pipe] else None
        for pipe in range(len(names))
    ]
    for pipe, option in listed_as.items():
        options[pipe] = option
    return ModelledDesign(
        costs, sizes, np.where(is_matched, design, -1), options, bool(unpriced.any()), roughness, faults, warnings
    )


def _in_the_full_network(problem: Problem, found: DesignedModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the diameter, roughness and marked rating (or NaN) of each pipe of the full network."""
    full_network = problem.full_network
    position = {name: at for at, name in enumerate(found.network.pipe_ids)}
    names = [
        *problem.network.pipe_ids,
        *(found.duplicates.get(full_network.link_ids[pipe]) for pipe in full_network.duplicated),
    ]
    diameters = full_network.diameters_mm.copy()
    roughness = full_network.roughness.copy()
    ratings = np.full(len(names), np.nan)
    for at, name in enumerate(names):
        if name is not None:
            diameters[at] = found.network.diameters_mm[position[name]]
            roughness[at] = found.network.roughness[position[name]]
            ratings[at] = found.ratings_m.get(name, np.nan)
    return diameters, roughness, ratings


def _matching_options(
    problem: Problem, diameters: np.ndarray, roughness: np.ndarray, ratings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best index for each pipe, and whether it fits. Ties go by roughness, rating, and then cost."""
    tables = problem.tables

    def for_both(per_pipe: np.ndarray) -> np.ndarray:
        agrees = per_pipe[: problem.pipe_count].copy()
        agrees[problem.full_network.duplicated] &= per_pipe[problem.pipe_count :]
        return agrees

    is_absent = ~tables.is_laid & (diameters < LEAST_PIPE_MM)[:, None]
    same_bore = for_both(np.isclose(tables.diameters_mm, diameters[:, None], rtol=SAME_SHARE) | is_absent)
    same_roughness = for_both(np.isclose(tables.roughness, roughness[:, None], rtol=SAME_SHARE) | is_absent)
    same_rating = for_both(np.isclose(tables.ratings_m, ratings[:, None], rtol=SAME_SHARE) | np.isnan(ratings)[:, None])
    # A bought pipe's roughness is corrected to the price list's. An old pipe's changes only by relining.
    stays = problem.pipes.table(lambda option: option.action not in (NEW, REPLACE), bool)
    old = slice(problem.pipe_count)
    fits = same_bore & (~stays | np.isclose(tables.roughness[old], roughness[old, None], rtol=SAME_SHARE))
    design = np.lexsort((problem.pipe_costs, ~same_rating, ~same_roughness, ~fits))[:, 0]
    return design, fits[np.arange(len(design)), design]


def _no_option(problem: Problem, pipe: int, diameters: np.ndarray, roughness: np.ndarray) -> str:
    bore = problem.units.size.bore
    as_in_the_file = problem.network.in_file_units(diameters, roughness)[1][pipe]
    beside = diameters[problem.pipe_count :][problem.full_network.duplicated == pipe]
    duplicate = f", with a duplicate of {bore(beside[0])}" if np.any(beside >= LEAST_PIPE_MM) else ""
    return (
        f"Pipe {problem.network.link_ids[pipe]} is {bore(diameters[pipe])} with roughness {as_in_the_file:g}"
        f"{duplicate}. No one action of its upgrade, in a size of the price list, gives that."
    )


def _in_groups(problem: Problem, design: np.ndarray, is_matched: np.ndarray) -> list[str]:
    decisions = problem.pipes
    indices = decisions.index_table[np.arange(len(design)), design]
    strays = is_matched & is_matched[decisions.leaders] & (indices != indices[decisions.leaders])
    ids = problem.network.pipe_ids
    return [f"Pipe {ids[at]} differs from {ids[decisions.leaders[at]]}, of its group." for at in np.flatnonzero(strays)]


def _by_size(names: np.ndarray, diameters: np.ndarray, wanted: np.ndarray) -> list[tuple[float, str]]:
    return [(size, listed(names[wanted & (diameters == size)].tolist())) for size in np.unique(diameters[wanted])]
