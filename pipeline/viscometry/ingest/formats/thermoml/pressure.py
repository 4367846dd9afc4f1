"""The pressure of ThermoML values that state none."""

from dataclasses import replace

import numpy as np

from viscometry.fluids import correlations, phase
from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.formats.thermoml.blocks import DataBlock, ReportedValue
from viscometry.lab.quantities import VISCOSITIES

_BOILING = 1.1 * ATMOSPHERE  # our choice: above this, no error of the estimate makes it a liquid in an open vessel
_REMEDY = "If the pressure matters, take it from the paper and add it to the block as a variable."
_TABULATED = "assumed", "This block is a saturated liquid, so its pressure is the vapour pressure (VDI or Perry)."
_ESTIMATED = (
    "assumed-pressure",
    "This block is a saturated liquid with no pressure. Its vapour pressure was estimated, from Raoult's law or the "
    f"boiling point, and may be far off. {_REMEDY}",
)
_UNKNOWN = (
    "assumed-pressure",
    f"This block is a saturated liquid whose vapour pressure is not known, so 0.101325 MPa stands in. {_REMEDY}",
)
_WOULD_BOIL = (
    "assumed-pressure",
    f"This block states no pressure, and would boil at 0.101325 MPa, so its vapour pressure stands in. {_REMEDY}",
)


def with_pressures(block: DataBlock) -> tuple[DataBlock, list[tuple[str, str]]]:
    """Return the block with a pressure on each value, and the code and message of each assumption for a viscosity."""
    values = []
    assumed = []
    for value in block.values:
        if np.isnan(value.p):
            p, finding = _pressure(block, value)
            values.append(replace(value, p=float(f"{p / 1e3:.6g}")))
            if finding and value.quantity in VISCOSITIES:
                assumed.append(finding)
        else:
            values.append(value)
    return replace(block, values=values), list(dict.fromkeys(assumed))


def _pressure(block: DataBlock, value: ReportedValue) -> tuple[float, tuple[str, str] | None]:
    """Return a value's pressure in Pa, and the code and message of what was assumed, if that is worth telling."""
    if block.under_air or not value.T > 0:
        return ATMOSPHERE, None
    fractions = value.liquid.x or value.liquid.solvent_x
    present = [(x, compound) for x, compound in zip(fractions, block.compounds, strict=True) if x > 0]
    p = sum(x * _vapour_pressure(compound, value.T) for x, compound in present)  # Raoult's law
    if not block.saturated:
        return (p, _WOULD_BOIL) if p > _BOILING else (ATMOSPHERE, None)
    tabulated = [correlations.vapour_pressure(compound, value.T) > 0 for _, compound in present]
    # Far below the boiling point an estimate from it may be off by many powers of ten.
    if not any(tabulated) and p < ATMOSPHERE:
        return ATMOSPHERE, _UNKNOWN
    is_pure_and_tabulated = tabulated == [True] and value.liquid.x
    return p, _TABULATED if is_pure_and_tabulated else _ESTIMATED


def _vapour_pressure(compound: Compound, T: float) -> float:
    """Return a vapour pressure in Pa. A compound with no boiling point, such as a salt, counts as not volatile."""
    tabulated = correlations.vapour_pressure(compound, T)
    return tabulated if tabulated > 0 else float(np.nan_to_num(phase.vapour_pressure(compound, np.array([T]))[0]))
