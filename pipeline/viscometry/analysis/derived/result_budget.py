"""The budget of a result that is calculated from a few points of one liquid."""

import numpy as np

from viscometry.analysis.derived.values import BudgetLine
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import Uncertainty


def own_errors(series: SystemPoints, quantity: str, rows: Array) -> Uncertainty:
    """Return the relative errors of some points, without their disagreement with other runs."""
    errors = series.errors(quantity)[rows]
    variance = np.maximum(errors.variance - series["c_disagreement"][rows] ** 2, 0.0)
    is_unknown = np.isnan(series["c_stated"][rows]) & (series["n"][rows] < 2)
    return errors.with_variance(np.where(is_unknown, np.nan, variance))


def own_part(name: str, series: SystemPoints, quantity: str, rows: Array, gains: Array) -> BudgetLine:
    """`gains` is the change in the result for a relative error of 1 in each point."""
    errors = own_errors(series, quantity, rows).independent.weighted_sum(gains)
    return BudgetLine(name, float(errors.u), float(errors.dof))


def shared_part(series: SystemPoints, quantity: str, rows: Array, gains: Array) -> BudgetLine:
    """An error that the points share, such as a tube's constant, moves them together, and may cancel."""
    u = float(np.linalg.norm(gains @ series.errors(quantity).loadings[rows]))
    return BudgetLine("calibration", u, float(series["dof_calibration"][rows].min()))


def unstated_parts(texts: list[str]) -> tuple[BudgetLine, ...]:
    """From the points' `u_missing`."""
    names = dict.fromkeys(name for text in dict.fromkeys(texts) for name in text.split("; ") if name)
    return tuple(BudgetLine(name, np.nan) for name in names)
