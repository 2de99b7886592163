"""Do what `design` and `front` share: say how the problem was read, and show the searches as they go."""

import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Console

from hpsots.analysis.inputs import understanding
from hpsots.app.design import Design
from hpsots.app.explanation import way_on, why_failed, why_hopeless
from hpsots.app.searching import Progress
from hpsots.app.study import Study
from hpsots.app.time_limit import SHARE_TO_LOOK_AHEAD
from hpsots.app.trade_off import TradeOff
from hpsots.cli import interrupts, terminal
from hpsots.cli.progress import ProgressDisplay
from hpsots.hydraulics.choice import choose_evaluator
from hpsots.model.problem import Problem
from hpsots.model.wording import itemised
from hpsots.native.compiled import seconds_since

_UNNOTICED_S = 1.0


def introduce(study: Study, console: Console, time_limit: float) -> str | None:
    """Say how the problem was read, and which limits look out of reach. Return why no design can be feasible, if so."""
    problem = study.problem.copy()
    describe(problem, console)
    if not problem.stages and (reason := why_hopeless(problem)):
        return reason
    solver = "nodal" if problem.stages else choose_evaluator(problem).traits.solver
    console.print(f"Solver:   the {solver} solver; EPANET confirms the design")
    if out_of_reach := study.out_of_reach(SHARE_TO_LOOK_AHEAD * time_limit):
        console.print(
            "These limits look out of reach, since neither the least nor the most that can be built meets them:"
        )
        console.print("\n".join(itemised(out_of_reach)))
        if not problem.stages:
            console.print(f"If so, there is no design. {way_on(study.problem)}")
    return None


@contextmanager
def search_options(arguments: Namespace, problem: Problem, console: Console) -> Iterator[dict[str, Any]]:
    """Yield the keywords of `Study.design` or `Study.front`. Once the searches begin, Ctrl-C stops them in order."""
    stop = threading.Event()
    display = ProgressDisplay(console)
    has_begun = False
    with ExitStack() as shown:

        def show(progress: Progress) -> None:
            nonlocal has_begun
            if not has_begun:
                has_begun = True
                interrupts.first_signal_sets(stop)
                warn_if_overrun(console, arguments, progress)
                display.begin(progress.searches, progress.stored, address=None)
                shown.enter_context(display.running(progress.seconds_to_search + progress.seconds_to_confirm))
            if progress.best_cost is not None:
                display.note_cost(problem, progress.best_cost, progress.deficiencies)
            display.show(progress.finished)
            if progress.finished == progress.searches:
                shown.close()

        flags = {name: getattr(arguments, name) for name in ("time_limit", "started", "seed", "cpus", "output")}
        yield flags | {"callback": show, "stop": stop}


def warn_if_overrun(console: Console, arguments: Namespace, progress: Progress) -> None:
    """Say so beforehand, if EPANET's confirmation leaves the command no way to keep its time limit."""
    spent = seconds_since(arguments.started)
    needed = spent + progress.seconds_to_search + progress.seconds_to_confirm
    if needed > arguments.time_limit and progress.seconds_to_confirm > _UNNOTICED_S:
        console.print(
            f"Note: EPANET needs about {progress.seconds_to_confirm:,.0f} s to confirm this model, so the command will "
            f"take at least {needed:,.0f} s, despite its time limit of {arguments.time_limit:g} s."
        )


def exit_status(found: Design | TradeOff) -> int:
    """Say what went wrong, if anything did, and return the status."""
    complaints = [why_failed(found.failures)] if found.failures else []
    if found.explanation and not found.was_stopped:
        complaints.append(found.explanation)
    for complaint in complaints:
        terminal.complain(complaint)
    if found.was_stopped:
        kept = (
            "No design was feasible yet, so none is exported."
            if found.explanation
            else "The best so far is confirmed and written."
        )
        terminal.complain(f"Interrupted. {kept} The same command searches again.")
    elif interrupts.received():
        terminal.complain("Interrupted after the search. The same command completes the report, with no new search.")
    if interrupts.received():
        return terminal.INTERRUPTED
    return terminal.FAILED if complaints else terminal.DONE


def describe(problem: Problem, console: Console) -> None:
    """Print how a problem was read."""
    for term, text in understanding(problem):
        console.print(f"{f'{term}:' if term else '':10}{text}")
