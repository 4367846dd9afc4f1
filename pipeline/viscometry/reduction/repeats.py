"""From the readings of each point to its mean time, and the checks on how they agree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from viscometry.lab.frames import Frame, arrays
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import student_t
from viscometry.reduction.findings import Findings
from viscometry.reduction.tables import Timings


@dataclass(frozen=True)
class _Statistics:
    """Of each point's values, passing over NaN."""

    n: Array
    mean: Array
    s: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, point: Array, values: Array, size: int) -> "_Statistics":
        found = pd.Series(values).groupby(point).agg(["count", "mean", "std", "min", "max"]).reindex(range(size))
        return cls(found["count"].fillna(0).to_numpy(int), *arrays(found, "mean", "std", "min", "max"))


def mean_of(point: Array, values: Array, size: int) -> Array:
    return pd.Series(values).groupby(point).mean().reindex(range(size)).to_numpy()


def grubbs_limit(n: Array) -> Array:
    """The two-sided 5 % limit on max|t − mean|/s.

    >>> grubbs_limit(np.array([3, 5, 10])).round(3).tolist()
    [1.154, 1.715, 2.29]
    """
    sizes, index = np.unique(np.maximum(n, 3), return_inverse=True)
    t = student_t(sizes - 2, 1 - 0.025 / sizes)
    return np.where(n >= 3, ((sizes - 1) / np.sqrt(sizes) * np.sqrt(t**2 / (sizes - 2 + t**2)))[index], np.inf)


def find_outliers(points: Frame, readings: Frame, scale: Array, findings: Findings) -> Array:
    """Which timings are left out of the mean.

    `scale` puts each reading's time on the footing of a forward run, so that unequal constants are not scatter.
    """
    point, typed, line, position = arrays(readings, "point", "t", "line", "position")
    t, size = typed * scale, len(points)
    found = _Statistics.of(point, t, size)
    n, mean = found.n[point], found.mean[point]
    gap = np.abs(t - mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_the_rest = np.abs(t / ((n * mean - t) / (n - 1)) - 1)
    widest = np.fmax(found.high - found.mean, found.mean - found.low)[point]
    outlier = (gap == widest) & (from_the_rest > points["repeatability"].to_numpy()[point])
    if outlier.any():
        outlier &= gap > (grubbs_limit(found.n) * found.s)[point]
    findings.mark(point[outlier], "outlier")
    for i in np.flatnonzero(outlier):
        message = (
            f"Timing {position[i]} ({typed[i]:g} s) is {from_the_rest[i]:.2%} from the others and "
            "fails Grubbs's test, so it was left out of the mean. Check it for a typing slip."
        )
        findings.report(point[i], "outlier", message, line[i])
    return outlier


def average_timings(points: Frame, readings: Frame, scale: Array, left_out: Array, findings: Findings) -> Frame:
    """The mean of each point's timings. Those that spread or drift beyond its limits are flagged."""
    point, typed, direction = arrays(readings, "point", "t", "direction")
    size, kept = len(points), np.where(left_out, np.nan, typed)
    repeatability, drift_limit = arrays(points, "repeatability", "drift_limit")
    found, t = _Statistics.of(point, kept * scale, size), mean_of(point, kept, size)

    spread = (found.high - found.low) / found.mean
    findings.flag(
        spread > repeatability * (1 + 1e-9),
        "spread",
        lambda row: (
            f"The {found.n[row]} timings differ by {spread[row]:.2%}; the limit is {repeatability[row]:.2%}. "
            "Repeat the run, or set the instrument's own repeatability under [limits]."
        ),
        once_a_file=True,
    )
    known = np.isfinite(kept)
    change = _steady_change(point[known], (kept * scale)[known], found, drift_limit)
    findings.flag(
        change != 0,
        "drift",
        lambda row: (
            f"The timings {'rise' if change[row] > 0 else 'fall'} steadily, by {abs(change[row]):.2%} from first to "
            "last. Had the bath settled? Repeat the run."
        ),
    )
    back = np.nan_to_num(mean_of(point, kept * (direction < 0), size) / t)
    return Timings.of(size, n_timings=found.n, t=t, s_t=found.s * t / found.mean, return_share=back)


def _steady_change(point: Array, t: Array, found: _Statistics, limit: Array) -> Array:
    """The relative change through the repeats, where it is both above the limit and more than chance; else 0.

    More than chance: a slope significant at 1 % in four or more timings, or at 5 % in five or more that never turn.
    """
    n, mean, s, order = found.n, found.mean, found.s, np.argsort(point, kind="stable")
    point, t, size = point[order], t[order], len(n)
    turn = np.arange(len(t)) - (np.cumsum(n) - n)[point] - (n[point] - 1) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.bincount(point, turn**2, size)
        slope = np.bincount(point, turn * (t - mean[point]), size) / squares
        change = slope * (n - 1) / mean
        rows = np.flatnonzero((n >= 4) & (np.abs(change) > limit))
        r2 = np.minimum(slope**2 * squares / ((n - 1) * s**2), 1)[rows]
        statistic = np.sqrt(r2 * (n[rows] - 2) / (1 - r2))
    result = np.zeros(size)
    if len(rows):
        steps = np.bincount(point[1:], np.sign(np.diff(t)) * (np.diff(point) == 0), size)[rows]
        one_way = (n[rows] >= 5) & (np.abs(steps) == n[rows] - 1)
        result[rows] = change[rows] * (statistic > student_t(n[rows] - 2, np.where(one_way, 0.975, 0.995)))
    return result
