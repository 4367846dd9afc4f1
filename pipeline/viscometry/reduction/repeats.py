"""From the readings of each point to its mean time, and the checks on how they agree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from viscometry.lab.schema import Frame, arrays
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import student_t
from viscometry.reduction.findings import Findings
from viscometry.reduction.tables import Timings

# |∂ ln t/∂T| and ∂ ln t/∂p of a heavy oil: what is allowed for a liquid whose slopes are not known.
_STEEPEST_T, _STEEPEST_P = 0.06, 2e-8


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
    """The two-sided 5 % limit of Grubbs's test, on a timing's distance from the others in their standard deviations.

    The tables' limit on max|t − mean|/s is 1.715 for five timings and 2.290 for ten:

    >>> n = np.array([5, 10]); t = grubbs_limit(n) / np.sqrt(n / (n - 1))
    >>> ((n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2))).round(3).tolist()
    [1.715, 2.29]
    """
    sizes, index = np.unique(np.maximum(n, 3), return_inverse=True)
    return np.where(n >= 3, (student_t(sizes - 2, 1 - 0.025 / sizes) * np.sqrt(sizes / (sizes - 1)))[index], np.inf)


def _resolution(point: Array, t: Array, size: int) -> Array:
    """The timer's step, as far as each point's timings show it; at most a second."""
    step = np.full(size, 10_000)
    np.gcd.at(step, point, np.rint(t * 1e4).astype(int))
    return step / 1e4


def _unexplained(readings: Frame, scale: Array, size: int) -> Array:
    """By how much the timings of a point may differ, relatively, for their own logged states if no slope is known."""
    point, T, p = arrays(readings, "point", "T_offset", "p_offset")
    widest = np.zeros(size)
    np.maximum.at(widest, point, np.where(np.isnan(scale), 2 * (_STEEPEST_T * np.abs(T) + _STEEPEST_P * np.abs(p)), 0))
    return widest


def find_outliers(points: Frame, readings: Frame, scale: Array, findings: Findings) -> Array:
    """Which timings are left out of the mean.

    `scale` puts each time on the footing of a forward run at the mean state of its point, so that neither unequal
    constants nor the bath's wandering count as scatter. It is NaN where that cannot be done.
    """
    point, typed, line, position = arrays(readings, "point", "t", "line", "position")
    t, size = typed * np.nan_to_num(scale, nan=1.0), len(points)
    found = _Statistics.of(point, t, size)
    n, mean = found.n[point], found.mean[point]
    gap = np.abs(t - mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = gap * n / (n - 1)
        from_the_rest = distance / ((n * mean - t) / (n - 1))
        s_rest = np.sqrt(np.maximum((n - 1) * found.s[point] ** 2 - gap * distance, 0) / (n - 2))
    widest = np.fmax(found.high - found.mean, found.mean - found.low)[point]
    limit = points["repeatability"].to_numpy() + _unexplained(readings, scale, size)
    outlier = (gap == widest) & (from_the_rest > limit[point])
    if outlier.any():
        # Timings that read the same may differ by a step of the timer, and their scatter is no less than that implies.
        rounding = _resolution(point, typed, size)[point] / np.sqrt(12)
        outlier &= distance > grubbs_limit(found.n)[point] * np.fmax(s_rest, rounding)
    findings.mark(point[outlier], "outlier")
    for i in np.flatnonzero(outlier):
        message = (
            f"Timing {position[i]} ({typed[i]:g} s) is {from_the_rest[i]:.2%} from the others and "
            "fails Grubbs's test, so it was left out of the mean. Check it for a typing slip."
        )
        findings.report(point[i], "outlier", message, line[i], timing=int(position[i]))
    return outlier


def average_timings(points: Frame, readings: Frame, scale: Array, left_out: Array, findings: Findings) -> Frame:
    """The mean of each point's timings. Those that spread or drift beyond its limits are flagged."""
    point, typed, direction = arrays(readings, "point", "t", "direction")
    size, kept = len(points), np.where(left_out, np.nan, typed)
    repeatability, drift_limit = arrays(points, "repeatability", "drift_limit")
    slack, scale = _unexplained(readings, scale, size), np.nan_to_num(scale, nan=1.0)
    found, t = _Statistics.of(point, kept * scale, size), mean_of(point, kept, size)

    spread = (found.high - found.low) / found.mean
    findings.flag(
        spread > (repeatability + slack) * (1 + 1e-9),
        "spread",
        lambda row: (
            f"The {found.n[row]} timings differ by {spread[row]:.2%}; the limit is {repeatability[row]:.2%}. "
            "Repeat the run, or set the instrument's own repeatability under [limits]."
        ),
        once_a_file=True,
    )
    known, tested = np.isfinite(kept), pd.Series(found.n >= 4).groupby(points["file"]).transform("sum").to_numpy()
    change = _steady_change(point[known], (kept * scale)[known], found, drift_limit + slack, tested)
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


def without_outliers(points: Frame, readings: Frame, left_out: Array) -> Frame:
    """The points, each at the mean state of the timings that it keeps."""
    point, kept = readings["point"].to_numpy(), {}
    for name in "Tp" if left_out.any() else "":
        offset = mean_of(point, np.where(left_out, np.nan, readings[f"{name}_offset"]), len(points))
        kept[name] = (points[name] + np.nan_to_num(offset)).round(9)
    return points.assign(**kept)


def _steady_change(point: Array, t: Array, found: _Statistics, limit: Array, tested: Array) -> Array:
    """The relative change through the repeats, where it is both above the limit and more than chance; else 0.

    More than chance: a slope significant at 1 % in four or more timings, or at 5 % in five or more that never turn.
    Those chances are shared among the `tested` points of a file, or most large files would get a false alarm.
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
        result[rows] = change[rows] * (
            statistic > student_t(n[rows] - 2, 1 - np.where(one_way, 0.025, 0.005) / tested[rows])
        )
    return result
