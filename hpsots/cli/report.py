"""`hpsots report`: rebuild the page of a results folder."""

from argparse import Namespace
from datetime import datetime

from hpsots.cli import terminal
from hpsots.cli.answer import print_variants
from hpsots.cli.publication import write_pages
from hpsots.cli.summary import print_summary, print_warnings
from hpsots.model.errors import InputError
from hpsots.report.researcher.groups import comparisons
from hpsots.report.researcher.page import write_report
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.reviews import read_reviews


def run(arguments: Namespace) -> int:
    """It needs neither the input files nor EPANET. Return the exit status."""
    console = terminal.console()
    store = Store(Folder(arguments.folder))
    rows = store.runs()
    reviews = read_reviews(store)
    if not rows and not reviews and not store.folder.files("problems", ".json"):
        raise InputError(f"{store.folder.label} holds no results. Name the folder that has runs/ in it.")
    # The page is that of the last command: a sweep leaves runs that are later than any review.
    if reviews and all(row["finished_at"] <= datetime.fromisoformat(reviews[-1].made_at) for row in rows):
        write_pages(store, reviews)
        console.print(f"{reviews[-1].name}: {reviews[-1].headline}. {reviews[-1].verdict}")
        terminal.warn(console, reviews[-1].warnings)
        print_variants(console, reviews)
        rows = [row for row in rows if row["problem_id"] not in {review.key for review in reviews}]
    else:
        write_report(store, rows)
    if rows or not reviews:
        found = comparisons(store, rows)
        print_summary(console, found)
        print_warnings(console, found)
    console.print(f"Report:  {store.folder.shown('report.html')}")
    return terminal.DONE
