"""Run the nodal solver's kernel: give it its arrays and its jobs, and collect the results."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from hpsots.hydraulics.epanet.deadline import check_time
from hpsots.hydraulics.nodal.arrays import (
    CLOCK,
    FIXED,
    NONE,
    OPEN,
    PROGRESS,
    Equations,
    Jobs,
    Lanes,
    Results,
    Steps,
    Variants,
)
from hpsots.hydraulics.nodal.kernel import run_jobs
from hpsots.hydraulics.nodal.reading import ReadModel
from hpsots.hydraulics.nodal.star_mesh import FIXED_HEAD, mesh_of, new_mesh
from hpsots.model.network import Network
from hpsots.native.lanes import DOUBLE_LANES, lane_array

_LEAST_JOBS_IN_LANES = 3  # a trial in all lanes takes about as long as so many in one
_LINK_TRIALS_PER_CALL = 500_000  # about ten milliseconds, after which the time is looked at
_LOGGED_VALUES = 500_000  # heads and flows per part of a log, so that it stays in the processor's cache
_AT_FIRST = {"lowest_heads": np.inf, "highest_heads": -np.inf}


class Solution(NamedTuple):
    """A Solution has a row per job."""

    results: Results
    last: Steps


class _Work(NamedTuple):
    equations: Equations
    lanes: Lanes
    arguments: tuple  # the kernel's first five


class Solver:
    """A Solver simulates one model, with any pipes and in any scenarios. It serves one thread.

    Attributes:
        as_it_is: The Variants of jobs that change no equipment.
        link_count: The number of links, with the outlets.
        trials: How many it has made, in all lanes together.
    """

    def __init__(self, network: Network, read: ReadModel) -> None:
        self.model = read.model
        self.as_it_is = tuple(Variants.of(read.model))
        self.outlets = outlets = read.outlets
        self._network = network
        self._mesh = mesh_of(network)
        if len(outlets.junctions):
            ground = len(network.node_ids)
            to_ground = np.column_stack([outlets.junctions, np.full(len(outlets.junctions), ground)])
            self._mesh = new_mesh(ground + 1, np.vstack([network.link_nodes, to_ground]))
        self.link_count = len(self._mesh.starts)
        self.trials = 0
        nodes, pumps = len(network.node_ids), len(self.model.energy_uses)
        widths = self.link_count, nodes, nodes, network.pipe_count, pumps, pumps, pumps
        self._widths = dict(zip(Results._fields[1:], widths, strict=True))
        self._works: dict[tuple[int, int], _Work] = {}
        self._no_log = tuple(self.new_steps(0))

    def new_steps(self, rows: int, has_links: bool = True) -> Steps:
        """Return room for so many time steps."""
        per_link = rows, self.link_count * has_links
        heads = np.empty((rows, len(self._network.node_ids)))
        jobs, seconds = np.empty((2, rows), np.int64)
        return Steps(jobs, seconds, heads, np.empty(per_link), np.empty(per_link, np.int8))

    def solve(self, jobs: Jobs, wanted: Collection[str] = (), has_links: bool = True) -> Solution:
        """Do the jobs. `wanted` names the fields of Results to fill in, besides `is_settled`.

        "energy_kwh" brings `energy_costs` with it. Without `has_links`, the last steps have only heads.
        """
        solution = self.new_solution(len(jobs.jobs), wanted, has_links)
        for _ in self._run(jobs, solution, self._no_log):
            pass
        return solution

    def steps(self, jobs: Jobs, solution: Solution) -> Iterator[Steps]:
        """Do the jobs, and yield their time steps, some at a time. Each part overwrites the one before."""
        log = self.new_steps(2 * DOUBLE_LANES + _LOGGED_VALUES // self.link_count)
        for logged in self._run(jobs, solution, tuple(log)):
            if logged:
                yield Steps(*(values[:logged] for values in log))

    def new_solution(self, count: int, wanted: Collection[str] = (), has_links: bool = True) -> Solution:
        """Return room for the results of so many jobs."""
        nothing = np.empty((count, 0))
        fields = {name: np.full((count, self._widths[name]), _AT_FIRST.get(name, 0.0)) for name in wanted if name}
        if "energy_kwh" in fields:  # the kernel fills in both or neither
            fields["energy_costs"] = fields["energy_kwh"].copy()
        results = Results(np.zeros(count, bool), *(fields.get(name, nothing) for name in self._widths))
        return Solution(results, self.new_steps(count, has_links))

    def _run(self, jobs: Jobs, solution: Solution, log: tuple) -> Iterator[int]:
        """Call the kernel until the jobs are done. After each call, yield the number of steps that it has logged."""
        work = self._work(1 if len(jobs.jobs) < _LEAST_JOBS_IN_LANES else DOUBLE_LANES, jobs.laws.shape[1])
        work.lanes.clocks.view(np.int64)[:] = NONE
        work.lanes.clocks["variant"] = 0  # an idle lane is computed too
        counts = work.lanes.progress.view(np.int64)
        counts[:] = 0
        rounds = 1 + _LINK_TRIALS_PER_CALL // self.link_count
        arguments = *work.arguments, tuple(jobs), tuple(solution.results), tuple(solution.last), log, rounds
        is_done = False
        while not is_done:
            check_time()
            is_done = run_jobs(*arguments)
            _, logged, trials = counts.tolist()
            self.trials += trials
            counts[1:] = 0
            yield logged

    def _work(self, width: int, parts: int) -> _Work:
        if (width, parts) not in self._works:
            equations, lanes = self._new_equations(width), self._new_lanes(width, parts)
            one_lane = tuple(values.ravel() for values in equations)
            arguments = tuple(self.model), tuple(self._mesh), tuple(equations), one_lane, tuple(lanes)
            self._works[width, parts] = _Work(equations, lanes, arguments)
        return self._works[width, parts]

    def _new_equations(self, width: int) -> Equations:
        links, nodes, ties = self.link_count, len(self._mesh.order), len(self._mesh.owners)
        rows = links, links, links, nodes, nodes, nodes, nodes, ties, nodes, 1
        equations = Equations(*(lane_array(count, width, np.float64) for count in rows))
        equations.grounds[self._network.junction_count :] = FIXED_HEAD
        return equations

    def _new_lanes(self, width: int, parts: int) -> Lanes:
        model, outlets = self.model, self.outlets
        pipes = self._network.pipe_count
        statuses = lane_array(self.link_count, width)
        statuses[len(model.links) :] = OPEN
        outlet_laws = lane_array(3 * len(outlets.junctions), width)
        laws = 1 / outlets.coefficients, 1 / outlets.exponents, self._network.elevations_m[outlets.junctions]
        outlet_laws[:] = np.concatenate(laws)[:, None]
        return Lanes(
            statuses=statuses,
            laws=lane_array(parts * 4 * pipes, width).reshape(parts, 4, pipes, width),
            outlet_laws=outlet_laws.reshape(3, -1 if outlet_laws.size else 0, width),
            settings=np.full((len(model.links), width), FIXED),
            volumes=np.zeros((len(model.sources), width)),
            inflows=np.zeros((len(model.sources), width)),
            factors=np.zeros((len(model.first_factors) - 1, width)),
            last_flows=np.zeros((len(model.links), width)),
            was_on=np.zeros((len(model.energy_uses), width), bool),
            kilowatts=np.zeros(len(model.energy_uses)),
            clocks=np.zeros(width, CLOCK),
            is_taken=np.zeros(len(model.actions), bool),
            progress=np.zeros(1, PROGRESS),
        )
