"""The tuned numbers of the split-pipe search. They are empirical; each comment says what its number trades off.

Changing one changes results, so raise `FlowSearch.revision` with it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SnapshotParameters:
    """How many time steps of each case a linear program holds (relaxation.py)."""

    # Each time step adds a row per pipe. Beyond this many, another slows the program more than it informs it.
    pipe_rows: int = 2500
    # A day has few distinct extremes: the peak, the night, and tanks at their lowest. Working tanks double the count.
    max_per_case: int = 4
    # Scenarios that join the working set at a time. The worst are often neighbours, and one would do for all of them.
    added_at_once: int = 2
    # A split design may miss another scenario by this. Rounding up mends more, and each admitted slows every program.
    ignored_miss: float = 0.05


@dataclass(frozen=True)
class StartParameters:
    """The first design (start.py)."""

    # Uniform guesses, as shares of each pipe's top position. The largest sizes nearly always hold, so they come first.
    guesses: tuple[float, ...] = (1, 0.75, 0.5, 0.25)
    # Each makes bores about a size smaller than the last, from rural mains up to fire flow.
    velocities_m_s: tuple[float, ...] = (0.1, 0.2, 0.3, 0.45, 0.65, 0.9, 1.2, 1.6, 2.1, 2.8)
    # One failure may come only from flows that have yet to settle on the new sizes.
    max_failures: int = 2


@dataclass(frozen=True)
class StepParameters:
    """The linear program of one step (step_program.py)."""

    # Hull edges per pipe in the program, centred on its position if it can be. More are seldom used, and cost time.
    window: int = 4
    # The next two make up slow[l]. First, this velocity in the smallest size; or a link with no flow could get none.
    slow_velocity_m_s: float = 0.3
    # Second, this share of its peak flow less its present one; or its quiet hours would hold back its busy ones.
    peak_flow_share: float = 0.3
    # A slow link's gradient is taken at this share of the flow that it may gain: the middle of its range.
    tangent_share: float = 0.5


@dataclass(frozen=True)
class MeritParameters:
    """What a missed limit adds to a cost (merit.py)."""

    # Above 1, so that missing a limit never pays; near 1, so that a step which misses by millimetres is kept.
    dual_factor: float = 1.2
    # Every miss is also charged this share of the typical dual, or a limit that did not bind could be missed for free.
    base_share: float = 0.1
    # If no limit binds, the typical dual is this share of the cost, per metre of head: a usual figure.
    default_dual_share: float = 0.01
    # For other limits, in mean pipe costs per `size_step` missed: far more than enlarging one pipe would cost.
    other_penalty: float = 20


@dataclass(frozen=True)
class DescentParameters:
    """The trust region (descent.py). Its radius is the share by which a flow may change in one step."""

    # Head loss is near enough to its tangent over half a flow.
    first_radius: float = 0.5
    # Beyond this even a large flow could reverse, of which its tangent knows nothing.
    max_radius: float = 1.0
    # Steps this short change the cost by less than any tolerance in use.
    min_radius: float = 1e-3
    # Loss is exactly linear in a position, so that may move this many times the radius.
    positions_per_radius: float = 8
    # The usual thresholds on actual over predicted reduction, for shrinking and for growing.
    poor_ratio: float = 0.25
    good_ratio: float = 0.75
    # Not reciprocals, so that the radius cannot cycle between two values.
    shrink: float = 0.4
    grow: float = 2
    # To give up early, all later steps are taken to save this share of the present one: as if each saved half the last.
    later_saving_share: float = 1
    # A safeguard only: the tolerance ends a descent long before.
    max_steps: int = 100


@dataclass(frozen=True)
class ResizingParameters:
    """Sizes for rerouted flows (resizing.py)."""

    # In a cheap design, flow goes roughly with this power of the diameter: 2 for one velocity, 2.6 for one gradient.
    flow_exponent: float = 2.4
    # Less than this tells nothing of what a pipe can carry.
    least_flow_m3_s: float = 1e-7
    # The new tree's flows are only a guess, so they may change as much as any step allows.
    radius: float = 1.0
    # A step can move a pipe by about half its window. If none moved this far, the window held none back.
    settled_shift: float = 1.5


@dataclass(frozen=True)
class MoveParameters:
    """The ways to leave a local optimum (moves.py)."""

    # An existing pipe counts as this share of its length, since flow through it costs nothing.
    existing_length_share: float = 0.1
    # A pump or valve counts as next to no length; with none at all, a sparse graph would drop it.
    device_length_m: float = 1e-3
    # A new tree may change a pipe across the whole catalog, at two vertices a step.
    tree_resizing_steps: int = 8
    # The deviation of the logarithm of each pipe's cost factor: enough to reorder routes of similar cost.
    cost_noise: float = 0.4
    # One pipe's cost is also multiplied or divided by this, which forces flow off it or onto it.
    outlier_factor: float = 4.0
    # Dearer twice as often as cheaper, since that pipe is drawn from those which carry much already.
    outlier_powers: tuple[int, ...] = (1, 1, -1)
    # The perturbed optimum is only a place to start from, so it is found roughly.
    perturbed_tolerance: float = 1e-3
    perturbed_steps: int = 12


@dataclass(frozen=True)
class SelectionParameters:
    """Which exchange is tried (selection.py)."""

    # Estimating every exchange would take longer than the descent that it is meant to save.
    loops_sampled: int = 10
    pipes_per_loop: int = 24
    # Estimated changes of cost, as shares of the cost per loop, and the weight of an exchange at each. Estimates are
    # rough, so a promising exchange is far more likely, but none is ruled out.
    estimates: tuple[float, ...] = (-0.3, -0.03, 0.0, 0.1, 1.0, 2.0)
    weights: tuple[float, ...] = (30.0, 5.0, 1.0, 0.7, 0.1, 0.001)
    # The weight is divided by (1 + earlier tries) to this power, or a false promise would be tried for ever.
    repeat_power: int = 2


@dataclass(frozen=True)
class MoveMix:
    """How often each move is made, and how closely the optimum below it is found (local_search.py)."""

    # The share of moves that perturb costs. The others exchange branches, which is quicker and better aimed.
    perturbation_share: float
    # A descent ends when a step promises less than this share of the cost.
    tolerance: float


@dataclass(frozen=True)
class LocalSearchParameters:
    """The iterated local search (local_search.py, acceptance.py)."""

    # Neighbouring optima differ by hundredths of a percent, so they must be found more closely than that.
    without_tanks: MoveMix = MoveMix(perturbation_share=0.02, tolerance=2e-5)
    # An exchange cannot shift work between tanks and pumps; and a model of tanks is too rough to follow closely.
    with_tanks: MoveMix = MoveMix(perturbation_share=0.5, tolerance=3e-4)
    # For descents from afar, whose optima differ by percents. A smaller gain than this does not count as progress.
    rough_tolerance: float = 1e-4
    # Some exchanges pay only together, but with more than three nearly every move is a loss.
    max_exchanges: int = 3
    # A descent is given up once it seems bound to end this share above what would be accepted. A perturbation starts
    # farther from its optimum, so that forecast is less sure.
    exchange_leeway: float = 5e-4
    perturbation_leeway: float = 0.03
    # As a share of the cost per loop, the scale of what one exchange changes. Higher wanders further, and refines less.
    temperature: float = 0.006
    # An epoch's linear programs: enough to visit each loop about twice, capped so that designs keep coming out.
    programs_per_loop: int = 8
    max_programs: int = 600
    max_programs_times_pipes: int = 500_000
    # After this many epochs without progress, the neighbourhood is taken to be exhausted.
    stale_epochs_to_restart: int = 2
    # A fresh start is the best of this many trees, since their optima differ widely.
    trees: int = 6
    # The deviation of the logarithm of the lengths that give such a tree: varied, but still nearly shortest.
    tree_noise: float = 0.3
    # Each time an epoch offers an optimum, it is charged this share of what discretising adds, to give others a turn.
    repeat_charge: float = 0.3


@dataclass(frozen=True)
class SplitParameters:
    """All of the above, as one argument."""

    snapshots: SnapshotParameters = SnapshotParameters()
    start: StartParameters = StartParameters()
    step: StepParameters = StepParameters()
    merit: MeritParameters = MeritParameters()
    descent: DescentParameters = DescentParameters()
    resizing: ResizingParameters = ResizingParameters()
    moves: MoveParameters = MoveParameters()
    selection: SelectionParameters = SelectionParameters()
    local_search: LocalSearchParameters = LocalSearchParameters()
