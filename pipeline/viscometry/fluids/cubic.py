"""The Peng–Robinson equation of state for liquids, with the 1976 and the Stryjek–Vera temperature functions."""

import numpy as np

from viscometry.fluids.physics import R
from viscometry.fluids.values import PerCompound, Values, for_each_compound
from viscometry.numerics.arrays import Array

_ROOT2 = np.sqrt(2)


def extreme_roots(b: Values, c: Values, d: Values) -> tuple[Array, Array]:
    """Return the smallest and the largest real root of z³ + b z² + c z + d.

    For (z − 1)(z − 2)(z − 3):

    >>> [round(float(root), 9) for root in extreme_roots(-6.0, 11.0, -6.0)]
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


def peng_robinson(T: Values, Tc: PerCompound, pc: PerCompound, omega: PerCompound) -> tuple[Array, Array]:
    """a = 0.45724·(R·Tc)²/pc·α(Tr) and b = 0.07780·R·Tc/pc of each compound.

    Hernández-Galván et al. (2007), eqs 20 to 22, whose a lacks its squares. Heptane, as `thermo.PR` has it:

    >>> a, b = peng_robinson(T=298.15, Tc=[540.2], pc=[27.4e5], omega=[0.350])
    >>> print(f"{a[0]:.3f} {b[0]:.3e}")
    5.065 1.275e-04
    """
    Tc, pc, omega = np.asarray(Tc), np.asarray(pc), np.asarray(omega)
    Tr = for_each_compound(T) / Tc
    alpha = (1 + (0.37464 + 1.54226 * omega - 0.26992 * omega**2) * (1 - np.sqrt(Tr))) ** 2
    return 0.45724 * (R * Tc) ** 2 / pc * alpha, 0.07780 * R * Tc / pc


def stryjek_vera(
    T: Values, Tc: PerCompound, pc: PerCompound, omega: PerCompound, kappa1: PerCompound
) -> tuple[Array, Array]:
    """Return a and b of each compound in PRSV, where κ = κ0(ω) + κ1·(1 + √Tr)(0.7 − Tr).

    Stryjek & Vera (1986), second-hand, for eq 7 of Tochigi et al. (2007). Methanol, as `thermo.PRSV` has it:

    >>> a, b = stryjek_vera(T=300.0, Tc=[512.58], pc=[8095.79e3], omega=[0.56533], kappa1=[-0.16816])
    >>> print(f"{a[0]:.4f} {b[0]:.4e}")
    1.6464 4.0954e-05
    """
    Tc, pc, omega, kappa1 = np.asarray(Tc), np.asarray(pc), np.asarray(omega), np.asarray(kappa1)
    Tr = for_each_compound(T) / Tc
    kappa0 = 0.378893 + 1.4897153 * omega - 0.17131848 * omega**2 + 0.0196554 * omega**3
    kappa = kappa0 + kappa1 * (1 + np.sqrt(Tr)) * (0.7 - Tr)
    alpha = (1 + kappa * (1 - np.sqrt(Tr))) ** 2
    return 0.457235 * (R * Tc) ** 2 / pc * alpha, 0.077796 * R * Tc / pc


def van_der_waals(x: PerCompound, a: PerCompound, b: PerCompound, kij: Values = 0.0) -> tuple[Array, Array]:
    """a = ΣΣ x_i x_j √(a_i a_j)(1 − k_ij), b = Σ x_i b_i (Hernández-Galván et al. 2007, eqs 23 to 25, with k_ij = 0).

    `kij` is a square matrix. Here a = 0.25·1 + 0.5·2 + 0.25·4:

    >>> a, b = van_der_waals(x=[0.5, 0.5], a=[1.0, 4.0], b=[2e-5, 4e-5])
    >>> print(f"{a:.2f} {b:.1e}")
    2.25 3.0e-05
    """
    x = np.asarray(x)
    x_root_a = x * np.sqrt(a)
    pairs = x_root_a[..., :, None] * x_root_a[..., None, :] * (1 - kij)
    return pairs.sum(axis=(-2, -1)), (x * b).sum(axis=-1)


def liquid(a: Values, b: Values, T: Values, p: Values) -> tuple[Array, Array]:
    """Return the molar volume and ln φ of the liquid root; NaN where there is only vapour.

    For a mixture, ln φ = Σ x_i ln φ_i.

    Hernández-Galván et al. (2007), eqs 26 and 27. Heptane, as `thermo.PR` has it:

    >>> V, ln_phi = liquid(a=5.0647946, b=1.2752516e-4, T=298.15, p=1e5)
    >>> print(f"{V:.4e} {ln_phi:.4f}")
    1.4902e-04 -2.7690
    """
    A, B = a * p / (R * T) ** 2, b * p / (R * T)
    smallest, largest = extreme_roots(B - 1, A - 3 * B**2 - 2 * B, B**3 + B**2 - A * B)
    # At high pressure the smallest root can lie below the covolume; the fluid is then the largest.
    Z = np.where(smallest <= B, largest, smallest)
    Z = np.where((Z > B) & (Z < 3.95 * B), Z, np.nan)  # the critical volume is 3.95 b
    return Z * R * T / p, _ln_phi(Z, A, B)


def _ln_phi(Z: Array, A: Values, B: Values) -> Array:
    return Z - 1 - np.log(Z - B) - A / (2 * _ROOT2 * B) * np.log((Z + (1 + _ROOT2) * B) / (Z + (1 - _ROOT2) * B))


def saturation_misfit(a: Values, b: Values, T: Values, p: Values) -> Array:
    """Return ln(p_sat/p) of a pure liquid, for a p near its vapour pressure: (ln φ_L − ln φ_V)/(Z_V − Z_L).

    Heptane, whose vapour pressure `thermo.PR` gives as 6268 Pa:

    >>> print(f"{6000 * np.exp(saturation_misfit(a=5.0647946, b=1.2752516e-4, T=298.15, p=6000.0)):.0f}")
    6268
    """
    A, B = a * p / (R * T) ** 2, b * p / (R * T)
    Z_liquid, Z_vapour = extreme_roots(B - 1, A - 3 * B**2 - 2 * B, B**3 + B**2 - A * B)
    return (_ln_phi(Z_liquid, A, B) - _ln_phi(Z_vapour, A, B)) / (Z_vapour - Z_liquid)


def pure_liquids(a: PerCompound, b: PerCompound, T: Values, p: Values) -> tuple[Array, Array]:
    """Return the molar volume and ln φ of each compound alone, as a liquid."""
    return liquid(np.asarray(a), np.asarray(b), for_each_compound(T), for_each_compound(p))
