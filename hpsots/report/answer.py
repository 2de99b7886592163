"""The best design of a problem, in a few words."""

from hpsots.report.groups import Comparison


def headline(comparison: Comparison) -> str:
    if comparison.best is None:
        return "No feasible design"
    return f"{comparison.best['cost']:,.2f} {comparison.problem['currency']}".strip()


def facts(comparison: Comparison) -> dict[str, str]:
    rows = [row for group in comparison.groups for row in group.rows]
    failed = sum(row["status"] != "ok" for row in rows)
    runs = f"{sum(row['feasible'] for row in rows):,} of {len(rows):,} feasible" + f", {failed:,} failed" * bool(failed)
    best, published = comparison.best, comparison.published
    if best is None:
        return {"Runs": runs}
    cost = best["cost"]
    found = {"Pressure margin": f"{max(best['pressure_margin_m'], 0):.4f} m, at junction {best['critical_junction']}"}
    if published and (paper := published.paper_hpsots):
        found["Paper"] = f"{abs(cost / paper - 1):.2%} {'below' if cost < paper else 'above'} its best, {paper:,.0f}"
    if published:
        found["Record"] = f"{published.against_record(cost)}, {published.record:,.0f}"
    if bounds := [row["lower_bound"] for row in rows if row["lower_bound"] is not None]:
        gap = 1 - max(bounds) / cost if cost else 0.0
        found["Optimality"] = "proven optimal" if gap < 1e-9 else f"no design is more than {gap:.3%} cheaper"
    label = next(group.label for group in comparison.groups if group.rows[0]["setup_id"] == best["setup_id"])
    return found | {"Found by": f"{label}, seed {best['seed']}", "Runs": runs}
