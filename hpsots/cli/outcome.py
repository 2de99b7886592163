"""What follows the searches of `hpsots design`: the review of the best design, and its files."""

import math

from rich.console import Console

from hpsots.cli import terminal
from hpsots.cli.answer import print_design, print_published, print_unreached
from hpsots.cli.conclusion import conclude, print_files
from hpsots.cli.failure import SECONDS_TO_EXPLAIN, closest, exit_status
from hpsots.cli.publication import publish
from hpsots.cli.summary import print_warnings
from hpsots.experiment.designs import exports, stored_design
from hpsots.experiment.plan import Plan, problem_id
from hpsots.hydraulics.diagnosis.breaches import find_breaches
from hpsots.hydraulics.diagnosis.cautions import design_cautions
from hpsots.hydraulics.diagnosis.confirmation import confirmed_export
from hpsots.hydraulics.diagnosis.examination import Examination, examine
from hpsots.hydraulics.epanet.deadline import OutOfTime, time_allowed
from hpsots.hydraulics.epanet.simulation import PATIENT, QUICK
from hpsots.model.problem import Problem
from hpsots.report.researcher import answer
from hpsots.report.researcher.groups import Comparison, comparisons
from hpsots.review.review import make_review, seconds_to_analyse
from hpsots.review.searches import searches_table
from hpsots.review.subject import Subject
from hpsots.store.folder import Folder
from hpsots.store.reader import Store


def report_outcome(plan: Plan, folder: Folder, console: Console, time_limit: float) -> int:
    """For the problem's best stored design, from this command or an earlier one. Return the exit status."""
    (problem,) = plan.problems
    store = Store(folder)
    with folder.locked():  # or a slower command could replace a newer design by an older one
        rows = [row for row in store.runs() if row["problem_id"] == problem_id(problem)]
        (comparison,) = comparisons(store, rows)
        if examined := _examined(problem, store, comparison):
            _review_and_publish(*examined, store, comparison, console, time_limit)
        else:
            print_warnings(console, [comparison])
            print_files(console, conclude(plan, folder))
    return exit_status(plan, store, rows)


def _examined(problem: Problem, store: Store, comparison: Comparison) -> tuple[Subject, Examination] | None:
    """The best design, or else the closest. None if there is nothing to show of that."""
    best = comparison.best
    ended = [row for row in comparison.rows if row["status"] == "ok" and row["evaluations"]]
    if not best and not ended:
        return None
    subject = Subject.designed(problem, stored_design(problem, store, best or closest(ended)))
    try:
        with time_allowed(math.inf if best else SECONDS_TO_EXPLAIN):
            examination = examine(problem, subject.sizes, PATIENT if best else QUICK)
    except OutOfTime:
        return None
    return (subject, examination) if best or find_breaches(examination) else None


def _review_and_publish(
    subject: Subject,
    examination: Examination,
    store: Store,
    comparison: Comparison,
    console: Console,
    time_limit: float,
) -> None:
    problem = subject.problem
    export = confirmed_export(problem, subject.design) if comparison.best else None
    files = exports(problem, subject.design, export) if export else {}
    # The stored warnings may be in other units than are asked for now. Those of the search itself have none.
    cautions = design_cautions(examination) + (export.warnings if export else [])
    headings = {caution.partition(":")[0] for caution in cautions}
    review = make_review(
        subject,
        examination,
        key=comparison.problem_id,
        faults=[breach.describe(problem) for breach in find_breaches(examination)],
        warnings=cautions + [text for text in answer.warnings(comparison) if text.partition(":")[0] not in headings],
        seconds=seconds_to_analyse(time_limit),
    )
    review.tables["searches"] = searches_table(comparison.rows, review.currency)
    optimality = answer.optimality(comparison)
    if optimality:
        review.verdict += f" {'It is ' if optimality.startswith('proven') else 'It is proven that '}{optimality}."
    published = publish(store, review, files)
    if review.holds:
        print_design(console, review, optimality)
    terminal.warn(console, review.warnings)
    print_unreached(console, review)
    print_published(console, store.folder, published)
    console.print(f"Runs:    {store.folder.shown('runs/')} and {store.folder.shown('traces/')} (Parquet)")
