"""What `design`, `front` and `check` leave in a results folder: the review, its files, and the pages."""

from pathlib import PurePosixPath
from typing import NamedTuple

from hpsots.experiment.designs import EXPORTS, MODEL, REVIEW_FILES, hand_over
from hpsots.files.names import safe_name
from hpsots.report.engineer import variants
from hpsots.report.engineer.front_page import FRONT_PAGE, front_page
from hpsots.report.engineer.geojson import geojson
from hpsots.report.engineer.page import SEARCHES_PAGE, Page
from hpsots.report.engineer.workbook import workbook
from hpsots.report.researcher.page import write_report
from hpsots.store.front_reviews import FrontReview
from hpsots.store.handover import Handover
from hpsots.store.reader import Store
from hpsots.store.reviews import Review, read_reviews, write_review


class Published(NamedTuple):
    """`files` are those to open: in designs/, or else the review's own."""

    reviews: list[Review]  # all of the folder's
    files: dict[str, str]
    notices: list[str]


def publish(store: Store, review: Review, exports: dict[str, bytes]) -> Published:
    """Call it with the folder locked. `exports` are a feasible design's model and CSV files."""
    folder = store.folder
    earlier = read_reviews(store)
    handover = Handover(folder)
    name = safe_name(review.name)
    stem = f"designs/{name}"
    contents = exports | dict(zip(REVIEW_FILES, (workbook(review), geojson(review)), strict=True))
    review.folder = variants.folder_for(review, earlier)
    review.files = hand_over(handover, f"{review.folder}/{name}", contents)

    # designs/ holds one design under a name, and never a failed search's closest, nor a check beside a design.
    if review.is_check:
        is_free = folder.read(stem + EXPORTS[MODEL]) is None
        files = hand_over(handover, stem, contents) if is_free else {}
    else:
        files = hand_over(handover, stem, contents if review.holds else {})
    notices = _replacement(store, review, earlier, [file for file in handover.replaced if file.startswith(stem)])

    write_review(folder, review)
    reviews = [*(other for other in earlier if other.key != review.key), review]
    page = Page(review)
    folder.write_or_beside(f"{review.folder}/report.html", page.render(f"{review.folder}/report.html", review.files))
    write_pages(store, reviews, page)
    return Published(reviews, files or review.files, notices + handover.notices)


def write_pages(store: Store, reviews: list[Review], page: Page | None = None) -> None:
    """report.html for the last of these, and the researcher's page beside it if the folder has runs."""
    latest = reviews[-1]
    rows = store.runs()
    others = len({row["problem_id"] for row in rows} - reviewed_problems(store, reviews))
    store.folder.write_or_beside(
        "report.html", (page or Page(latest)).render("report.html", latest.files, reviews, others)
    )
    if rows:
        designs = [review for review in reviews if not review.is_check]
        labels = dict(zip((review.key for review in designs), variants.labels(designs), strict=True))
        write_report(store, rows, SEARCHES_PAGE, labels if len(designs) > 1 else None)


def reviewed_problems(store: Store, reviews: list[Review]) -> set[str]:
    """The IDs of those that have one of these reviews, or a front's."""
    fronts = (PurePosixPath(name).stem for name in store.folder.files("reviews/fronts", ".json"))
    return {*fronts, *(review.problem_id for review in reviews)}


def write_front_pages(store: Store, review: FrontReview, is_latest: bool = True) -> None:
    """front.html; and, unless another command has come since, the same as report.html, with the researcher's page."""
    page = front_page(review)
    store.folder.write_or_beside(FRONT_PAGE, page)
    if is_latest:
        store.folder.write_or_beside("report.html", page)
        write_report(store, store.runs(), SEARCHES_PAGE)


def _replacement(store: Store, review: Review, earlier: list[Review], replaced: list[str]) -> list[str]:
    """A design that is made again gives a workbook with another date, which is not worth a word."""
    same_name = [other for other in earlier if other.name == review.name]
    last = [other for other in same_name if MODEL in other.files] or same_name
    is_same_problem = bool(last) and last[-1].key == review.key
    if not replaced or (is_same_problem and not any(name.endswith(EXPORTS[MODEL]) for name in replaced)):
        return []
    shown = store.folder.shown
    done = "replaced" if review.holds or review.is_check else "removed"
    notice = f"The earlier files of {review.name} in {shown('designs/')} are {done}."
    return [f"{notice} They remain in {shown(last[-1].folder)}/." if last and not is_same_problem else notice]
