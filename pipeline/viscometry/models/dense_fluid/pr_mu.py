"""The PRμ model of Fan and Wang, as in Wang, Wang & Fan (2007)."""

from typing import NamedTuple

import numpy as np

from viscometry.fluids.cubic import extreme_roots
from viscometry.fluids.values import PerCompound, Values, for_each_compound
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_CONSTANTS = {
    "pr_mu_e1": "Pa*s",
    "pr_mu_e2": "Pa*s",
    "pr_mu_e3": "Pa*s",
    "pr_mu_m": "",
    "pr_mu_n": "",
    "pr_mu_delta": "",
}


class PrMuViscosities(NamedTuple):
    root: Array  # η^PR, the root of the cubic, Pa s
    corrected: Array  # η^PR + c0 + c, the model's viscosity, Pa s


def pr_mu(
    x: PerCompound,
    T: Values,
    p: Values,
    M: PerCompound,
    Tc: PerCompound,
    pc: PerCompound,
    e1: PerCompound,
    e2: PerCompound,
    e3: PerCompound,
    m: PerCompound,
    n: PerCompound,
    delta: PerCompound,
    liquid: bool = True,
) -> PrMuViscosities:
    """T′ = R′P/(η − b) − a/(η² + 2ηb − b²), corrected by c0 + c (Wang, Wang & Fan 2007, eqs 6 to 16).

    Misprints: μ² in eq 6 is η², and Tc in eq 8 is T′c. Their Appendix A has 3933.465 and 3972.991, in 1e-7 Pa s:

    >>> heptane = dict(M=[0.100204], Tc=[540.20], pc=[27.4e5], m=[0.02018], n=[-0.02793], delta=[0.45])
    >>> eta = pr_mu(x=[1.0], T=293.15, p=1e5, e1=[976.9e-7], e2=[-120.4e-7], e3=[712.3e-7], **heptane)
    >>> print(f"{eta.root:.6e} {eta.corrected:.6e}")
    3.933465e-04 3.972991e-04
    """
    x, Tc, m, n, delta = np.asarray(x), np.asarray(Tc), np.asarray(m), np.asarray(n), np.asarray(delta)
    # From SI to the paper's units: bar, g/mol and 1e-7 Pa s.
    P, Pc, M = for_each_compound(p) / 1e5, np.asarray(pc) / 1e5, np.asarray(M) * 1e3
    e1, e2, e3 = np.asarray(e1) * 1e7, np.asarray(e2) * 1e7, np.asarray(e3) * 1e7
    T = for_each_compound(T)

    Td = delta * Tc
    Pr = P / Pc
    Tc_prime = Tc - Td
    eta_c = 7.7 * Tc ** (-1 / 6) * np.sqrt(M) * Pc ** (2 / 3)  # eq 10
    rc = Tc_prime * eta_c / (0.3074 * Pc)  # eq 9
    a = 0.45724 * rc**2 * Pc**2 / Tc_prime  # eq 7
    b = 0.0778 * rc * Pc / Tc_prime  # eq 8
    beta = m * (1 - 1 / Pr) + n / Pr * (1 / (Pr + 0.25) - 0.8) + 1 / Pr  # eq 12

    def root(a: Array, b: Array, rc: Array, Td: Array, beta: Array) -> Array:
        """Solve eq 6 as a cubic in η, with R′ = β·rc (eq 11)."""
        T_prime = np.where(Td < T, T - Td, np.nan)
        RP_over_T = beta * rc * P / T_prime
        smallest, largest = extreme_roots(
            b - RP_over_T, a / T_prime - 2 * RP_over_T * b - 3 * b**2, b**3 + RP_over_T * b**2 - a * b / T_prime
        )
        return largest if liquid else smallest

    def mixed(z: Array) -> Array:
        return for_each_compound(mole_average(x, z))  # eq 16

    # Each compound's correction is taken at its own root; at the mixture's, Table 2 is missed by up to 11 points.
    eta_r = root(a, b, rc, Td, beta) / eta_c
    c0 = 6.714 * (Pr - 1) - 127.8 * (1 / (Pr + 1) - 0.5)  # eq 14
    c = e1 * np.log(eta_r) + e2 * (eta_r - 1) + e3 * (1 / eta_r - 1) - 0.5 * (eta_r**2 - 1)  # eq 15
    eta_PR = root(mixed(a), mixed(b), mixed(rc), mixed(Td), mixed(beta)).squeeze(axis=-1)
    return PrMuViscosities(root=1e-7 * eta_PR, corrected=1e-7 * (eta_PR + mole_average(x, c0 + c)))  # eq 13


def viscosity(states: States, liquid: bool = True) -> PrMuViscosities:
    """Return PRμ's viscosities of these states, from the compounds' listed constants."""
    e1, e2, e3, m, n, delta = (states.constants(name) for name in _CONSTANTS)
    Tc, pc = states.constants("Tc"), states.constants("pc")
    return pr_mu(states.x, states.T, states.p, states.M, Tc, pc, e1, e2, e3, m, n, delta, liquid)


MODELS = (
    Model(
        "pr-mu",
        "PRμ",
        "T′ = R′p/(η − b) − a/(η² + 2ηb − b²), with the corrections c0 and c",
        "eta",
        (Scope.SURFACE,),
        lambda states: LogLinear(np.log(viscosity(states).corrected)),
        components=(1, 20),
        predicts_pure_liquids=True,
        constants=_CONSTANTS,
    ),
)
