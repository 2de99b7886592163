"""`hpsots check`: price the sizes in a model, and list the limits that they break."""

from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_explained
from hpsots.cli.loading import load_and_describe
from hpsots.hydraulics.diagnosis.breaches import find_breaches
from hpsots.hydraulics.diagnosis.cautions import design_cautions, problem_cautions
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.hydraulics.epanet.attempt import Convergence
from hpsots.hydraulics.epanet.engine import Sizes
from hpsots.hydraulics.epanet.simulation import ACCURACIES, MOST_TRIALS, PATIENT, simulations
from hpsots.model.drawn import drawn_sizes
from hpsots.model.wording import counted


def run(arguments: Namespace) -> int:
    """Judge the model as it is drawn, with no search. Return the exit status: 1 if a limit is broken."""
    console = terminal.console()
    with compilation_explained(console):
        problem = load_and_describe(arguments, console)
        drawn = drawn_sizes(problem)
        # A model that EPANET solves only at its own, coarser accuracy can still be checked, with a warning.
        own = simulations(problem)[0].engine.own_accuracy
        tries = (*PATIENT, Convergence(own, MOST_TRIALS)) if own > ACCURACIES[-1] else PATIENT
        examination = examine(problem, Sizes(problem.network.diameters_mm, drawn.roughness), tries)
    faults = drawn.faults + [breach.describe(problem) for breach in find_breaches(examination)]
    cost = f"\nCost: {drawn.cost:,.2f} {problem.catalog.currency}".rstrip()
    console.print(f"{cost}, without the pipes that have no price" if drawn.unpriced else cost)
    if unsolved := examination.why_unsolved():
        faults.append(unsolved)
    if faults:
        console.print("\n  ".join([f"{counted(len(faults), 'limit')} broken:", *faults]))
    else:
        margin, junction = examination.extremes.pressure_margin(problem)
        console.print(f"Every limit holds. Pressure margin: {max(margin, 0):.4f} m, at junction {junction}.")
    terminal.warn(console, design_cautions(examination) + problem_cautions(problem, sizing=False) + drawn.warnings)
    return terminal.FAILED if faults else terminal.DONE
