"""The slope of ln η at 0.1 MPa, from one isotherm in the Tait-like form ln η = a + D·ln[(p + E)/(0.1 MPa + E)]."""

from typing import NamedTuple

import numpy as np

from viscometry.models.one_liquid.tait_surface import P0
from viscometry.numerics.arrays import Array

_BENDS = (-3.0, 4.0)  # limits of ln[(p + E)/(0.1 MPa + E)] at the highest pressure


class Isotherm(NamedTuple):
    alpha: float  # in 1/Pa
    E: float  # in Pa; NaN for a parabola
    gains: Array  # of α, for each ln η
    residuals: Array


def fit_isotherm(p: Array, ln_eta: Array) -> Isotherm:
    """By least squares on ln η, at three pressures or more. A parabola stands in where the form cannot bend as the
    points do, as for water, whose viscosity has a minimum.

    >>> p = np.array([0.1, 50.1, 100.1, 150.1]) * 1e6
    >>> print(f"{fit_isotherm(p, 2 * np.log([1, 1.5, 2, 2.5])).alpha * 1e9:.3f}")
    20.000
    """
    span = p.max() - P0
    z, y = (p - P0) / span, ln_eta - ln_eta.mean()

    def shapes(bends: Array) -> Array:
        kappa = np.expm1(np.where(bends == 0, 1e-12, bends))[:, None]
        shape = np.log1p(kappa * z) / kappa
        return shape - shape.mean(axis=1, keepdims=True)

    low, high = _BENDS
    for _ in range(4):  # the other two parameters are linear, so this one is searched on ever finer grids
        shape = shapes(bends := np.linspace(low, high, 65))
        best = int(np.argmax((shape @ y) ** 2 / (shape**2).sum(axis=1)))
        low, high = bends[max(best - 1, 0)], bends[min(best + 1, 64)]
    if low == _BENDS[0] or high == _BENDS[1]:
        E, columns = np.nan, [z, z**2]
    else:
        before, after = shapes(bends[best] + np.array([-1e-4, 1e-4]))
        E, columns = span / np.expm1(bends[best] or 1e-12) - P0, [shape[best], (after - before) / 2e-4]
    design = np.column_stack([np.ones(len(z)), *columns])
    inverse = np.linalg.pinv(design)
    return Isotherm(float(inverse[1] @ y / span), float(E), inverse[1] / span, y - design @ inverse @ y)
