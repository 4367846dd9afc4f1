"""Eyring's theory with Peng–Robinson (Hernández-Galván, García-Sánchez & Macías-Salinas 2007, eqs 14 to 28)."""

import numpy as np

from viscometry.fluids import cubic
from viscometry.fluids.values import PerCompound, Values
from viscometry.models.mixing.sums import PerPair, pair_sum
from viscometry.models.model import LogLinear, Model, Scope, States, pair_parameters
from viscometry.numerics.arrays import mole_average


def eyring(x: PerCompound, eta: PerCompound, V: PerCompound, V_mixture: Values, G_over_RT: Values) -> Values:
    """η = exp[Σ x_i ln(η_i V_i)]/V·exp(G/RT), where G is the excess activation energy of flow.

    Hernández-Galván et al. (2007), eqs 14 and 15; Tochigi et al. (2007), eqs 1 and 2.
    In mPa s, √(1·100·4·100)/125·exp(0.1) = 1.7683:

    >>> print(f"{eyring(x=[0.5, 0.5], eta=[1e-3, 4e-3], V=[1e-4, 1e-4], V_mixture=1.25e-4, G_over_RT=0.1):.4e}")
    1.7683e-03
    """
    x, eta, V = np.asarray(x), np.asarray(eta), np.asarray(V)
    return np.exp(mole_average(x, np.log(eta * V)) + G_over_RT) / V_mixture


def eyring_peng_robinson(
    x: PerCompound,
    T: Values,
    p: Values,
    eta: PerCompound,
    Tc: PerCompound,
    pc: PerCompound,
    omega: PerCompound,
    g: PerPair,
) -> Values:
    """Eyring's η with G/RT = Σ x_i (ln φ_i − ln φ_i⁰) + x1·x2·g12 (Hernández-Galván et al. 2007, eq 28).

    Benzene and tetradecane. The volumes and fugacities of `thermo.PRMIX` give 1.230 mPa s; the paper measured 1.223:

    >>> pure = dict(eta=[0.524e-3, 1.831e-3], Tc=[562.05, 693.0], pc=[4.895e6, 1.57e6], omega=[0.210, 0.644])
    >>> print(f"{eyring_peng_robinson(x=[0.436, 0.564], T=313.2, p=10e6, g=0.671, **pure):.3e}")
    1.230e-03
    """
    a, b = cubic.peng_robinson(T, Tc, pc, omega)
    V, ln_phi = cubic.pure_liquids(a, b, T, p)
    a_mixture, b_mixture = cubic.van_der_waals(x, a, b)
    V_mixture, ln_phi_mixture = cubic.liquid(a_mixture, b_mixture, T, p)
    GE_over_RT = ln_phi_mixture - mole_average(np.asarray(x), ln_phi)  # eq 18
    return eyring(x, eta, V, V_mixture, GE_over_RT + pair_sum(x, g))


def _viscosity(states: States, g: PerPair) -> Values:
    Tc, pc, omega = states.constants("Tc"), states.constants("pc"), states.constants("omega")
    return eyring_peng_robinson(states.x, states.T, states.p, states.pure_eta, Tc, pc, omega, g)


def _with_g12(states: States) -> LogLinear:
    return LogLinear.of(lambda *g: _viscosity(states, g), pair_parameters(states, "g"))


def _ideal(states: States) -> LogLinear:
    return LogLinear(np.log(_viscosity(states, g=0.0)))


MODELS = (
    Model(
        "eyring-pr",
        "Eyring–Peng–Robinson",
        "ln(ηV) = Σ x_i ln(η_i V_i) + G^E/RT + x1·x2·g12, with V and G^E from Peng–Robinson",
        "eta",
        (Scope.SURFACE,),
        _with_g12,
    ),
    Model(
        "eyring-pr-ideal",
        "Ideal Eyring–Peng–Robinson",
        "Eyring–Peng–Robinson with g12 = 0",
        "eta",
        (Scope.SURFACE,),
        _ideal,
    ),
)
