"""What follows the searches of `hpsots front`: the front's page, and the report of a design chosen from it."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from hpsots.cli import terminal
from hpsots.cli.answer import print_design, print_published, print_unreached
from hpsots.cli.publication import publish, write_front_pages
from hpsots.experiment.designs import exports
from hpsots.experiment.plan import problem_id
from hpsots.hydraulics.diagnosis.cautions import design_cautions, problem_cautions
from hpsots.hydraulics.diagnosis.confirmation import confirmed_export
from hpsots.hydraulics.diagnosis.examination import examine
from hpsots.model.errors import InputError
from hpsots.model.fronts import SAME_COST, Points
from hpsots.model.problem import Problem
from hpsots.model.wording import counted, money
from hpsots.report.engineer.front_page import FRONT_PAGE, break_count, drawn_sentence
from hpsots.review.front import make_front_review
from hpsots.review.inputs import short_hash
from hpsots.review.review import make_review, seconds_to_analyse
from hpsots.review.searches import searches_table
from hpsots.review.subject import Subject
from hpsots.store.front_reviews import FrontReview, write_front_review
from hpsots.store.fronts import PooledFront
from hpsots.store.reader import Store

_ROWS_SHOWN = 9


def report_front(
    problem: Problem, front: PooledFront, store: Store, console: Console, command: str, time_limit: float
) -> None:
    """`command` is what exports a design, but for the flag that chooses it."""
    review = make_front_review(problem, front, problem_id(problem), command, seconds_to_analyse(time_limit))
    folder = store.folder
    with folder.locked():
        write_front_review(folder, review)
        write_front_pages(store, review)
    print_front(console, review)
    console.print()
    terminal.note(console, folder.notices)
    console.print(f"Report:  {folder.shown('report.html')}, and the same as {folder.shown(FRONT_PAGE)}")
    console.print(f"Front:   {folder.shown('fronts/')} (Parquet)")


def print_front(console: Console, review: FrontReview) -> None:
    """A few of its points, and how to export one."""
    order = Points(np.array(review.costs), np.array(review.resiliences)).spread_order()[:_ROWS_SHOWN]
    headings = f"Cost ({review.currency})" if review.currency else "Cost", "Resilience", "Single breaks survived"
    table = Table(*(Column(text, justify="right") for text in headings), "", box=box.SIMPLE_HEAD, pad_edge=False)
    for choice in (choice for choice in review.choices if choice.place in order):
        figures = f"{review.costs[choice.place]:,.2f}", f"{review.resiliences[choice.place]:.4f}", break_count(choice)
        table.add_row(*figures, "the knee" if choice.place == review.knee and len(review.costs) > 2 else "")
    console.print(table, soft_wrap=False)
    console.print(f"The front has {counted(len(review.costs), 'design')}, each confirmed by EPANET.")
    if review.drawn:
        console.print(drawn_sentence(review))
    terminal.warn(console, review.warnings)
    knee = next(choice for choice in review.choices if choice.place == review.knee)
    console.print(f"To export one with its report, give --max-cost or --min-resilience:\n  {review.command} ", end="")
    console.print(f"--max-cost {knee.max_cost}")


def export_choice(
    problem: Problem,
    front: PooledFront,
    store: Store,
    console: Console,
    max_cost: float | None,
    min_resilience: float | None,
    time_limit: float,
) -> int:
    """The cheapest that is resilient enough or, with only a cost, the most resilient. Return the exit status."""
    costs, resiliences = front.points
    is_affordable = costs <= (np.inf if max_cost is None else max_cost) * (1 + SAME_COST)
    fitting = np.flatnonzero(is_affordable & (resiliences >= (-np.inf if min_resilience is None else min_resilience)))
    if not fitting.size:
        terminal.console(True).print(_why_none(front.points, is_affordable, problem.prices.currency))
        return terminal.FAILED
    place = fitting[-1:] if min_resilience is None else fitting[:1]
    (design,) = front.designs(place)
    subject = Subject.designed(problem, design)
    examination = examine(problem, subject.sizes)
    if not examination.feasible:
        raise InputError("This EPANET does not confirm the stored design. Search again, in another folder.")
    export = confirmed_export(problem, design)
    review = make_review(
        subject,
        examination,
        key=f"{problem_id(problem)}-{short_hash(design.tolist())}",
        faults=[],
        warnings=design_cautions(examination) + export.warnings + problem_cautions(problem),
        seconds=seconds_to_analyse(time_limit),
        seeks_savings=False,
    )
    review.settings["resilience"] = f"{resiliences[place[0]]:.4f}"
    review.assumptions.append(["Chosen", f"Design {place[0] + 1:,} of a front of {len(costs):,}, by cost."])
    review.tables["searches"] = searches_table(front.rows, review.currency)
    with store.folder.locked():
        published = publish(store, review, exports(problem, design, export))
    print_design(console, review, None)
    terminal.warn(console, review.warnings)
    print_unreached(console, review)
    print_published(console, store.folder, published)
    return terminal.DONE


def _why_none(points: Points, is_affordable: np.ndarray, currency: str) -> str:
    if not is_affordable.any():
        return f"No design on the front is so cheap. The cheapest costs {money(points.costs[0], currency, 2)}."
    best = np.flatnonzero(is_affordable)[-1]
    within = "" if is_affordable.all() else " for that cost"
    reached = np.floor(points.resiliences[best] * 1e6) / 1e6
    return (
        f"No design on the front is so resilient{within}. "
        f"The best has {reached:.6f}, at {money(points.costs[best], currency, 2)}."
    )
