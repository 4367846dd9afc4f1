"""Finding a point that is off the trend of its own series in pressure, temperature or composition.

A polynomial is fitted to the rest of the series. The point is off the trend if it misses that curve by more than the
limit, and by more than the rest's own scatter can explain (its studentised residual against Student's t). At most one
point of a series is flagged. The levels of significance were chosen with the papers' tables in view.
"""

from collections.abc import Iterator

import numpy as np

from viscometry.numerics.arrays import Array, distinct_counts, group_index
from viscometry.numerics.least_squares import fit_linear
from viscometry.numerics.propagation import student_t
from viscometry.numerics.smoothing import centred

# Fewest distinct values, the degree for that many, the highest degree, and the two-sided significance for one point.
_TESTS = {"pressure": (6, 2, 2, 0.02), "temperature": (5, 1, 2, 0.002), "composition": (7, 3, 4, 0.002)}


def off_trend(
    y: Array, x: Array, liquid: Array, T: Array, p: Array, apart: Array, limit: Array
) -> Iterator[tuple[str, Array, Array]]:
    """For each direction: its name, the rows that are off, and by how much (relative). T and p are levels.

    A series keeps to one value of `apart`, such as an instrument: a step between two is no fault of a point.
    """
    directions = {
        "pressure": (p, group_index(liquid, T, apart)),
        "temperature": (1 / T, group_index(liquid, p, apart)),
    }
    if x.shape[1] == 2 and np.isfinite(x).all():
        directions["composition"] = x[:, 0], group_index(T, p, apart)
    known = np.flatnonzero(np.isfinite(y))
    for name, (along, series) in directions.items():
        fewest, lowest, highest, significance = _TESTS[name]
        spare = distinct_counts(series[known], along[known], series.max() + 1)[series[known]] - fewest
        degrees = np.minimum(lowest + spare, highest)
        for degree in np.unique(degrees[spare >= 0]):
            rows = known[degrees == degree]
            group = group_index(series[rows])
            design = np.vander(centred(along[rows], group), degree + 1)
            miss, off = _worst(design, np.log(y[rows]), group, significance)
            if name == "pressure":
                # Viscosity is nearly linear in pressure at first and exponential later; a point must be off both ways.
                off &= _worst(design / y[rows, None], np.ones(len(rows)), group, significance)[1]
            if name == "composition":  # real mixtures, aqueous ones above all, bend sharply next to a pure liquid
                off &= x[rows].max(axis=1) < 1
            off &= np.abs(miss) > limit[rows]
            yield name, rows[off], np.expm1(miss[off])


def _worst(design: Array, y: Array, series: Array, significance: float) -> tuple[Array, Array]:
    """By how much each point misses the curve through the rest, and whether it is its series' worst and significant."""
    fit = fit_linear(design, y, series)
    own = fit.residuals * fit.left_out_residuals
    dof = np.bincount(series)[series] - design.shape[1] - 1
    rest = np.maximum(np.bincount(series, fit.residuals**2)[series] - own, 1e-20) / dof
    worst = np.zeros(series.max() + 1)
    np.fmax.at(worst, series, own)
    off = own == worst[series]
    off[off] = np.sqrt(own / rest)[off] > student_t(dof[off], 1 - significance / 2)
    return -fit.left_out_residuals, off
