"""The Lennard-Jones fluid of Galliéro, Boned & Baylaucq (2005), as in Zéberg-Mikkelsen et al. 2006, eqs 26 to 36."""

import numpy as np

from viscometry.fluids.dilute_gas import neufeld
from viscometry.fluids.physics import N_A, R
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_B = (0.062692, 4.095577, -8.743269e-6, 11.124920, 2.542477e-6, 14.863984)  # taken second-hand


def reduced_viscosity(T: Array, rho: Array) -> Array:
    """η*(T*, ρ*), eqs 28 to 30.

    >>> round(float(reduced_viscosity(np.array(1.0), np.array(0.8))), 5)
    2.00968
    """
    dense = _B[0] * np.expm1(_B[1] * rho) + _B[2] * np.expm1(_B[3] * rho) + _B[4] / T**2 * np.expm1(_B[5] * rho)
    return 0.17629 * 0.95 * np.sqrt(T) / neufeld(T) + dense


def build(s: States) -> Nonlinear:
    M, epsilon = mole_average(s.x, s.M), R / N_A * s.constants("Tc") / 1.2593

    def viscosity(vc: Array) -> Array:
        # With the arithmetic cross terms of eqs 35 and 36, the double sums of eqs 33 and 34 are single ones.
        sizes = [s.x[:, i] * 0.302 * vc[i] / N_A for i in range(len(epsilon))]
        sigma3 = sum(sizes)
        energy = sum(size * e for size, e in zip(sizes, epsilon, strict=True)) / sigma3
        reduced = reduced_viscosity(R / N_A * s.T / energy, N_A * sigma3 * s.rho / M)
        return reduced * np.sqrt(M * energy / N_A) / sigma3 ** (2 / 3)

    def starts(eta: Array) -> Array:
        return np.linspace(0.5, 1.15, 66)[:, None] * np.median(M / s.rho) / 0.302

    return Nonlinear(viscosity, (Parameter("vc", "cm^3/mol", 1e6),) * len(epsilon), starts)


MODELS = (
    Model(
        "lennard-jones",
        "η = η*(T*, ρ*)·√(mε)/σ², with ε from Tc and σ from a fitted critical volume",
        "eta",
        (Scope.PURE_LIQUIDS,),
        build,
        components=(1, 20),
    ),
)
