"""`hpsots front` searches for the trade-off between cost and resilience, or exports a design from it."""

import os
from argparse import Namespace

from rich.console import Console

from hpsots.app.study import Study
from hpsots.app.trade_off import TradeOff, check_choice
from hpsots.cli import terminal
from hpsots.cli.compilation import FRONT_SEARCH, compilation_shown
from hpsots.cli.flags import problem_words, study_of
from hpsots.cli.searching import exit_status, introduce, search_options
from hpsots.files.shell import command_line
from hpsots.hydraulics.diagnosis.warnings import problem_warnings
from hpsots.store.folder import Folder


def run(arguments: Namespace) -> int:
    """Return the exit status. An export searches only if the folder has no front of this problem yet."""
    check_choice(arguments.max_cost, arguments.min_resilience)
    is_export = arguments.max_cost is not None or arguments.min_resilience is not None
    console = terminal.console()
    with compilation_shown(console, FRONT_SEARCH, arguments.cpus):
        study = study_of(arguments)
        if reason := introduce(study, console, arguments.time_limit):
            terminal.warn(console, problem_warnings(study.problem.copy()))
            terminal.complain(reason)
            return terminal.FAILED
        stored = study.stored_front(arguments.output, arguments.time_limit) if is_export else None
        front = stored or _search(study, arguments, console)
        if is_export and len(front):
            from hpsots.cli.answer import print_design

            design = front.choose(max_cost=arguments.max_cost, min_resilience=arguments.min_resilience)
            design.save(arguments.output, arguments.variant)
            print_design(console, design)
    return exit_status(front)


def _search(study: Study, arguments: Namespace, console: Console) -> TradeOff:
    folder = Folder(arguments.output)
    words = ["hpsots", "front", *problem_words(arguments, output=folder.label)]  # the label has no password
    with search_options(arguments, study.problem, console) as options:
        front = study.front(**options, command=command_line(words, for_windows=os.name == "nt"))

    # These bring Matplotlib, which no search should wait for.
    from hpsots.cli.answer import print_design, print_front
    from hpsots.report.engineer.front_page import FRONT_PAGE

    if len(front):
        print_front(console, front.analysis)
        console.print()
        terminal.note(console, front.notices)
        console.print(f"Report:  {folder.shown('report.html')}, and the same as {folder.shown(FRONT_PAGE)}")
        console.print(f"Front:   {folder.shown('fronts/')} (Parquet)")
    elif front.closest and front.closest.published:
        print_design(console, front.closest)
    return front
