"""Dilute-gas viscosity, which the dense-fluid models add to their own term."""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array


def neufeld(T_star: Array) -> Array:
    """The Lennard-Jones collision integral Ω(2,2) (Neufeld, Janzen & Aziz 1972).

    >>> round(float(neufeld(np.array(1.0))), 6)
    1.593145
    """
    return (
        1.16145 * T_star**-0.14874
        + 0.52487 * np.exp(-0.77320 * T_star)
        + 2.16178 * np.exp(-2.43787 * T_star)
        - 6.435e-4 * T_star**0.14874 * np.sin(18.0323 * T_star**-0.76830 - 7.27371)
    )


def chung(compound: Compound, T: Array) -> Array:
    """η0 of a pure gas (Chung et al. 1988). An unknown dipole moment or association factor counts as zero."""
    Tc, Vc = compound.constant("Tc"), compound.constant("Vc") * 1e6
    reduced_dipole = 131.3 * compound.constant("dipole", 0.0) / np.sqrt(Vc * Tc)
    Fc = 1 - 0.2756 * compound.constant("omega") + 0.059035 * reduced_dipole**4 + compound.constant("association", 0.0)
    return 40.785e-7 * Fc * np.sqrt(compound.molar_mass * 1e3 * T) / (Vc ** (2 / 3) * neufeld(1.2593 * T / Tc))


def wilke(compounds: Sequence[Compound], x: Array, T: Array) -> Array:
    """η0 of a mixture (Wilke 1950), on arrays."""
    eta = np.column_stack([chung(compound, T) for compound in compounds])
    M = np.array([compound.molar_mass for compound in compounds])
    mass_ratio = M[:, None] / M[None, :]
    phi = (1 + np.sqrt(eta[:, :, None] / eta[:, None, :]) * mass_ratio**-0.25) ** 2 / np.sqrt(8 * (1 + mass_ratio))
    return (x * eta / (x[:, None, :] * phi).sum(axis=2)).sum(axis=1)
