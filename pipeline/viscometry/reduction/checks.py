"""Checks of a point against what is known of its compounds."""

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.propagation import combine
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.samples import by_pure_liquid, by_system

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


def check_phase(findings: Findings, rows: Array) -> None:
    points = findings.points
    melting, boiling = np.full((2, len(points["T"])), np.nan)
    for compounds, found, x in by_system(points, rows):
        lowest = np.where(x > 0, [compound.constant("Tm", _COLDEST) for compound in compounds], np.inf).min(axis=1)
        melting[found] = np.where(x.max(axis=1) == 1, lowest, np.maximum(lowest - _EUTECTIC, np.minimum(lowest, 100)))
        pressures = np.column_stack(
            [properties.vapour_pressure(compound, points["T"][found]) for compound in compounds]
        )
        boiling[found] = mole_average(x, np.nan_to_num(pressures))  # Raoult's law
    T = points["T"]
    findings.flag(
        melting - 1 > T,
        "frozen",
        lambda row: (
            f"At {T[row]:g} K the sample would be frozen."
            + (f" Was {T[row]:g} °C meant? Correct the unit." if T[row] < _COLDEST else " Check the temperature.")
        ),
        once_a_file=True,
    )
    findings.flag(
        boiling > 1.03 * points["p"],
        "boiling",
        lambda row: f"At {state_of(points, row)} the sample would boil. Check both values and their units.",
        once_a_file=True,
    )


def check_references(findings: Findings, rows: Array, limit: Array) -> None:
    """Set `reference` for pure liquids, and flag those off by more than the limit plus twice the joint uncertainty."""
    points = findings.points
    value = np.where(points["measures"] == "nu", points["nu"], points["eta"])
    u_reference = np.full(len(value), np.nan)
    for quantity in ("nu", "eta"):
        for compound, found in by_pure_liquid(points, rows[points["measures"][rows] == quantity]):
            p = points["p"][found]
            known = properties.viscosity(compound, quantity, points["T"][found], p)
            allowances = np.array([_ALLOWANCE.get(source, (0, 0)) for source in known.source])
            allowed = np.where(p <= LOW_PRESSURE, allowances[:, 0], allowances[:, 1])
            points["reference"][found], points["reference_source"][found] = known.value, known.source
            u_reference[found] = np.where(np.isnan(known.u), allowed, known.u)
    own = [points[name] for name in ("c_repeats", "c_timer", "c_calibration", "c_reference", "c_body", "c_stated")]
    allowed, off = limit + 2 * np.nan_to_num(combine([u_reference, *own])), value / points["reference"] - 1
    findings.flag(
        np.abs(off) > allowed,
        "far-from-reference",
        lambda row: (
            f"At {state_of(points, row)} the viscosity is {off[row]:+.1%} from the reference value "
            f"({points['reference_source'][row]}); {allowed[row]:.1%} is allowed. Check the liquid, "
            "the bath and the calibration."
        ),
        once_a_file=True,
    )
