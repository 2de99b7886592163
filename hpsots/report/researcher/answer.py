"""Describe the best design of a problem in a few words."""

import math
from statistics import median

from hpsots.model.wording import deficiencies, money
from hpsots.report.researcher.groups import Comparison, search_cost
from hpsots.report.researcher.units import units_of
from hpsots.store.best_run import BestRun, best_plan
from hpsots.store.schema import UNCONFIRMED


def headline(comparison: Comparison) -> str:
    """Return the best cost with its currency, or say that there is no feasible design."""
    if plan := best_plan(comparison.rows):
        return f"{money(plan['cost'], comparison.problem['currency'], 2)}, leaving {deficiencies(plan['deficiencies'])}"
    if comparison.best is None:
        return "No feasible design"
    cost = f"{comparison.best['cost']:,.2f} {comparison.problem['currency']}".strip()
    return cost if comparison.is_vouched_for else f"{cost}, not confirmed"


def warnings(comparison: Comparison) -> list[str]:
    """Return the warnings that should be read beside the cost."""
    marks = [] if comparison.is_vouched_for else [UNCONFIRMED]
    best = comparison.best
    if best is None:
        return [*marks, *comparison.problem["warnings"]]
    of_runs = BestRun(best, comparison.rows, comparison.is_vouched_for).warnings()
    return [*marks, *(warning.text for warning in of_runs), *comparison.problem["warnings"]]


def plan_facts(comparison: Comparison) -> dict[str, str]:
    """Return terms and their values on a problem's plans, or none if its runs have made no plan."""
    if not (best := best_plan(comparison.rows)):
        return {}
    left = [row["deficiencies"] for row in comparison.rows if row["deficiencies"] is not None]
    return {
        "Best plan": f"{headline(comparison)}, by seed {best['seed']}",
        "Deficiencies": f"median {median(left):,.12g}, worst {max(left):,.12g}",
    }


def facts(comparison: Comparison) -> dict[str, str]:
    """Return terms and their values, in the order in which they are shown. Terms that do not apply are left out."""
    rows = comparison.rows
    failed = sum(row["status"] != "ok" for row in rows)
    runs = f"{sum(row['feasible'] for row in rows):,} of {len(rows):,} feasible"
    if failed:
        runs += f", {failed:,} failed"
    best = comparison.best
    published = comparison.published
    if best is None or best_plan(rows):
        return plan_facts(comparison) | {"Runs": runs}
    cost = best["cost"]
    margin = units_of(comparison.problem).pressure._replace(decimals=4).text(max(best["pressure_margin_m"], 0))
    found = {"Pressure margin": f"{margin}, at junction {best['critical_junction']}"}
    if best["resilience"] is not None and math.isfinite(best["resilience"]):
        found["Resilience"] = f"{best['resilience']:.4f}"
    if published and (paper := published.paper_hpsots):
        found["Paper"] = f"{abs(cost / paper - 1):.2%} {'below' if cost < paper else 'above'} its best, {paper:,.0f}"
    if published:
        found[published.noun.capitalize()] = f"{published.against_record(cost)}, {published.record:,.0f}"
        found["Its source"] = published.source
    if proven := BestRun(best, rows, comparison.is_vouched_for).optimality:
        found["Optimality"] = proven
    if search_cost(best) > cost:
        return found | {"Found by": "no search: it is the model's own design, or does the least possible", "Runs": runs}
    label = next(group.label for group in comparison.groups if best in group.rows)
    return found | {"Found by": f"{label}, seed {best['seed']}", "Runs": runs}
