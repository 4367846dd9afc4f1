"""Eyring's theory with Peng–Robinson (Hernández-Galván, García-Sánchez & Macías-Salinas 2007, eqs 14 to 28)."""

from collections.abc import Callable

import numpy as np

from viscometry.fluids import cubic
from viscometry.models.model import LogLinear, Model, Scope, States, pair_terms
from viscometry.numerics.arrays import Array, mole_average


def ln_viscosity(s: States, a: Array, b: Array) -> Callable[[Array, Array], Array]:
    """ln η = Σ x_i ln(η_i V_i) − ln V + G^E/RT as a function of the mixture's a and b, given the pure liquids'."""
    V_pure, ln_phi_pure = cubic.liquid(a, b, s.T[:, None], s.p[:, None])
    ideal = mole_average(s.x, np.log(s.pure_eta * V_pure) - ln_phi_pure)

    def of_mixture(a_mixture: Array, b_mixture: Array) -> Array:
        V, ln_phi = cubic.liquid(a_mixture, b_mixture, s.T, s.p)
        return ideal - np.log(V) + ln_phi

    return of_mixture


def _without_parameter(s: States) -> Array:
    a, b = cubic.peng_robinson(s.compounds, s.T)
    return ln_viscosity(s, a, b)(*cubic.van_der_waals(s.x, a, b))


MODELS = (
    Model(
        "eyring-pr",
        "ln(ηV) = Σ x_i ln(η_i V_i) + G^E/RT + x1·x2·g12, with V and G^E from Peng–Robinson",
        "eta",
        (Scope.SURFACE,),
        lambda s: LogLinear(_without_parameter(s), pair_terms(s.x, "g")),
    ),
    Model(
        "eyring-pr-ideal", "eyring-pr with g12 = 0", "eta", (Scope.SURFACE,), lambda s: LogLinear(_without_parameter(s))
    ),
)
