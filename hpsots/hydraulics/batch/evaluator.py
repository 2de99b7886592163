"""The batch solver as an evaluator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpsots.hydraulics.batch import loops
from hpsots.hydraulics.batch.arrays import Settings, Tables, new_work
from hpsots.hydraulics.batch.kernel import solve_designs
from hpsots.hydraulics.evaluation import Evaluation, Extremes, Traits, checked_designs
from hpsots.hydraulics.head_loss import FORMULAS, PipeLaw, head_losses
from hpsots.hydraulics.loadings import Unsupported, steady_states
from hpsots.hydraulics.pipe_laws import size_laws
from hpsots.model.network import pipe_areas_m2
from hpsots.model.problem import Problem
from hpsots.native.lanes import LANES

_MAX_TABLE_ENTRIES = 50_000_000  # at four bytes each
_KEPT_MODELS = 8  # more than a sweep usually has problems


@dataclass(frozen=True)
class _Model:
    topology: loops.Topology
    tables: Tables
    top_head_m: float


_models: dict[str, _Model] = {}


class BatchEvaluator:
    """Raises Unsupported for a model that is more than pipes and reservoirs.

    `evaluate` starts each row from the flows of that row in the call before, so one evaluator serves one run.
    """

    traits = Traits(
        name="batch", description="the batch solver, confirmed by EPANET", error_m=1e-3, solve_cost=1, lanes=LANES
    )

    def __init__(self, problem: Problem, max_steps: int = 80) -> None:
        self.problem = problem
        self._max_steps = max_steps
        if (model := _models.get(problem.fingerprint)) is None:
            if len(_models) >= _KEPT_MODELS:
                _models.clear()
            model = _models[problem.fingerprint] = _prepare(problem)
        self._model = model
        self._has_max_pressures = bool(np.isfinite(model.tables.least_drop).any())
        self._has_max_velocities = bool(np.isfinite(model.tables.max_velocity).any())
        self._formula = FORMULAS[problem.network.head_loss]
        self._chord_flows = self._nothing = np.empty((0, 0, 0, LANES), np.float32)

    def evaluate(self, designs: np.ndarray) -> Evaluation:
        """It starts warm if the call before had as many groups of sixteen. Rows that then fail are tried cold."""
        designs = checked_designs(self.problem, designs)
        groups = -(-len(designs) // LANES)
        warm = groups == len(self._chord_flows)
        if not warm:
            self._chord_flows = self._per_group(groups, len(self._model.topology.graph.chords))
        violation, slack = self._run(designs, self._chord_flows, warm, self._nothing, self._nothing)
        if warm and groups and violation.max() == np.inf:  # a poor start may be the only trouble
            failed = np.isinf(violation)
            violation[failed], slack[failed] = BatchEvaluator(self.problem, self._max_steps).evaluate(designs[failed])
        return Evaluation(violation, slack)

    def solve(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Junction heads in m and pipe flows in m³/s, as (designs, loadings, ...); NaN where unconverged."""
        designs = checked_designs(self.problem, designs)
        topology = self._model.topology
        groups = -(-len(designs) // LANES)
        counts = self.problem.network.junction_count, len(topology.turned), len(topology.graph.chords)
        drops, slot_flows, chord_flows = (self._per_group(groups, count) for count in counts)
        self._run(designs, chord_flows, False, drops, slot_flows)

        def by_design(values: np.ndarray) -> np.ndarray:
            return np.moveaxis(values, 3, 1).reshape(groups * LANES, *values.shape[1:3])[: len(designs)]

        flows = np.zeros((len(designs), len(self._model.tables.cases), self.problem.pipe_count))
        flows[..., topology.graph.pipe_of] = by_design(slot_flows) * topology.turned
        return self._model.top_head_m - by_design(drops).astype(float), flows

    def extremes(self, designs: np.ndarray) -> Extremes:
        """From a cold start. Velocities are 0 unless some case limits them."""
        heads, flows = self.solve(designs)
        pressures = heads - self.problem.network.elevations_m
        firsts = np.flatnonzero(np.diff(self._model.tables.cases, prepend=-1))
        if self._has_max_velocities:
            flows = np.abs(flows) / pipe_areas_m2(self.problem.diameters_mm(designs))[:, None]
        else:
            flows = np.broadcast_to(0.0, flows.shape)
        if len(firsts) == len(self._model.tables.cases):
            return Extremes(pressures, pressures, flows)
        return Extremes(
            np.minimum.reduceat(pressures, firsts, axis=1),
            np.maximum.reduceat(pressures, firsts, axis=1),
            np.maximum.reduceat(flows, firsts, axis=1),
        )

    def _per_group(self, groups: int, rows: int) -> np.ndarray:
        return np.zeros((groups, len(self._model.tables.cases), rows, LANES), np.float32)

    def _run(
        self, designs: np.ndarray, chord_flows: np.ndarray, warm: bool, drops: np.ndarray, flows: np.ndarray
    ) -> np.ndarray:
        scores = np.empty((2, len(chord_flows), LANES), np.float32)
        settings = Settings(self._formula, self._max_steps, warm, self._has_max_pressures, self._has_max_velocities)
        solve_designs(tuple(settings), *self._arrays, designs, chord_flows, scores, drops, flows)
        return scores.reshape(2, -1)[:, : len(designs)].astype(float)

    @cached_property
    def _arrays(self) -> tuple[tuple, ...]:
        topology = self._model.topology
        network = self.problem.network
        work = new_work(topology, network.junction_count, len(network.node_ids), network.pipe_count)
        return tuple(topology.graph), tuple(topology.pattern), tuple(self._model.tables), tuple(work)


def _prepare(problem: Problem) -> _Model:
    network = problem.network
    loadings, is_open, _ = steady_states(problem)
    if len(loadings) * problem.pipe_count * max(LANES, len(problem.catalog)) > _MAX_TABLE_ENTRIES:
        raise Unsupported("too many pipes and time steps to tabulate")
    topology = loops.analyse(network.junction_count, network.link_nodes, is_open)
    if topology is None:
        raise Unsupported("too many loops")
    pipe_of = topology.graph.pipe_of
    core = topology.core_count
    law = np.array(size_laws(problem))[:, pipe_of]
    flows = np.array([loops.tree_flows(topology.graph, loading.demands_m3_s) for loading in loadings])
    branch_law = PipeLaw(*law[:, core:])
    top_head = max(float(loading.source_heads_m.max()) for loading in loadings)
    source_drops = np.array([top_head - loading.source_heads_m for loading in loadings])
    cases = [problem.cases[loading.case] for loading in loadings]
    tables = Tables(
        law=_by_size(law[:, :core]),
        inverse_area=_by_size(1 / pipe_areas_m2(problem.diameter_table_mm[pipe_of])),
        branch_losses=_by_size(
            np.array([head_losses(network.head_loss, branch_law, row[core:, None])[0] for row in flows])
        ),
        tree_flows=flows,
        source_drops=source_drops,
        loop_drives=np.array([_loop_drives(topology, drops) for drops in source_drops]),
        most_drop=np.array([top_head - network.elevations_m - case.min_pressure_m for case in cases]),
        least_drop=np.array([top_head - network.elevations_m - case.max_pressure_m for case in cases]),
        max_velocity=np.array([case.max_velocity_m_s[pipe_of] for case in cases]),
        cases=np.array([loading.case for loading in loadings]),
    )
    single = Tables(*(np.ascontiguousarray(table, np.float32) for table in tables))
    return _Model(topology, single, top_head)


def _by_size(table: np.ndarray) -> np.ndarray:
    """Rows exactly as wide as a lane vector are the quickest to look up in."""
    return np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, max(0, LANES - table.shape[-1]))])


def _loop_drives(topology: loops.Topology, source_drops: np.ndarray) -> np.ndarray:
    graph = topology.graph
    core = topology.core_count
    drops = np.r_[np.zeros(len(graph.tree_nodes)), source_drops]  # those of junctions cancel round a loop
    running = np.r_[0, np.cumsum(drops[graph.end[:core]] - drops[graph.start[:core]])]
    by_chain = np.diff(running[graph.chain_start])
    return np.bincount(graph.member_loop, graph.member_sign * by_chain[graph.member_chain], len(graph.chords))
