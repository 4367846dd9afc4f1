"""Eyring's theory with PRSV and NRTL (Tochigi, Okamura & Rattan 2007).

Their eq 5 prints −G^E/RT, but their parameters need +G^E/RT. What they call MHV1 (eqs 8, 9) is Huron and Vidal's rule.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from viscometry.fluids import cubic
from viscometry.fluids.physics import R
from viscometry.models.eyring_pr import ln_viscosity
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array

_C = np.log(np.sqrt(2) - 1) / np.sqrt(2)  # −0.6232
_ALPHAS = (0.2, 0.3, 0.47)


def nrtl(x: Array, T: Array, g12: Array, g21: Array, alpha: Array) -> Array:
    """G^E/RT (eq 10), from g12 − g22 and g21 − g11 in J/mol."""
    x1, x2, tau12, tau21 = x[:, 0], x[:, 1], g12 / (R * T), g21 / (R * T)
    G12, G21 = np.exp(-alpha * tau12), np.exp(-alpha * tau21)
    return x1 * x2 * (tau21 * G21 / (x1 + x2 * G21) + tau12 * G12 / (x2 + x1 * G12))


def mixing_rule(x: Array, T: Array, a: Array, b: Array, wong_sandler: bool) -> Callable[[Array], tuple[Array, Array]]:
    """The mixture's a and b as a function of G^E/RT. Wong–Sandler is taken with k12 = 0."""
    RT = R * T
    S, linear_b, Q = (x * a / b).sum(axis=1) / RT, (x * b).sum(axis=1), (x * (b - a / RT[:, None])).sum(axis=1)

    def mixed(g: Array) -> tuple[Array, Array]:
        A = S + g / _C
        covolume = Q / (1 - A) if wong_sandler else linear_b
        return A * covolume * RT, covolume

    return mixed


def build(s: States, wong_sandler: bool) -> Nonlinear:
    a, b = cubic.stryjek_vera(s.compounds, s.T)
    mixed, ln_eta = mixing_rule(s.x, s.T, a, b, wong_sandler), ln_viscosity(s, a, b)
    energies = np.linspace(-7e3, 14e3, 22) + 100
    return Nonlinear(
        lambda v: np.exp(ln_eta(*mixed(nrtl(s.x, s.T, *v)))),
        (Parameter("g12-g22", "J/mol"), Parameter("g21-g11", "J/mol"), Parameter("alpha")),
        lambda eta: np.array(list(product(energies, energies, _ALPHAS))),
        chosen=1,
    )


MODELS = tuple(
    Model(
        name,
        f"ln(ηV) = Σ x_i ln(η_i V_i) + G^E/RT, with V and G^E from PRSV, NRTL and {rule}",
        "eta",
        (Scope.LOWEST_PRESSURE,),
        partial(build, wong_sandler=rule == "Wong–Sandler"),
        components=(2, 2),
        constants={"prsv_kappa1": "", "prsv_Tc": "K", "prsv_pc": "Pa", "prsv_omega": ""},
    )
    for name, rule in (("eyring-prsv-nrtl", "the paper's MHV1"), ("eyring-prsv-nrtl-ws", "Wong–Sandler"))
)
