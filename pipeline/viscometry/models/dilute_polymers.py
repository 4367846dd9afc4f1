"""Dilute polymer solutions. η_r is the relative viscosity and η_sp = η_r − 1. [η] comes out in the unit of 1/c.

The equations of Martin, Billmeyer and Fikentscher are recalled; the others were checked against public reports.
"""

from typing import NamedTuple

import numpy as np

from viscometry.fluids.values import Values
from viscometry.numerics.arrays import Array


class Line(NamedTuple):
    """An extrapolation as the straight line y = a + b·x."""

    x: Array  # of each solution: c, or η_sp for Schulz–Blaschke
    y: Array  # η_sp/c, its logarithm, or ln η_r/c


def reduced_viscosity(eta_rel: Values, c: Values) -> Values:
    """Return η_sp/c, which ISO calls the viscosity number.

    >>> round(reduced_viscosity(1.45, c=0.5), 4)
    0.9
    """
    return (eta_rel - 1) / c


def inherent_viscosity(eta_rel: Values, c: Values) -> Values:
    """Return ln η_r/c.

    >>> print(f"{inherent_viscosity(1.45, c=0.5):.4f}")
    0.7431
    """
    return np.log(eta_rel) / c


def huggins(eta_rel: Array, c: Array) -> Line:
    """η_sp/c = [η] + k_H·[η]²·c."""
    return Line(c, np.asarray(reduced_viscosity(eta_rel, c)))


def kraemer(eta_rel: Array, c: Array) -> Line:
    """ln η_r/c = [η] − k_K·[η]²·c."""
    return Line(c, np.asarray(inherent_viscosity(eta_rel, c)))


def schulz_blaschke(eta_rel: Array, c: Array) -> Line:
    """η_sp/c = [η] + k_SB·[η]·η_sp."""
    return Line(eta_rel - 1, np.asarray(reduced_viscosity(eta_rel, c)))


def martin(eta_rel: Array, c: Array) -> Line:
    """ln(η_sp/c) = ln [η] + k_M·[η]·c."""
    return Line(c, np.log(reduced_viscosity(eta_rel, c)))


def solomon_ciuta(eta_rel: Values, c: Values) -> Values:
    """[η] = √(2(η_sp − ln η_r))/c.

    >>> print(f"{solomon_ciuta(1.45, c=0.5):.4f}")
    0.7921
    """
    return np.sqrt(2 * (eta_rel - 1 - np.log(eta_rel))) / c


def billmeyer(eta_rel: Values, c: Values) -> Values:
    """[η] = (η_sp + 3·ln η_r)/(4c).

    >>> print(f"{billmeyer(1.45, c=0.5):.4f}")
    0.7823
    """
    return (eta_rel - 1 + 3 * np.log(eta_rel)) / (4 * c)


def fikentscher_k(eta_rel: Values, c: Values) -> Values:
    """K = 1000k, where log η_r/c = 75k²/(1 + 1.5kc) + k for c in g/dL. Here c is in kg/m³.

    >>> print(f"{fikentscher_k(1.55, c=5.0):.2f} {fikentscher_k(1.25, c=10.0):.2f}")
    66.33 30.44
    """
    z = 1.5 * np.log10(eta_rel)
    g_mL = c / 1000
    return 1000 * (z - 1 + np.sqrt(1 + z * (2 / g_mL + 2 + z))) / (150 + 300 * g_mL)


def mark_houwink_mass(intrinsic: float, K: float, a: float) -> float:
    """Return M in g/mol from [η] = K·M^a, with K in the unit of [η].

    >>> round(mark_houwink_mass(41.975, K=0.0125, a=0.78), -1)
    33160.0
    """
    return float(np.exp(np.log(intrinsic / K) / a))
