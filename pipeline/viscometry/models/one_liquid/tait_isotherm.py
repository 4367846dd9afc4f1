"""The slope of ln η at 0.1 MPa, from one isotherm in the Tait-like form ln η = a + D·ln[(p + E)/(0.1 MPa + E)]."""

from typing import NamedTuple

import numpy as np

from viscometry.models.one_liquid.tait_surface import P0
from viscometry.numerics.arrays import Array

_LEAST_BEND, _GREATEST_BEND = -3.0, 4.0  # limits of ln[(p + E)/(0.1 MPa + E)] at the highest pressure
_GRID_POINTS = 65
_NEARLY_STRAIGHT = 1e-12  # stands for a bend of zero, which would divide by zero
_STEP = 1e-4  # in the bend, for a derivative


class Isotherm(NamedTuple):
    alpha: float  # the pressure–viscosity coefficient ∂ ln η/∂p at p0, in 1/Pa
    E: float  # in Pa; NaN for a parabola
    gains: Array  # ∂α/∂ ln η of each point, in 1/Pa
    residuals: Array  # measured less fitted ln η


def fit_isotherm(p: Array, ln_eta: Array) -> Isotherm:
    """Fit one isotherm of three pressures or more, by least squares on ln η.

    A parabola stands in where the form cannot bend as the points do, as for water, whose viscosity has a minimum.

    >>> p = np.array([0.1, 50.1, 100.1, 150.1]) * 1e6
    >>> print(f"{fit_isotherm(p, 2 * np.log([1, 1.5, 2, 2.5])).alpha * 1e9:.3f}")
    20.000
    """
    span = p.max() - P0
    z = (p - P0) / span
    y = ln_eta - ln_eta.mean()

    def shapes(bends: Array) -> Array:
        """Return the term in pressure for each bend, less its mean."""
        kappa = np.expm1(np.where(bends == 0, _NEARLY_STRAIGHT, bends))[:, None]
        shape = np.log1p(kappa * z) / kappa
        return shape - shape.mean(axis=1, keepdims=True)

    low, high = _LEAST_BEND, _GREATEST_BEND
    for _ in range(4):  # the other two parameters are linear, so this one is searched on ever finer grids
        bends = np.linspace(low, high, _GRID_POINTS)
        shape = shapes(bends)
        best = int(np.argmax((shape @ y) ** 2 / (shape**2).sum(axis=1)))
        low, high = bends[max(best - 1, 0)], bends[min(best + 1, _GRID_POINTS - 1)]
    if low == _LEAST_BEND or high == _GREATEST_BEND:
        E = np.nan
        columns = [z, z**2]
    else:
        before, after = shapes(bends[best] + np.array([-_STEP, _STEP]))
        E = span / np.expm1(bends[best] or _NEARLY_STRAIGHT) - P0
        columns = [shape[best], (after - before) / (2 * _STEP)]
    design = np.column_stack([np.ones(len(z)), *columns])
    inverse = np.linalg.pinv(design)
    of_slope = inverse[1]
    return Isotherm(
        alpha=float(of_slope @ y / span), E=float(E), gains=of_slope / span, residuals=y - design @ inverse @ y
    )
