"""Checks of a point against what is known of its compounds."""

import numpy as np

from viscometry.fluids import phase, properties
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.schema import Frame, arrays
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.propagation import combine
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.liquids.samples import by_pure_liquid, by_system
from viscometry.reduction.tables import References

REFERENCE_LIMIT = 0.0035  # a check standard against its certificate, ISO 3104:1994
# Standard uncertainties allowed for a source that states none. They are this package's choice, for screening only, and
# never enter a budget. CoolProp's compressed ethanol, for one, is up to 7.5 % from Zéberg-Mikkelsen et al.'s.
_ALLOWANCE = {
    properties.CERTIFICATE: (0.0, 0.0),
    properties.COOLPROP: (0.02, 0.04),
    properties.CORRELATION: (0.05, 0.05),
}
_COLDEST = 150.0  # K, for a sample of unknown melting point
_EUTECTIC = 70.0  # K by which a mixture may stay liquid below all its components' melting points


def check_phase(points: Frame, findings: Findings) -> None:
    T, p, timed, source = arrays(points, "T", "p", "timed", "source")
    melting, boiling = np.full((2, len(T)), np.nan)
    # A solution whose mole fractions are not known is taken as its solvent.
    if (solutions := np.flatnonzero(points["concentration"] > 0)).size:
        x, solvent_x = points["x"].to_numpy(copy=True), points["solvent_x"].to_numpy()
        unknown = [row for row in solutions if np.isnan(x[row][0])]
        x[unknown] = solvent_x[unknown]
        points = points.assign(x=x)
    # A run that was refused at such a temperature is checked too, since its unit is the likely cause.
    for system in by_system(points, (source == "") & (findings.usable | timed & (T < _COLDEST))):
        x, rows = system.x, system.rows
        pure = np.column_stack([phase.melting_temperature(each, p[rows]) for each in system.compounds])
        lowest = np.where(x > 0, np.nan_to_num(pure, nan=_COLDEST), np.inf).min(axis=1)
        melting[rows] = np.where(x.max(axis=1) == 1, lowest, np.maximum(lowest - _EUTECTIC, np.minimum(lowest, 100)))
        pressures = np.column_stack([phase.vapour_pressure(each, T[rows]) for each in system.compounds])
        boiling[rows] = mole_average(x, np.nan_to_num(pressures))  # Raoult's law

    def frozen(row: int) -> str:
        if T[row] < _COLDEST:
            return f"At {T[row]:g} K the sample would be frozen. Was {T[row]:g} °C meant? Correct the unit."
        return (
            f"At {state_of(points, row)} the sample would be frozen: it is solid up to about {melting[row]:.0f} K. "
            f"Check the state, or give the right melting point as Tm in {COMPOUNDS}."
        )

    findings.flag(melting - 1 > T, "frozen", frozen, once_a_file=True)
    findings.flag(
        boiling > 1.03 * p,
        "boiling",
        lambda row: f"At {state_of(points, row)} the sample would boil. Check both values and their units.",
        once_a_file=True,
    )


def reference_values(points: Frame, findings: Findings) -> Frame:
    """For the points of pure liquids, published ones included."""
    T, p, measures = arrays(points, "T", "p", "measures")
    parts = []
    for quantity in ("nu", "eta"):
        for compound, rows in by_pure_liquid(points, findings.usable & (measures == quantity)):
            known = properties.viscosity(compound, quantity, T[rows], p[rows])
            parts.append((rows, {"reference": known.value, "reference_source": known.source, "u_reference": known.u}))
    return References.from_parts(len(points), parts)


def allowed_for(source: Array, u: Array, p: Array) -> Array:
    """A reference value's relative standard uncertainty, or the allowance for its source if it states none."""
    allowance = np.zeros(len(p))
    for name, (low, high) in _ALLOWANCE.items():
        allowance = np.where(source == name, np.where(p <= LOW_PRESSURE, low, high), allowance)
    return np.where(np.isnan(u), allowance, u)


def check_references(points: Frame, findings: Findings) -> None:
    """Flag the pure liquids that are off by more than the limit plus twice the joint uncertainty."""
    source, u_reference, p, limit = arrays(points, "reference_source", "u_reference", "p", "reference_limit")
    own = arrays(points, "c_repeats", "c_timer", "c_calibration", "c_reference", "c_body", "c_stated")
    allowed = limit + 2 * np.nan_to_num(combine([allowed_for(source, u_reference, p), *own]))
    measured, reference, nu, eta = arrays(points, "measured", "reference", "nu", "eta")
    off = np.where((nu > 0) | (eta > 0), measured / reference - 1, np.nan)  # a bare time is no viscosity
    advice = np.where(
        points["source"] == "",
        "Check the liquid, the bath and the calibration.",
        "Check the record against the paper: the fraction may be given for the wrong compound.",
    )
    findings.flag(
        np.abs(off) > allowed,
        "far-from-reference",
        lambda row: (
            f"At {state_of(points, row)} the viscosity is {off[row]:+.1%} from the reference value "
            f"({source[row]}); {allowed[row]:.1%} is allowed. {advice[row]}"
        ),
        once_a_file=True,
    )
