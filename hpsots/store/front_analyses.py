"""Store a front's analysis: all that its page says, as plain data in the units that are shown."""

from dataclasses import dataclass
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


@dataclass
class Choice:
    """A Choice is a point that can be chosen on the page. Its lists have an entry for each pipe of the geometry."""

    place: int  # on the front
    max_cost: str  # a value of --max-cost that exports it
    bores: list[float | None]
    actions: list[str]
    breaks: str
    quantities: Table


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
    choices: list[Choice]  # cheapest first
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
    record["choices"] = [Choice(**one | {"quantities": table_of(one["quantities"])}) for one in record["choices"]]
    if "drawn" in record:  # before format 6
        record["baseline"] = record.pop("drawn")
    record["baseline"] = record["baseline"] and BaselinePoint(**record["baseline"])
    record["geometry"] = Geometry(**record["geometry"])
    analysis = FrontAnalysis(**record)
    if not analysis.is_vouched_for:
        analysis.warnings.insert(0, UNCONFIRMED)
    return analysis
