"""The Assael–Dymond hard-sphere scheme (Hernández-Galván et al. 2007, eqs 9 to 13).

V0 mixes linearly (Wang, Wang & Fan 2007, eq 21) or by its cube root (Zéberg-Mikkelsen et al. 2006, eq 11).
"""

from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import R
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_CURVE = (1.0945, -9.26324, 71.0385, -301.9012, 797.690, -1221.977, 987.5574, -319.4636)
_REDUCING = 6.035e8  # Wang et al. print 6.053e8, a transposition
# Beyond this V0/V the polynomial turns over and viscosity would fall with density.
_DENSEST = 0.9


def close_packed_volume(compound: Compound, T: Array) -> Array:
    """V0: as listed at 298.15 K with its slope, else eq 12 for n-alkanes C5–C16, or eq 13 for aromatics."""
    listed = not np.isnan(compound.constant("V0", np.nan))
    if not listed and 5 <= (n := compound.alkane_carbons) <= 16:
        V0 = polyval(T, (117.874 + 0.15 * (-1) ** n, -0.25275, 5.48e-4, -4.246e-7))
        return 1e-6 * (V0 + (n - 6) * (1.27 - 9e-4 * T) * (13.27 + 0.025 * n))
    if not listed and 6 <= (n := compound.alkylbenzene_carbons) <= 12:
        # The printed equation lacks 12.163 n (recalled), and benzene's V0 is negative without it.
        constant = -3324.7 / n**2 + 529.47 / n + 12.163 * n
        linear = 9.48786 / n**2 - 8.55176e-2 * n + 6.03463e-3 * n**2
        return 1e-6 * polyval(T, (constant, linear, -1.5797e-3 + 3.9901e-4 * n - 2.2309e-5 * n**2))
    return compound.constant("V0") + compound.constant("dV0_dT", 0.0) * (T - 298.15)


def roughness(compound: Compound, T: Array) -> Array:
    n = compound.alkane_carbons
    R_eta = compound.constant("R_eta", 0.995 - 8.944e-4 * n + 5.427e-3 * n**2 if 5 <= n <= 16 else None)
    return R_eta * np.exp(compound.constant("dlnR_eta_dT", 0.0) * (T - 298.15))


def build(s: States, power: float) -> LogLinear:
    V0 = mole_average(s.x, np.column_stack([close_packed_volume(c, s.T) for c in s.compounds]) ** power) ** (1 / power)
    R_eta = mole_average(s.x, np.column_stack([roughness(c, s.T) for c in s.compounds]))
    M = mole_average(s.x, s.M)
    V = M / s.rho
    reduced = 10 ** polyval(np.where(V0 / V <= _DENSEST, V0 / V, np.nan), _CURVE)
    return LogLinear(np.log(R_eta * reduced * np.sqrt(M * R * s.T) / (_REDUCING * V ** (2 / 3))))


MODELS = tuple(
    Model(
        name,
        f"η = R_η·10^F(V0/V)·√(MRT)/(6.035e8·V^(2/3)), with {rule}",
        "eta",
        (Scope.SURFACE,),
        partial(build, power=power),
        components=(1 + (power != 1), 20),
        predicts_pure_liquids=True,
        constants={"V0": "m^3/mol", "dV0_dT": "m^3/mol/K", "R_eta": "", "dlnR_eta_dT": "1/K"},
    )
    for name, power, rule in (
        ("hard-sphere", 1.0, "V0 = Σ x_i V0_i"),
        ("hard-sphere-cube-root", 1 / 3, "V0 = (Σ x_i V0_i^(1/3))³"),
    )
)
