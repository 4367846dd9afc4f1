"""Dilute-gas viscosity, which the dense-fluid models add to their own term."""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.values import PerCompound, Values
from viscometry.numerics.arrays import Array


def neufeld(T_star: Values) -> Values:
    """Return the Lennard-Jones collision integral Ω(2,2) (Neufeld, Janzen & Aziz 1972, second-hand).

    The value of `chemicals.collision_integral_Neufeld_Janzen_Aziz(1, 2, 2)`:

    >>> print(f"{neufeld(T_star=1.0):.6f}")
    1.593145
    """
    return (
        1.16145 * T_star**-0.14874
        + 0.52487 * np.exp(-0.77320 * T_star)
        + 2.16178 * np.exp(-2.43787 * T_star)
        - 6.435e-4 * T_star**0.14874 * np.sin(18.0323 * T_star**-0.76830 - 7.27371)
    )


def chung_viscosity(
    T: Values, M: float, Tc: float, Vc: float, omega: float, dipole: float = 0.0, association: float = 0.0
) -> Values:
    """η0/μP = 40.785·Fc·√(MT)/(Vc^(2/3)·Ω), in g/mol and cm³/mol (Chung et al. 1988, second-hand).

    The arguments and the result are in SI, but for the dipole moment, in debye.
    Heptane at 400 K, for which a separate calculation gives 78.64 μP and CoolProp 78.4:

    >>> print(f"{chung_viscosity(T=400.0, M=0.100204, Tc=540.2, Vc=428e-6, omega=0.350):.3e}")
    7.864e-06
    """
    M, Vc = M * 1e3, Vc * 1e6
    reduced_dipole = 131.3 * dipole / np.sqrt(Vc * Tc)
    Fc = 1 - 0.2756 * omega + 0.059035 * reduced_dipole**4 + association
    return 40.785e-7 * Fc * np.sqrt(M * T) / (Vc ** (2 / 3) * neufeld(1.2593 * T / Tc))


def wilke(x: PerCompound, eta: PerCompound, M: PerCompound) -> Values:
    """η0 = Σ_i x_i η_i/Σ_j x_j φ_ij (Wilke 1950, second-hand), with φ_ij as below.

    The value of `chemicals.Wilke`, which takes one state at a time:

    >>> print(f"{wilke(x=[0.3, 0.7], eta=[10e-6, 7e-6], M=[0.04607, 0.1002]):.5e}")
    7.59294e-06
    """
    x, eta, M = np.asarray(x), np.asarray(eta), np.asarray(M)
    x_j = x[..., None, :]
    eta_i, eta_j = eta[..., :, None], eta[..., None, :]
    M_i, M_j = M[:, None], M[None, :]
    phi = (1 + np.sqrt(eta_i / eta_j) * (M_j / M_i) ** 0.25) ** 2 / np.sqrt(8 * (1 + M_i / M_j))
    return (x * eta / (x_j * phi).sum(axis=-1)).sum(axis=-1)


def chung(compound: Compound, T: Array) -> Array:
    """Return η0 of a compound. An unknown dipole moment or association factor counts as zero."""
    Tc, Vc, omega = (compound.constant(name) for name in ("Tc", "Vc", "omega"))
    dipole = compound.constant("dipole", 0.0)
    association = compound.constant("association", 0.0)
    return np.asarray(chung_viscosity(T, compound.molar_mass, Tc, Vc, omega, dipole, association))


def of_mixture(compounds: Sequence[Compound], x: Array, T: Array) -> Values:
    """Return η0 of a mixture of these compounds."""
    eta = np.column_stack([chung(compound, T) for compound in compounds])
    return wilke(x, eta, [compound.molar_mass for compound in compounds])
