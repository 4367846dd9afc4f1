"""The Lennard-Jones fluid of Galliéro, Boned & Baylaucq (2005), as in Zéberg-Mikkelsen et al. 2006, eqs 26 to 36."""

import numpy as np

from viscometry.fluids.dilute_gas import neufeld
from viscometry.fluids.physics import N_A, R
from viscometry.fluids.values import PerCompound, Values
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_K_B = R / N_A


def reduced_viscosity(T_star: Values, rho_star: Values) -> Values:
    """η* = η0*(T*) + Δη*(T*, ρ*) (Zéberg-Mikkelsen et al. 2006, eqs 28 to 30). The b_i are taken second-hand.

    A separate calculation gives:

    >>> print(f"{reduced_viscosity(T_star=1.0, rho_star=0.8):.5f}")
    2.00968
    """
    b1, b2, b3, b4, b5, b6 = 0.062692, 4.095577, -8.743269e-6, 11.124920, 2.542477e-6, 14.863984
    A_c = 0.95
    dilute = 0.17629 * np.sqrt(T_star) / neufeld(T_star) * A_c
    residual = b1 * np.expm1(b2 * rho_star) + b3 * np.expm1(b4 * rho_star) + b5 / T_star**2 * np.expm1(b6 * rho_star)
    return dilute + residual


def lennard_jones(x: PerCompound, T: Values, rho: Values, M: PerCompound, Tc: PerCompound, vc: PerCompound) -> Values:
    """η = η*·√(M·ε/N_A)/σ² of the one fluid that stands for a mixture (Zéberg-Mikkelsen et al. 2006, eqs 26 to 36).

    Ethanol and heptane with their adjusted vc. The double sums, worked separately, give 0.52377 mPa s:

    >>> pure = dict(M=[0.04607, 0.1002], Tc=[513.92, 540.2], vc=[182.49e-6, 428.64e-6])
    >>> print(f"{lennard_jones(x=[0.5, 0.5], T=293.15, rho=712.0, **pure):.4e}")
    5.2377e-04
    """
    x, M, Tc, vc = np.asarray(x), np.asarray(M), np.asarray(Tc), np.asarray(vc)
    epsilon = _K_B * Tc / 1.2593  # eq 31
    sigma_cubed = 0.302 * vc / N_A  # eq 32
    # With the arithmetic cross terms of eqs 35 and 36, the double sums of eqs 33 and 34 are single ones.
    sigma_x_cubed = (x * sigma_cubed).sum(axis=-1)
    epsilon_x = (x * epsilon * sigma_cubed).sum(axis=-1) / sigma_x_cubed
    M_x = (x * M).sum(axis=-1)
    eta_star = reduced_viscosity(T_star=_K_B * T / epsilon_x, rho_star=N_A * sigma_x_cubed * rho / M_x)  # eq 26
    return eta_star * np.sqrt(M_x * epsilon_x / N_A) / sigma_x_cubed ** (2 / 3)  # eq 27


def build(states: States) -> Nonlinear:
    M, Tc = states.M, states.constants("Tc")

    def starts(eta: Array) -> Array:
        rho_star = np.linspace(0.5, 1.15, 66)
        return rho_star[:, None] * np.median(mole_average(states.x, M) / states.rho) / 0.302

    return Nonlinear(
        lambda *vc: lennard_jones(states.x, states.T, states.rho, M, Tc, np.stack(vc, axis=-1)),
        (Parameter("vc", "cm^3/mol", 1e6),) * len(states.compounds),
        starts,
    )


MODELS = (
    Model(
        "lennard-jones",
        "Lennard-Jones",
        "η = η*(T*, ρ*)·√(mε)/σ², with ε from Tc and σ from a fitted critical volume",
        "eta",
        (Scope.PURE_LIQUIDS,),
        build,
        components=(1, 20),
    ),
)
