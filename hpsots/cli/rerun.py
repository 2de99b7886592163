"""`hpsots rerun` makes a stored run again, and says whether it agrees."""

from argparse import Namespace

from hpsots.app.repetition import repeat
from hpsots.cli import terminal
from hpsots.cli.compilation import compilation_shown
from hpsots.experiment.recall import StoredRun, find_row
from hpsots.model.wording import listed
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


def run(arguments: Namespace) -> int:
    """Make it, print both results, and return the exit status, which is 0 only if they agree."""
    console = terminal.console()
    store = Store(Folder(arguments.folder))
    row = find_row(store, arguments.run_id)
    console.print(f"Run {row['run_id']}: {row['network']} {row['algorithm']} seed {row['seed']}")
    with compilation_shown(console):
        repetition = repeat(store, StoredRun(store, row), arguments.trust)
    console.print(f"Stored:  {repetition.then}")
    console.print(f"Now:     {repetition.now}")
    terminal.note(console, repetition.causes)
    if not repetition.differences:
        console.print("It agrees.")
        return terminal.DONE
    console.print(f"It differs in: {listed(repetition.differences)}.")
    if repetition.stored_design_holds is not None:
        verdict = "keeps every limit" if repetition.stored_design_holds else "does not keep every limit"
        console.print(f"In EPANET on this machine, the stored design {verdict}.")
    return terminal.FAILED
