"""`hpsots merge` adds the results of several folders to one."""

from argparse import Namespace

from hpsots.app.merger import merge
from hpsots.cli import terminal
from hpsots.cli.report import rebuild_and_print
from hpsots.model.wording import counted
from hpsots.report.engineer.page import SEARCHES_PAGE
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


def run(arguments: Namespace) -> int:
    """Merge them, write the pages, say what they show, and return the exit status."""
    console = terminal.console()
    sources, target = [Store(Folder(name)) for name in arguments.folders], Folder(arguments.output)
    merger = merge(sources, target)
    for source, copied in zip(sources, merger.copied, strict=True):
        present = f"; {copied.present:,} there already" if copied.present else ""
        console.print(f"{source.folder.label}: {counted(copied.added, 'run')} added{present}.")
    target.notices += merger.notices
    rebuild_and_print(console, Store(target))
    if target.files("", SEARCHES_PAGE):
        console.print(f"Runs:    compared in {target.shown(SEARCHES_PAGE)}")
    if target.files("designs", ""):
        console.print(f"Designs: {target.shown('designs/')}")
    return terminal.DONE
