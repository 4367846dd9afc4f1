"""Checks of a point against what is known of its compounds."""

import numpy as np

from viscometry.fluids import phase, properties
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import Columns, Frame, array, arrays
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.uncertainty import combine
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.liquids.samples import OfSystem, by_pure_liquid, by_system
from viscometry.reduction.tables import References

REFERENCE_LIMIT = 0.0035  # a check standard against its certificate, ISO 3104:1994
# Standard uncertainties allowed for a source that states none. They are this package's choice, for screening only, and
# never enter a budget. CoolProp's compressed ethanol, for one, is up to 7.5 % from Zéberg-Mikkelsen et al.'s.
_ALLOWANCE = {  # at low pressure, and above it
    properties.CERTIFICATE: (0.0, 0.0),
    properties.COOLPROP: (0.02, 0.04),
    properties.CORRELATION: (0.05, 0.05),
}
_COLDEST = 150.0  # K, for a sample of unknown melting point
_EUTECTIC = 70.0  # K by which a mixture may stay liquid below all its components' melting points
_COLDEST_EUTECTIC = 100.0  # K, below which that allowance does not reach
_MELTING_MARGIN = 1.0  # K
_BOILING_MARGIN = 1.03  # on the vapour pressure


def check_phase(points: Columns, findings: Findings) -> None:
    """Flag the lab's own points at whose state the sample would be frozen or boil."""
    T, p, timed, source = arrays(points, "T", "p", "timed", "source")
    melting, vapour_pressure = np.full((2, len(T)), np.nan)
    # A run that was refused at such a temperature is checked too, since its unit is the likely cause.
    is_checked = (source == "") & (findings.usable | (timed & (T < _COLDEST)))
    for system in by_system(_with_solvents_for_unknown_x(points), is_checked):
        rows = system.rows
        melting[rows] = _lowest_liquid_temperature(system, p[rows])
        of_pure = np.column_stack([phase.vapour_pressure(compound, T[rows]) for compound in system.compounds])
        vapour_pressure[rows] = mole_average(system.x, np.where(np.isnan(of_pure), 0.0, of_pure))  # Raoult's law

    def frozen(row: int) -> str:
        if T[row] < _COLDEST:
            return f"At {T[row]:g} K the sample would be frozen. Was {T[row]:g} °C meant? Correct the unit."
        return (
            f"At {state_of(points, row)} the sample would be frozen: it is solid up to about {melting[row]:.0f} K. "
            f"Check the state, or give the right melting point as Tm in {COMPOUNDS}."
        )

    findings.flag(melting - _MELTING_MARGIN > T, "frozen", frozen, once_a_file=True)
    findings.flag(
        vapour_pressure > _BOILING_MARGIN * p,
        "boiling",
        lambda row: f"At {state_of(points, row)} the sample would boil. Check both values and their units.",
        once_a_file=True,
    )


def _with_solvents_for_unknown_x(points: Columns) -> Columns:
    """Return the points with each solution whose mole fractions are not known taken as its solvent."""
    x = points["x"].copy()
    unknown = [row for row in np.flatnonzero(points["concentration"] > 0) if np.isnan(x[row]).any()]
    x[unknown] = points["solvent_x"][unknown]
    return points | {"x": x}


def _lowest_liquid_temperature(system: OfSystem, p: Array) -> Array:
    """Return a pure liquid's melting point, and for a mixture the lowest that its eutectic is likely to be."""
    of_pure = np.column_stack([phase.melting_temperature(compound, p) for compound in system.compounds])
    of_pure = np.where(np.isnan(of_pure), _COLDEST, of_pure)
    lowest = np.where(system.x > 0, of_pure, np.inf).min(axis=1)
    of_mixture = np.maximum(lowest - _EUTECTIC, np.minimum(lowest, _COLDEST_EUTECTIC))
    return np.where(system.x.max(axis=1) == 1, lowest, of_mixture)


def reference_values(points: Columns, findings: Findings) -> Columns:
    """Return the `References` of the points of pure liquids, published ones included."""
    T, p, measures = arrays(points, "T", "p", "measures")
    parts = []
    for quantity in VISCOSITIES:
        for compound, rows in by_pure_liquid(points, findings.usable & (measures == quantity)):
            estimate = properties.viscosity(compound, quantity, T[rows], p[rows])
            columns = {"reference": estimate.value, "reference_source": estimate.source, "u_reference": estimate.u}
            parts.append((rows, columns))
    return References.arrays_from_parts(len(T), parts)


def uncertainty_of_reference(source: Array, u: Array, p: Array) -> Array:
    """Return a reference value's relative standard uncertainty, or the allowance for its source if it states none."""
    allowance = np.zeros(len(p))
    for name, (at_low_p, at_high_p) in _ALLOWANCE.items():
        allowance = np.where(source == name, np.where(p <= LOW_PRESSURE, at_low_p, at_high_p), allowance)
    return np.where(np.isnan(u), allowance, u)


def check_references(points: Frame | Columns, findings: Findings) -> None:
    """Flag the pure liquids that are off by more than the limit plus twice the joint uncertainty."""
    source, u_reference, p, limit = arrays(points, "reference_source", "u_reference", "p", "reference_limit")
    contributions = arrays(points, "c_repeats", "c_timer", "c_calibration", "c_reference", "c_body", "c_stated")
    allowed = limit + 2 * np.nan_to_num(combine([uncertainty_of_reference(source, u_reference, p), *contributions]))
    measured, reference, nu, eta, citation = arrays(points, "measured", "reference", "nu", "eta", "source")
    deviation = np.where((nu > 0) | (eta > 0), measured / reference - 1, np.nan)  # a bare time is no viscosity
    states = {name: array(points, name) for name in ("T", "p")}

    def message(row: int) -> str:
        if citation[row]:
            advice = "Check the record against the paper: the fraction may be given for the wrong compound."
        else:
            advice = "Check the liquid, the bath and the calibration."
        return (
            f"At {state_of(states, row)} the viscosity is {deviation[row]:+.1%} from the reference value "
            f"({source[row]}); {allowed[row]:.1%} is allowed. {advice}"
        )

    findings.flag(np.abs(deviation) > allowed, "far-from-reference", message, once_a_file=True)
