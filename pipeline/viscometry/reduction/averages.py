"""Statistics of each point's readings. NaN readings are passed over, and a point with none gets NaN.

`point` is the row of each reading's point, and `size` the number of points.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from viscometry.numerics.arrays import Array


@dataclass(frozen=True)
class ReadingStatistics:
    """The count, mean, standard deviation and extremes of each point's readings."""

    n: Array  # one element a point, as in all the fields
    mean: Array  # in the unit of the readings, as are s, low and high
    s: Array
    low: Array
    high: Array


def statistics_by_point(point: Array, values: Array, size: int) -> ReadingStatistics:
    low, high = extremes_by_point(point, values, size)
    return ReadingStatistics(
        n=np.bincount(point[~np.isnan(values)], minlength=size),
        mean=mean_by_point(point, values, size),
        s=_aggregate(point, values, size, "std"),
        low=low,
        high=high,
    )


def mean_by_point(point: Array, values: Array, size: int) -> Array:
    return _aggregate(point, values, size, "mean")


def extremes_by_point(point: Array, values: Array, size: int) -> tuple[Array, Array]:
    """Return each point's lowest reading and its highest."""
    low, high = np.full((2, size), np.nan)
    np.fmin.at(low, point, values)
    np.fmax.at(high, point, values)
    return low, high


def _aggregate(point: Array, values: Array, size: int, statistic: str) -> Array:
    """Return one of pandas's statistics for each point. Its sums lose fewer digits than those of `np.bincount`."""
    result = np.full(size, np.nan)
    if not np.isnan(values).all():
        by_point = pd.Series(values).groupby(point, sort=False).agg(statistic)
        result[by_point.index] = by_point.to_numpy()
    return result
