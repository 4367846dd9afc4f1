"""A salt's Jones–Dole A where it need not be fitted: the lab's own value, else Falkenhagen's for water."""

from typing import NamedTuple

from viscometry.analysis.derived.solutes.dilution_series import solute_of
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import WATER, JonesDoleA
from viscometry.fluids.names.ions import ions_of
from viscometry.lab.layout import COMPOUNDS
from viscometry.models.jones_dole import falkenhagen

_NEAREST_T, _NEAREST_X = 1.0, 0.002  # K and mole fraction; our choice
# Water at 25 °C, where the conductivities hold. The permittivity was recalled.
_T, _VISCOSITY, _PERMITTIVITY = 298.15, 0.890e-3, 78.4
# Conductivity times viscosity hardly changes with T (Walden's rule), nor then does A. Its reach and its relative
# uncertainty are our choice.
_REACH_T, _REACH_P = 35.1, 10e6
_U, _U_PER_KELVIN = 0.02, 0.004


class FixedA(NamedTuple):
    value: float
    u: float
    origin: str  # completes "A is"


def lines_for_the_solvent(series: SystemPoints, row: int) -> list[JonesDoleA]:
    present = [(each, x) for each, x in zip(series.compounds, series.solvent_x[row], strict=True) if x > 0]

    def applies(line: JonesDoleA) -> bool:
        shares = dict(line.solvent)
        stated = [shares.get(each.key) or shares.get(each.name.casefold(), -1) for each, _ in present]
        near = (abs(share - x) <= _NEAREST_X for share, (_, x) in zip(stated, present, strict=True))
        return len(shares) == len(present) and all(near)

    return [line for line in solute_of(series, row).jones_dole_A if applies(line)]


def lab_a(series: SystemPoints, row: int) -> JonesDoleA | None:
    """The line for the nearest temperature, else one for any."""
    lines = lines_for_the_solvent(series, row)
    near = [line for line in lines if line.T and abs(line.T - series.T[row]) <= _NEAREST_T]
    for_any = next((line for line in lines if not line.T), None)
    return min(near, key=lambda line: abs(line.T - series.T[row]), default=for_any)


def fixed_a(series: SystemPoints, row: int) -> FixedA | None:
    if line := lab_a(series, row):
        return FixedA(line.A, line.u_A * line.A, f"from {COMPOUNDS}" + f" ({line.source})" * bool(line.source))
    solvent, away = series.solvent_x[row], abs(series.T[row] - _T)
    in_water = solvent.max() == 1 and series.compounds[solvent.argmax()].cas == WATER
    if not (in_water and away <= _REACH_T and series.p[row] <= _REACH_P and (ions := ions_of(solute_of(series, row)))):
        return None
    first, second = ions
    charges, conductivities = (first.charge, second.charge), (first.conductivity, second.conductivity)
    A = falkenhagen(charges, conductivities, first.number, _VISCOSITY, _PERMITTIVITY * _T)
    origin = "Falkenhagen's value for water at 298.15 K, from recalled conductivities"
    return FixedA(A, A * (_U + _U_PER_KELVIN * away), origin)
