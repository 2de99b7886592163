"""The tuned numbers of the schedule, and the root of all others. Each comment says what its number trades off.

They are empirical, and the same for every network. Changing one changes results, so raise `FlowSearch.revision`.
"""

from dataclasses import dataclass, field

from hpsots.search.flow.discrete.parameters import DiscreteParameters
from hpsots.search.flow.split.parameters import SplitParameters


@dataclass(frozen=True)
class Effort:
    """How many stale passes end the polish of a rounded design. It depends on the evaluator, not on the network."""

    opening_passes: float
    round_passes: float
    grows_when_stale: bool  # whether each stale epoch adds `round_passes` again


@dataclass(frozen=True)
class ScheduleParameters:
    """What is done when (schedule.py)."""

    # With cheap evaluations the polish takes less time than an epoch, so it is thorough from the first round.
    cheap: Effort = Effort(opening_passes=0.3, round_passes=2, grows_when_stale=False)
    # With EPANET it takes far more, and is worth that only once the split-pipe search has stopped gaining.
    dear: Effort = Effort(opening_passes=0, round_passes=0.4, grows_when_stale=True)
    # If rounding left a design infeasible, a short polish mends it or none will.
    repair_passes: float = 0.3
    # Crossover pays only between designs that are both well polished; and its child needs less, being mostly so.
    min_passes_to_cross: float = 1
    child_pass_share: float = 0.5
    # Every so many stale rounds, integer programs get a short try at what annealing has missed.
    stale_rounds_per_exact_polish: int = 10
    exact_passes: float = 0.5

    # The first tree is nearly the true shortest-path tree, which is the best single guess.
    first_tree_noise: float = 0.1
    # Above this, a linear program takes seconds. The first descent then comes in parts of so many steps, each rounded.
    large_pipes: int = 3000
    large_descent_parts: tuple[int, ...] = (3, 6)
    # Up to this many new pipes, each bears on all others, and true simulations are quick: so direct annealing runs too.
    small_pipes: int = 100
    # Its temperatures there, in turn: one that leaves the basin, and one that refines. With tanks, trials are too few
    # for anything but refining.
    small_temperatures: tuple[float, ...] = (0.5, 0.05)
    tank_temperature: float = 0.01

    # Within this share of the best discrete design, the split-pipe search can no longer tell which optimum is better.
    narrow_gap: float = 1e-3
    # A problem with no design after this many rounds very likely has none, and should be said so soon.
    patience_without_a_design: int = 6


@dataclass(frozen=True)
class Tuning:
    """The tuned numbers of the flow search. Only `FlowSearch`'s own parameters are public."""

    schedule: ScheduleParameters = field(default_factory=ScheduleParameters)
    split: SplitParameters = field(default_factory=SplitParameters)
    discrete: DiscreteParameters = field(default_factory=DiscreteParameters)
