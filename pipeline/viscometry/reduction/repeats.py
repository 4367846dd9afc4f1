"""From the readings of each point to its mean time, and the checks on how they agree."""

from collections.abc import Mapping

import numpy as np

from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.propagation import student_t
from viscometry.numerics.table import Table, take
from viscometry.reduction.findings import Findings


def moments(point: Array, values: Array, size: int) -> tuple[Array, Array, Array]:
    """Count, mean and standard deviation of each point's values, passing over NaN."""
    point, values = point[np.isfinite(values)], values[np.isfinite(values)]
    n = np.bincount(point, minlength=size)
    mean = np.bincount(point, values, size) / np.where(n > 0, n, np.nan)
    return n, mean, np.sqrt(np.bincount(point, (values - mean[point]) ** 2, size) / np.where(n > 1, n - 1, np.nan))


def grubbs_limit(n: Array) -> Array:
    """The two-sided 5 % limit on max|t − mean|/s.

    >>> grubbs_limit(np.array([3, 5, 10])).round(3).tolist()
    [1.154, 1.715, 2.29]
    """
    sizes, index = np.unique(np.maximum(n, 3), return_inverse=True)
    t = student_t(sizes - 2, 1 - 0.025 / sizes)
    return np.where(n >= 3, ((sizes - 1) / np.sqrt(sizes) * np.sqrt(t**2 / (sizes - 2 + t**2)))[index], np.inf)


def _extreme(function: np.ufunc, point: Array, values: Array, size: int) -> Array:
    result = np.full(size, np.nan)
    function.at(result, point, values)
    return result


def average_timings(findings: Findings, readings: Table, scale: Array, repeatability: Array, drift: Array) -> Array:
    """Add n, t, s_t and return_share, flag outliers, spread and drift, and say which readings were left out.

    `scale` puts each reading's time on the footing of a forward run, so that unequal constants are not scatter.
    """
    points, point = findings.points, readings["point"]
    size = len(points["T"])
    t = readings["t"] * scale
    n, mean, s = moments(point, t, size)
    gap = np.abs(t - mean[point])
    with np.errstate(divide="ignore", invalid="ignore"):
        from_the_rest = t / ((n[point] * mean[point] - t) / (n[point] - 1)) - 1
    outlier = (gap == _extreme(np.fmax, point, gap, size)[point]) & (np.abs(from_the_rest) > repeatability[point])
    if outlier.any():
        outlier &= gap > (grubbs_limit(n) * s)[point]
    for i in np.flatnonzero(outlier):
        points["flags"][point[i]] = f"{points['flags'][point[i]]} outlier".replace("outlier outlier", "outlier").strip()
        message = (
            f"Timing {readings['position'][i]} ({readings['t'][i]:g} s) is {abs(from_the_rest[i]):.2%} "
            "from the others and "
            "fails Grubbs's test, so it was left out of the mean. Check it for a typing slip."
        )
        findings.report(point[i], "outlier", message, readings["line"][i])

    t = np.where(outlier, np.nan, t)
    n, mean, s = moments(point, t, size)
    kept = np.where(outlier, np.nan, readings["t"])
    points["n"], points["t"] = moments(point, kept, size)[:2]
    points["s_t"] = s * points["t"] / mean
    points["return_share"] = np.nan_to_num(moments(point, kept * (readings["direction"] < 0), size)[1] / points["t"])

    spread = (_extreme(np.fmax, point, t, size) - _extreme(np.fmin, point, t, size)) / mean
    findings.flag(
        spread > repeatability * (1 + 1e-9),
        "spread",
        lambda row: (
            f"The {n[row]} timings differ by {spread[row]:.2%}; the limit is {repeatability[row]:.2%}. Repeat the "
            "run, or set the instrument's own repeatability under [limits]."
        ),
        once_a_file=True,
    )
    change = _steady_change(point[np.isfinite(t)], t[np.isfinite(t)], n, mean, s, drift)
    findings.flag(
        change != 0,
        "drift",
        lambda row: (
            f"The timings {'rise' if change[row] > 0 else 'fall'} steadily, by {abs(change[row]):.2%} from first to "
            "last. Had the bath settled? Repeat the run."
        ),
    )
    return outlier


def _steady_change(point: Array, t: Array, n: Array, mean: Array, s: Array, limit: Array) -> Array:
    """The relative change through the repeats, where it is both above the limit and more than chance; else 0.

    More than chance: a slope significant at 1 % in four or more timings, or at 5 % in five or more that never turn.
    """
    order = np.argsort(point, kind="stable")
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


def drift_limit(limits: Mapping[str, float]) -> float:
    return limits.get("drift", limits["repeatability"] / 5)


def split_by_direction(findings: Findings, readings: Table) -> Table:
    """Make the forward and the return timings of each point two points, as a calibration of both directions needs."""
    pair = group_index(readings["point"], readings["direction"] < 0)
    findings.points.update(take(findings.points, readings["point"][first_rows(pair)]))
    return readings | {"point": pair}
