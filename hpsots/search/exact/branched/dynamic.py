"""Size the branches in whole pipes by dynamic programming, from the dead ends to the roots.

Each node gets a *curve*: the least cost of all that lies below it, against its own head in one loading. That is a
staircase, of which only the corners are kept. With h the head above a link,

    curve(h) = Σ over the links below the node of min over options (cost + the lower node's curve(min(h − loss, cap)))

What may be laid below a node also depends on its head at rest, and on the bore that feeds it. Those make its *state*,
and it has a curve for each. Other loadings are left aside, so the result is a bound, and optimal if it meets them too.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpsots.model.constraints.kind import MAXIMUM, MINIMUM
from hpsots.search.exact.branched.loadings import Loadings, Picks
from hpsots.search.meter import Meter

_MOST_CORNERS = 40_000_000  # of all curves, at 16 bytes each
_MOST_STATES = 200_000  # of all nodes, which take about half a minute
_ROUNDING_M = 1e-9


class TooLarge(Exception):
    """The curves would take too much time or memory."""


class _State(NamedTuple):
    rest_m: float  # −inf where no limit below can bind
    widest_mm: float


class _Curve(NamedTuple):
    heads_m: np.ndarray  # rising; below the first, no design holds
    costs: np.ndarray  # falling

    def at(self, heads_m: np.ndarray | float) -> np.ndarray:
        """Return the least cost with these heads."""
        return np.r_[np.inf, self.costs][np.searchsorted(self.heads_m, heads_m, "right")]


class DynamicProgram:
    """A DynamicProgram meets the minima of one period, and the maxima at rest, each eased by so much."""

    def __init__(self, loadings: Loadings, period: int, leniency_m: float, rest_leniency_m: float) -> None:
        self._loadings = loadings
        self._tree = tree = loadings.tree
        self._losses = loadings.losses_m(period)
        self._needs = loadings.bounds_m[MINIMUM][period] - leniency_m
        self._root_heads = loadings.cores.lowest_heads_m[period]
        self._telescopes = "telescoping" in loadings.problem.scenarios[0].constraints
        self._below = defaultdict(list)
        for row, upper in enumerate(tree.uppers.tolist()):
            self._below[upper].append(row)
        self._state_rest(rest_leniency_m)
        self._curves: dict[int, dict[_State, _Curve]] = {}

    def _state_rest(self, leniency_m: float) -> None:
        """Take the limits of the last scenario if that is at rest, where pipes lose next to nothing."""
        loadings, tree = self._loadings, self._tree
        self._rest_heads = loadings.cores.highest_heads_m[-1]
        self._rest_losses = loadings.losses_m(-1) * ~tree.is_pipe[:, None]
        is_at_rest = loadings.problem.scenarios[loadings.cores.scenarios[-1]].is_at_rest
        self._highest = loadings.bounds_m[MAXIMUM][-1] + (leniency_m if is_at_rest else np.inf)
        grounds = np.minimum(tree.grounds_m[tree.uppers], tree.grounds_m[tree.lowers])[:, None]
        self._borne = grounds + tree.ratings_m + (leniency_m if is_at_rest and loadings.is_rated[-1] else np.inf)
        self._safe = self._highest.copy()  # per node, the head at rest up to which no limit below it binds
        for row in reversed(range(len(tree.links))):
            own = np.minimum(self._borne[row], self._safe[tree.lowers[row]] + self._rest_losses[row])
            self._safe[tree.uppers[row]] = own.min(where=tree.is_usable[row], initial=self._safe[tree.uppers[row]])

    def solve(self, is_usable: np.ndarray, core_costs: np.ndarray, meter: Meter) -> tuple[float, Picks] | None:
        """Return the least cost and its picks, of these options; None if none holds. May raise TooLarge."""
        self._is_usable = is_usable
        tree = self._tree
        widest = self._loadings.cores.widest_mm
        root_states = [
            [self._state(root, rest, bore) for root, rest, bore in zip(tree.roots.tolist(), rests, bores, strict=True)]
            for rests, bores in zip(self._rest_heads.tolist(), widest.tolist(), strict=True)
        ]
        self._fill_curves(root_states, meter)
        totals = core_costs.copy()
        for core, states in enumerate(root_states):
            for root, state, head in zip(tree.roots.tolist(), states, self._root_heads[core], strict=True):
                totals[core] += self._curves[root][state].at(head)
        core = int(totals.argmin())
        return (float(totals[core]), self._picks(core, root_states[core])) if np.isfinite(totals[core]) else None

    def _state(self, node: int, rest_m: float, widest_mm: float) -> _State:
        return _State(rest_m if rest_m > self._safe[node] else -np.inf, widest_mm if self._telescopes else np.inf)

    def _options(self, row: int, state: _State) -> Iterator[tuple[int, _State]]:
        """Yield the options that a link may take in the state of its upper node, each with that of its lower."""
        tree, lower = self._tree, self._tree.lowers[row]
        rests = np.minimum(state.rest_m - self._rest_losses[row], tree.caps_m[row])
        is_allowed = self._is_usable[row] & (state.rest_m <= self._borne[row]) & (rests <= self._highest[lower])
        for option in np.flatnonzero(is_allowed & (tree.bought_mm[row] <= state.widest_mm)).tolist():
            widest = tree.widest_mm[row, option]
            yield option, self._state(lower, rests[option], state.widest_mm if np.isnan(widest) else widest)

    def _fill_curves(self, root_states: list[list[_State]], meter: Meter) -> None:
        tree = self._tree
        states = dict(zip(tree.roots.tolist(), map(set, zip(*root_states, strict=True)), strict=True))
        most = dict(zip(tree.roots.tolist(), self._root_heads.max(axis=0), strict=True))  # head that a node can have
        options, count = [], 0
        for row, (upper, lower) in enumerate(zip(tree.uppers.tolist(), tree.lowers.tolist(), strict=True)):
            options.append({state: list(self._options(row, state)) for state in states[upper]})
            states[lower] = {state for own in options[-1].values() for _, state in own}
            most[lower] = most[upper] - self._losses[row].min(where=self._is_usable[row], initial=np.inf)
            if (count := count + len(states[lower])) > _MOST_STATES:
                raise TooLarge
        corners = 0
        for node in [*tree.lowers[::-1].tolist(), *tree.roots.tolist()]:
            meter.check_budget()
            self._curves[node] = {}
            for state in states[node]:
                curve = _Curve(self._needs[node : node + 1], np.zeros(1))
                for row in self._below[node]:
                    curve = _added(curve, self._through(row, options[row][state], most[node]))
                self._curves[node][state] = curve
                if (corners := corners + len(curve.costs)) > _MOST_CORNERS:
                    raise TooLarge

    def _through(self, row: int, options: list[tuple[int, _State]], most_m: float) -> _Curve:
        """Return the least cost of a link and all below it, against the head above it."""
        tree = self._tree
        heads, costs = [np.empty(0)], [np.empty(0)]
        for option, state in options:
            below, loss = self._curves[tree.lowers[row]][state], self._losses[row, option]
            end = below.heads_m.searchsorted(min(most_m - loss, tree.caps_m[row, option]), "right")
            heads.append(below.heads_m[:end] + loss)
            costs.append(below.costs[:end] + tree.costs[row, option])
        all_heads = np.concatenate(heads)
        order = all_heads.argsort(kind="stable")
        all_costs = np.concatenate(costs)[order]
        is_corner = np.ones(len(order), bool)
        is_corner[1:] = all_costs[1:] < np.minimum.accumulate(all_costs)[:-1]
        return _Curve(all_heads[order[is_corner]], all_costs[is_corner])

    def _picks(self, core: int, root_states: list[_State]) -> Picks:
        """Go from the roots down, and give each link the option that is cheapest with the head that it is left."""
        tree = self._tree
        at = dict(zip(tree.roots.tolist(), zip(root_states, self._root_heads[core], strict=True), strict=True))
        chosen = np.zeros(len(tree.links), int)
        for row, (upper, lower) in enumerate(zip(tree.uppers.tolist(), tree.lowers.tolist(), strict=True)):
            state, head = at[upper]
            heads = np.minimum(head - self._losses[row], tree.caps_m[row]) + _ROUNDING_M
            _, chosen[row], state = min(
                (tree.costs[row, option] + self._curves[lower][below].at(heads[option]), option, below)
                for option, below in self._options(row, state)
            )
            at[lower] = state, heads[chosen[row]]
        return Picks(core, chosen, chosen, np.zeros(len(chosen)))


def _added(first: _Curve, second: _Curve) -> _Curve:
    """Return the cost of two things that share a head."""
    if not (len(first.costs) and len(second.costs)):
        return _Curve(np.empty(0), np.empty(0))
    heads = np.concatenate([first.heads_m, second.heads_m])
    heads.sort(kind="stable")
    heads = heads[heads.searchsorted(max(first.heads_m[0], second.heads_m[0]), "right") - 1 :]
    own, other = (one.costs[one.heads_m.searchsorted(heads, "right") - 1] for one in (first, second))
    return _Curve(heads, own + other)
