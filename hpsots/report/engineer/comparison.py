"""Give the scripts what they need to compare any two variants: each one's cost, and its works where any differ."""

from collections.abc import Iterator, Sequence
from typing import Any

from hpsots.model.assets.pipes import DUPLICATE, NEW, PIPE
from hpsots.model.decisions import KEEP
from hpsots.model.units import DIAMETER_MM
from hpsots.report.engineer import variants
from hpsots.store.analyses import Analysis

_Item = tuple[str, str]  # its kind and its ID
_Work = dict[str, Any]  # its `words` and its `cost`, and a `key` that is the same in any units


def comparison_data(analyses: Sequence[Analysis]) -> dict[str, Any]:
    """Return the `items` in which the variants do not all agree, the `variants`, and the `settings` that differ.

    A variant has a work or None for each item, and a setting has a value for each variant.
    """
    all_works = [dict((*_pipes(analysis), *_others(analysis))) for analysis in analyses]
    items = [
        item
        for item in dict.fromkeys(item for works in all_works for item in works)
        if any(works.get(item) != all_works[0].get(item) for works in all_works)
    ]
    compared = [
        {
            "label": label,
            "cost": analysis.cost,
            "currency": analysis.currency,
            "verdict": analysis.verdict,
            "terms": analysis.tables["costs"].rows if "costs" in analysis.tables else [],
            "works": [works.get(item) for item in items],
        }
        for analysis, label, works in zip(analyses, variants.labels(analyses), all_works, strict=True)
    ]
    return {"items": items, "variants": compared, "settings": list(variants.differences(analyses).items())}


def _pipes(analysis: Analysis) -> Iterator[tuple[_Item, _Work]]:
    """Yield what is done to each pipe. A duplicate counts as the work on the pipe in the row above it."""
    table = analysis.tables["pipes"]
    unit = table["new_size"].unit
    name = ""
    for row in table.records:
        action, bore = row["action"], row["new_size"]
        name = name if action == DUPLICATE else row["id"]
        item = row["item"] or (f"{bore:g} {unit}" if bore else "")
        words = item if action == NEW else f"{action} {item}".strip()
        done = KEEP if action == "not priced" else action
        yield (PIPE, name), _work(words, row["cost"], f"{done} {(bore or 0) * DIAMETER_MM[unit]:.1f}")


def _others(analysis: Analysis) -> Iterator[tuple[_Item, _Work]]:
    """Yield what is done to each pump, tank and valve, and the shift of each outlet."""
    tables = analysis.tables
    for row in tables["other_works"].records if "other_works" in tables else ():
        words = f"{row['action']} {row.get('item') or ''}".strip()
        yield (row["kind"], row["id"]), _work(words, row["cost"], words)
    for row in tables["outlets"].records if "shift" in tables.get("outlets", ()) else ():
        words = f"shift {tables['outlets']['shift'].shown(row['shift'])}"
        yield ("outlet", row["id"]), _work(words, 0, words)


def _work(words: str, cost: float | None, key: str) -> _Work:
    return {"words": words, "cost": round(cost or 0, 3), "key": key}
