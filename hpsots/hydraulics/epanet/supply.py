"""Reading what resilience depends on, at the moment of highest demand."""

from hpsots.hydraulics.epanet.attempt import Attempt
from hpsots.hydraulics.epanet.toolkit import Node
from hpsots.model.resilience import Supply


def has_reached_peak(attempt: Attempt, seconds: int) -> bool:
    """A scenario that is only one moment has no other peak."""
    return attempt.scenario.at_seconds is not None or seconds >= attempt.engine.peak_seconds


def present_supply(attempt: Attempt) -> Supply:
    """At its present step."""
    engine = attempt.engine
    demands = engine.project.read(Node.DEMAND, engine.nodes) * engine.m3_s
    return Supply(attempt.heads_m(), demands, attempt.flows_m3_s())


def peak_supply(attempt: Attempt) -> Supply:
    """Run it as far as that moment."""
    next(seconds for seconds in attempt if has_reached_peak(attempt, seconds))
    return present_supply(attempt)
