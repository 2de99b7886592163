"""Hold the tuned numbers of the search for a system. Changing one changes results, so raise `FlowSearch.revision`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SystemParameters:
    """SystemParameters are empirical, and the same for every network. Each comment says what its number trades off."""

    # Designs are solved in batches of about so many links times hours, so that Python's own time does not count.
    link_hours_per_batch: int = 400_000
    least_batch: int = 16
    most_batch: int = 128
    # A chain takes the best of up to so many moves at once. Quick problems get many chains, and slow ones a single one.
    moves_per_chain: int = 16
    chains_for_single_moves: int = 64
    # A simulation may take so many times its usual time steps, and so many more, if this share of the designs does.
    steps_allowed_per_step: int = 3
    spare_steps: int = 60
    least_solved_share: float = 0.2

    # The search opens with so many random schedules for each design that needs no search.
    first_schedules: int = 32

    # A cooling takes the share of uphill moves that are accepted from the first of these to the last.
    first_acceptances: tuple[float, ...] = (0.25, 0.08, 0.4, 0.04)
    last_acceptance: float = 0.002
    # The first cooling has so many moves per decision, and the first timetable so many partial days. Each round
    # has `growth` times the last one's of both, up to so many times the first's.
    first_moves_per_decision: int = 40
    first_partial_days: int = 200
    growth: float = 2.0
    most_effort: float = 128.0
    timetabling_share: float = 0.6  # of the budget that is left
    # So many times in a cooling, the worse chains are replaced by the better, and the best design goes to the ledger.
    checkpoints: int = 8
    replaced_share: float = 0.25
    solves_to_hand_over: int = 3000  # at least, from one time to the next, since EPANET takes as long as hundreds
    # With so many pipes to decide, the leads are found anew every so many batches. That takes about as long as one.
    least_pipes_for_leads: int = 40
    batches_per_lead: int = 8
    # The penalty's weight changes by up to this factor per batch, so that about this share of the chains is feasible.
    weight_step: float = 1.03
    feasible_share: float = 0.5
    first_weight: float = 0.01
    least_weight: float = 1e-4
    most_weight: float = 10.0
    # A design that misses a limit by next to nothing is still penalised as if by this much, in metres or their like.
    least_violation: float = 0.1

    # The flow search may take this share of the budget that is left, each time that it sizes the pipes. The first
    # time gets more, unless the pumps' operation is yet to be found, since the pipes then hold most of the cost.
    first_resizing_share: float = 0.6
    resizing_share: float = 0.15
    resizing_patience: int = 3
    # After a cooling that finds nothing, it sizes the pipes anew for so many other pumps, tanks, valves or sizes.
    alternatives_per_round: int = 4
    # This share of the budget is kept for splitting pipes. If nothing else is decided, whole ones get only the second.
    splitting_share: float = 0.2
    share_before_splitting: float = 0.3
    # The search has stalled after so many coolings of full length without a better design.
    patience: int = 3
