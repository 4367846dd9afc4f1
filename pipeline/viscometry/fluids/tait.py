"""Tait equations for compressed liquids: the built-in ones, and fits to a lab's own densities."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids.physics import ATMOSPHERE, LOW_PRESSURE, data
from viscometry.numerics.arrays import Array, levels
from viscometry.numerics.least_squares import fit_linear, fit_nonlinear

_T_MARGIN, _P_MARGIN = 0.5, 0.5e6  # K, Pa: how far past its data a fit still counts as covering
_ALKANE_C = 0.2 / np.log(10)


def tait(rho0: Array, B: Array, C: float, p: Array) -> Array:
    """ρ = ρ0 / [1 − C ln((B + p)/(B + p0))] (Hernández-Galván et al. 2007, eq 7; eq 5 has C = 0.2/ln 10)."""
    return rho0 / (1 - C * np.log((B + p) / (B + ATMOSPHERE)))


def _theta(T: Array) -> Array:
    return (T - 298.15) / 100


def built_in(cas: str, T: Array, p: Array) -> tuple[Array, Array]:
    """Density and its relative standard uncertainty; NaN outside the range that was checked.

    The uncertainty takes the largest deviation found in that check as the half-width of a rectangular distribution.
    """
    row = data("tait").get(cas)
    if row is None:
        return np.full(len(T), np.nan), np.full(len(T), np.nan)
    T = np.where((row["T_range"][0] <= T) & (row["T_range"][1] >= T) & (p <= row["p_max"] * 1e6 + _P_MARGIN), T, np.nan)
    Tr = T / row["Tc"]
    # The paper's eq 6 prints every exponent as 1/3; they are i/3.
    rho0 = row["rho_c"] * polyval(np.cbrt(1 - Tr), [1, *row["a"]])
    if "carbons" in row:
        B, C = 331.2083 - 713.86 * Tr + 401.61 * Tr**2 - 0.8 * (row["carbons"] - 7), _ALKANE_C
    else:
        B, C = polyval(_theta(T), row["b"]), row["C"]
    error = np.where(p <= LOW_PRESSURE, row["max_error_rho0"], row["max_error"]) / 100
    return tait(rho0, B * 1e6, C, p), error / np.sqrt(3)


@dataclass(frozen=True)
class TaitFit:
    """ρ0 and ln(B/Pa) as polynomials in θ = (T − 298.15 K)/100 K. A table at one pressure has no B."""

    rho0: tuple[float, ...]
    ln_B: tuple[float, ...]
    C: float
    T_range: tuple[float, float]
    p_range: tuple[float, float]
    scatter: float  # relative standard deviation of the table about the fit

    def density(self, T: Array, p: Array) -> Array:
        covered = (np.abs(T - T.clip(*self.T_range)) <= _T_MARGIN) & (np.abs(p - p.clip(*self.p_range)) <= _P_MARGIN)
        theta = _theta(np.where(covered, T, np.nan))
        rho0 = polyval(theta, self.rho0)
        return tait(rho0, np.exp(polyval(theta, self.ln_B)), self.C, p) if self.ln_B else rho0


def fit(T: Array, p: Array, rho: Array) -> TaitFit:
    """Fit as many terms as the table's temperatures and pressures support."""
    theta = _theta(T)
    T_levels, p_levels = levels(T, _T_MARGIN), levels(p, _P_MARGIN)
    n_T, n_p = len(set(T_levels)), len(set(p_levels))
    k = min(n_T, 3 if n_T < 7 else 4)
    values = fit_linear(np.vander(theta, k, increasing=True), rho).values[0]
    calculated, ln_B, C = polyval(theta, values), np.array([]), _ALKANE_C
    if n_p > 1:
        spare = len(set(zip(T_levels, p_levels, strict=True))) - k
        m, free_C = min(n_T, 3, spare), n_p > 3 and spare > 4
        if m < 1:
            raise ValueError("it has too few states to separate temperature from pressure")

        def surface(v: Array) -> Array:
            return tait(polyval(theta, v[:k]), np.exp(polyval(theta, v[k : k + m])), v[-1] if free_C else _ALKANE_C, p)

        start = np.concatenate([values, [np.log(1e8), -0.7, 0.1][:m], [C] * free_C])
        solution = fit_nonlinear(lambda v: surface(v) / rho - 1, start, 5000)
        if not solution.converged[0]:
            raise ValueError("the Tait fit did not converge")
        values = solution.values[0]
        calculated, ln_B, C = surface(values), values[k : k + m], values[-1] if free_C else C
    scatter = np.sqrt(((calculated / rho - 1) ** 2).sum() / max(len(rho) - len(values), 1))
    return TaitFit(
        tuple(values[:k].tolist()),
        tuple(ln_B.tolist()),
        float(C),
        (float(T.min()), float(T.max())),
        (float(p.min()), float(p.max())),
        float(scatter),
    )
