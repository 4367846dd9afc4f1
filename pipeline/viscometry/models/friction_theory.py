"""One-parameter friction theory with Peng–Robinson (Zéberg-Mikkelsen et al. 2006, eqs 21 to 25).

The 16 universal constants are those of Quiñones-Cisneros, Zéberg-Mikkelsen & Stenby (2001), taken second-hand.
"""

import numpy as np

from viscometry.fluids import cubic
from viscometry.fluids.compound import Compound
from viscometry.fluids.dilute_gas import wilke
from viscometry.fluids.physics import R
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array

# kc, k00, k10, k11, k20, k21, k22
_ATTRACTIVE = (-0.140464, -4.89197e-2, 0.270572, -1.10473e-4, -4.48111e-2, 4.08972e-5, -5.79765e-9)
_REPULSIVE = (1.19902e-2, -0.357875, 0.637572, -6.02128e-5, -7.9024e-2, 3.72408e-5, -5.65610e-9)


def _critical_viscosity(compound: Compound, T: Array) -> Array:
    alkane = 0.597556e-12 * compound.constant("pc") * (compound.molar_mass * 1e3) ** 0.601652
    eta_c = compound.constant("eta_c", alkane if compound.alkane_carbons else None)
    return eta_c * np.exp(compound.constant("eta_c_exponent", 0.0) * (compound.constant("Tc") / T - 1.6))


def _kij(a: Compound, b: Compound) -> float:
    return a.constant(f"friction_kij[{b.name}]", b.constant(f"friction_kij[{a.name}]", 0.0))


def build(s: States) -> LogLinear:
    eta_c = np.column_stack([_critical_viscosity(compound, s.T) for compound in s.compounds])
    Tc, pc = s.constants("Tc"), s.constants("pc")
    G, psi = Tc / s.T[:, None], 1e6 * R * Tc / pc
    E1, E2 = np.expm1(G - 1), np.expm1(2 * G - 2)
    ka, kr = (
        k[0] + k[1] * (G - 1) + (k[2] + k[3] * psi) * E1 + (k[4] + k[5] * psi + k[6] * psi**2) * E2
        for k in (_ATTRACTIVE, _REPULSIVE)
    )
    krr = 8.55115e-4 + 1.37290e-8 * psi * np.expm1(2 * G) * (G - 1) ** 2

    kij = np.array([[_kij(i, j) for j in s.compounds] for i in s.compounds])
    a, b = cubic.van_der_waals(s.x, *cubic.peng_robinson(s.compounds, s.T), kij)
    repulsive = (R * s.T / (cubic.liquid(a, b, s.T, s.p)[0] - b))[:, None] / pc
    attractive = s.p[:, None] / pc - repulsive
    z = s.x / s.M**0.30
    friction = (z * eta_c * (ka * attractive + kr * repulsive + krr * repulsive**2)).sum(axis=1) / z.sum(axis=1)
    return LogLinear(np.log(wilke(s.compounds, s.x, s.T) + friction))


MODELS = (
    Model(
        "friction-theory",
        "η = η0 + κ_a·p_a + κ_r·p_r + κ_rr·p_r², with the pressures of Peng–Robinson",
        "eta",
        (Scope.SURFACE,),
        build,
        components=(1, 20),
        predicts_pure_liquids=True,
        constants={"eta_c": "Pa*s", "eta_c_exponent": "", "friction_kij": ""},
    ),
)
