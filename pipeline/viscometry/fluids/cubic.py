"""The Peng–Robinson equation of state for liquids, with the 1976 and the Stryjek–Vera temperature functions."""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import R
from viscometry.numerics.arrays import Array

_ROOT2 = np.sqrt(2)


def extreme_roots(b: Array, c: Array, d: Array) -> tuple[Array, Array]:
    """The smallest and the largest real root of z³ + b z² + c z + d.

    >>> [round(float(root), 9) for root in extreme_roots(np.array(-6.0), np.array(11.0), np.array(-6.0))]
    [1.0, 3.0]
    """
    q, r = (b**2 - 3 * c) / 9, (2 * b**3 - 9 * b * c + 27 * d) / 54
    with np.errstate(invalid="ignore", divide="ignore"):
        angle, radius = np.arccos(r / np.sqrt(q**3)) / 3, -2 * np.sqrt(q)
        u = -np.copysign(np.cbrt(np.abs(r) + np.sqrt(r**2 - q**3)), r)
        z = np.where(r**2 < q**3, radius * np.cos([angle, angle + 2 * np.pi / 3]), u + q / u) - b / 3
        # The closed form loses digits in a liquid root, which is tiny beside the vapour's.
        z -= (((z + b) * z + c) * z + d) / ((3 * z + 2 * b) * z + c)
    return z[0], z[1]


def _constants(compounds: Sequence[Compound], prefix: str = "") -> Array:
    return np.array([[c.constant(prefix + n, c.constant(n)) for c in compounds] for n in ("Tc", "pc", "omega")])


def peng_robinson(compounds: Sequence[Compound], T: Array) -> tuple[Array, Array]:
    """a (state × compound) and b (Hernández-Galván et al. 2007, eqs 20 to 22, whose a lacks its squares)."""
    Tc, pc, omega = _constants(compounds)
    kappa = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    return 0.45724 * (R * Tc) ** 2 / pc * (1 + kappa * (1 - np.sqrt(T[:, None] / Tc))) ** 2, 0.07780 * R * Tc / pc


def stryjek_vera(compounds: Sequence[Compound], T: Array) -> tuple[Array, Array]:
    """a (state × compound) and b of PRSV (Stryjek & Vera 1986)."""
    kappa1 = np.array([compound.constant("prsv_kappa1") for compound in compounds])
    Tc, pc, omega = _constants(compounds, "prsv_")
    Tr = T[:, None] / Tc
    kappa = 0.378893 + 1.4897153 * omega - 0.17131848 * omega**2 + 0.0196554 * omega**3
    kappa = kappa + kappa1 * (1 + np.sqrt(Tr)) * (0.7 - Tr)
    return 0.457235 * (R * Tc) ** 2 / pc * (1 + kappa * (1 - np.sqrt(Tr))) ** 2, 0.077796 * R * Tc / pc


def van_der_waals(x: Array, a: Array, b: Array, kij: Array | float = 0.0) -> tuple[Array, Array]:
    """a = ΣΣ x_i x_j √(a_i a_j)(1 − k_ij), b = Σ x_i b_i."""
    root = x * np.sqrt(a)
    return (root[:, :, None] * root[:, None, :] * (1 - kij)).sum(axis=(1, 2)), (x * b).sum(axis=1)


def liquid(a: Array, b: Array, T: Array, p: Array) -> tuple[Array, Array]:
    """Molar volume and ln φ of the liquid root; NaN where there is only vapour. For a mixture, ln φ = Σ x_i ln φ_i."""
    A, B = a * p / (R * T) ** 2, b * p / (R * T)
    Z = extreme_roots(B - 1, A - 3 * B**2 - 2 * B, B**3 + B**2 - A * B)[0]
    # At high pressure the smallest root can lie below the covolume; the fluid is then the largest.
    if (Z <= B).any():
        Z = np.where(Z <= B, extreme_roots(B - 1, A - 3 * B**2 - 2 * B, B**3 + B**2 - A * B)[1], Z)
    Z = np.where((Z > B) & (Z < 3.95 * B), Z, np.nan)  # the critical volume is 3.95 b
    ln_phi = Z - 1 - np.log(Z - B) - A / (2 * _ROOT2 * B) * np.log((Z + (1 + _ROOT2) * B) / (Z + (1 - _ROOT2) * B))
    return Z * R * T / p, ln_phi
