"""`hpsots design` finds the cheapest design of a model."""

import os
from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.compilation import FLOW_SEARCH, compilation_shown
from hpsots.cli.flags import problem_words, study_of
from hpsots.cli.searching import exit_status, introduce, search_options
from hpsots.files.shell import command_line
from hpsots.store.folder import Folder


def run(arguments: Namespace) -> int:
    """Search, print the best design, and return the exit status."""
    console = terminal.console()
    with compilation_shown(console, FLOW_SEARCH, arguments.cpus):
        study = study_of(arguments)
        is_hopeless = introduce(study, console, arguments.time_limit)
        with search_options(arguments, study.problem, console) as options:
            design = study.design(**options, near=arguments.near, variant=arguments.variant)
    if design.published:
        from hpsots.cli.answer import print_design  # it brings Matplotlib, which no search should wait for

        print_design(console, design)
        folder = design.published.folder
        if not (is_hopeless or arguments.near):
            console.print(f"Runs:    {folder.shown('runs/')} and {folder.shown('traces/')} (Parquet)")
    status = exit_status(design)
    if design.explanation and not (design.was_stopped or design.problem.district_keys):
        words = ["hpsots", "design", *problem_words(arguments, Folder(arguments.output).label), "--best-effort"]
        terminal.complain(
            f"For the plan that leaves the fewest deficiencies, run:\n  {command_line(words, os.name == 'nt')}"
        )
    return status
