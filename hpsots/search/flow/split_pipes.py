"""Run the split-pipe search for its own sake, where a pipe may really be laid in two sizes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpsots.hydraulics.linearised.blends import Blend
from hpsots.search.flow.hull_searches import HullSearches
from hpsots.search.flow.pace import StintPace
from hpsots.search.flow.parameters import FlowTuning
from hpsots.search.flow.split.descent import descend_in_all_cases
from hpsots.search.ledger import Ledger

_FINE_TOLERANCE = 1e-8  # of the cost: with no rounding to follow, the last cents of a descent count


def cheaper_blends(
    patience: int, region_pipes: int, tuning: FlowTuning, ledger: Ledger, rng: np.random.Generator
) -> Iterator[Blend]:
    """Yield ever cheaper split designs, first near the ledger's initial one, until so many epochs have found none."""
    no_dives = replace(tuning.split.branching, most_pipes=0)  # those make coarse pipes whole
    tuning, pace = replace(tuning, split=replace(tuning.split, branching=no_dives)), StintPace(ledger)
    searches = HullSearches(pace, ledger, rng, region_pipes, tuning, like=ledger.incumbent.initial)
    local, least, stale = searches.local, math.inf, 0
    programs = tuning.schedule.opening_programs
    while stale < patience:
        pace.start_stint(min(programs, local.full_epoch), 0)
        programs *= tuning.schedule.growth
        local.run_epoch()
        stale += 1
        if local.best.merit < least:
            stale *= local.best.merit > least * (1 - tuning.schedule.narrow_gap / 100)
            least = local.best.merit
            pace.start_stint(tuning.schedule.most_programs, 0)
            refined = descend_in_all_cases(searches.relaxation, local.best, _FINE_TOLERANCE)
            yield searches.relaxation.hull.blend(refined.positions)
