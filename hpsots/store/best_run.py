"""Say what the runs of one problem show together: the best design, what is proven of it, and what is in doubt."""

from collections.abc import Sequence
from itertools import zip_longest

from hpsots.model.errors import OUR_FAULT
from hpsots.model.optimality import is_proven, meets_bound, refutes_bound
from hpsots.model.stop_reasons import StopReason
from hpsots.model.warning import WarningRecord
from hpsots.store.schema import Row

_NOTABLE_SPREAD = 0.01  # of the cost; searches that have found the same basin end far closer
_CUT_SHORT = {StopReason.SECONDS: "The time limit cut the search off", StopReason.STOPPED: "The search was stopped"}


def cheapest(rows: Sequence[Row]) -> Row | None:
    """Return the cheapest feasible run; among equals, always the same one."""
    return min((row for row in rows if row["feasible"]), key=lambda row: (row["cost"], row["run_id"]), default=None)


def best_plan(rows: Sequence[Row]) -> Row | None:
    """Return the run with the fewest deficiencies, and then the least cost; None if no run has made a plan."""
    plans = (row for row in rows if row["deficiencies"] is not None)
    return min(plans, key=lambda row: (row["deficiencies"], row["cost"], row["run_id"]), default=None)


def plan_warnings(best: Row, rows: Sequence[Row]) -> list[WarningRecord]:
    """Return a warning if every search that reached the best plan was cut short."""
    as_good = [row for row in rows if (row["deficiencies"], row["cost"]) == (best["deficiencies"], best["cost"])]
    if not all(row["stop_reason"] in _CUT_SHORT for row in as_good):
        return []
    text = f"{_CUT_SHORT[best['stop_reason']]} before it had settled. A longer one may find a better plan."
    return [WarningRecord("not_settled", text)]


class BestRun:
    """A BestRun is the cheapest feasible run of a problem, in the light of all the others.

    Attributes:
        lower_bound: The highest that any run has proven, unless this design refutes it; else None.
    """

    def __init__(self, row: Row, rows: Sequence[Row], trusts_proofs: bool = True) -> None:
        self._row = row
        self._rows = rows
        bounds = [other["lower_bound"] for other in rows if other["lower_bound"] is not None]
        self._claimed_bound = max(bounds, default=None) if trusts_proofs else None
        self.lower_bound = None if refutes_bound(row["cost"], self._claimed_bound) else self._claimed_bound

    @property
    def is_optimal(self) -> bool:
        """Return whether it is proven that no design is cheaper."""
        has_proof = any(row["stop_reason"] == StopReason.OPTIMAL for row in self._rows)
        return is_proven(self._row["cost"], self.lower_bound, has_proof)

    @property
    def optimality(self) -> str | None:
        """Return what is proven of it, in a few words; None if nothing is."""
        if self.lower_bound is None:
            return None
        if self.is_optimal:
            return "proven optimal"
        return f"no design is more than {1 - self.lower_bound / self._row['cost']:.3%} cheaper"

    def warnings(self) -> list[WarningRecord]:
        """Return the run's own warnings, and those that all runs together show. Before format 6, codes are empty."""
        row = self._row
        own = zip_longest(row["warning_codes"] or (), row["warnings"] or (), fillvalue="")
        found = [WarningRecord(code, text) for code, text in own]
        if refutes_bound(row["cost"], self._claimed_bound):
            text = f"One run claims that no design costs under {self._claimed_bound:,.2f}, which this design refutes."
            found.append(WarningRecord("refuted_proof", f"{text} Nothing is proven. {OUR_FAULT}"))
        as_cheap = [other for other in self._rows if other["feasible"] and meets_bound(other["cost"], row["cost"])]
        is_cut_short = all(other["stop_reason"] in _CUT_SHORT and other["front_designs"] is None for other in as_cheap)
        if is_cut_short and not self.is_optimal:
            text = f"{_CUT_SHORT[row['stop_reason']]} before it had settled. A longer one may find a cheaper design."
            found.append(WarningRecord("not_settled", text))
        return found

    def disagreement(self) -> list[WarningRecord]:
        """Return a warning if searches like this one have ended far above it, which shows that luck had a part.

        Those are the runs that differ only in their seed, and those of its algorithm that settled by themselves.
        """
        best = self._row
        costs = [
            row["cost"]
            for row in self._rows
            if row["feasible"]
            and row["algorithm"] == best["algorithm"]
            and (row["setup_id"] == best["setup_id"] or row["stop_reason"] == StopReason.STALLED)
        ]
        if self.is_optimal or max(costs) <= best["cost"] * (1 + _NOTABLE_SPREAD):
            return []
        text = (
            f"The {len(costs)} searches ended up to {max(costs) / best['cost'] - 1:.1%} apart, and this design is the "
            "cheapest of them. More searches, with other seeds or more time, may find a cheaper one."
        )
        return [WarningRecord("searches_differ", text)]
