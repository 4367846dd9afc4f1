"""A salt's Jones–Dole A where it need not be fitted: the lab's own value, else Falkenhagen's for water."""

from typing import NamedTuple

from viscometry.analysis.derived.solutes.dilution_series import solute_of, solvent_of
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import WATER, Compound, JonesDoleA
from viscometry.fluids.names.ions import ions_of
from viscometry.lab.layout import COMPOUNDS
from viscometry.models.jones_dole import falkenhagen

_NEAREST_T = 1.0  # K; our choice
_NEAREST_X = 0.002  # mole fraction; our choice
# Water at 25 °C, where the conductivities hold.
_WATER_T = 298.15  # K
_WATER_VISCOSITY = 0.890e-3  # Pa s
_WATER_PERMITTIVITY = 78.4  # recalled
# Conductivity times viscosity hardly changes with T (Walden's rule), nor then does A. Its reach and its relative
# uncertainty are our choice.
_REACH_T = 35.1  # K either side of 25 °C
_REACH_P = 10e6  # Pa
_U_AT_25_C = 0.02
_U_PER_KELVIN = 0.004


class FixedA(NamedTuple):
    """A value of A that is not fitted, with its standard uncertainty, in SI."""

    value: float  # (m³/mol)^½
    u: float  # (m³/mol)^½
    origin: str  # completes "A is"


def lines_for_the_solvent(points: SystemPoints, row: int) -> list[JonesDoleA]:
    """Return the lab's values of A for a point's solute in its solvent, at any temperature."""
    solvent = solvent_of(points, row)
    return [line for line in solute_of(points, row).jones_dole_A if _is_for_solvent(line, solvent)]


def _is_for_solvent(line: JonesDoleA, solvent: list[tuple[Compound, float]]) -> bool:
    """Return whether a line names just these components, at about these mole fractions."""
    stated_fractions = dict(line.solvent)
    if len(stated_fractions) != len(solvent):
        return False
    for compound, x in solvent:
        stated_x = stated_fractions.get(compound.key) or stated_fractions.get(compound.name.casefold())
        if stated_x is None or abs(stated_x - x) > _NEAREST_X:
            return False
    return True


def lab_a(points: SystemPoints, row: int) -> JonesDoleA | None:
    """Return the lab's line for the temperature nearest to a point's, else one that is for any temperature."""
    T = points.T[row]
    lines = lines_for_the_solvent(points, row)
    near_lines = [line for line in lines if line.T and abs(line.T - T) <= _NEAREST_T]
    if near_lines:
        return min(near_lines, key=lambda line: abs(line.T - T))
    return next((line for line in lines if not line.T), None)


def fixed_a(points: SystemPoints, row: int) -> FixedA | None:
    """Return the lab's own A for a point's salt, else Falkenhagen's, or None if neither applies."""
    line = lab_a(points, row)
    if line is None:
        return _falkenhagen_a(points, row)
    origin = f"from {COMPOUNDS} ({line.source})" if line.source else f"from {COMPOUNDS}"
    return FixedA(line.A, line.u_A * line.A, origin)


def _falkenhagen_a(points: SystemPoints, row: int) -> FixedA | None:
    """Return the theoretical A of a salt of known ions in pure water, not too far from 25 °C and ambient pressure."""
    solvent_x = points.solvent_x[row]
    is_in_water = solvent_x.max() == 1 and points.compounds[solvent_x.argmax()].cas == WATER
    from_25_C = abs(points.T[row] - _WATER_T)
    if not (is_in_water and from_25_C <= _REACH_T and points.p[row] <= _REACH_P):
        return None
    ions = ions_of(solute_of(points, row))
    if not ions:
        return None
    first, second = ions
    charges = (first.charge, second.charge)
    conductivities = (first.conductivity, second.conductivity)
    A = falkenhagen(charges, conductivities, first.number, _WATER_VISCOSITY, _WATER_PERMITTIVITY * _WATER_T)
    origin = "Falkenhagen's value for water at 298.15 K, from recalled conductivities"
    return FixedA(A, A * (_U_AT_25_C + _U_PER_KELVIN * from_25_C), origin)
