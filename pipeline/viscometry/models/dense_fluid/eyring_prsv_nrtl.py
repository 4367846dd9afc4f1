"""Eyring's theory with PRSV and NRTL (Tochigi, Okamura & Rattan 2007)."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np

from viscometry.fluids import cubic
from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import R
from viscometry.fluids.prsv_kappa1 import from_vapour_pressures
from viscometry.fluids.values import PerCompound, Values, by_compound, for_each_compound
from viscometry.models.dense_fluid.eyring_pr import eyring
from viscometry.models.model import Model, Nonlinear, Parameter, PureFit, Scope, States
from viscometry.numerics.arrays import mole_average

_C = np.log(np.sqrt(2) - 1) / np.sqrt(2)  # −0.6232
_ALPHAS = (0.2, 0.3, 0.47)
_EQUIMOLAR = (0.5, 0.5)
_KAPPA1 = Parameter("prsv_kappa1")
# x, T, the compounds' a and b, and G^E/RT → the mixture's a and b
MixingRule: TypeAlias = Callable[[PerCompound, Values, PerCompound, PerCompound, Values], tuple[Values, Values]]


def nrtl(x: PerCompound, T: Values, g12: Values, g21: Values, alpha: Values) -> Values:
    """G^E/RT = x1·x2·[τ21·G21/(x1 + x2·G21) + τ12·G12/(x2 + x1·G12)] (Tochigi et al. 2007, eq 10).

    `g12` and `g21` are the paper's g12 − g22 and g21 − g11, in J/mol. The value of `thermo.NRTL`:

    >>> print(f"{nrtl(x=[0.4, 0.6], T=300.0, g12=4000.0, g21=6000.0, alpha=0.3):.6f}")
    0.686448
    """
    x1, x2 = by_compound(x)
    tau12, tau21 = g12 / (R * T), g21 / (R * T)
    G12, G21 = np.exp(-alpha * tau12), np.exp(-alpha * tau21)
    return x1 * x2 * (tau21 * G21 / (x1 + x2 * G21) + tau12 * G12 / (x2 + x1 * G12))


def huron_vidal(x: PerCompound, T: Values, a: PerCompound, b: PerCompound, GE_over_RT: Values) -> tuple[Values, Values]:
    """a/b = Σ x_i a_i/b_i + G^E/(−0.6232), b = Σ x_i b_i (Tochigi et al. 2007, eqs 8 and 9, who call it MHV1).

    A separate calculation gives:

    >>> a, b = huron_vidal(x=[0.4, 0.6], T=300.0, a=[1.6, 0.98], b=[41e-6, 19e-6], GE_over_RT=0.5)
    >>> print(f"{a:.4f} {b:.4e}")
    1.2387 2.7800e-05
    """
    x, a, b = np.asarray(x), np.asarray(a), np.asarray(b)
    a_over_b = (x * a / b).sum(axis=-1) + R * T * GE_over_RT / _C
    b_mixture = (x * b).sum(axis=-1)
    return a_over_b * b_mixture, b_mixture


def wong_sandler(
    x: PerCompound, T: Values, a: PerCompound, b: PerCompound, GE_over_RT: Values, k12: Values = 0.0
) -> tuple[Values, Values]:
    """a/b as in `huron_vidal`, with b − a/RT = Σ x_i q_i − x1·x2·k12·(q1 + q2), where q_i = b_i − a_i/RT.

    The rule is that of Wong & Sandler (1992), recalled. With k12 = 0, a separate calculation gives:

    >>> a, b = wong_sandler(x=[0.4, 0.6], T=300.0, a=[1.6, 0.98], b=[41e-6, 19e-6], GE_over_RT=0.5)
    >>> print(f"{a:.4f} {b:.4e}")
    1.2274 2.7547e-05
    """
    x, a, b = np.asarray(x), np.asarray(a), np.asarray(b)
    a_over_b = (x * a / b).sum(axis=-1) + R * T * GE_over_RT / _C
    q = b - a / for_each_compound(R * T)
    Q = (x * q).sum(axis=-1) - x.prod(axis=-1) * k12 * q.sum(axis=-1)
    b_mixture = Q / (1 - a_over_b / (R * T))
    return a_over_b * b_mixture, b_mixture


def equimolar_k12(T: Values, a: PerCompound, b: PerCompound, GE_over_RT: Values) -> Values:
    """Return the k12 with which Wong–Sandler gives b = Σ x_i b_i at x = 0.5. G^E is that of the equimolar mixture.

    This is our choice, since Tochigi et al. (2007) state no k12. It adds no parameter. With k12 = 0, the covolume of
    unequal molecules is far off, and with it the effect of pressure.

    >>> a, b = [1.6, 0.98], [41e-6, 19e-6]
    >>> k12 = equimolar_k12(T=300.0, a=a, b=b, GE_over_RT=0.5)
    >>> print(f"{wong_sandler(x=[0.5, 0.5], T=300.0, a=a, b=b, GE_over_RT=0.5, k12=k12)[1]:.4e}")
    3.0000e-05
    """
    a_mixture, b_mixture = huron_vidal(_EQUIMOLAR, T, a, b, GE_over_RT)
    q_sum = (np.asarray(b) - np.asarray(a) / for_each_compound(R * T)).sum(axis=-1)
    return 2 - 4 * (b_mixture - a_mixture / (R * T)) / q_sum


def tochigi(
    x: PerCompound,
    T: Values,
    p: Values,
    eta: PerCompound,
    a: PerCompound,
    b: PerCompound,
    V: PerCompound,
    ln_phi: PerCompound,
    g12: Values,
    g21: Values,
    alpha: Values,
    mixing_rule: MixingRule = huron_vidal,
) -> Values:
    """ln(ηV) = Σ x_i ln(η_i V_i) + G^E/RT, with V and G^E from PRSV (Tochigi et al. 2007, eqs 5 to 10).

    Their eq 5 prints −G^E/RT, but their parameters need +G^E/RT. The pure liquids' V and ln φ are arguments so that a
    fit solves for them once. A separate calculation gives 1.1339 mPa s:

    >>> x, T, p, eta, a, b = [0.4, 0.6], 300.0, 1e5, [0.53e-3, 0.85e-3], [1.6, 0.98], [41e-6, 19e-6]
    >>> V, ln_phi = cubic.pure_liquids(a, b, T, p)
    >>> print(f"{tochigi(x, T, p, eta, a, b, V, ln_phi, g12=4000.0, g21=6000.0, alpha=0.3):.4e}")
    1.1339e-03
    """
    a_mixture, b_mixture = mixing_rule(x, T, a, b, nrtl(x, T, g12, g21, alpha))
    V_mixture, ln_phi_mixture = cubic.liquid(a_mixture, b_mixture, T, p)
    GE_over_RT = ln_phi_mixture - mole_average(np.asarray(x), np.asarray(ln_phi))  # eq 6
    return eyring(x, eta, V, V_mixture, GE_over_RT)


def _critical_constants(compound: Compound) -> list[float]:
    """Return Tc, pc and ω: the values that go with κ1, else the general ones."""
    return [compound.constant(f"prsv_{name}", compound.constant(name)) for name in ("Tc", "pc", "omega")]


def _fit_kappa1(compound: Compound) -> PureFit | None:
    """Fit κ1 to a compound's vapour pressures, or take 0 if they do not determine it. None if κ1 is listed."""
    if not np.isnan(compound.constant(_KAPPA1.name, np.nan)):
        return None
    kappa1 = from_vapour_pressures(compound, *_critical_constants(compound))
    if np.isnan(kappa1):
        return PureFit({_KAPPA1: 0.0}, "for want of vapour pressures that determine it")
    return PureFit({_KAPPA1: kappa1}, "fitted to its vapour pressures")


def _kappa1(compound: Compound) -> float:
    fitted = _fit_kappa1(compound)
    return fitted.values[_KAPPA1] if fitted else compound.constant(_KAPPA1.name)


def build(states: States, with_wong_sandler: bool) -> Nonlinear:
    Tc, pc, omega = np.transpose([_critical_constants(compound) for compound in states.compounds])
    a, b = cubic.stryjek_vera(states.T, Tc, pc, omega, [_kappa1(compound) for compound in states.compounds])
    V, ln_phi = cubic.pure_liquids(a, b, states.T, states.p)

    def viscosity(g12: Values, g21: Values, alpha: Values) -> Values:
        rule: MixingRule = huron_vidal
        if with_wong_sandler:
            rule = partial(wong_sandler, k12=equimolar_k12(states.T, a, b, nrtl(_EQUIMOLAR, states.T, g12, g21, alpha)))
        return tochigi(states.x, states.T, states.p, states.pure_eta, a, b, V, ln_phi, g12, g21, alpha, rule)

    energies = np.linspace(-7e3, 14e3, 22) + 100  # J/mol: the candidates for each of g12 and g21
    return Nonlinear(
        viscosity,
        (Parameter("g12-g22", "J/mol"), Parameter("g21-g11", "J/mol"), Parameter("alpha")),
        lambda eta: np.array(list(product(energies, energies, _ALPHAS))),
        chosen=1,
    )


MODELS = tuple(
    Model(
        name,
        title,
        f"ln(ηV) = Σ x_i ln(η_i V_i) + G^E/RT, with V and G^E from PRSV, NRTL and {rule_name}",
        "eta",
        (Scope.LOWEST_PRESSURE,),
        partial(build, with_wong_sandler=with_wong_sandler),
        components=(2, 2),
        constants={"prsv_kappa1": "", "prsv_Tc": "K", "prsv_pc": "Pa", "prsv_omega": ""},
        fit_constants=lambda liquid: _fit_kappa1(liquid.compound),
    )
    for name, title, rule_name, with_wong_sandler in (
        ("eyring-prsv-nrtl", "Eyring–PRSV–MHV1–NRTL", "the paper's MHV1", False),
        ("eyring-prsv-nrtl-ws", "Eyring–PRSV–WS–NRTL", "Wong–Sandler, whose k12 makes b = Σ x_i b_i at x1 = 0.5", True),
    )
)
