"""Simulate jobs in lanes: eight at a time, or one alone.

All lanes make their trials together, whatever their jobs, times and statuses. In between, each goes its own way:

    repeat:
        in each lane:
            correct the valves' flows, and check the statuses              statuses.py, controls.py
            if it is balanced, and no status has changed:
                record the time step                                       jobs.py
                go to the next, or take the next job                       time_steps.py, rules.py, controls.py
        in all lanes: make a trial, and compute the losses anew            trial.py, losses.py

So no lane waits for another, and no result depends on what the others hold. arrays.py says what each array holds.
No index is checked here.
"""

import numpy as np

from hpsots.hydraulics.nodal.arrays import NONE, Equations, Jobs, Lane, Lanes, Model, Results, Steps, Variants
from hpsots.hydraulics.nodal.controls import apply_controls, apply_patterns, apply_pressure_controls
from hpsots.hydraulics.nodal.jobs import (
    add_energy,
    add_to_extremes,
    copy_step,
    count_switches,
    load_job,
    start_from,
    start_valves,
)
from hpsots.hydraulics.nodal.losses import device_losses, outlet_losses, pipe_losses
from hpsots.hydraulics.nodal.star_mesh import Mesh
from hpsots.hydraulics.nodal.statuses import check_pressure_valves, check_switches, prepare_devices, restrain_pumps
from hpsots.hydraulics.nodal.time_steps import advance, empty_spent_tanks, measure_inflows, measure_power
from hpsots.hydraulics.nodal.trial import make_trial, measure_misfits
from hpsots.native.compiled import compiled, inlined
from hpsots.native.references import by_reference

_MOST_TRIALS = 100  # of one time step. The public models take at most half as many
# Until the flows are balanced, statuses are checked at every second trial up to the tenth. These are EPANET's defaults.
_TRIALS_PER_CHECK = 2
_LAST_EARLY_CHECK = 10
_UNBALANCED, _SWITCHED, _BALANCED = range(3)  # what a trial has come to in a lane


@compiled
def run_jobs(
    model_arrays: tuple,
    mesh_arrays: tuple,
    equation_arrays: tuple,
    one_lane_arrays: tuple,
    lane_arrays: tuple,
    job_arrays: tuple,
    result_arrays: tuple,
    last_arrays: tuple,
    log_arrays: tuple,
    most_rounds: int,
) -> bool:
    """Work on the jobs for so many trials, or until the log is full. Return whether all are done; if not, call again.

    Args:
        model_arrays: A Model. It and the others arrive as plain tuples, which Numba recognises ten times faster.
        mesh_arrays: A Mesh.
        equation_arrays: Equations, as (rows, lanes).
        one_lane_arrays: The same arrays, flattened. They serve if there is one lane.
        lane_arrays: Lanes.
        job_arrays: Jobs.
        result_arrays: Results.
        last_arrays: Steps, with a row for each job's last.
        log_arrays: Steps, which are filled with every one that counts, if they have any rows.
        most_rounds: Of trials.
    """
    model = by_reference(Model(*model_arrays))
    mesh = by_reference(Mesh(*mesh_arrays))
    equations = by_reference(Equations(*equation_arrays))
    one_lane = by_reference(Equations(*one_lane_arrays))
    lanes = by_reference(Lanes(*lane_arrays))
    jobs = by_reference(Jobs(*job_arrays))
    variants = by_reference(Variants(*jobs.variants))
    results = by_reference(Results(*result_arrays))
    last = by_reference(Steps(*last_arrays))
    log = by_reference(Steps(*log_arrays))
    progress = lanes.progress[0]
    width = len(lanes.clocks)
    for _ in range(most_rounds):
        if 0 < len(log.seconds) < progress.logged + width:
            break
        has_changed = is_busy = False
        for at in range(width):
            has_changed |= _attend(model, variants, mesh, equations, lanes, at, jobs, results, last, log)
            is_busy |= lanes.clocks[at].job != NONE
        if not is_busy:
            return True
        if has_changed:
            _update_losses(model, variants, lanes, equations)
        prepare_devices(model.options[0].pipes, variants, lanes, equations)
        if width == 1:
            make_trial(mesh, one_lane)
        else:
            make_trial(mesh, equations)
        _update_losses(model, variants, lanes, equations)
        if width == 1:
            measure_misfits(mesh, one_lane)
        else:
            measure_misfits(mesh, equations)
    return False


@inlined
def _update_losses(model: Model, variants: Variants, lanes: Lanes, equations: Equations) -> None:
    options = model.options[0]
    pipe_losses(options.formula, lanes.laws, lanes.statuses, equations)
    device_losses(options.pipes, variants, lanes, equations)
    outlet_losses(lanes.outlet_laws, options.outlet_backflow, equations)


@inlined
def _variant(shared: Model, variants: Variants, row: int) -> Model:
    return Model(
        shared.options,
        variants.links[row],
        shared.switches,
        variants.sources[row],
        shared.demands,
        shared.first_factors,
        variants.factors[row],
        variants.pieces,
        variants.controls[row],
        shared.rules,
        variants.premises[row],
        shared.actions,
        variants.energy_uses[row],
    )


@inlined
def _attend(
    shared: Model,
    variants: Variants,
    mesh: Mesh,
    equations: Equations,
    lanes: Lanes,
    at: int,
    jobs: Jobs,
    results: Results,
    last: Steps,
    log: Steps,
) -> bool:
    """Make one lane ready for its next trial. Return whether its losses are out of date."""
    clock = lanes.clocks[at]
    progress = lanes.progress[0]
    lane = by_reference(
        Lane(
            clock,
            equations.flows[:, at],
            equations.heads[:, at],
            equations.demands[:, at],
            lanes.statuses[:, at],
            lanes.settings[:, at],
            lanes.volumes[:, at],
            lanes.inflows[:, at],
            lanes.factors[:, at],
            lanes.last_flows[:, at],
            lanes.was_on[:, at],
        )
    )
    has_changed = False
    if clock.job != NONE:
        model = by_reference(_variant(shared, variants, clock.variant))
        clock.trials += 1
        progress.trials += 1
        outcome = _review(model, lane, equations.misfits[0, at], equations.changes[:, at])
        if outcome != _BALANCED and clock.trials < _MOST_TRIALS:
            return outcome == _SWITCHED
        job = jobs.jobs[clock.job]
        began = clock.seconds
        clock.steps += 1
        is_settled = outcome == _BALANCED and clock.steps != job.most_steps
        if is_settled and began >= job.first_counted:
            add_to_extremes(lane, results)
            if len(log.seconds):
                copy_step(lane, log, progress.logged)
                progress.logged += 1
        kilowatts = lanes.kilowatts[: results.energy_kwh.shape[1]]
        measure_power(model, lane, kilowatts)
        goes_on = is_settled and began < job.end
        if goes_on:
            count_switches(model, lane, results)
            has_changed = advance(model, jobs, lane, mesh.starts, lanes.is_taken)
            if job.most_steps > 0 and empty_spent_tanks(model, lane):
                is_settled = goes_on = False
        add_energy(model, lane, kilowatts, clock.seconds - began if job.end else 3600, results)
        if not goes_on:
            results.is_settled[clock.job] = is_settled
            copy_step(lane, last, clock.job)
            for link in range(results.conductances.shape[1]):
                results.conductances[clock.job, link] = equations.conductances[link, at]
            clock.job = NONE
    is_new = clock.job == NONE
    if is_new:
        if progress.next_job == len(jobs.jobs):
            return False
        clock.job = progress.next_job
        progress.next_job += 1
        clock.variant = jobs.jobs[clock.job].design if len(variants.links) > 1 else 0
    model = by_reference(_variant(shared, variants, clock.variant))
    if is_new:
        load_job(model, jobs, lane, lanes.laws[:, :, :, at])
    has_changed |= apply_patterns(model, jobs, lane)
    has_changed |= apply_controls(model, lane)
    start = jobs.jobs[clock.job].start
    if is_new and start != NONE:
        start_from(model, lane, jobs.start_flows[start], jobs.start_statuses[start])
    elif is_new:
        start_valves(model, lane)
    clock.trials = 0
    clock.next_check = _TRIALS_PER_CHECK
    return is_new or has_changed


@inlined
def _review(model: Model, lane: Lane, misfit: float, changes: np.ndarray) -> int:
    """Check a lane's statuses after a trial, and return what that trial has come to."""
    clock = lane.clock
    has_switched, is_moving = check_pressure_valves(model, lane, changes)
    was_halved, is_halving = restrain_pumps(model, lane)
    is_balanced = misfit == 0 and not (is_moving or is_halving)
    if is_balanced or clock.trials == clock.next_check <= _LAST_EARLY_CHECK:
        clock.next_check = clock.trials + _TRIALS_PER_CHECK
        has_switched |= check_switches(model, lane)
    if is_balanced:
        has_switched |= apply_pressure_controls(model, lane)
    if has_switched or not is_balanced:
        return _SWITCHED if has_switched or was_halved else _UNBALANCED
    measure_inflows(model, lane)
    return _UNBALANCED if empty_spent_tanks(model, lane) else _BALANCED
