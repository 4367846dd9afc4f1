"""The Assael–Dymond hard-sphere scheme (Hernández-Galván et al. 2007, eqs 9 to 13).

V0 mixes linearly (Wang, Wang & Fan 2007, eq 21) or by its cube root (Zéberg-Mikkelsen et al. 2006, eq 11).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import R
from viscometry.fluids.values import PerCompound, Values
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_CURVE = (1.0945, -9.26324, 71.0385, -301.9012, 797.690, -1221.977, 987.5574, -319.4636)
_REDUCING = 6.035e8  # Wang et al. print 6.053e8, a transposition
# Beyond this V0/V the polynomial turns over and viscosity would fall with density.
_DENSEST = 0.9


def assael_dymond(T: Values, V: Values, M: Values, V0: Values, R_eta: Values) -> Values:
    """η = R_η·η*·√(MRT)/(6.035e8·V^(2/3)), log η* = Σ a_k (V0/V)^k (Zéberg-Mikkelsen et al. 2006, eqs 9 and 10).

    The a_k are those of Wang, Wang & Fan (2007), eq 20.
    Heptane at 679.6 kg/m³. A separate calculation gives 0.393 mPa s, and Wang et al. measured 0.3928:

    >>> print(f"{assael_dymond(T=298.15, V=0.100204 / 679.6, M=0.100204, V0=93.294e-6, R_eta=1.25466):.2e}")
    3.93e-04
    """
    eta_star = 10 ** polyval(np.where(V0 / V <= _DENSEST, V0 / V, np.nan), _CURVE)
    return R_eta * eta_star * np.sqrt(M * R * T) / (_REDUCING * V ** (2 / 3))


def alkane_roughness(C: int) -> float:
    """R_η = 0.995 − 8.944e-4·C + 5.427e-3·C², for C carbon atoms (Hernández-Galván et al. 2007, eq 11).

    Their value for tetradecane:

    >>> print(f"{alkane_roughness(C=14):.3f}")
    2.046
    """
    return 0.995 - 8.944e-4 * C + 5.427e-3 * C**2


def alkane_V0(T: Values, C: int) -> Values:
    """V0 of the n-alkanes with C = 5 to 16 (Hernández-Galván et al. 2007, eq 12).

    Heptane, for which a separate calculation gives 93.294 cm³/mol:

    >>> print(f"{alkane_V0(T=298.15, C=7):.4e}")
    9.3294e-05
    """
    in_T = 117.874 + 0.15 * (-1) ** C - 0.25275 * T + 5.48e-4 * T**2 - 4.246e-7 * T**3
    return 1e-6 * (in_T + (C - 6) * (1.27 - 9e-4 * T) * (13.27 + 0.025 * C))


def aromatic_V0(T: Values, C: int) -> Values:
    """V0 of benzene and the alkylbenzenes (Hernández-Galván et al. 2007, eq 13).

    The printed equation lacks 12.163·C (recalled), and benzene's V0 is negative without it.
    Benzene, for which a separate calculation gives 60.237 cm³/mol:

    >>> print(f"{aromatic_V0(T=298.15, C=6):.4e}")
    6.0237e-05
    """
    constant = -3324.7 / C**2 + 529.47 / C + 12.163 * C
    linear = 9.48786 / C**2 - 8.55176e-2 * C + 6.03463e-3 * C**2
    quadratic = -1.5797e-3 + 3.9901e-4 * C - 2.2309e-5 * C**2
    return 1e-6 * (constant + linear * T + quadratic * T**2)


def cube_root_average(x: PerCompound, V0: PerCompound) -> Values:
    """V0 = (Σ x_i V0_i^(1/3))³ (Zéberg-Mikkelsen et al. 2006, eq 11).

    In cm³/mol, the mean of the roots 3 and 5 is 4:

    >>> print(f"{cube_root_average(x=[0.5, 0.5], V0=[27e-6, 125e-6]):.3e}")
    6.400e-05
    """
    return mole_average(np.asarray(x), np.power(V0, 1 / 3)) ** 3


def close_packed_volume(compound: Compound, T: Array) -> Array:
    """V0: as listed at 298.15 K with its slope, else from the equation of the compound's family."""
    listed = not np.isnan(compound.constant("V0", np.nan))
    if not listed and 5 <= compound.alkane_carbons <= 16:
        return np.asarray(alkane_V0(T, compound.alkane_carbons))
    if not listed and 6 <= compound.alkylbenzene_carbons <= 12:
        return np.asarray(aromatic_V0(T, compound.alkylbenzene_carbons))
    return compound.constant("V0") + compound.constant("dV0_dT", 0.0) * (T - 298.15)


def roughness(compound: Compound, T: Array) -> Array:
    C = compound.alkane_carbons
    R_eta = compound.constant("R_eta", alkane_roughness(C) if 5 <= C <= 16 else None)
    return R_eta * np.exp(compound.constant("dlnR_eta_dT", 0.0) * (T - 298.15))


def build(s: States, average_V0: Callable[[Array, Array], Values]) -> LogLinear:
    V0 = average_V0(s.x, np.column_stack([close_packed_volume(compound, s.T) for compound in s.compounds]))
    R_eta = mole_average(s.x, np.column_stack([roughness(compound, s.T) for compound in s.compounds]))
    M = mole_average(s.x, s.M)
    return LogLinear(np.log(assael_dymond(s.T, M / s.rho, M, V0, R_eta)))


MODELS = tuple(
    Model(
        name,
        f"η = R_η·10^F(V0/V)·√(MRT)/(6.035e8·V^(2/3)), with {rule}",
        "eta",
        (Scope.SURFACE,),
        partial(build, average_V0=average),
        components=(fewest_components, 20),
        predicts_pure_liquids=True,
        constants={"V0": "m^3/mol", "dV0_dT": "m^3/mol/K", "R_eta": "", "dlnR_eta_dT": "1/K"},
    )
    for name, average, rule, fewest_components in (
        ("hard-sphere", mole_average, "V0 = Σ x_i V0_i", 1),
        ("hard-sphere-cube-root", cube_root_average, "V0 = (Σ x_i V0_i^(1/3))³", 2),
    )
)
