"""The estimate of Przezdziecki & Sridhar (1985), as Wang, Wang & Fan (2007) use it.

Written out because `chemicals.Przedziecki_Sridhar` takes scalars, and needs the volume at the melting point where it
documents the volume at T.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.models import isdale
from viscometry.models.model import Model, Scope
from viscometry.numerics.arrays import Array


def viscosity(compound: Compound, T: Array, rho: Array) -> Array:
    """In the method's own units: cm³/mol, bar, g/mol and mPa s."""
    Tc, Tf, omega = compound.constant("Tc"), compound.constant("Tm"), compound.constant("omega")
    M, Pc, Vc = compound.molar_mass * 1e3, compound.constant("pc") / 1e5, compound.constant("Vc") * 1e6

    def gunn_yamada(Tr: Array | float) -> Array:
        spherical = polyval(Tr, (0.33593, -0.33953, 1.51941, -2.02512, 1.11422))
        return spherical * (1 - omega * polyval(Tr, (0.29607, -0.09045, -0.04842)))

    V = 1e3 * M / rho
    V0 = 0.0085 * omega * Tc - 2.02 + V * gunn_yamada(Tf / Tc) / gunn_yamada(T / Tc) / (0.342 * Tf / Tc + 0.894)
    E = -1.12 + Vc / (12.94 + 0.10 * M - 0.23 * Pc + 0.0424 * Tf - 11.58 * Tf / Tc)
    return 1e-3 * V0 / (E * np.where(V > V0, V - V0, np.nan))


MODELS = (
    Model(
        "przezdziecki-sridhar",
        "η = V0/[E·(V − V0)] for each liquid, mixed with Isdale's groups",
        "eta",
        (Scope.SURFACE,),
        lambda s: isdale.mix(s, [viscosity(c, s.T, s.pure_rho[:, i]) for i, c in enumerate(s.compounds)]),
        components=(1, 20),
        max_pressure=LOW_PRESSURE,
        predicts_pure_liquids=True,
        constants=isdale.CONSTANTS,
    ),
)
