"""Katti–Chaudhri (Zéberg-Mikkelsen et al. 2006, eqs 5 and 7; with g12, Hernández-Galván et al. 2007, eq 33)."""

import numpy as np

from viscometry.fluids.physics import R
from viscometry.models.mixing import eyring
from viscometry.models.model import LogLinear, Model, Scope, States, pair_terms
from viscometry.numerics.arrays import Array


def _ideal(s: States) -> Array:
    return eyring(s) + np.log(s.rho)


def _with_energy(s: States) -> LogLinear:
    return LogLinear(_ideal(s), {W: term / (R * s.T) for W, term in pair_terms(s.x, "W", "J/mol").items()})


_IDEAL = "ln(ηV) = Σ x_i ln(η_i V_i)"
MODELS = (
    Model("katti-chaudhri", f"{_IDEAL} + x1·x2·W12/RT", "eta", (Scope.SURFACE, Scope.ISOTHERM), _with_energy),
    Model(
        "katti-chaudhri-g12",
        f"{_IDEAL} + x1·x2·g12",
        "eta",
        (Scope.SURFACE,),
        lambda s: LogLinear(_ideal(s), pair_terms(s.x, "g")),
    ),
    Model("katti-chaudhri-ideal", _IDEAL, "eta", (Scope.SURFACE,), lambda s: LogLinear(_ideal(s))),
)
