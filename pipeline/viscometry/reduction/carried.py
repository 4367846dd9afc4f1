"""The quantities that are written beside a run and carried along: one value of each for a point.

No carried quantity is declared at present: `CARRIED` in lab/quantities.py is empty, so this module adds no column.
"""

from collections.abc import Sequence

import numpy as np

from viscometry.lab.quantities import CARRIED, MeasuredQuantity
from viscometry.lab.schema import Columns, array, arrays, row_count
from viscometry.numerics.arrays import Array, first_rows, group_index, nan_to_zero
from viscometry.reduction.averages import mean_by_point, statistics_by_point
from viscometry.reduction.gather import Gathered
from viscometry.reduction.limits import StatedLimits, stated_uncertainty
from viscometry.reduction.slopes import NEGLIGIBLE, U_USUAL


def carried_values(points: Columns, gathered: Gathered, stated_limits: Sequence[StatedLimits]) -> Columns:
    """Return the `CarriedValues` and `CarriedUncertainties` of the points; no columns while `CARRIED` is empty."""
    columns = {}
    for key, quantity in CARRIED.items():
        columns[key], columns[f"u_{key}"] = _mean_and_uncertainty(quantity, points, gathered, stated_limits)
    return columns


def _mean_and_uncertainty(
    quantity: MeasuredQuantity, points: Columns, gathered: Gathered, stated_limits: Sequence[StatedLimits]
) -> tuple[Array, Array]:
    """Return the mean of each point's rows at the state of the point, and its relative standard uncertainty.

    The uncertainty is unknown unless the lab states one. The scatter of the rows is added to that.
    """
    size = row_count(points)
    point, line, written = arrays(gathered.readings, "point", "line", quantity.key)
    rows = np.flatnonzero(written > 0)
    if not len(rows):
        return np.full(size, np.nan), np.full(size, np.nan)
    rows = rows[first_rows(group_index(point[rows], line[rows]))]  # a row counts once, however many times it has
    repeats = statistics_by_point(point[rows], written[rows], size)
    variance = nan_to_zero(repeats.s / repeats.mean) ** 2 / np.maximum(repeats.n, 1)

    # Where only some rows have a value, their mean state is not quite that of the point.
    value = repeats.mean
    for variable, slope in quantity.usual_slopes.items():
        offset = mean_by_point(point[rows], array(gathered.readings, f"{variable}_offset")[rows], size)
        shift_from_dropping_outliers = points[variable] - array(gathered.points, variable)
        distance = shift_from_dropping_outliers - offset
        move = np.where(np.abs(distance) > NEGLIGIBLE[variable], slope * distance, 0.0)
        value = value * np.exp(move)
        variance += (U_USUAL * move) ** 2

    stated = np.full(size, np.nan)
    for stated_for_rows in stated_limits:
        stated[stated_for_rows.rows] = stated_uncertainty(
            stated_for_rows.uncertainties, quantity.u_setting, value[stated_for_rows.rows]
        )
    return value, np.sqrt((stated / value) ** 2 + variance)
