"""The budget of a result that is calculated from a few points of one liquid."""

import numpy as np

from viscometry.analysis.derived.values import BudgetLine
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array


def own_variance(series: SystemPoints, quantity: str, rows: Array) -> Array:
    """Relative, of each point by itself: without what it shares, and without its disagreement with other runs."""
    variance = np.maximum(series.errors(quantity).variance[rows] - series["c_disagreement"][rows] ** 2, 0.0)
    return np.where(np.isnan(series["c_stated"][rows]) & (series["n"][rows] < 2), np.nan, variance)


def own_part(name: str, series: SystemPoints, quantity: str, rows: Array, gains: Array) -> BudgetLine:
    """`gains` is the change in the result for a relative error of 1 in each point."""
    variance = float(gains**2 @ own_variance(series, quantity, rows))
    finite = float(gains**4 @ series.errors(quantity).finite_dof[rows])
    return BudgetLine(name, variance**0.5, variance**2 / finite if finite > 0 < variance else np.inf)


def shared_part(series: SystemPoints, quantity: str, rows: Array, gains: Array) -> BudgetLine:
    """An error that the points share, such as a tube's constant, moves them together, and may cancel."""
    u = float(np.linalg.norm(gains @ series.errors(quantity).loadings[rows]))
    return BudgetLine("calibration", u, float(series["dof_calibration"][rows].min()))


def unstated_parts(texts: list[str]) -> tuple[BudgetLine, ...]:
    """From the points' `u_missing`."""
    names = dict.fromkeys(name for text in dict.fromkeys(texts) for name in text.split("; ") if name)
    return tuple(BudgetLine(name, np.nan) for name in names)
