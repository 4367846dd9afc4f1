"""Low-order polynomials through a series: local slopes, and values between measured states."""

import numpy as np

from viscometry.numerics.arrays import Array, distinct_counts, group_index
from viscometry.numerics.least_squares import fit_linear


def centred(x: Array, group: Array) -> Array:
    """Return x less the mean of its group."""
    return x - (np.bincount(group, x) / np.maximum(np.bincount(group), 1))[group]


def slopes(x: Array, y: Array, group: Array, max_degree: int, spare: int = 1) -> Array:
    """Return dy/dx at each point, from a polynomial through its group. It is NaN in a group with a single x.

    The polynomial leaves `spare` values of x over, if it can.
    """
    result = np.full(len(x), np.nan)
    count = distinct_counts(group, x)
    degrees = np.where(count > 1, np.minimum(np.maximum(count - 1 - spare, 1), max_degree), 0)[group]
    for degree in sorted(set(degrees.tolist()) - {0}):
        rows = degrees == degree
        part = group_index(group[rows])
        powers = np.vander(centred(x[rows], part), degree + 1, increasing=True)
        values = fit_linear(powers, y[rows], part).values[part]
        result[rows] = (values[:, 1:] * np.arange(1, degree + 1) * powers[:, :-1]).sum(axis=1)
    return result


def curve_weights(x: Array, at: float, max_degree: int = 2, nearest: int = 4) -> Array:
    """Return weights w for which w·y is the value at `at` of a polynomial through the nearest distinct x."""
    distinct = np.unique(x)
    used = np.isin(x, distinct[np.argsort(np.abs(distinct - at), kind="stable")[:nearest]])
    if distinct[0] < at < distinct[-1]:
        above = np.searchsorted(distinct, at)
        used |= (x == distinct[above - 1]) | (x == distinct[above])
    offsets = x[used] - at
    degree = min(max_degree, len(np.unique(offsets)) - 1)
    weights = np.zeros(len(x))
    weights[used] = np.linalg.pinv(np.vander(offsets / (np.abs(offsets).max() or 1), degree + 1, increasing=True))[0]
    return weights


def surface_weights(
    T: Array, p: Array, at: tuple[float, float], tolerance: tuple[float, float], alternative: bool = False
) -> tuple[Array, bool]:
    """Return weights that carry values at levels (T, p) to one state, first along p and then along 1/T.

    The second result says whether the state lies inside the measured range. A level within tolerance is taken as it
    is. Curves are parabolas inside the range and straight lines outside; `alternative` swaps the two, to show how much
    that matters.
    """
    wanted_T, wanted_p = at
    same_T, same_p = tolerance

    def weights_along(x: Array, target: float, reach: float, reciprocal: bool) -> tuple[Array, bool]:
        close = np.abs(x - target) <= reach * (1 + 1e-9)
        if close.any():
            return close / close.sum(), True
        inside = bool(x.min() < target < x.max())
        if reciprocal:
            x, target = 1 / x, 1 / target
        if inside != alternative:
            return curve_weights(x, target, max_degree=2, nearest=4), inside
        return curve_weights(x, target, max_degree=1, nearest=2 if inside else 3), inside

    along_p, covering = {}, []  # by isotherm: its weights; the isotherms whose pressures include the one wanted
    for level in np.unique(T):
        along_p[level], covers = weights_along(p[level == T], wanted_p, same_p, reciprocal=False)
        if covers:
            covering.append(level)
    chosen = np.array(covering or list(along_p))
    along_T, inside = weights_along(chosen, wanted_T, same_T, reciprocal=True)
    weights = np.zeros(len(T))
    for level, weight in zip(chosen, along_T, strict=True):
        weights[level == T] = weight * along_p[level]
    return weights, inside and bool(covering)
