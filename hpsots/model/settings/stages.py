"""Turn the keys `best_effort`, `max_cost` and `stages` into a problem's stages, and `weight` into its weights."""

import math
import re

import numpy as np

from hpsots.model.errors import InputError
from hpsots.model.naming import Names
from hpsots.model.network import Network
from hpsots.model.plans import HALF_A_CENT
from hpsots.model.problem import Problem
from hpsots.model.settings.schema import Settings
from hpsots.model.stage import Stage
from hpsots.model.wording import money

MAX_STAGES = 12  # each is searched and confirmed in every scenario, and has its own map
_LONGEST_NAME = 60  # characters; Windows allows a whole path only 260
_NOT_IN_A_FILE_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)$', re.IGNORECASE)


def stages_of(settings: Settings) -> tuple[Stage, ...]:
    """Return the stages of a plan, or none if every limit must hold. Raise InputError for a contradiction."""
    given = settings.given
    budget_keys = [key for key in ("max_cost", "stages") if key in given]
    if len(budget_keys) > 1:
        raise InputError("max_cost and stages are both given. Keep one: each stage has a max_cost of its own.")
    if budget_keys and given.get("best_effort") is False:
        raise InputError(f"{budget_keys[0]} lets limits be missed, but best_effort is false. Remove one of them.")
    if settings.stages is None:
        return (Stage("", _or_unlimited(settings.max_cost)),) if budget_keys or settings.best_effort else ()
    _check_names(list(settings.stages))
    return tuple(
        Stage(name, _or_unlimited(keys.max_cost), keys.demand_multiplier) for name, keys in settings.stages.items()
    )


def _or_unlimited(max_cost: float | None) -> float:
    return math.inf if max_cost is None else max_cost


def _check_names(names: list[str]) -> None:
    if not 0 < len(names) <= MAX_STAGES:
        raise InputError(f"stages has {len(names):,} entries. Give 1 to {MAX_STAGES}.")
    for at, name in enumerate(names):
        if not 0 < len(name) <= _LONGEST_NAME or _NOT_IN_A_FILE_NAME.search(name):
            raise InputError(
                f"The stage '{name}' cannot give its name to a file. Use up to {_LONGEST_NAME} letters, digits, "
                "spaces and hyphens, as in 2030-35."
            )
        if name.lower() in (other.lower() for other in names[:at]):
            raise InputError(f"Two stages are called {name}, apart from capitals. Rename one.")


def weights_of(settings: Settings, network: Network) -> np.ndarray | None:
    """Return what each junction counts for, or None if all count for 1."""
    weights = np.ones(network.junction_count)
    for at, own in Names(network, "junction").entries(settings.junctions).items():
        weights[at] = own.get("weight", 1)
    return None if np.all(weights == 1) else weights


def refuse_unaffordable(problem: Problem) -> None:
    """Raise InputError if the first budget cannot pay for the pipes that every design must lay."""
    least = float(problem.capital_cost(problem.least_design))
    if problem.stages and least > problem.stages[0].max_cost + HALF_A_CENT:
        first, currency = problem.stages[0], problem.prices.currency
        budget = f"max_cost{f' of stage {first.name}' if first.name else ''} is {money(first.max_cost, currency)}"
        if problem.must_be_built[list(problem.locked)].any():
            raise InputError(
                f"{budget}, but the locked pipes and any new ones cost at least {money(least, currency)}. "
                "Raise it, or unlock some."
            )
        raise InputError(
            f"{budget}, but the "
            f"{problem.is_new.sum():,} new pipes cost at least {money(least, currency)}. Raise it or, if those pipes "
            "exist already, say what may be done to them with upgrade (--upgrade replace)."
        )
