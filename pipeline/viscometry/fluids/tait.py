"""Tait equations for compressed liquids: the built-in ones, and fits to a lab's own densities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.physics import ATMOSPHERE, LOW_PRESSURE, P_MARGIN, T_MARGIN, data
from viscometry.fluids.values import Values
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import fit_linear, fit_nonlinear

# ∂ ln ρ/∂T and ∂p of a usual organic liquid, in 1/K and 1/Pa; round figures chosen here.
_EXPANSIVITY, _COMPRESSIBILITY = 1e-3, 1e-9
_ALKANE_C = 0.2 / np.log(10)
# The standard uncertainty of ρ″/2ρ, in 1/K², chosen here: water has about 4e-6, and alkanes a tenth of that.
DENSITY_CURVATURE = 2.5e-6
_FIRST_GUESS_OF_LN_B = (np.log(1e8), -0.7, 0.1)  # the coefficients of 1, θ and θ²
_MOST_EVALUATIONS = 5000


def tait(rho0: Values, B: Values, C: float, p: Values) -> Array:
    """ρ = ρ0/[1 − C·ln((B + p)/(B + p0))] (Hernández-Galván et al. 2007, eq 7; eq 5 has C = 0.2/ln 10).

    Worked separately from eq 5, 650/[1 − 0.2·log(104/44.101325)] = 702.335:

    >>> print(f"{tait(rho0=650.0, B=44e6, C=0.0868589, p=60e6):.3f}")
    702.335
    """
    return rho0 / (1 - C * np.log((B + p) / (B + ATMOSPHERE)))


def cibulka_hnedkovsky(T: Values, Tc: float, rho_c: float, a: Sequence[float]) -> Values:
    """ρ0 = ρc·[1 + Σ a_i (1 − Tr)^(i/3)] (Hernández-Galván et al. 2007, eq 6, which prints every exponent as 1/3).

    Heptane, for which a separate calculation gives 649.067 kg/m³:

    >>> print(f"{cibulka_hnedkovsky(333.15, Tc=540.11, rho_c=236.0, a=[1.331593, 3.300918, -4.50961, 2.765491]):.3f}")
    649.067
    """
    return rho_c * polyval(np.cbrt(1 - T / Tc), [1, *a])


def alkane_B(T: Values, Tc: float, carbons: int) -> Values:
    """B/MPa = 331.2083 − 713.86·Tr + 401.61·Tr² − 0.8·(C − 7), from heptane to hexadecane.

    Recalled from Assael, Dymond & Exadaktilou (1994); it is the B of Hernández-Galván et al. (2007), eq 5.
    Tetradecane at Tr = 0.5, where 331.2083 − 356.93 + 100.4025 − 5.6 = 69.0808:

    >>> print(f"{alkane_B(T=346.5, Tc=693.0, carbons=14):.5e}")
    6.90808e+07
    """
    Tr = T / Tc
    return 1e6 * (331.2083 - 713.86 * Tr + 401.61 * Tr**2 - 0.8 * (carbons - 7))


def _theta(T: Array) -> Array:
    return (T - 298.15) / 100


def _covered(T: Array, p: Array, T_range: tuple[float, float], p_range: tuple[float, float]) -> Array:
    """Return whether each state is inside the ranges, or within the usual margins of them."""
    return (np.abs(T - T.clip(*T_range)) <= T_MARGIN) & (np.abs(p - p.clip(*p_range)) <= P_MARGIN)


def built_in(cas: str, T: Array, p: Array) -> tuple[Array, Array]:
    """Return the density and its relative standard uncertainty; NaN outside the range that was checked.

    The largest deviation found in that check, and the uncertainty of the data that it was made against, are each taken
    as the half-width of a rectangular distribution.
    """
    row = data("tait").get(cas)
    if row is None:
        return np.full(len(T), np.nan), np.full(len(T), np.nan)
    T = np.where(_covered(T, p, row["T_range"], (0.0, row["p_max"] * 1e6)), T, np.nan)
    rho0 = cibulka_hnedkovsky(T, row["Tc"], row["rho_c"], row["a"])
    if "carbons" in row:
        B = alkane_B(T, row["Tc"], row["carbons"])
        C = _ALKANE_C
    else:
        B = 1e6 * polyval(_theta(T), row["b"])
        C = row["C"]
    error = np.where(p <= LOW_PRESSURE, row["max_error_rho0"], row["max_error"]) / 100
    return tait(rho0, B, C, p), np.hypot(error, row["data_error"] / 100) / np.sqrt(3)


@dataclass(frozen=True)
class TaitFit:
    """ρ0 and ln(B/Pa) as polynomials in θ = (T − 298.15 K)/100 K. A table at one pressure has no B."""

    rho0: tuple[float, ...]  # the coefficients of ρ0, kg/m³
    ln_B: tuple[float, ...]
    C: float  # the Tait equation's C, dimensionless
    T_range: tuple[float, float]  # K
    p_range: tuple[float, float]  # Pa
    isotherms: tuple[tuple[float, float, float], ...]  # T, and the lowest and highest p measured there
    scatter: float  # relative standard deviation of the table about the fit

    def density(self, T: Array, p: Array) -> Array:
        """Return the density; NaN outside the table.

        A pressure must have been reached at this temperature, or on both sides of it.
        """
        isotherm_T, lowest_p, highest_p = np.array(self.isotherms).T
        reached = (lowest_p - P_MARGIN <= p[:, None]) & (p[:, None] <= highest_p + P_MARGIN)
        reached_when_colder = (reached & (isotherm_T <= T[:, None] + T_MARGIN)).any(axis=1)
        reached_when_warmer = (reached & (isotherm_T >= T[:, None] - T_MARGIN)).any(axis=1)
        theta = _theta(np.where(reached_when_colder & reached_when_warmer, T, np.nan))
        rho0 = polyval(theta, self.rho0)
        return tait(rho0, np.exp(polyval(theta, self.ln_B)), self.C, p) if self.ln_B else rho0

    def uncertainty(self, T: Array, p: Array) -> Array:
        """Return the relative standard uncertainty of the density.

        It is the scatter about the fit, plus allowances: for moving away from a table's only temperature or only
        pressure, and for the curvature that a straight line in T misses.
        """
        coldest, warmest = self.T_range
        lowest_p, _ = self.p_range
        along_T = 0.0 if len(self.rho0) > 1 else _EXPANSIVITY * (T - coldest)
        along_p = 0.0 if self.ln_B else _COMPRESSIBILITY * (p - lowest_p)
        bend = DENSITY_CURVATURE * (T - coldest) * (warmest - T) if len(self.rho0) == 2 else 0.0
        return np.sqrt(np.full(len(T), self.scatter**2) + along_T**2 + along_p**2 + bend**2)


def _span(logged: Array, nominal: Array) -> tuple[float, float]:
    """Return the range of a table in T or in p. That of a single set point is the median of what was logged."""
    if len(set(nominal)) == 1:
        median = float(np.median(logged))
        return median, median
    return float(min(logged.min(), nominal.min())), float(max(logged.max(), nominal.max()))


def _terms_under_pressure(T_levels: Array, p_levels: Array, n_rho0: int) -> tuple[int, bool]:
    """Return how many coefficients of ln B the states support, and whether they determine C as well."""
    spare_states = len(set(zip(T_levels, p_levels, strict=True))) - n_rho0
    # Only an isotherm with several pressures says anything of B, unless none has.
    compressed_isotherms = sum(len(set(p_levels[T_levels == level])) > 1 for level in set(T_levels))
    n_ln_B = min(compressed_isotherms or 1, len(_FIRST_GUESS_OF_LN_B), spare_states)
    if n_ln_B < 1:
        raise ValueError("it has too few states to separate temperature from pressure")
    return n_ln_B, len(set(p_levels)) > 3 and spare_states > 4


def fit(T: Array, p: Array, rho: Array, nominal: tuple[Array, Array] | None = None) -> TaitFit:
    """Fit as many terms as the table's states support. Where T and p scatter, `nominal` gives their set points."""
    theta = _theta(T)
    T_levels, p_levels = nominal or (T, p)
    n_temperatures = len(set(T_levels))
    n_rho0 = min(n_temperatures, 3 if n_temperatures < 7 else 4)  # a cubic needs seven isotherms
    values = fit_linear(np.vander(theta, n_rho0, increasing=True), rho).values[0]
    calculated = polyval(theta, values)
    ln_B = np.array([])
    C = _ALKANE_C
    if len(set(p_levels)) > 1:
        n_ln_B, fits_C = _terms_under_pressure(T_levels, p_levels, n_rho0)

        def split(values: Array) -> tuple[Array, Array, float]:
            """Return the coefficients of ρ0, those of ln B, and C."""
            return values[:n_rho0], values[n_rho0 : n_rho0 + n_ln_B], values[-1] if fits_C else _ALKANE_C

        def surface(values: Array) -> Array:
            rho0, ln_B, C = split(values)
            return tait(polyval(theta, rho0), np.exp(polyval(theta, ln_B)), C, p)

        start = np.concatenate([values, _FIRST_GUESS_OF_LN_B[:n_ln_B], [C] if fits_C else []])
        solution = fit_nonlinear(lambda values: surface(values) / rho - 1, start, _MOST_EVALUATIONS)
        if not solution.converged[0]:
            raise ValueError("the Tait fit did not converge")
        values = solution.values[0]
        calculated = surface(values)
        _, ln_B, C = split(values)
    scatter = np.sqrt(((calculated / rho - 1) ** 2).sum() / max(len(rho) - len(values), 1))
    isotherms = []
    for level in sorted(set(T_levels)):
        rows = T_levels == level
        isotherms.append((float(level), *_span(p[rows], p_levels[rows])))
    return TaitFit(
        rho0=tuple(values[:n_rho0].tolist()),
        ln_B=tuple(ln_B.tolist()),
        C=float(C),
        T_range=_span(T, T_levels),
        p_range=_span(p, p_levels),
        isotherms=tuple(isotherms),
        scatter=float(scatter),
    )
