"""The sums that the mixing laws are made of."""

from typing import TypeAlias

import numpy as np

from viscometry.fluids.values import PerCompound
from viscometry.models.model import States
from viscometry.numerics.arrays import Array, mole_average

# A number for each pair of compounds, in the order 12, 13, …, 23, …. For a binary, a plain number will do.
PerPair: TypeAlias = float | PerCompound


def ideal_ln_eta(x: PerCompound, eta: PerCompound) -> Array:
    """ln η = Σ x_i ln η_i, the law of Arrhenius (Zéberg-Mikkelsen et al. 2006, eq 4).

    Halfway between 1 and 4 mPa s lies their geometric mean:

    >>> print(f"{np.exp(ideal_ln_eta(x=[0.5, 0.5], eta=[1e-3, 4e-3])):.4e}")
    2.0000e-03
    """
    return mole_average(np.asarray(x), np.log(eta))


def ideal_ln_nu(x: PerCompound, nu: PerCompound, M: PerCompound) -> Array:
    """ln ν = Σ x_i ln(ν_i M_i) − ln M, which is ln(ηV) = Σ x_i ln(η_i V_i) (Zéberg-Mikkelsen et al. 2006, eq 5).

    In mm²/s and g/mol, √(1·50·3·150)/100 = 1.5:

    >>> print(f"{np.exp(ideal_ln_nu(x=[0.5, 0.5], nu=[1e-6, 3e-6], M=[0.05, 0.15])):.4e}")
    1.5000e-06
    """
    x, nu, M = np.asarray(x), np.asarray(nu), np.asarray(M)
    return mole_average(x, np.log(nu * M)) - np.log(mole_average(x, M))


def pair_sum(x: PerCompound, g: PerPair) -> Array:
    """Σ x_i x_j g_ij over the pairs i < j (Hernández-Galván et al. 2007, eq 16).

    Here 0.06·1 + 0.10·2 + 0.15·4:

    >>> print(f"{pair_sum(x=[0.2, 0.3, 0.5], g=[1.0, 2.0, 4.0]):.2f}")
    0.86
    """
    x = np.asarray(x)
    i, j = np.triu_indices(x.shape[-1], k=1)
    return (x[..., i] * x[..., j] * np.asarray(g)).sum(axis=-1)


def arrhenius(states: States) -> Array:
    """Return the ideal ln η of these states."""
    return ideal_ln_eta(states.x, states.pure_eta)


def eyring(states: States) -> Array:
    """Return the ideal ln ν of these states."""
    return ideal_ln_nu(states.x, states.pure_nu, states.M)
