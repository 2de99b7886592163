"""Store an analysis: all that the engineer's report says of one design, as plain data in the units that are shown.

It is stored, so that the report can be made again without the input files or EPANET.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from hpsots.model.portable import PortableDesign
from hpsots.model.wording import money
from hpsots.store.folder import Folder
from hpsots.store.reader import Store
from hpsots.store.schema import FORMAT_VERSION, JUDGE_REVISION, UNCONFIRMED
from hpsots.store.table import Column, Table, fixed_point

T = TypeVar("T")
SUMMARY_TABLES = ("changes", "limits")  # these are on the first screen of the page, and the first sheet of the workbook
_EARLIER_ROLES = {"drawn": "baseline", "limit": "required"}  # of a chart's lines, before format 6


@dataclass
class ChartLine:
    """A ChartLine is one line. Its `role` is "design", "baseline", "case", "ground", "required" or "bound"."""

    label: str
    role: str
    x: list[float]
    y: list[float | None]


@dataclass
class Chart:
    """A Chart holds the lines of one figure. Its `kind` is "tank", "pump", "profile" or "curve"; `marks` name its x."""

    kind: str
    title: str
    x_label: str
    y_label: str
    series: list[ChartLine]
    marks: list[str] = field(default_factory=list)
    spans: list[str] = field(default_factory=list)  # since format 11: what lies between each mark and the next


@dataclass
class Geometry:
    """A Geometry holds a network's nodes and links in the model's coordinates, with the duplicates that are laid."""

    node_ids: list[str]
    node_kinds: list[str]  # "junction", "reservoir" or "tank"
    coordinates: list[list[float] | None]
    link_ids: list[str]
    link_kinds: list[str]  # "pipe", "duplicate", "pump" or "valve"
    link_nodes: list[list[int]]
    vertices: list[list[list[float]]]
    crs: str | None


@dataclass
class Analysis:
    """An Analysis is all that the report says of one design. docs/report.md says what each part means."""

    key: str  # the same for a later design of the same problem, which replaces this one
    name: str
    title: str  # the model's own
    is_check: bool
    made_at: str  # UTC, in ISO form
    holds: bool
    verdict: str
    cost: float
    currency: str
    changes: list[str]
    faults: list[str]
    warnings: list[str]
    notes: dict[str, str]  # what the further analyses found, by the table that shows it
    unreached: list[str]
    assumptions: list[list[str]]  # each a term and its text
    settings: dict[str, str]  # those that tell variants apart
    inputs: dict[str, list[str]]  # those that tell variants apart: by role, a file's name and a hash of what it holds
    cases: list[str]
    tables: dict[str, Table]
    charts: list[Chart]
    geometry: Geometry
    resilience: float | None = None  # None if it has none, or was stored before format 4
    judge_revision: int = JUDGE_REVISION
    # Since format 10:
    counts: list[str] = field(default_factory=list)  # a sentence on each kind of deficiency that it has
    deficiencies: float | None = None  # of a plan, over all its stages
    # Since format 12:
    variant: str = ""  # the user's name for it
    design: PortableDesign | None = None  # None for a check
    # Known once its files are written:
    folder: str = ""  # its own, in variants/
    files: dict[str, str] = field(default_factory=dict)  # by what each is for

    @property
    def problem_id(self) -> str:
        """Return the problem ID of its runs. A design from a front has a longer key, to stand beside the others."""
        return self.key.partition("-")[0]

    @property
    def number(self) -> int:
        """Return its number as a variant, from 1, in the order in which the folder's variants were first made."""
        return int(self.folder.removeprefix("variants/").partition("-")[0])

    @property
    def is_to_build(self) -> bool:
        """Return whether it is what was asked for: a design that holds, or a plan."""
        return not self.is_check and (self.holds or self.deficiencies is not None)

    @property
    def headline(self) -> str:
        """Return the cost with its currency."""
        cost = money(self.cost, self.currency, 2)
        return cost if self.is_vouched_for else f"{cost}, not confirmed"

    @property
    def is_vouched_for(self) -> bool:
        """Return whether its verdict comes from today's verification."""
        return self.judge_revision >= JUDGE_REVISION


def write_analysis(folder: Folder, analysis: Analysis) -> None:
    """Store an analysis, in place of any with the same key."""
    write_record(folder, f"reviews/{analysis.key}.json", analysis)


def write_record(folder: Folder, name: str, content: object) -> None:
    """Write a dataclass as a JSON file, with the version of the format."""
    record = {"format": FORMAT_VERSION} | vars(content)
    folder.write(name, json.dumps(record, default=vars, separators=(",", ":")).encode())


def read_analyses(store: Store) -> list[Analysis]:
    """Return all analyses of a folder, the latest last. Raise InputError for a damaged or newer one."""
    return sorted(read_records(store, "reviews", _analysis), key=lambda analysis: analysis.made_at)


def read_records(store: Store, subfolder: str, build: Callable[[dict[str, Any]], T]) -> list[T]:
    """Return what `build` makes of each JSON file in a subfolder."""
    advice = "is damaged. Delete it, and run the command that made it again, which repeats no search."
    before_format_5 = {"judge_revision": 0}
    return [
        store.record(name, lambda record: build(before_format_5 | record), advice)
        for name in store.folder.files(subfolder, ".json")
    ]


def table_of(record: dict[str, Any]) -> Table:
    """Return a table from its stored form."""
    for column in record["columns"]:
        if (decimals := column.pop("decimals", None)) is not None:  # before format 6
            column["number_format"] = fixed_point(decimals)
    record["columns"] = [Column(**column) for column in record["columns"]]
    return Table(**record)


def _analysis(record: dict[str, Any]) -> Analysis:
    if "remarks" in record:  # before format 6
        record["notes"] = record.pop("remarks")
    for chart in record["charts"]:
        for line in chart["series"]:
            line["role"] = _EARLIER_ROLES.get(line["role"], line["role"])
        chart["series"] = [ChartLine(**series) for series in chart["series"]]
    record["tables"] = {name: table_of(table) for name, table in record["tables"].items()}
    record["charts"] = [Chart(**chart) for chart in record["charts"]]
    record["geometry"] = Geometry(**record["geometry"])
    analysis = Analysis(**record)
    if not analysis.is_vouched_for:
        earlier = "Every limit holds." if analysis.holds else analysis.verdict  # without its claims of proof
        analysis.verdict = f"{UNCONFIRMED} The earlier verdict was: {earlier}"
    return analysis
