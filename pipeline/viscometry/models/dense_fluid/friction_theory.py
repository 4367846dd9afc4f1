"""One-parameter friction theory with Peng–Robinson (Zéberg-Mikkelsen et al. 2006, eqs 21 to 25).

The 16 universal constants are those of Quiñones-Cisneros, Zéberg-Mikkelsen & Stenby (2001), taken second-hand.
"""

import numpy as np

from viscometry.fluids import cubic, dilute_gas
from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import R
from viscometry.fluids.values import PerCompound, Values, for_each_compound
from viscometry.models.model import LogLinear, Model, Parameter, PureFit, PureLiquid, Scope, States
from viscometry.models.pure_constants import remembered
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import fit_linear

_ETA_C = Parameter("eta_c", "uPa*s", 1e6)


def friction_coefficients(T: Values, Tc: Values, pc: Values, eta_c: Values) -> tuple[Values, Values, Values]:
    """Return κ_a, κ_r and κ_rr of a pure liquid (Quiñones-Cisneros et al. 2001).

    They are for eq 22 of Zéberg-Mikkelsen et al. (2006).

    Heptane, for which a separate calculation gives:

    >>> kappa_a, kappa_r, kappa_rr = friction_coefficients(T=293.15, Tc=540.2, pc=27.4e5, eta_c=254.303e-7)
    >>> print(f"{kappa_a:.4e} {kappa_r:.4e} {kappa_rr:.4e}")
    -3.1652e-13 2.5742e-12 5.0006e-21
    """
    Gamma = Tc / T
    psi = 1e6 * R * Tc / pc  # in cm³/mol
    k_a = (
        -0.140464
        - 4.89197e-2 * (Gamma - 1)
        + (0.270572 - 1.10473e-4 * psi) * np.expm1(Gamma - 1)
        + (-4.48111e-2 + 4.08972e-5 * psi - 5.79765e-9 * psi**2) * np.expm1(2 * Gamma - 2)
    )
    k_r = (
        1.19902e-2
        - 0.357875 * (Gamma - 1)
        + (0.637572 - 6.02128e-5 * psi) * np.expm1(Gamma - 1)
        + (-7.9024e-2 + 3.72408e-5 * psi - 5.65610e-9 * psi**2) * np.expm1(2 * Gamma - 2)
    )
    k_rr = 8.55115e-4 + 1.37290e-8 * psi * np.expm1(2 * Gamma) * (Gamma - 1) ** 2
    return eta_c * k_a / pc, eta_c * k_r / pc, eta_c * k_rr / pc**2


def friction_theory(
    x: PerCompound,
    T: Values,
    p: Values,
    M: PerCompound,
    Tc: PerCompound,
    pc: PerCompound,
    omega: PerCompound,
    eta_c: PerCompound,
    eta0: Values,
    kij: Values = 0.0,
) -> Values:
    """η = η0 + κ_a·p_a + κ_r·p_r + κ_rr·p_r² (Zéberg-Mikkelsen et al. 2006, eqs 21 to 25).

    Heptane at 100 MPa. A separate calculation gives 0.928 mPa s, and they measured 0.937:

    >>> heptane = dict(M=[0.100204], Tc=[540.2], pc=[27.4e5], omega=[0.350], eta_c=[254.303e-7])
    >>> print(f"{friction_theory(x=[1.0], T=293.15, p=100e6, eta0=57.10e-7, **heptane):.2e}")
    9.28e-04
    """
    x, M, Tc, pc, eta_c = np.asarray(x), np.asarray(M), np.asarray(Tc), np.asarray(pc), np.asarray(eta_c)
    a_pure, b_pure = cubic.peng_robinson(T, Tc, pc, omega)
    a, b = cubic.van_der_waals(x, a_pure, b_pure, kij)
    V, _ = cubic.liquid(a, b, T, p)
    p_r = R * T / (V - b)
    p_a = p - p_r

    MM = (x / M**0.30).sum(axis=-1, keepdims=True)  # eq 25
    z = x / (M**0.30 * MM)  # eq 24
    pure = friction_coefficients(for_each_compound(T), Tc, pc, eta_c)
    kappa_a, kappa_r, kappa_rr = ((z * kappa).sum(axis=-1) for kappa in pure)  # eq 23
    return eta0 + kappa_a * p_a + kappa_r * p_r + kappa_rr * p_r**2


def _critical_viscosity(compound: Compound, T: Array) -> Array:
    """Return η_c at each temperature: the listed value, else that of the n-alkanes' equation."""
    alkane = 0.597556e-12 * compound.constant("pc") * (compound.molar_mass * 1e3) ** 0.601652
    return compound.constant("eta_c", alkane if compound.alkane_carbons else None) * _drift(compound, T)


def _drift(compound: Compound, T: Array) -> Array:
    """Return the factor by which η_c changes with temperature. It is 1 unless eta_c_exponent is listed."""
    return np.exp(compound.constant("eta_c_exponent", 0.0) * (compound.constant("Tc") / T - 1.6))


@remembered
def _fit_eta_c(liquid: PureLiquid) -> PureFit | None:
    """Fit η_c to a pure liquid that lacks it. The friction term is proportional to η_c, so one viscosity will do."""
    compound, T, p, _, eta = liquid
    if compound.alkane_carbons or not np.isnan(compound.constant("eta_c", np.nan)):
        return None
    Tc, pc, omega = ([compound.constant(name)] for name in ("Tc", "pc", "omega"))
    friction = friction_theory([1.0], T, p, [compound.molar_mass], Tc, pc, omega, _drift(compound, T)[:, None], 0.0)
    dense = eta - dilute_gas.chung(compound, T)
    # Far below Tc the universal constants can give a friction of the wrong sign, which no η_c mends.
    if not len(T) or not ((friction > 0) & (dense > 0)).all():
        return None
    fit = fit_linear((friction / eta)[:, None], dense / eta)
    return PureFit({_ETA_C: fit.values[0, 0]}, solution=fit, used=np.ones(len(T), dtype=bool))


def _kij(a: Compound, b: Compound) -> float:
    return a.constant(f"friction_kij[{b.name}]", b.constant(f"friction_kij[{a.name}]", 0.0))


def build(states: States) -> LogLinear:
    eta_c = np.column_stack([_critical_viscosity(compound, states.T) for compound in states.compounds])
    Tc, pc, omega = states.constants("Tc"), states.constants("pc"), states.constants("omega")
    kij = np.array([[_kij(i, j) for j in states.compounds] for i in states.compounds])
    eta0 = dilute_gas.of_mixture(states.compounds, states.x, states.T)
    return LogLinear(np.log(friction_theory(states.x, states.T, states.p, states.M, Tc, pc, omega, eta_c, eta0, kij)))


MODELS = (
    Model(
        "friction-theory",
        "Friction theory",
        "η = η0 + κ_a·p_a + κ_r·p_r + κ_rr·p_r², with the pressures of Peng–Robinson",
        "eta",
        (Scope.SURFACE,),
        build,
        components=(1, 20),
        predicts_pure_liquids=True,
        constants={"eta_c": "Pa*s", "eta_c_exponent": "", "friction_kij": ""},
        fit_constants=_fit_eta_c,
    ),
)
