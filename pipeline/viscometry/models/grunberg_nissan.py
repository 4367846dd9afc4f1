"""Grunberg–Nissan (Zéberg-Mikkelsen et al. 2006, eqs 4 and 6)."""

from viscometry.models.mixing import arrhenius
from viscometry.models.model import LogLinear, Model, Scope, pair_terms

MODELS = (
    Model(
        "grunberg-nissan",
        "ln η = Σ x_i ln η_i + x1·x2·d12",
        "eta",
        (Scope.SURFACE, Scope.ISOTHERM),
        lambda s: LogLinear(arrhenius(s), pair_terms(s.x, "d")),
    ),
    Model("grunberg-nissan-ideal", "ln η = Σ x_i ln η_i", "eta", (Scope.SURFACE,), lambda s: LogLinear(arrhenius(s))),
)
