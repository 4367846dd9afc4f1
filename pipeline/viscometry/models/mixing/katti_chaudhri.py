"""The mixing law of Katti and Chaudhri.

Since ηV = νM, it takes the pure liquids' kinematic viscosities and needs no density but the mixture's.
"""

import numpy as np

from viscometry.fluids.physics import R
from viscometry.fluids.values import PerCompound, Values
from viscometry.models.mixing.sums import PerPair, ideal_ln_nu, pair_sum
from viscometry.models.model import LogLinear, Model, Scope, States, pair_parameters


def katti_chaudhri(x: PerCompound, T: Values, rho: Values, nu: PerCompound, M: PerCompound, W: PerPair) -> Values:
    """η from ln(ηV) = Σ x_i ln(η_i V_i) + x1·x2·W12/RT (Zéberg-Mikkelsen et al. 2006, eq 7).

    A separate calculation gives 0.61670 mPa s:

    >>> eta = katti_chaudhri(x=[0.25, 0.75], T=298.15, rho=720.0, nu=[0.4e-6, 1.2e-6], M=[0.10, 0.14], W=-694.4)
    >>> print(f"{eta:.4e}")
    6.1670e-04
    """
    return rho * np.exp(ideal_ln_nu(x, nu, M) + pair_sum(x, W) / (R * T))


def katti_chaudhri_g12(x: PerCompound, rho: Values, nu: PerCompound, M: PerCompound, g: PerPair) -> Values:
    """η from ln(ηV) = Σ x_i ln(η_i V_i) + x1·x2·g12 (Hernández-Galván et al. 2007, eq 33).

    A separate calculation gives 0.78916 mPa s:

    >>> print(f"{katti_chaudhri_g12(x=[0.25, 0.75], rho=720.0, nu=[0.4e-6, 1.2e-6], M=[0.10, 0.14], g=1.035):.4e}")
    7.8916e-04
    """
    return rho * np.exp(ideal_ln_nu(x, nu, M) + pair_sum(x, g))


def _with_energy(states: States) -> LogLinear:
    return LogLinear.of(
        lambda *W: katti_chaudhri(states.x, states.T, states.rho, states.pure_nu, states.M, W),
        pair_parameters(states, "W", "J/mol"),
    )


def _with_g12(states: States) -> LogLinear:
    return LogLinear.of(
        lambda *g: katti_chaudhri_g12(states.x, states.rho, states.pure_nu, states.M, g), pair_parameters(states, "g")
    )


def _ideal(states: States) -> LogLinear:
    return LogLinear(np.log(katti_chaudhri_g12(states.x, states.rho, states.pure_nu, states.M, g=0.0)))


_IDEAL = "ln(ηV) = Σ x_i ln(η_i V_i)"
MODELS = (
    Model(
        "katti-chaudhri",
        "Katti–Chaudhri",
        f"{_IDEAL} + x1·x2·W12/RT",
        "eta",
        (Scope.SURFACE, Scope.ISOTHERM),
        _with_energy,
    ),
    Model("katti-chaudhri-g12", "Katti–Chaudhri with g12", f"{_IDEAL} + x1·x2·g12", "eta", (Scope.SURFACE,), _with_g12),
    Model("katti-chaudhri-ideal", "Ideal Katti–Chaudhri", _IDEAL, "eta", (Scope.SURFACE,), _ideal),
)
