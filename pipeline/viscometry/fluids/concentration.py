"""The measures of a solute's concentration, and the conversions between them. All in SI."""

from typing import NamedTuple

import numpy as np

from viscometry.fluids.values import Values
from viscometry.numerics.arrays import Array

MOLALITY, MASS_FRACTION, MOLE_FRACTION = "molality", "mass fraction", "mole fraction"
MASS_PER_VOLUME, MOLARITY = "mass per volume", "molarity"
# Those that hold at any temperature come first. Of several that are given, the first is used.
MEASURES = (MOLALITY, MASS_FRACTION, MOLE_FRACTION, MASS_PER_VOLUME, MOLARITY)
BY_MASS = (MASS_FRACTION, MASS_PER_VOLUME)
# The unit in which each is printed, and the factor from SI.
PRINTED = {
    MOLALITY: ("mol/kg", 1.0),
    MASS_FRACTION: ("g/g", 1.0),
    MOLE_FRACTION: ("mol/mol", 1.0),
    MASS_PER_VOLUME: ("g/dL", 0.1),
    MOLARITY: ("mol/L", 1e-3),
}


class Amounts(NamedTuple):
    """A concentration in every measure, in the order of `MEASURES`. What cannot be told is NaN."""

    molality: Array  # mol per kg of solvent
    mass_fraction: Array
    mole_fraction: Array
    mass_per_volume: Array  # kg per m³ of solution
    molarity: Array  # mol per m³ of solution


def molarity(molality: Values, M: Values, rho: Values) -> Values:
    """c = m·ρ/(1 + m·M), with the molar mass of the solute and the density of the solution.

    Sodium chloride at 20 °C, which the CRC Handbook lists as 0.529 mol/kg and 0.523 mol/L:

    >>> round(molarity(molality=0.529, M=0.05844, rho=1019.6) / 1000, 3)
    0.523
    """
    return molality * rho / (1 + molality * M)


def _first_not_nan(*candidates: Array) -> Array:
    """Return, for each element, the first of the candidates that is not NaN."""
    result = candidates[0]
    for candidate in candidates[1:]:
        result = np.where(np.isnan(result), candidate, result)
    return result


@np.errstate(divide="ignore", invalid="ignore")
def converted(measure: Array, value: Array, M: Array, M_solvent: Array, rho: Array) -> Amounts:
    """Return all measures from one. M is the solute's molar mass, and ρ the solution's density; either may be NaN."""
    # The molality, mass fraction, mole fraction, mass per volume and molarity. Zero is zero in all of them.
    b, w, x, gamma, c = (np.where((measure == name) | (value == 0), value, np.nan) for name in MEASURES)
    b = _first_not_nan(b, x / ((1 - x) * M_solvent))
    gamma = _first_not_nan(gamma, c * M)
    w = _first_not_nan(w, gamma / rho, b * M / (1 + b * M))
    b = _first_not_nan(b, w / ((1 - w) * M))
    gamma = _first_not_nan(gamma, w * rho)
    x = _first_not_nan(x, b * M_solvent / (1 + b * M_solvent))
    c = _first_not_nan(c, np.asarray(molarity(b, M, rho)), gamma / M)
    return Amounts(molality=b, mass_fraction=w, mole_fraction=x, mass_per_volume=gamma, molarity=c)


def described(measure: str, value: float) -> str:
    """Return a concentration in SI as text, in the unit in which it is printed.

    >>> described(MASS_PER_VOLUME, 5.0)
    '0.5 g/dL'
    """
    unit, scale = PRINTED[measure]
    return f"{value * scale:.10g} {unit}"
