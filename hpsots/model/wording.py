"""Word the small parts of messages."""

import difflib
from collections.abc import Iterable, Sequence

MOST_LISTED = 12  # lines of a list in a message


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as "1 pipe" or "1,274 pipes"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def deficiencies(count: float) -> str:
    """Return a number of deficiencies with its noun. Weights can make it a fraction."""
    return "1 deficiency" if count == 1 else f"{count:,.12g} deficiencies"


def money(amount: float, currency: str, decimals: int = 0) -> str:
    """Return an amount with its currency, as "$1,250" or "1,250 EUR"."""
    number = f"{amount:,.{decimals}f}"
    return f"{currency}{number}" if currency in ("$", "R$", "£", "₹", "¥") else f"{number} {currency}".strip()


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join the first few names for a message, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to a wrong one, or "" if none is near."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(wrong.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]}?" if near else ""


def itemised(lines: Sequence[str], count: int | None = None) -> list[str]:
    """Return the first few lines of a list, indented. `count` is its whole length, if it is cut short already."""
    shown = [f"  {line}" for line in lines[:MOST_LISTED]]
    left_out = (len(lines) if count is None else count) - len(shown)
    return [*shown, f"  ... and {left_out:,} more."] if left_out else shown
