"""What is to be designed."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hpsots.model.catalog import Catalog
from hpsots.model.limits import DemandCase
from hpsots.model.network import Network


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, a catalog and limits. Get one from `load_problem` or `benchmark`.

    A design is a row with one catalog index per pipe, and every such row is valid: an index that a pipe
    may not take stands for the nearest that it may, and an existing pipe ignores its index.

    Attributes:
        name: For results and exported files.
        network: Has `pipe_ids`, `junction_ids` and `lengths_m`, in the file's order.
        catalog: Has `diameters_mm` (bores, ascending) and `costs_per_m`.

    Example:
        >>> import hpsots
        >>> problem = hpsots.benchmark("hanoi")
        >>> largest = [len(problem.catalog) - 1] * problem.pipe_count
        >>> round(problem.cost(largest)), float(problem.diameters_mm(largest)[0])
        (10969798, 1016.0)
    """

    name: str
    network: Network
    catalog: Catalog
    cases: tuple[DemandCase, ...]
    allowed: np.ndarray  # (pipes, sizes); a row with no size allowed is an existing pipe
    input_files: tuple[Path, ...] = ()  # which no output may replace
    notes: tuple[str, ...] = ()  # what the user should know about how the limits were set
    warnings: tuple[str, ...] = ()  # what the user may not have meant

    @property
    def pipe_count(self) -> int:
        """The length of a design: every pipe, existing or new."""
        return self.network.pipe_count

    def in_case(self, case: DemandCase) -> str:
        """Words that name a case within a sentence, where there is more than one."""
        return f" in case {case.name}" if len(self.cases) > 1 else ""

    @property
    def all_notes(self) -> tuple[str, ...]:
        """How the model, the price list and the limits were read, where that is worth saying."""
        return *self.network.notes, *self.catalog.notes, *self.notes

    @cached_property
    def existing(self) -> np.ndarray:
        """Per pipe, whether it keeps the size that it has and costs nothing."""
        return self.allowed.sum(axis=1) == 0

    @cached_property
    def size_table(self) -> np.ndarray:
        """(pipes, sizes): the catalog index that each index stands for."""
        sizes = np.arange(len(self.catalog))
        patterns, pattern_of_pipe = np.unique(self.allowed, axis=0, return_inverse=True)
        distance = np.abs(sizes[:, None] - sizes)
        nearest = [np.where(pattern, distance, len(sizes)).argmin(axis=1) for pattern in patterns]
        return np.array(nearest)[pattern_of_pipe.ravel()]

    @cached_property
    def diameter_table_mm(self) -> np.ndarray:
        """(pipes, sizes): the bore that each index stands for."""
        return self._table(self.catalog.diameters_mm, self.network.diameters_mm)

    @cached_property
    def roughness_table(self) -> np.ndarray:
        """(pipes, sizes): the price list's roughness if it has any, or else each pipe's own."""
        if self.catalog.roughness is None:
            return np.repeat(self.network.roughness[:, None], len(self.catalog), axis=1)
        return self._table(self.catalog.roughness, self.network.roughness)

    @cached_property
    def cost_table(self) -> np.ndarray:
        """(pipes, sizes): the cost of the whole pipe; 0 for an existing one."""
        prices = self._table(self.catalog.costs_per_m, np.zeros(self.pipe_count))
        return prices * self.network.lengths_m[:, None]

    def _table(self, by_size: np.ndarray, if_existing: np.ndarray) -> np.ndarray:
        return np.where(self.existing[:, None], if_existing[:, None], by_size[self.size_table])

    def cost(self, designs: np.ndarray) -> np.ndarray:
        """The cost of a design, or of each row of a swarm."""
        return self.cost_table[np.arange(self.pipe_count), designs].sum(axis=-1)

    def diameters_mm(self, designs: np.ndarray) -> np.ndarray:
        """The bore of each pipe, for a design or for each row of several."""
        return self.diameter_table_mm[np.arange(self.pipe_count), designs]

    def roughness(self, designs: np.ndarray) -> np.ndarray:
        """Likewise, in the units of `Network.roughness`."""
        return self.roughness_table[np.arange(self.pipe_count), designs]

    def design_of(self, diameters_mm: np.ndarray) -> np.ndarray:
        """The design whose diameters are nearest to these."""
        return np.abs(self.diameter_table_mm - np.asarray(diameters_mm)[:, None]).argmin(axis=1)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the network file, the prices and the limits. Equal fingerprints mean the same problem."""
        digest = hashlib.sha256(self.network.source)
        parts = [self.catalog.diameters_mm, self.catalog.costs_per_m, self.catalog.roughness, self.allowed]
        for case in self.cases:
            moment = -1 if case.at_seconds is None else case.at_seconds
            parts += [case.min_pressure_m, case.max_pressure_m, case.max_velocity_m_s]
            parts += [case.extra_demands_m3_s, np.array([case.demand_multiplier, moment])]
        for part in parts:
            values = np.asarray([] if part is None else part, dtype="<f8")
            digest.update(values.size.to_bytes(8, "little") + values.tobytes())
        return digest.hexdigest()[:16]
