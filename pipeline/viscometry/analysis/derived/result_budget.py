"""The budget of a result that is calculated from a few points of one liquid.

Throughout, `gains` holds the change in the result for a relative error of 1 in each point.
"""

from collections.abc import Iterable
from math import hypot

import numpy as np

from viscometry.analysis.derived.values import BudgetLine
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import Uncertainty

# The names of budget lines that several derivations have.
POINTS = "points"
SCATTER = "scatter"
CALIBRATION = "calibration"
CANCELLED = 1e-9  # relative to the result; a shared error that is smaller has cancelled, and what is left is rounding


def own_errors(points: SystemPoints, quantity: str, rows: Array) -> Uncertainty:
    """Return the relative errors of some points, without their disagreement with other runs."""
    errors = points.errors(quantity)[rows]
    variance = np.maximum(errors.variance - points["c_disagreement"][rows] ** 2, 0.0)
    is_unknown = np.isnan(points["c_stated"][rows]) & (points["n"][rows] < 2)
    variance[is_unknown] = np.nan
    return errors.with_variance(variance)


def shared_part(points: SystemPoints, quantity: str, rows: Array, gains: Array) -> BudgetLine:
    """Return the effect of the errors that the points share, such as that of a tube's constant. It may cancel."""
    effects = gains @ points.errors(quantity).loadings[rows]
    return BudgetLine(CALIBRATION, hypot(*effects.tolist()), float(points["dof_calibration"][rows].min()))


def unstated_parts(u_missing: Iterable[str]) -> tuple[BudgetLine, ...]:
    """Return a line without a value for each input that is named in some points' column `u_missing`."""
    names: list[str] = []
    for text in dict.fromkeys(u_missing):
        if text:
            names += text.split("; ")
    return unstated_lines(names)


def unstated_lines(names: Iterable[str]) -> tuple[BudgetLine, ...]:
    """Return one line without a value for each distinct name."""
    return tuple(BudgetLine(name, np.nan) for name in dict.fromkeys(names))
