"""Low-order polynomials through a series: local slopes, and values between measured states."""

import numpy as np

from viscometry.numerics.arrays import Array, distinct_counts, group_index
from viscometry.numerics.least_squares import fit_linear


def centred(x: Array, group: Array) -> Array:
    """x less the mean of its group."""
    return x - (np.bincount(group, x) / np.maximum(np.bincount(group), 1))[group]


def slopes(x: Array, y: Array, group: Array, max_degree: int, spare: int = 1) -> Array:
    """dy/dx at each point, from a polynomial through its group that leaves `spare` values of x over, if it can.

    NaN in a group with a single x.
    """
    result = np.full(len(x), np.nan)
    count = distinct_counts(group, x, group.max(initial=-1) + 1)
    degrees = np.minimum(np.maximum(count - 1 - spare, count > 1), max_degree)[group]
    for degree in np.unique(degrees[degrees > 0]):
        rows = degrees == degree
        part = group_index(group[rows])
        powers = np.vander(centred(x[rows], part), degree + 1, increasing=True)
        values = fit_linear(powers, y[rows], part).values[part]
        result[rows] = (values[:, 1:] * np.arange(1, degree + 1) * powers[:, :-1]).sum(axis=1)
    return result


def curve_weights(x: Array, at: float, max_degree: int = 2, nearest: int = 4) -> Array:
    """Weights w for which w·y is the value at `at` of a polynomial through the nearest distinct x."""
    distinct = np.unique(x)
    used = np.isin(x, distinct[np.argsort(np.abs(distinct - at), kind="stable")[:nearest]])
    if distinct[0] < at < distinct[-1]:
        used |= np.isin(x, distinct[np.searchsorted(distinct, at) - np.array([1, 0])])
    offsets = x[used] - at
    degree = min(max_degree, len(np.unique(offsets)) - 1)
    weights = np.zeros(len(x))
    weights[used] = np.linalg.pinv(np.vander(offsets / (np.abs(offsets).max() or 1), degree + 1, increasing=True))[0]
    return weights


def surface_weights(
    T: Array, p: Array, at: tuple[float, float], tolerance: tuple[float, float], alternative: bool = False
) -> tuple[Array, bool]:
    """Weights that carry values at levels (T, p) to one state, first along p and then along 1/T.

    Also says whether the state lies inside the measured range. A level within tolerance is taken as it is. Curves are
    parabolas inside the range and straight lines outside; `alternative` swaps the two, to show how much that matters.
    """

    def along(x: Array, target: float, reach: float, reciprocal: bool) -> tuple[Array, bool]:
        close = np.abs(x - target) <= reach * (1 + 1e-9)
        if close.any():
            return close / close.sum(), True
        inside = bool(x.min() < target < x.max())
        x, target = (1 / x, 1 / target) if reciprocal else (x, target)
        straight = inside == alternative
        return curve_weights(x, target, 1 if straight else 2, 2 + (not inside) if straight else 4), inside

    isotherms = {level: along(p[level == T], at[1], tolerance[1], False) for level in np.unique(T)}
    covering = [level for level, (_, inside) in isotherms.items() if inside]
    chosen = np.array(covering or list(isotherms))
    across, inside = along(chosen, at[0], tolerance[0], True)
    weights = np.zeros(len(T))
    for level, weight in zip(chosen, across, strict=True):
        weights[level == T] = weight * isotherms[level][0]
    return weights, inside and bool(covering)
