"""Rules of ideal mixing, for any number of components. Each returns how far some mixtures depart from it.

Δν and Δη: Rani, Maken & Park 2019, eq 2. V^E: Wang, Wang & Fan 2007, eq 4. The excess activation energy of flow:
Zéberg-Mikkelsen et al. 2006, eq 2, in which ηV = νM, so that it needs no density.
"""

from typing import NamedTuple

import numpy as np

from viscometry.fluids.physics import R
from viscometry.numerics.arrays import Array, mole_average


class Mixtures(NamedTuple):
    """One measured quantity at some points, and what a rule may need besides. All is in SI."""

    y: Array  # the measured quantity at each point
    pure: Array  # point × compound: the pure liquids' values at the state of each point
    x: Array  # mole fractions, point × compound
    T: Array
    M: Array  # the molar mass of each compound
    pure_rho: Array  # point × compound


class Departure(NamedTuple):
    """The deviation of each point from a mixing rule, and its sensitivities to errors."""

    value: Array  # in SI, one element a point
    per_relative: Array  # ∂(value)/∂ ln y, where y is the measured quantity
    per_pure: Array  # point × compound: −∂(value)/∂ ln y_i, where y_i is that of a pure liquid


def linear_in_mole_fractions(mixtures: Mixtures) -> Departure:
    """Return y − Σ x_i·y_i."""
    y, pure, x = mixtures.y, mixtures.pure, mixtures.x
    return Departure(y - mole_average(x, pure), y, x * pure)


def linear_in_volume_fractions(mixtures: Mixtures) -> Departure:
    """Return y − Σ φ_i·y_i, with the volume fractions before mixing. The errors of the pure densities are left out."""
    volumes = np.where(mixtures.x > 0, mixtures.x * mixtures.M / mixtures.pure_rho, 0.0)
    phi = volumes / volumes.sum(axis=1, keepdims=True)
    per_pure = np.where(mixtures.x > 0, phi * mixtures.pure, 0.0)
    ideal = np.where(np.isfinite(phi).all(axis=1), per_pure.sum(axis=1), np.nan)
    return Departure(mixtures.y - ideal, mixtures.y, per_pure)


def logarithmic_in_mole_fractions(mixtures: Mixtures) -> Departure:
    """Return ln y − Σ x_i·ln y_i."""
    y, pure, x = mixtures.y, mixtures.pure, mixtures.x
    return Departure(np.log(y) - mole_average(x, np.log(pure)), np.ones(len(x)), x)


def additive_volumes(mixtures: Mixtures) -> Departure:
    """Return the excess volume M/ρ − Σ x_i·M_i/ρ_i, from densities.

    A higher density means a smaller volume, so `per_relative` and `per_pure` both have the opposite sign to that which
    `Departure` describes.
    """
    rho, pure, x, M = mixtures.y, mixtures.pure, mixtures.x, mixtures.M
    molar_volume = mole_average(x, M) / rho
    return Departure(molar_volume - mole_average(x, M / pure), molar_volume, x * M / pure)


def additive_activation_energies(mixtures: Mixtures) -> Departure:
    """Return RT·[ln(νM) − Σ x_i·ln(ν_i·M_i)], from kinematic viscosities."""
    nu, pure, x, M = mixtures.y, mixtures.pure, mixtures.x, mixtures.M
    RT = R * mixtures.T
    return Departure(RT * (np.log(nu * mole_average(x, M)) - mole_average(x, np.log(pure * M))), RT, x * RT[:, None])
