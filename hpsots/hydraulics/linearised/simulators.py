"""Which simulator serves a problem."""

from hpsots.hydraulics.epanet.simulation import simulations
from hpsots.hydraulics.linearised.blends import Pipework
from hpsots.hydraulics.linearised.mixed import MixedSimulator
from hpsots.hydraulics.linearised.moments import Simulator
from hpsots.hydraulics.linearised.recorded import RecordedSimulator
from hpsots.hydraulics.linearised.reference import has_simple_plant
from hpsots.hydraulics.linearised.steady import SteadySimulator
from hpsots.hydraulics.loadings import is_elementary, steady_states
from hpsots.model.problem import Problem
from hpsots.model.sizes import Sizes


def choose_simulator(problem: Problem, pipework: Pipework, alternatives: Sizes | None = None) -> Simulator:
    """`pipework` is that of the problem or of its merged form, which have the same cases."""
    if is_elementary(problem):
        return SteadySimulator(pipework, steady_states(problem).loadings, alternatives)
    if has_simple_plant(simulations(problem)[0].engine):
        mixed = MixedSimulator(pipework, alternatives)
        if mixed.solves_any_itself:
            return mixed
    return RecordedSimulator(pipework, alternatives)
