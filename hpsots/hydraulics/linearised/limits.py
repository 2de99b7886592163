"""Lay a problem's limits side by side. A limit is one kind of constraint at one junction, pipe or tank."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpsots.model.constraints import CONSTRAINTS
from hpsots.model.constraints.kind import MINIMUM, State, Timing
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes

NONE = -1
_PRESSURES = ("min_pressure", "max_pressure")  # which have the same slopes in any state, and need no sizes
_TERMS = 2  # heads per limit, besides the two that its pipe's flow depends on


class LimitSlopes(NamedTuple):
    """LimitSlopes say how slacks answer small changes, as (snapshots, limits, ...). One row stands for all."""

    nodes: np.ndarray  # (..., terms). After the network's own come each tank at the end, and then each at its lowest
    per_head: np.ndarray  # (..., terms): per metre at those nodes
    per_forced_flow: np.ndarray  # per m³/s that is forced through the limit's own pipe (response.py)
    per_area: np.ndarray  # per m² of that pipe's cross-section


class Limits:
    """Limits follow one another kind by kind. Last come the tanks' floors, which no constraint bounds.

    A search keeps clear of those all the same, since a tank that runs empty changes everything at a stroke.

    Attributes:
        network: The problem's full network.
        spans: The limits of each kind, by its key.
        floors: The span of the tanks' floors.
        junctions, pipes: The one that each limit is at, or NONE.
        size_steps: Each limit's `Constraint.size_step`.
        are_other: Whether each limit is of another kind than a minimum or maximum pressure.
        are_pressures: Whether no limit is.
        node_count: The number of the network's nodes, and two more per tank.
    """

    def __init__(self, problem: Problem) -> None:
        self.network = network = problem.full_network
        self._scenarios = problem.scenarios
        used = {key for scenario in problem.scenarios for key in scenario.constraints}
        self._constraints = [constraint for key, constraint in CONSTRAINTS.items() if key in used]
        counts = [len(constraint.element_ids(network)) for constraint in self._constraints]
        ends = np.cumsum(counts).tolist()
        self.spans = {
            constraint.key: slice(end - count, end)
            for constraint, count, end in zip(self._constraints, counts, ends, strict=True)
        }
        self.count = ends[-1] + len(network.tanks)
        self.floors = slice(ends[-1], self.count)
        self.junctions, self.pipes = np.full((2, self.count), NONE)
        self.size_steps = np.ones(self.count)
        for constraint, count in zip(self._constraints, counts, strict=True):
            self.size_steps[self.spans[constraint.key]] = constraint.size_step
            if constraint.element != "tank":
                (self.pipes if constraint.element == "pipe" else self.junctions)[self.spans[constraint.key]] = range(
                    count
                )
        self.are_pressures = used <= set(_PRESSURES)
        self.node_count = len(network.node_ids) + 2 * len(network.tanks)
        self.are_other = np.ones(self.count, bool)
        for key in self.spans.keys() & _PRESSURES:
            self.are_other[self.spans[key]] = False
        self._fixed_slopes = self._slopes_in_any_state()

    def places_of(self, merged: "Limits") -> np.ndarray:
        """Return where the limits of the merged problem are among these."""
        spans = [*((self.spans[key], span) for key, span in merged.spans.items()), (self.floors, merged.floors)]
        return np.concatenate([own.start + np.arange(span.stop - span.start) for own, span in spans])

    def stated(self, scenarios: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return the bounds as they are stated, as (these scenarios, limits)."""
        stated = np.zeros((len(scenarios), self.count))
        for key, span in self.spans.items():
            for row, at in zip(stated, scenarios, strict=True):
                row[span] = self._scenarios[at].constraints.get(key, CONSTRAINTS[key].none)
        return stated

    def slacks(self, state: State, stated: np.ndarray) -> np.ndarray:
        """Return the slacks of a state with an axis of snapshots. They are infinite where there is no bound."""
        slacks = np.empty((len(state.heads_m), self.count))
        for constraint in self._constraints:
            span = self.spans[constraint.key]
            slacks[:, span] = constraint.slack(constraint.measure(state), stated[:, span], state.sizes)
        slacks[:, self.floors] = np.inf
        return slacks

    def at_snapshots(self, slacks: np.ndarray, chosen: Sequence[int]) -> np.ndarray:
        """Reduce the slacks of all time steps of one scenario to the chosen ones.

        The slack that decides a limit, whenever it occurs, is given to the chosen snapshot that comes closest to it.
        """
        kept = slacks[chosen]
        places = np.arange(len(chosen))[:, None]
        for constraint in self._constraints:
            span = self.spans[constraint.key]
            own = kept[:, span]
            if constraint.timing is Timing.ALWAYS:
                kept[:, span] = np.where(places == own.argmin(axis=0), slacks[:, span].min(axis=0), own)
            elif constraint.timing is Timing.ONCE:
                kept[:, span] = np.where(places == own.argmax(axis=0), slacks[:, span].max(axis=0), np.inf)
            else:
                kept[:, span] = np.where(places == len(chosen) - 1, slacks[-1, span], np.inf)
        return kept

    @property
    def hold_always(self) -> np.ndarray:
        """Return whether each limit must hold at every time step."""
        always = np.zeros(self.count, bool)
        for constraint in self._constraints:
            always[self.spans[constraint.key]] = constraint.timing is Timing.ALWAYS
        return always

    def slopes(self, state: State, stated: np.ndarray, conductances: np.ndarray) -> LimitSlopes:
        """Return the slopes. A pipe's flow changes by its forced flow, plus conductance times the change of head."""
        if self.are_pressures:
            return self._fixed_slopes
        slopes = LimitSlopes(*(np.repeat(part, len(stated), axis=0) for part in self._fixed_slopes))
        network = self.network
        for constraint in self._constraints:
            span = self.spans[constraint.key]
            nodes, per_head, per_forced_flow, per_area = (part[:, span] for part in slopes)
            for at in range(0 if constraint.key in _PRESSURES else len(stated)):
                bounds = constraint.bounds(stated[at, span], state.sizes)
                snapshot = state.at_snapshots(at)
                own = constraint.slopes(snapshot, np.where(np.isfinite(bounds), bounds, 0))
                for term, (heads, per_metre) in enumerate(own.by_heads):
                    nodes[at, :, term] = heads
                    per_head[at, :, term] = constraint.sign * per_metre
                if own.by_last_level is not None:
                    nodes[at, :, _TERMS] = len(network.node_ids) + np.arange(len(network.tanks))
                    per_head[at, :, _TERMS] = constraint.sign * own.by_last_level
                if own.by_flow is not None:
                    per_forced_flow[at] = constraint.sign * own.by_flow
                    nodes[at, :, _TERMS:] = network.link_nodes[: network.pipe_count]
                    per_head[at, :, _TERMS:] = np.outer(
                        per_forced_flow[at] * conductances[at, : network.pipe_count], [1, -1]
                    )
                if own.by_area is not None:
                    per_area[at] = constraint.sign * own.by_area
        return slopes

    def _slopes_in_any_state(self) -> LimitSlopes:
        shape = 1, self.count, 1 if self.are_pressures else _TERMS + 2
        slopes = LimitSlopes(np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape[:2]))
        for key in self.spans.keys() & _PRESSURES:
            slopes.nodes[0, self.spans[key], 0] = range(self.network.junction_count)
            slopes.per_head[0, self.spans[key], 0] = CONSTRAINTS[key].sign
        slopes.nodes[0, self.floors, 0] = range(self.node_count - len(self.network.tanks), self.node_count)
        slopes.per_head[0, self.floors, 0] = 1
        return slopes

    def bound_shifts(self, stated: np.ndarray, limits: np.ndarray, old: Sizes, new: Sizes) -> np.ndarray:
        """Return what a new size adds to the slack of some limits of pipes, by changing their bounds.

        It is infinite where a bound is lifted, and minus infinite where one comes into force.
        """
        shifts = np.zeros(len(limits))
        for constraint in self._constraints:
            span = self.spans[constraint.key]
            before, after = constraint.bounds(stated, old), constraint.bounds(stated, new)
            is_shifted = (span.start <= limits) & (limits < span.stop) & (before != after)
            shifts[is_shifted] = constraint.sign * (before[is_shifted] - after[is_shifted])
        return shifts

    def holds_with(self, over_time: State, stated: np.ndarray, alternatives: Sizes) -> np.ndarray:
        """Return whether each pipe's own minimums would hold with each of these sizes, at the same flows.

        Enlarging a pipe can break such a limit at a stroke, where it lifts an excuse. No slope shows that.
        """
        holds = np.ones(alternatives.areas_m2.shape, bool)
        for constraint in self._constraints:
            if (constraint.element, constraint.sign) == ("pipe", MINIMUM):
                for row, sizes in zip(holds, map(Sizes._make, zip(*alternatives, strict=True)), strict=True):
                    deciding = constraint.deciding.reduce(constraint.measure(over_time._replace(sizes=sizes)))
                    row &= constraint.slack(deciding, stated[self.spans[constraint.key]], sizes) >= 0
        return holds

    @property
    def have_pipe_minimums(self) -> bool:
        """Return whether any pipe has a minimum. If not, `holds_with` is true throughout."""
        return any((constraint.element, constraint.sign) == ("pipe", MINIMUM) for constraint in self._constraints)
