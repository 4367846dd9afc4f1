"""The mixing law of Grunberg and Nissan."""

import numpy as np

from viscometry.fluids.values import PerCompound, Values
from viscometry.models.mixing.sums import PerPair, arrhenius, ideal_ln_eta, pair_sum
from viscometry.models.model import LogLinear, Model, Scope, States, pair_parameters


def grunberg_nissan(x: PerCompound, eta: PerCompound, d: PerPair) -> Values:
    """ln η = Σ x_i ln η_i + x1·x2·d12, with such a term for each pair (Zéberg-Mikkelsen et al. 2006, eq 6).

    Benzene and tetradecane at 313.2 K, from Hernández-Galván et al. (2007). A separate calculation gives
    1.0917 mPa s, and they measured 1.103:

    >>> print(f"{grunberg_nissan(x=[0.436, 0.564], eta=[0.479e-3, 1.653e-3], d=0.509):.4e}")
    1.0917e-03
    """
    return np.exp(ideal_ln_eta(x, eta) + pair_sum(x, d))


def build(states: States) -> LogLinear:
    return LogLinear.of(lambda *d: grunberg_nissan(states.x, states.pure_eta, d), pair_parameters(states, "d"))


MODELS = (
    Model(
        "grunberg-nissan",
        "Grunberg–Nissan",
        "ln η = Σ x_i ln η_i + x1·x2·d12",
        "eta",
        (Scope.SURFACE, Scope.ISOTHERM),
        build,
    ),
    Model(
        "grunberg-nissan-ideal",
        "Ideal Grunberg–Nissan",
        "ln η = Σ x_i ln η_i",
        "eta",
        (Scope.SURFACE,),
        lambda states: LogLinear(arrhenius(states)),
    ),
)
