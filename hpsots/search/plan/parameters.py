"""Hold the tuned numbers of the search for a plan. Each comment says what its number trades off.

They are empirical, and the same for every network. Changing one changes results, so raise `FlowSearch.revision`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanParameters:
    """Effort is counted in links times time steps, so that only a time limit lets the clock change a choice."""

    # An estimate has the pipes that can move one of its limits by this much, and at most so many. More make it truer
    # far from its design, and every move slower.
    least_effect_m: float = 0.1
    most_pipes: int = 150
    # Without a fire, losses are small, and a near miss is mended by many small gains. So there this share of the slack
    # is effect enough.
    least_effect_share: float = 0.02
    # A fire's estimate has at most so many of the junctions that have been its worst.
    most_limits: int = 4
    # A deficiency keeps so many estimates, each of which stands for one way to bring water there.
    most_estimates: int = 8
    # Estimates are true enough within this much, plus this share of the slack.
    true_within: float = 0.05
    true_within_share: float = 0.1

    # A probe mends one deficiency alone, and is solved and estimated anew so many times.
    probe_steps: int = 3
    # Each round probes this share of the deficiencies, within this effort.
    probed_share: float = 0.15
    probe_effort: int = 400_000
    # A probe multiplies a pipe's gains by a random power of its leverage, up to this one. So it tries short cuts that
    # carry little today.
    leverage_power: float = 1.5
    # Prices are blurred by up to this share in a probe, so that it finds other routes; and by less in a move.
    probe_noise: float = 0.9
    move_noise: float = 0.4

    # A round has so many moves per deficiency and stage, within these bounds. Between rounds, estimates are renewed.
    moves_per_deficiency: int = 30
    least_moves: int = 1000
    most_moves: int = 15_000
    # The first cooling has so many rounds, and each later one this many times more.
    first_rounds: int = 4
    growth: int = 3
    # Temperatures are shares of what the next cheaper option of a work saves, on average.
    first_temperature: float = 0.3
    last_temperature: float = 0.02
    # At the first temperature, slacks seem up to this much greater. So designs are solved that the estimates undersell.
    optimism: float = 1.0
    # The search stalls after so many coolings without a better plan.
    patience: int = 2
    # Before it stalls, it tries so many short coolings with far more optimism. On loops, estimates can be metres too
    # low; but so much optimism at every cooling would spend the solves on plans that fail.
    bold_coolings: int = 4
    bold_rounds: int = 12
    bold_optimism: float = 8.0

    # After a cooling, single changes are solved for up to this effort per round of it, in batches of this effort.
    trial_effort: int = 600_000
    batch_effort: int = 2_000_000
    # With more scenarios than this, the flow search is slow to verify its designs, so upgrades are left to annealing.
    most_scenarios_to_size: int = 50
    # The flow search gets this share of the budget that is left.
    sizing_share: float = 0.6
