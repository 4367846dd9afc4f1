"""Redlich–Kister polynomials for a deviation from ideal mixing."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.values import PerCompound, Values, by_compound
from viscometry.numerics.arrays import Array

NAME, TITLE = "redlich-kister", "Redlich–Kister"
FORMULA = "Δ = x1·x2·Σ A_k (x1 − x2)^k"
MAX_TERMS = 6


def redlich_kister(x1: Values, x2: Values, A: Sequence[float] | Array) -> Values:
    """Δ = x1·x2·Σ A_k (x1 − x2)^k, from k = 0 (Rani, Maken & Park 2019, eq 3, whose exponent is one too high).

    Δν of diisopropyl ether and heptane at 298.15 K, from their Table 3. A separate calculation gives −0.00998 mm²/s,
    and Table 2 has −0.0102:

    >>> print(f"{redlich_kister(x1=0.4842, x2=0.5158, A=[-0.0397e-6, 0.0079e-6, -0.0087e-6, -0.0110e-6]):.2e}")
    -9.98e-09
    """
    return x1 * x2 * polyval(x1 - x2, A)


def ternary_contribution(x: PerCompound, B0: float, B1: float, B2: float) -> Values:
    """x1·x2·x3·(B0 + B1·x1 + B2·x2), which a ternary adds to the sum of its three binaries.

    The form is Cibulka's (1982), recalled. Here 0.03·(1 + 0.4 + 1.2):

    >>> print(f"{ternary_contribution(x=[0.2, 0.3, 0.5], B0=1.0, B1=2.0, B2=4.0):.3f}")
    0.078
    """
    x1, x2, x3 = by_compound(x)
    return x1 * x2 * x3 * (B0 + B1 * x1 + B2 * x2)


def binary_terms(x1: Array, x2: Array, terms: int) -> Array:
    """Return a column for each A_k: the polynomial with that coefficient 1 and the others 0.

    >>> binary_terms(np.array([0.75]), np.array([0.25]), 2).tolist()
    [[0.1875, 0.09375]]
    """
    return np.transpose(redlich_kister(x1, x2, A=np.eye(terms)))


def ternary_terms(x: Array) -> Array:
    """Return a column for each of B0, B1 and B2."""
    return np.column_stack([ternary_contribution(x, B0, B1, B2) for B0, B1, B2 in np.eye(3)])
