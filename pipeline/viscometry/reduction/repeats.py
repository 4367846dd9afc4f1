"""From the readings of each point to its mean time, and the checks on how they agree."""

import numpy as np
import pandas as pd

from viscometry.lab.schema import Columns, Frame, array, arrays, frame_of, row_count
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import student_t
from viscometry.reduction.averages import ReadingStatistics, mean_by_point, statistics_by_point
from viscometry.reduction.findings import Findings
from viscometry.reduction.slopes import state_scale
from viscometry.reduction.tables import Timings

# |∂ ln t/∂T| and ∂ ln t/∂p of a heavy oil: what is allowed for a liquid whose slopes are not known.
_STEEPEST_T = 0.06
_STEEPEST_P = 2e-8
_TICKS_PER_SECOND = 10_000  # of the finest timer
_FEWEST_FOR_A_DRIFT = 4  # timings
_FEWEST_FOR_A_ONE_WAY_DRIFT = 5


def grubbs_limit(n: Array) -> Array:
    """Return the two-sided 5 % limit of Grubbs's test on a timing's distance from the others, in their deviations.

    The tables' limit on max|t − mean|/s is 1.715 for five timings and 2.290 for ten:

    >>> n = np.array([5, 10]); t = grubbs_limit(n) / np.sqrt(n / (n - 1))
    >>> ((n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2))).round(3).tolist()
    [1.715, 2.29]
    """
    sizes, index = np.unique(np.maximum(n, 3), return_inverse=True)
    limits = student_t(sizes - 2, 1 - 0.025 / sizes) * np.sqrt(sizes / (sizes - 1))
    return np.where(n >= 3, limits[index], np.inf)


def _timer_step(point: Array, t: Array, size: int) -> Array:
    """Return the timer's step, as far as each point's timings show it; at most a second."""
    ticks = np.full(size, _TICKS_PER_SECOND)
    np.gcd.at(ticks, point, np.rint(t * _TICKS_PER_SECOND).astype(int))
    return ticks / _TICKS_PER_SECOND


def _allowance_for_states(readings: Frame, scale: Array, size: int) -> Array:
    """Return by how much each point's timings may differ, relatively, for their logged states if no slope is known."""
    point, T_offset, p_offset = arrays(readings, "point", "T_offset", "p_offset")
    either_way = 2 * (_STEEPEST_T * np.abs(T_offset) + _STEEPEST_P * np.abs(p_offset))
    allowance = np.zeros(size)
    np.maximum.at(allowance, point, np.where(np.isnan(scale), either_way, 0))
    return allowance


def scale_to_mean_states(points: Columns, readings: Frame) -> Array:
    """Return what each timing is multiplied by to stand at its point's mean state; NaN where no slope is known."""
    T_offset, p_offset = arrays(readings, "T_offset", "p_offset")
    if not (T_offset.any() or p_offset.any()):
        return np.ones(len(readings))
    return state_scale(frame_of(points), readings)


def find_outliers(points: Columns, readings: Frame, scale: Array, findings: Findings) -> Array:
    """Return which timings are left out of the mean, and report them.

    `scale` puts each time on the footing of a forward run at the mean state of its point, so that neither unequal
    constants nor the bath's wandering count as scatter. It is NaN where that cannot be done.
    """
    point, typed_t, line, position = arrays(readings, "point", "t", "line", "position")
    size = row_count(points)
    t = typed_t * np.nan_to_num(scale, nan=1.0)
    times = statistics_by_point(point, t, size)
    n, mean = times.n[point], times.mean[point]
    from_mean = np.abs(t - mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_others = from_mean * n / (n - 1)
        mean_of_others = (n * mean - t) / (n - 1)
        relative_distance = from_others / mean_of_others
        s_of_others = np.sqrt(np.maximum((n - 1) * times.s[point] ** 2 - from_mean * from_others, 0) / (n - 2))
    is_farthest = from_mean == np.fmax(times.high - times.mean, times.mean - times.low)[point]
    limit = points["repeatability"] + _allowance_for_states(readings, scale, size)
    is_outlier = is_farthest & (relative_distance > limit[point])
    if is_outlier.any():
        # Timings that read the same may differ by a step of the timer, and their scatter is no less than that implies.
        s_rounding = _timer_step(point, typed_t, size)[point] / np.sqrt(12)
        is_outlier &= from_others > grubbs_limit(times.n)[point] * np.fmax(s_of_others, s_rounding)
    findings.mark(point[is_outlier], "outlier")
    for i in np.flatnonzero(is_outlier):
        message = (
            f"Timing {position[i]} ({typed_t[i]:g} s) is {relative_distance[i]:.2%} from the others and "
            "fails Grubbs's test, so it was left out of the mean. Check it for a typing slip."
        )
        findings.report(point[i], "outlier", message, line[i], timing=int(position[i]))
    return is_outlier


def without_outliers(points: Columns, readings: Frame, left_out: Array) -> Columns:
    """Return the points, each at the mean state of the timings that it keeps."""
    if not left_out.any():
        return points
    states = {}
    for name in ("T", "p"):
        kept_offsets = np.where(left_out, np.nan, array(readings, f"{name}_offset"))
        offset = mean_by_point(array(readings, "point"), kept_offsets, row_count(points))
        states[name] = (points[name] + np.nan_to_num(offset)).round(9)
    return points | states


def average_timings(points: Columns, readings: Frame, scale: Array, left_out: Array, findings: Findings) -> Columns:
    """Return the `Timings` of the points, and flag those that spread or drift beyond their limits."""
    point, typed_t, direction = arrays(readings, "point", "t", "direction")
    size = row_count(points)
    kept_t = np.where(left_out, np.nan, typed_t)
    scaled_t = kept_t * np.nan_to_num(scale, nan=1.0)
    times = statistics_by_point(point, scaled_t, size)

    allowance = _allowance_for_states(readings, scale, size)
    _check_spread(times, points["repeatability"], allowance, findings)
    is_kept = np.isfinite(kept_t)
    file_number = pd.factorize(points["file"])[0]
    n_tested = np.bincount(file_number, times.n >= _FEWEST_FOR_A_DRIFT)[file_number]
    change = _steady_change(point[is_kept], scaled_t[is_kept], times, points["drift_limit"] + allowance, n_tested)
    findings.flag(
        change != 0,
        "drift",
        lambda row: (
            f"The timings {'rise' if change[row] > 0 else 'fall'} steadily, by {abs(change[row]):.2%} from first to "
            "last. Had the bath settled? Repeat the run."
        ),
    )

    t = mean_by_point(point, kept_t, size)
    return_t = np.where(direction < 0, kept_t, 0.0)
    return_share = np.nan_to_num(mean_by_point(point[is_kept], return_t[is_kept], size) / t)
    return Timings.arrays_of(size, n_timings=times.n, t=t, s_t=times.s * t / times.mean, return_share=return_share)


def _check_spread(times: ReadingStatistics, repeatability: Array, allowance: Array, findings: Findings) -> None:
    spread = (times.high - times.low) / times.mean
    findings.flag(
        spread > (repeatability + allowance) * (1 + 1e-9),
        "spread",
        lambda row: (
            f"The {times.n[row]} timings differ by {spread[row]:.2%}; the limit is {repeatability[row]:.2%}. "
            "Repeat the run, or set the instrument's own repeatability under [limits]."
        ),
        once_a_file=True,
    )


def _steady_change(point: Array, t: Array, times: ReadingStatistics, limit: Array, n_tested: Array) -> Array:
    """Return the relative change through the repeats, where it is both above the limit and more than chance; else 0.

    More than chance: a slope significant at 1 % in four or more timings, or at 5 % in five or more that never turn.
    Those chances are shared among the `n_tested` points of a file, or most large files would get a false alarm.
    """
    n = times.n
    size = len(n)
    order = np.argsort(point, kind="stable")
    point, t = point[order], t[order]
    first_timing = np.cumsum(n) - n
    place_from_middle = np.arange(len(t)) - first_timing[point] - (n[point] - 1) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.bincount(point, place_from_middle**2, size)
        slope = np.bincount(point, place_from_middle * (t - times.mean[point]), size) / squares
        change = slope * (n - 1) / times.mean
        rows = np.flatnonzero((n >= _FEWEST_FOR_A_DRIFT) & (np.abs(change) > limit))
        r2 = np.minimum(slope**2 * squares / ((n - 1) * times.s**2), 1)[rows]
        t_statistic = np.sqrt(r2 * (n[rows] - 2) / (1 - r2))
    steady_change = np.zeros(size)
    if len(rows):
        step_signs = np.where(np.diff(point) == 0, np.sign(np.diff(t)), 0.0)
        net_rises = np.bincount(point[1:], step_signs, size)[rows]
        is_one_way = (n[rows] >= _FEWEST_FOR_A_ONE_WAY_DRIFT) & (np.abs(net_rises) == n[rows] - 1)
        chance_in_one_tail = np.where(is_one_way, 0.025, 0.005) / n_tested[rows]
        significant = rows[t_statistic > student_t(n[rows] - 2, 1 - chance_in_one_tail)]
        steady_change[significant] = change[significant]
    return steady_change
