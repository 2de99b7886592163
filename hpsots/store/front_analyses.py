"""Store a front's analysis: all that its page says, as plain data in the units that are shown."""

from dataclasses import dataclass, replace
from typing import Any

from hpsots.store.analyses import Geometry, read_records, table_of, write_record
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import JUDGE_REVISION, UNCONFIRMED
from hpsots.store.table import Table

# What a single break comes to. A choice has one letter for each pipe.
SURVIVED = "s"
FAILED = "f"
ONLY_ROUTE = "o"
NOT_LAID = "-"
NOT_TRIED = "?"
SUMS = ("pipes", "length", "cost")  # the columns of a table of quantities that differ from design to design


@dataclass
class Choice:
    """A Choice is a point that can be chosen on the page. Pipes are numbered as in the geometry."""

    place: int  # on the front
    max_cost: str  # a value of --max-cost that exports it
    changes: list[list[int]]  # each pipe that differs from the choice before, with its position in `works`
    breaks: str  # empty if none was tried
    quantities: list[list[float]]  # for each item that it buys: its row in `items`, and then the SUMS


@dataclass
class BaselinePoint:
    """A BaselinePoint says where the model's existing sizes stand against the front."""

    cost: float
    resilience: float | None
    holds: bool | None  # None if there was no time to find out
    is_rounded: bool  # whether the nearest listed sizes stand for some of its own


@dataclass
class FrontAnalysis:
    """A FrontAnalysis is all that the page of a front says. docs/front.md says what each part means."""

    key: str  # its problem's ID
    name: str
    made_at: str  # UTC, in ISO form
    currency: str
    size_unit: str
    costs: list[float]
    resiliences: list[float]
    knee: int
    choices: list[Choice]  # cheapest first; before format 12, at most 200 of the points
    works: list[list[Any]]  # all that any choice does to a pipe: the bore or None, and the action
    items: Table  # of quantities, with a row for all that any choice buys
    baseline: BaselinePoint | None
    command: str  # which exports a point, given one more flag; empty if the front was found from Python
    break_note: str
    warnings: list[str]
    assumptions: list[list[str]]
    geometry: Geometry
    judge_revision: int = JUDGE_REVISION

    @property
    def is_vouched_for(self) -> bool:
        """Return whether its designs were confirmed by today's verification."""
        return self.judge_revision >= JUDGE_REVISION


def write_front_analysis(folder: Folder, analysis: FrontAnalysis) -> None:
    """Store a front's analysis, in place of any with the same key."""
    write_record(folder, f"reviews/fronts/{analysis.key}.json", analysis)


def read_front_analyses(store: Store) -> list[FrontAnalysis]:
    """Return the analyses of all a folder's fronts, the latest last. Raise InputError for a damaged or newer one."""
    return sorted(read_records(store, "reviews/fronts", _front_analysis), key=lambda analysis: analysis.made_at)


def _front_analysis(record: dict[str, Any]) -> FrontAnalysis:
    if "works" in record:
        record["items"] = table_of(record["items"])
    else:  # before format 12
        record |= _as_changes(record["choices"])
    record["choices"] = [Choice(**one) for one in record["choices"]]
    if "drawn" in record:  # before format 6
        record["baseline"] = record.pop("drawn")
    record["baseline"] = record["baseline"] and BaselinePoint(**record["baseline"])
    record["geometry"] = Geometry(**record["geometry"])
    analysis = FrontAnalysis(**record)
    if not analysis.is_vouched_for:
        analysis.warnings.insert(0, UNCONFIRMED)
    return analysis


def _as_changes(choices: list[dict[str, Any]]) -> dict[str, Any]:
    """Return `works` and `items` of choices that each list all their pipes and have a table, and rewrite those."""
    tables = [table_of(choice["quantities"]) for choice in choices]
    columns = {
        column.key: column for table in sorted(tables, key=lambda own: -len(own.columns)) for column in table.columns
    }
    works: dict[tuple[Any, ...], int] = {}
    items: dict[tuple[Any, ...], int] = {}
    before: dict[int, int] = {}
    for choice, table in zip(choices, tables, strict=True):
        pairs = zip(choice.pop("bores"), choice.pop("actions"), strict=True)
        own = {pipe: works.setdefault(pair, len(works)) for pipe, pair in enumerate(pairs)}
        choice["changes"], before = [[pipe, work] for pipe, work in own.items() if before.get(pipe) != work], own
        choice["quantities"] = [
            [
                items.setdefault(tuple(0 if key in SUMS else row.get(key) for key in columns), len(items)),
                *map(row.get, SUMS),
            ]
            for row in table.records
        ]
    filled = [replace(column, values=[item[at] for item in items]) for at, column in enumerate(columns.values())]
    return {"works": list(map(list, works)), "items": replace(tables[-1], columns=filled)}
