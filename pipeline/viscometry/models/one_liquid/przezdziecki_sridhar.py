"""The estimate of Przezdziecki & Sridhar (1985), as Wang, Wang & Fan (2007) use it.

Written out because `chemicals.Przedziecki_Sridhar` takes scalars, and needs the volume at the melting point where it
documents the volume at T.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.fluids.values import Values
from viscometry.models.mixing import isdale
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array


def przezdziecki_sridhar(
    T: Values, V: Values, M: float, Tc: float, pc: float, Vc: float, omega: float, Tf: float
) -> Values:
    """η = V0/[E·(V − V0)], from the molar volume V at T and the melting point Tf (Przezdziecki & Sridhar 1985).

    Taken second-hand, from `chemicals`. Heptane, for which a separate calculation gives 0.3209 mPa s:

    >>> heptane = dict(M=0.100204, Tc=540.2, pc=27.4e5, Vc=428e-6, omega=0.350, Tf=182.59)
    >>> print(f"{przezdziecki_sridhar(T=298.15, V=147.47e-6, **heptane):.3e}")
    3.209e-04
    """
    # From SI to the method's units: cm³/mol, g/mol and bar. It gives mPa s.
    V, Vc, M, Pc = V * 1e6, Vc * 1e6, M * 1e3, pc / 1e5

    def gunn_yamada(Tr: Values) -> Values:
        spherical = polyval(Tr, (0.33593, -0.33953, 1.51941, -2.02512, 1.11422))
        return spherical * (1 - omega * polyval(Tr, (0.29607, -0.09045, -0.04842)))

    V_melting = V * gunn_yamada(Tf / Tc) / gunn_yamada(T / Tc)
    V0 = 0.0085 * omega * Tc - 2.02 + V_melting / (0.342 * Tf / Tc + 0.894)
    E = -1.12 + Vc / (12.94 + 0.10 * M - 0.23 * Pc + 0.0424 * Tf - 11.58 * Tf / Tc)
    return 1e-3 * V0 / (E * np.where(V > V0, V - V0, np.nan))


def viscosity(compound: Compound, T: Array, rho: Array) -> Array:
    """Return the estimated viscosity of a pure liquid of this density."""
    Tc, Tf, omega = (compound.constant(name) for name in ("Tc", "Tm", "omega"))
    M = compound.molar_mass
    pc, Vc = (compound.constant(name) for name in ("pc", "Vc"))
    return np.asarray(przezdziecki_sridhar(T, M / rho, M, Tc, pc, Vc, omega, Tf))


def build(states: States) -> LogLinear:
    pure = [viscosity(compound, states.T, states.pure_rho[:, i]) for i, compound in enumerate(states.compounds)]
    return isdale.mix(states, pure)


MODELS = (
    Model(
        "przezdziecki-sridhar",
        "Przezdziecki–Sridhar",
        "η = V0/[E·(V − V0)] for each liquid, mixed with Isdale's groups",
        "eta",
        (Scope.SURFACE,),
        build,
        components=(1, 20),
        max_pressure=LOW_PRESSURE,
        predicts_pure_liquids=True,
        constants=isdale.CONSTANTS,
    ),
)
