"""PRSV's κ1 of a compound that no table lists, fitted to its vapour pressures as Stryjek & Vera (1986) define it."""

from functools import cache

import numpy as np

from viscometry.fluids import correlations, cubic
from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array

# These limits are ours. κ1 has no effect at Tr = 0.7, and small vapour pressures are seldom measured ones.
_REDUCED_TEMPERATURES = np.linspace(0.4, 0.7, 31)
_LEAST_PRESSURE = 100.0  # Pa
_FEWEST_TEMPERATURES = 3
_HIGHEST_START = 0.65  # the Tr of the first of them
_LARGEST_KAPPA1, _WORST_MISFIT = 1.5, 0.15  # past these, Tc, pc and ω do not go with the vapour pressures


def fit_kappa1(T: Array, p_sat: Array, Tc: float, pc: float, omega: float) -> tuple[float, float]:
    """Return κ1 by least squares in ln p, and the root-mean-square misfit that is left.

    Water's vapour pressures (IAPWS), for which Stryjek and Vera have −0.06635:

    >>> T, p_sat = np.array([300.0, 350.0, 400.0]), np.array([3536.8, 41682.0, 245770.0])
    >>> print(f"{fit_kappa1(T, p_sat, Tc=647.286, pc=22089.75e3, omega=0.3438)[0]:.3f}")
    -0.067
    """
    kappa1 = 0.0
    step = 1e-4
    for _ in range(4):  # Gauss–Newton, on what is all but a straight line
        a, b = cubic.stryjek_vera(T, [Tc], [pc], [omega], [kappa1, kappa1 + step])
        misfit, shifted = cubic.saturation_misfit(a, b, T[:, None], p_sat[:, None]).T
        slope = (shifted - misfit) / step
        kappa1 -= float(slope @ misfit / (slope @ slope))
    return kappa1, float(np.sqrt(np.mean(misfit**2)))


@cache
def from_vapour_pressures(compound: Compound, Tc: float, pc: float, omega: float) -> float:
    """Return κ1 from the first published equation for the vapour pressure that determines it; else NaN."""
    grid = _REDUCED_TEMPERATURES * Tc
    for equation, low, high in correlations.vapour_pressure_equations(compound.cas):
        T = grid[(low <= grid) & (grid <= high)]
        p_sat = np.array([equation(temperature) for temperature in T.tolist()])
        measurable = p_sat >= _LEAST_PRESSURE
        T, p_sat = T[measurable], p_sat[measurable]
        if len(T) >= _FEWEST_TEMPERATURES and T[0] <= _HIGHEST_START * Tc:
            with np.errstate(all="ignore"):
                kappa1, misfit = fit_kappa1(T, p_sat, Tc, pc, omega)
            if abs(kappa1) <= _LARGEST_KAPPA1 and misfit <= _WORST_MISFIT:
                return kappa1
    return np.nan
