"""`hpsots check` lists the limits that a model breaks, and prices any design in it."""

import math
from argparse import Namespace
from functools import partial

from rich.console import Console

from hpsots.app.check import Check
from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_shown
from hpsots.cli.flags import study_of
from hpsots.cli.searching import describe, warn_if_overrun
from hpsots.model.wording import counted, itemised


def run(arguments: Namespace) -> int:
    """Verify the model as it stands, and return the exit status, which is 1 if a limit is broken."""
    console = terminal.console()
    with compilation_shown(console):
        check = study_of(arguments).check(
            original=arguments.original,
            time_limit=arguments.time_limit,
            callback=partial(warn_if_overrun, console, arguments),
            started=arguments.started,
        )
        describe(check.problem, console)
        _print_verdict(check, console)
        if arguments.output is None:
            console.print("For the report, with its map and tables, add --output FOLDER.")
        else:
            check.save(arguments.output, arguments.variant)
    if check.published:
        from hpsots.cli.answer import print_published, print_unreached  # a check alone need not wait for Matplotlib

        terminal.warn(console, check.analysis.warnings[len(check.warnings) :])
        print_unreached(console, check.analysis)
        print_published(console, check.published)
    return terminal.DONE if check.feasible else terminal.FAILED


def _print_verdict(check: Check, console: Console) -> None:
    console.print("\n".join(["", *check.counts]))
    cost = f"Cost: {check.cost:,.2f} {check.currency}".rstrip()
    console.print(cost if check.is_fully_priced else f"{cost}, without what has no price")
    terminal.split_cost(console, check.cost_by_term)
    for sentence in (*check.pump_summary, *check.outlet_summary):
        console.print(sentence)
    if check.problem.is_upgradable.any():
        done = ", ".join(f"{action} {count:,}" for action, count in sorted(check.actions.items()))
        console.print(f"Pipes by action: {done or 'all are kept'}")
    if check.faults:
        console.print("\n".join([f"{counted(len(check.faults), 'limit')} broken:", *itemised(check.faults)]))
    else:
        least = check.problem.units.pressure._replace(decimals=4).text(max(check.pressure_margin_m, 0))
        console.print(f"Every limit holds. Pressure margin: {least}, at junction {check.critical_junction}.")
    if math.isfinite(check.resilience):
        console.print(f"Resilience: {check.resilience:.4f}")
    terminal.warn(console, check.warnings)
