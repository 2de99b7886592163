"""`hpsots check`: price the sizes in a model, and list the limits that they break."""

from argparse import Namespace
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_explained
from hpsots.cli.loading import describe, flag_settings
from hpsots.files.inp.original import unpick
from hpsots.files.inp.reader import read_network
from hpsots.files.problem_file import model_named_in, read_problem
from hpsots.hydraulics.diagnosis.breaches import find_breaches
from hpsots.hydraulics.diagnosis.cautions import design_cautions, problem_cautions
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.hydraulics.epanet.attempt import Convergence
from hpsots.hydraulics.epanet.simulation import ACCURACIES, MOST_TRIALS, PATIENT, simulations
from hpsots.hydraulics.problems import settled
from hpsots.model.decisions import KEEP
from hpsots.model.drawn import Found, drawn_sizes
from hpsots.model.errors import InputError
from hpsots.model.network import Network
from hpsots.model.problem import Problem
from hpsots.model.wording import counted


def run(arguments: Namespace) -> int:
    """Judge the model as it is drawn, with no search. Return the exit status: 1 if a limit is broken."""
    console = terminal.console()
    with compilation_explained(console):
        problem, found = _load(arguments)
        describe(problem, console)
        drawn = drawn_sizes(problem, found)
        # A model that EPANET solves only at its own, coarser accuracy can still be checked, with a warning.
        own = simulations(problem)[0].engine.own_accuracy
        tries = (*PATIENT, Convergence(own, MOST_TRIALS)) if own > ACCURACIES[-1] else PATIENT
        examination = examine(problem, drawn.sizes, tries)
        warnings = list(drawn.warnings)
        if examination.feasible and not np.allclose(drawn.own_roughness, drawn.sizes.roughness):
            as_drawn = examine(problem, drawn.sizes._replace(roughness=drawn.own_roughness), tries)
            if breaches := find_breaches(as_drawn):
                warnings.append(
                    f"With its own roughness the model breaks {counted(len(breaches), 'limit')}. If those pipes are "
                    f"old, name them with --existing. {breaches[0].describe(problem)}"
                )
    faults = drawn.faults + [breach.describe(problem) for breach in find_breaches(examination)]
    cost = f"\nCost: {drawn.cost:,.2f} {problem.prices.currency}".rstrip()
    console.print(f"{cost}, without the pipes that have no price" if drawn.unpriced else cost)
    if problem.is_upgradable.any():
        counts = Counter(action for action in drawn.actions if action and action != KEEP)
        done = ", ".join(f"{action} {count:,}" for action, count in sorted(counts.items()))
        console.print(f"Pipes by action: {done or 'all are kept'}")
    if unsolved := examination.why_unsolved():
        faults.append(unsolved)
    if faults:
        console.print("\n  ".join([f"{counted(len(faults), 'limit')} broken:", *faults]))
    else:
        margin, junction = examination.extremes.pressure_margin()
        console.print(f"Every limit holds. Pressure margin: {max(margin, 0):.4f} m, at junction {junction}.")
    terminal.warn(console, design_cautions(examination) + problem_cautions(problem, sizing=False) + warnings)
    return terminal.FAILED if faults else terminal.DONE


def _load(arguments: Namespace) -> tuple[Problem, Found]:
    """The problem of the model as it was before its upgrades, and what the model has now."""
    named = model_named_in(arguments.problem) if arguments.problem else None
    if not (path := arguments.inp or named):
        raise InputError("No model is given. Name its file, or set 'inp' in the problem file.")
    designed = read_network(path)
    original = None
    if arguments.original:
        original = read_network(arguments.original)
    elif arguments.inp and named and named.is_file() and not named.samefile(Path(arguments.inp).expanduser()):
        with suppress(InputError):  # it is not what was asked to be checked
            original = read_network(named)

    def problem_of(network: Network) -> Problem:
        return read_problem(
            arguments.inp, arguments.catalog, arguments.problem, None, flag_settings(arguments), network
        )

    # Only the problem says which pipes may have been upgraded, and it can be read only without their duplicates.
    first = problem_of(unpick(designed, original).network)
    upgradable = {first.network.link_ids[pipe] for pipe in np.flatnonzero(first.is_upgradable)}
    network, found = unpick(designed, original, only=upgradable)
    if found.is_marked_upgraded and not upgradable and not first.existing.any():
        raise InputError(
            f"{path} has upgrades, but the problem offers none, and would take every old pipe for a new one. "
            "Give the --upgrade or --problem that it was designed with, or --existing all to check it as it stands."
        )
    problem = problem_of(network)
    offered = {problem.network.link_ids[pipe] for pipe in problem.layout.duplicated}
    if unoffered := sorted(found.duplicates.keys() - offered):
        name = unoffered[0]
        raise InputError(f"{found.duplicates[name]} duplicates pipe {name}, which the problem does not allow.")
    return settled(problem), found
