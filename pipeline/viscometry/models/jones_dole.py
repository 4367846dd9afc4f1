"""Dilute solutions of salts and other small solutes. All in SI.

The equations were recalled, not read in their sources. The tests check them against published coefficients.
"""

from math import sqrt

import numpy as np

from viscometry.fluids.physics import N_A, R
from viscometry.fluids.values import Values
from viscometry.models.eyring import PLANCK


def jones_dole(c: Values, A: float, B: float, D: float = 0.0) -> Values:
    """η/η0 = 1 + A·√c + B·c + D·c² (Jones & Dole 1929; the last term is Kaminsky's, 1957).

    >>> round(jones_dole(100.0, A=2e-4, B=8e-5), 4)
    1.01
    """
    return 1 + A * c**0.5 + B * c + D * c**2


def falkenhagen(
    z: tuple[int, int], conductivity: tuple[float, float], nu_1: int, eta: float, epsilon_T: float
) -> float:
    """Return Jones and Dole's A of a salt with two kinds of ion (Falkenhagen & Vernon 1932).

    It takes the sizes of the charges, the limiting conductivities per mole of charge, the number of ions of the first
    kind in the formula, and the solvent's viscosity and its relative permittivity times T.

    Potassium chloride in water at 25 °C, in (L/mol)^½:

    >>> round(falkenhagen((1, 1), (73.5e-4, 76.3e-4), 1, 0.890e-3, 78.4 * 298.15) * 1000**0.5, 5)
    0.00506
    """
    z1, z2 = z
    l1, l2 = (value * 1e4 for value in conductivity)  # the constant is for S cm²/mol, poise and mol/L
    unlike = (l1 * z2 - l2 * z1) / (sqrt(l1 + l2) + sqrt((l1 * z2 + l2 * z1) * (z1 + z2) / (z1 * z2)))
    psi = (l1 * z2**2 + l2 * z1**2) / 4 - unlike**2
    return 1.458 / (10 * eta * sqrt(epsilon_T)) * sqrt(nu_1 * z1 / (z1 + z2)) * psi / (l1 * l2) / sqrt(1000)


def apparent_molar_volume(molality: Values, M: Values, rho: Values, rho_0: Values) -> Values:
    """V_φ = M/ρ − (ρ − ρ0)/(m·ρ·ρ0), from the densities of the solution and of its solvent.

    Half a mole of glycine and 1 kg of water fill 1024.72 cm³, and the water alone 1002.96:

    >>> round(apparent_molar_volume(0.5, 0.075067, 1012.5, 997.05) * 1e6, 1)
    43.5
    """
    return M / rho - (rho - rho_0) / (molality * rho * rho_0)


def feakins(B: float, V_solute: float, V_solvent: float, eta: float, T: float) -> tuple[float, float]:
    """Return the Gibbs energies of activation of the solvent and of the solute (Feakins, Freemantle & Lawrence 1974).

    Δμ1 = RT·ln(η0·V1/(h·N_A)) and Δμ2 = Δμ1 + (RT/V1)·[B − (V1 − V2°)]. For alanine in water:

    >>> [round(energy / 1000, 2) for energy in feakins(0.2592e-3, 60.01e-6, 18.0686e-6, 0.888e-3, 298.15)]
    [9.16, 50.47]
    """
    of_solvent = R * T * float(np.log(eta * V_solvent / (PLANCK * N_A)))
    return of_solvent, of_solvent + R * T / V_solvent * (B - (V_solvent - V_solute))
