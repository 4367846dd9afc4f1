"""The ideal mixing laws that the correlations start from, as logarithms."""

import numpy as np

from viscometry.models.model import States
from viscometry.numerics.arrays import Array, mole_average


def arrhenius(s: States) -> Array:
    """ln η = Σ x_i ln η_i."""
    return mole_average(s.x, np.log(s.pure_eta))


def eyring(s: States) -> Array:
    """ln ν = Σ x_i ln(ν_i M_i) − ln M, which is also ln(ηV) = Σ x_i ln(η_i V_i)."""
    return mole_average(s.x, np.log(s.pure_nu * s.M)) - np.log(mole_average(s.x, s.M))
