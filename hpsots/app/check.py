"""Verify a model as it stands, and price any design that is in it."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpsots.analysis.analysis import make_analysis
from hpsots.analysis.inputs import short_hash
from hpsots.analysis.subject import Subject
from hpsots.app.assessment import Assessment
from hpsots.app.searching import Progress
from hpsots.app.time_limit import TimeLimit, seconds_to_check
from hpsots.experiment.designs import ANALYSIS_FILES, protect_inputs
from hpsots.experiment.invocation import this_command
from hpsots.experiment.plan import problem_id
from hpsots.files.copies import Copies
from hpsots.files.inp.original import unpick
from hpsots.files.inp.reader import read_network
from hpsots.files.problem_file import ProblemInputs
from hpsots.files.text import Source
from hpsots.files.works.found import as_it_stands, without_additions, works_in
from hpsots.hydraulics.diagnosis.second_opinion import verify_as_it_stands
from hpsots.hydraulics.diagnosis.violations import find_violations
from hpsots.hydraulics.diagnosis.warnings import design_warnings, problem_warnings
from hpsots.hydraulics.epanet.reading import refuse_misreading, refuse_other_sections
from hpsots.hydraulics.problems import settled
from hpsots.model.decisions import KEEP
from hpsots.model.errors import InputError
from hpsots.model.existing import existing_pipes
from hpsots.model.modelled import DesignedModel, ModelledDesign, modelled_design
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.settings.locks import Locks
from hpsots.model.warning import WarningRecord
from hpsots.model.wording import counted, listed
from hpsots.store.analyses import Analysis
from hpsots.store.commands import write_command
from hpsots.store.folder import Folder


class ModelToCheck(NamedTuple):
    """A ModelToCheck is a model, taken apart into the problem before its upgrades and the design that it now has."""

    problem: Problem
    found: DesignedModel
    original: Network | None  # the model before that design, if it is known
    files: Copies  # all that were read
    stated: Problem  # `problem`, with its decisions on other assets
    locks: Locks


class Check(Assessment):
    """A Check is the verdict on a model as it stands. `Study.check` makes one.

    Attributes:
        is_fully_priced: False if the cost leaves out a pipe, a pump or a tank that has no price.
        actions: The number of pipes that the design in the model has upgraded, by action.

    Examples:
        >>> import hpsots
        >>> today = hpsots.Study("riverside.inp", min_pressure="20psi", fire_flow="1000gpm").check()
        >>> today.feasible, today.violations.iloc[0]["constraint"]
        (False, 'min_pressure')
    """

    _KIND = "Check"

    def __init__(
        self, model: ModelToCheck, time_limit: TimeLimit, callback: Callable[[Progress], object] | None
    ) -> None:
        problem, found, original, self._files, stated, locks = model
        if callback:
            callback(Progress(0.0, None, 0, 0, 0, seconds_to_confirm=seconds_to_check(problem)))
        modelled = modelled_design(problem, found)
        verification = verify_as_it_stands(problem, modelled.sizes)
        works, unpriced = works_in(stated, found.network)
        subject = Subject.checked(problem, modelled, found, original).with_works(
            stated, works, verification.energy_cost
        )
        unmatched = (
            [f"These are none of the options on offer, and are not priced: {listed(unpriced)}."] if unpriced else []
        )
        warnings = [
            *design_warnings(verification),
            *problem_warnings(problem, sizing=False),
            *(WarningRecord("pricing", text) for text in [*modelled.warnings, *unmatched]),
            *(_of_own_roughness(problem, modelled) if verification.feasible else ()),
        ]
        faults = [*modelled.faults, *locks.broken_by(problem.pipes, modelled.options)]
        super().__init__(subject, verification, warnings, faults)
        self.is_fully_priced = not (modelled.unpriced or unpriced)
        self.actions = Counter(option.action for option in modelled.options if option and option.action != KEEP)
        self._checked = found.network
        self._time_limit = time_limit
        self._close_models()

    def _analyse(self) -> Analysis:
        return make_analysis(
            self._schedules,
            key=f"check-{short_hash((problem_id(self._problem), self._checked.source))}",
            faults=self.faults,
            counts=self.counts,
            warnings=[warning.text for warning in self.warnings],
            seconds_allowed=lambda: self._time_limit.seconds_to_analyse(self._problem, is_check=True),
            checked=self._checked,
        )

    def _model(self) -> bytes:
        return self._checked.source

    def _protect_inputs(self, folder: Folder) -> None:
        protect_inputs(folder, [self._problem], ANALYSIS_FILES)

    def _store_origin(self, folder: Folder) -> None:
        write_command(folder, this_command(self._files))


def _of_own_roughness(problem: Problem, modelled: ModelledDesign) -> list[WarningRecord]:
    """Warn if the model holds only with the price list's roughness."""
    if np.allclose(modelled.own_roughness, modelled.sizes.roughness):
        return []
    sizes = modelled.sizes._replace(roughness=modelled.own_roughness)
    violations = find_violations(verify_as_it_stands(problem, sizes))
    if not violations:
        return []
    text = (
        f"With its own roughness the model breaks {counted(len(violations), 'limit')}. If those pipes are "
        f"old, name them with --existing. {violations[0].describe(problem)}"
    )
    return [WarningRecord("own_roughness", text)]


def model_to_check(inputs: ProblemInputs, original_source: Source | None) -> ModelToCheck:
    """Take the model apart. Its original is the one given, or else the problem file's own model."""
    designed = inputs.network
    files = Copies()
    original = read_network(files.of(original_source)) if original_source else None
    if original is None and inputs.model_in_file:
        with suppress(InputError):  # it is not what was asked to be checked
            original = read_network(files.of(inputs.model_in_file))

    # Only the problem says which pipes may have been upgraded, and it can be read only without their duplicates.
    bare = unpick(designed, original).network
    first = as_it_stands(inputs.to_check(without_additions(bare)), bare)
    upgradable = {first.network.link_ids[pipe] for pipe in np.flatnonzero(first.is_upgradable)}
    network, found = unpick(designed, original, only=upgradable)
    if found.is_marked_upgraded and not upgradable and not first.existing.any():
        raise InputError(
            f"{designed.label} has upgrades, but the problem offers none, and would take every old pipe for a new one. "
            "Give the --upgrade or --problem that it was designed with, or --existing all to check it as it stands."
        )
    whole = without_additions(network)
    stated = inputs.to_check(whole)
    problem = as_it_stands(stated, network)
    if existing := existing_pipes(problem, found):
        note = (
            f"{counted(len(existing), 'pipe')} cannot have come from a design with this price list, going by sizes and "
            "roughness. They are checked as they are in the model, at no cost; --new all prices them as new."
        )
        stated = inputs.to_check(whole, set(existing) & set(whole.pipe_ids))
        problem = as_it_stands(stated, network)
        problem = replace(problem, notes=(*problem.notes, note))
    if problem.stages:
        note = "A check leaves budgets and stages aside. It takes the model as it stands, with its own demand."
        problem = replace(problem, stages=(), notes=(*problem.notes, note))
    offered = {problem.network.link_ids[pipe] for pipe in problem.full_network.duplicated}
    if unoffered := sorted(found.duplicates.keys() - offered):
        name = unoffered[0]
        raise InputError(f"{found.duplicates[name]} duplicates pipe {name}, which the problem does not allow.")
    is_own = problem.network is stated.network and not stated.other_assets
    problem = settled(_as_epanet_reads(problem, designed))
    stated = problem if is_own else replace(stated, notes=problem.notes, stages=())
    locks = Locks(inputs.locks, problem.network, problem.units.size)
    return ModelToCheck(problem, found, original, Copies(files | inputs.copies), stated, locks)


def _as_epanet_reads(problem: Problem, model: Network) -> Problem:
    """A check exports nothing, so a fault outside the hydraulic sections is only a warning."""
    refuse_misreading(model)
    try:
        refuse_other_sections(model)
    except InputError as fault:
        return replace(problem, warnings=(*problem.warnings, f"{fault} It has no bearing on these figures."))
    return problem
