"""The best design of a problem, in a few words."""

import math

from hpsots.model.optimality import meets_bound, refutes_bound
from hpsots.report.researcher.groups import Comparison
from hpsots.store.schema import UNCONFIRMED


def headline(comparison: Comparison) -> str:
    """The best cost with its currency, or that there is none."""
    if comparison.best is None:
        return "No feasible design"
    cost = f"{comparison.best['cost']:,.2f} {comparison.problem['currency']}".strip()
    return cost if comparison.is_vouched_for else f"{cost}, not confirmed"


def warnings(comparison: Comparison) -> list[str]:
    """What should be read beside the cost."""
    marks = [] if comparison.is_vouched_for else [UNCONFIRMED]
    best = comparison.best
    if best is None:
        return [*marks, *comparison.problem["warnings"]]
    found = [*marks, *(best["warnings"] or ()), *comparison.problem["warnings"]]
    if refutes_bound(best["cost"], claimed := _claimed_bound(comparison)):
        found.append(
            f"One run claims that no design costs under {claimed:,.2f}, which this design refutes. Nothing is proven. "
            "This is a fault in hpsots; please report it."
        )
    as_cheap = [row for row in comparison.rows if row["feasible"] and meets_bound(row["cost"], best["cost"])]
    is_cut_off = all(row["stop_reason"] == "seconds" and row["front_designs"] is None for row in as_cheap)
    if is_cut_off and not meets_bound(best["cost"], _bound(comparison)):
        found.append("The time limit cut the search off before it had settled. A longer one may find a cheaper design.")
    return found


def _bound(comparison: Comparison) -> float | None:
    """The highest lower bound of any run, unless the best design refutes that."""
    bound = _claimed_bound(comparison)
    return None if comparison.best and refutes_bound(comparison.best["cost"], bound) else bound


def _claimed_bound(comparison: Comparison) -> float | None:
    bounds = [row["lower_bound"] for row in comparison.rows if row["lower_bound"] is not None]
    return max(bounds, default=None) if comparison.is_vouched_for else None


def optimality(comparison: Comparison) -> str | None:
    """What is proven of the best design; None if nothing is."""
    if comparison.best is None or (bound := _bound(comparison)) is None:
        return None
    cost = comparison.best["cost"]
    return "proven optimal" if meets_bound(cost, bound) else f"no design is more than {1 - bound / cost:.3%} cheaper"


def facts(comparison: Comparison) -> dict[str, str]:
    """Terms and their values, in the order in which they are shown. Those that do not apply are left out."""
    rows = comparison.rows
    failed = sum(row["status"] != "ok" for row in rows)
    runs = f"{sum(row['feasible'] for row in rows):,} of {len(rows):,} feasible"
    if failed:
        runs += f", {failed:,} failed"
    best = comparison.best
    published = comparison.published
    if best is None:
        return {"Runs": runs}
    cost = best["cost"]
    found = {"Pressure margin": f"{max(best['pressure_margin_m'], 0):.4f} m, at junction {best['critical_junction']}"}
    if best["resilience"] is not None and math.isfinite(best["resilience"]):
        found["Resilience"] = f"{best['resilience']:.4f}"
    if published and (paper := published.paper_hpsots):
        found["Paper"] = f"{abs(cost / paper - 1):.2%} {'below' if cost < paper else 'above'} its best, {paper:,.0f}"
    if published:
        found["Record"] = f"{published.against_record(cost)}, {published.record:,.0f}"
    if proven := optimality(comparison):
        found["Optimality"] = proven
    label = next(group.label for group in comparison.groups if group.rows[0]["setup_id"] == best["setup_id"])
    return found | {"Found by": f"{label}, seed {best['seed']}", "Runs": runs}
