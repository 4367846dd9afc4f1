"""Finding a point that is off the trend of its own series in pressure, temperature or composition.

A polynomial is fitted to the rest of the series. The point is off the trend if it misses that curve by more than the
limit, and by more than the rest's own scatter can explain (its studentised residual against Student's t). At most one
point of a series is flagged. The levels of significance were chosen with the papers' tables in view.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array, distinct_counts, group_index
from viscometry.numerics.least_squares import fit_linear
from viscometry.numerics.smoothing import centred
from viscometry.numerics.uncertainty import student_t


class _Test(NamedTuple):
    fewest: int  # distinct values in a series
    lowest_degree: int  # of the polynomial, for that many
    highest_degree: int
    significance: float  # two-sided, for one point


_TESTS = {
    "pressure": _Test(fewest=6, lowest_degree=2, highest_degree=2, significance=0.02),
    "temperature": _Test(fewest=5, lowest_degree=1, highest_degree=2, significance=0.002),
    "composition": _Test(fewest=7, lowest_degree=3, highest_degree=4, significance=0.002),
}
FEWEST_FOR_A_TREND = min(test.fewest for test in _TESTS.values())


def find_off_trend(
    y: Array, x: Array, liquid: Array, T: Array, p: Array, apart: Array, limit: Array
) -> Iterator[tuple[str, Array, Array]]:
    """Yield for each direction its name, the rows that are off, and by how much (relative). T and p are levels.

    A series keeps to one value of `apart`, such as an instrument: a step between two is no fault of a point.
    """
    # What varies along a series, and what it holds fixed.
    directions = {"pressure": (p, (liquid, T)), "temperature": (1 / T, (liquid, p))}
    if x.shape[1] == 2 and np.isfinite(x).all():
        directions["composition"] = (x[:, 0], (T, p))
    with_value = np.flatnonzero(np.isfinite(y))
    for direction, (along, fixed) in directions.items():
        test = _TESTS[direction]
        if len(set(along.tolist())) < test.fewest:
            continue
        series = group_index(*fixed, apart)
        spare = distinct_counts(series[with_value], along[with_value])[series[with_value]] - test.fewest
        degrees = np.minimum(test.lowest_degree + spare, test.highest_degree)
        for degree in np.unique(degrees[spare >= 0]):
            rows = with_value[degrees == degree]
            group = group_index(series[rows])
            design = np.vander(centred(along[rows], group), degree + 1)
            miss, is_off = _misses(design, np.log(y[rows]), group, test.significance)
            is_off &= np.abs(miss) > limit[rows]
            if direction == "pressure" and is_off.any():
                # Viscosity is nearly linear in pressure at first and exponential later; a point must be off both ways.
                _, is_off_in_y = _misses(design / y[rows, None], np.ones(len(rows)), group, test.significance)
                is_off &= is_off_in_y
            if direction == "composition":  # real mixtures, aqueous ones above all, bend sharply next to a pure liquid
                is_off &= x[rows].max(axis=1) < 1
            yield direction, rows[is_off], np.expm1(miss[is_off])


def _misses(design: Array, y: Array, series: Array, significance: float) -> tuple[Array, Array]:
    """Return each point's miss of the curve through the rest, and whether it is significant and its series' worst."""
    fit = fit_linear(design, y, series)
    left_out = fit.left_out_residuals
    share = fit.residuals * left_out  # by how much the sum of squares falls without the point
    dof = np.bincount(series)[series] - design.shape[1] - 1
    variance_of_rest = np.maximum(np.bincount(series, fit.residuals**2)[series] - share, 1e-20) / dof
    largest_share = np.zeros(series.max() + 1)
    np.fmax.at(largest_share, series, share)
    is_off = share == largest_share[series]
    is_off[is_off] = np.sqrt(share / variance_of_rest)[is_off] > student_t(dof[is_off], 1 - significance / 2)
    return -left_out, is_off
