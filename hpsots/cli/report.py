"""`hpsots report` rebuilds the pages of a results folder."""

from argparse import Namespace

from rich.console import Console

from hpsots.app.rebuilding import add_reference_front, rebuild_pages
from hpsots.cli import terminal
from hpsots.cli.answer import print_front, print_variants
from hpsots.cli.summary import print_summary, print_warnings
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


def run(arguments: Namespace) -> int:
    """Rebuild them, say what they show, and return the exit status."""
    console = terminal.console()
    store = Store(Folder(arguments.folder))
    if arguments.reference_front:
        name = add_reference_front(store, arguments.reference_front)
        console.print(f"Fronts are compared with {name}, on the researcher's page.")
    rebuild_and_print(console, store)
    return terminal.DONE


def rebuild_and_print(console: Console, store: Store) -> None:
    """Write the folder's pages again, and print what they show."""
    analyses, front, comparisons = rebuild_pages(store)
    if analyses:
        console.print(f"{analyses[-1].name}: {analyses[-1].headline}. {analyses[-1].verdict}")
        terminal.warn(console, analyses[-1].warnings)
        print_variants(console, analyses)
    if front:
        print_front(console, front)
    if comparisons is not None:
        print_summary(console, comparisons)
        print_warnings(console, comparisons)
    terminal.note(console, store.folder.notices)
    console.print(f"Report:  {store.folder.shown('report.html')}")
