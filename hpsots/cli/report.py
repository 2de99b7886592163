"""`hpsots report`: rebuild the page of a results folder."""

from argparse import Namespace

from hpsots.cli import terminal
from hpsots.cli.summary import print_summary, print_warnings
from hpsots.model.errors import InputError
from hpsots.report.groups import comparisons
from hpsots.report.page import write_report
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


def run(arguments: Namespace) -> int:
    """It needs neither the input files nor EPANET. Return the exit status."""
    console = terminal.console()
    store = Store(Folder(arguments.folder))
    rows = store.runs()
    if not rows and not store.folder.files("problems", ".json"):
        raise InputError(f"{store.folder.label} holds no results. Name the folder that has runs/ in it.")
    write_report(store, rows)
    found = comparisons(store, rows)
    print_summary(console, found)
    print_warnings(console, found)
    console.print(f"Report:  {store.folder.shown('report.html')}")
    return terminal.DONE
