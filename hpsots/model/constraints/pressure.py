"""Constrain the pressure at junctions, which is head less elevation, from below and above."""

from typing import Any

import numpy as np

from hpsots.model.constraints.kind import MAXIMUM, MINIMUM, Constraint, Slopes, State
from hpsots.model.display import Unit, Units
from hpsots.model.network import Network
from hpsots.model.units import pressure_units, quantity

BOILING_M = -10.0  # cold water at sea level boils about here, so no lower pressure can exist
CANNOT_SUPPLY = "cannot supply"  # is shown in place of a lower one


class _Pressure(Constraint):
    element = "junction"
    noun = "pressure"
    unit = "m"
    units = pressure_units(1.0)

    def measure(self, state: State) -> np.ndarray:
        """Return each junction's pressure, in metres of the network's own water."""
        return state.heads_m[..., : state.network.junction_count] - state.network.elevations_m

    def slopes(self, state: State, bounds: np.ndarray) -> Slopes:
        """Return a slope of 1 by each junction's head.

        The linear program needs no rows for these, since it bounds its heads directly.
        """
        return Slopes(by_heads=((np.arange(len(bounds)), np.ones(len(bounds))),))

    def shown_in(self, units: Units) -> Unit:
        """Return the unit in which EPANET would show a pressure."""
        return units.pressure

    def parse(self, value: Any, network: Network, meaning: str) -> float:
        """Return a pressure in metres. What a psi or a bar comes to depends on the model's specific gravity."""
        return quantity(value, pressure_units(network.specific_gravity), meaning)


class MinPressure(_Pressure):
    """MinPressure is the one constraint that every problem has."""

    key = "min_pressure"
    summary = "The least pressure allowed at a junction."
    sign = MINIMUM
    is_decided_by_extremes = True

    def is_impossible(self, value: float) -> bool:
        """Return whether the pressure lies below a vacuum. EPANET finds such by forcing the whole demand through."""
        return value < BOILING_M

    def describe_violation(self, value: float, bound: float, unit: Unit) -> str:
        """Put a violation into words, with no figure for a pressure that cannot exist."""
        if self.is_impossible(value):
            return f"{CANNOT_SUPPLY} the demand, let alone at its minimum of {unit.brief(bound)}"
        return super().describe_violation(value, bound, unit)


class MaxPressure(_Pressure):
    """MaxPressure holds in the stated cases. At rest, its bounds are those of the key `max_static_pressure`."""

    key = "max_pressure"
    summary = "The highest pressure allowed at a junction while water is drawn."
    sign = MAXIMUM
    is_decided_by_extremes = True
