"""Points of one liquid at one state that differ by more than their uncertainties allow."""

from collections import defaultdict

import numpy as np

from viscometry.analysis.points.budget import own_uncertainty, repeats_of
from viscometry.analysis.points.slopes import tubes_of
from viscometry.lab.problems import listed
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import Columns, Table, arrays, column, groups, row_count
from viscometry.numerics.arrays import Array, group_index, nan_to_zero
from viscometry.numerics.uncertainty import Uncertainty, combine, student_t
from viscometry.reduction.findings import Findings

_SIGNIFICANCE = 0.002  # for all the points of a state together
# Relative differences that are never worth a warning, and that are allowed where no uncertainty is known.
_LEAST, _WITHOUT_UNCERTAINTY = 0.001, 0.02


class Disagreement(Table):
    c_disagreement: float = column("The scatter among repeats of its state that their budgets leave unexplained")


def unexplained_scatter(ln_y: Array, errors: Uncertainty) -> float:
    """Return the standard deviation that values of one thing have beyond their errors; 0 unless it is significant."""
    not_shared_by_all = ((errors.loadings - errors.loadings.mean(axis=0)) ** 2).sum(axis=1)
    return _scatter_beyond(ln_y, errors, not_shared_by_all)


def _scatter_beyond(ln_y: Array, errors: Uncertainty, not_shared_by_all: Array) -> float:
    """Return `unexplained_scatter`, given what shared errors add to the variance of each distance from the mean."""
    if np.ptp(ln_y) <= (_WITHOUT_UNCERTAINTY if np.isnan(errors.variance).any() else _LEAST):
        return 0.0
    n = len(ln_y)
    from_mean = ln_y - ln_y.mean()
    variance = nan_to_zero(errors.variance)
    expected = variance * (1 - 2 / n) + variance.sum() / n**2 + not_shared_by_all  # the variance of `from_mean`
    pooled = Uncertainty(expected.sum() * n / (n - 1), errors.dof_term[variance > 0].sum())
    k = student_t(pooled.dof, 1 - _SIGNIFICANCE / 2 / (n - 1))
    if not (np.abs(from_mean) > k * np.sqrt(expected)).any():
        return 0.0
    return float(np.sqrt(max((from_mean**2).sum() - expected.sum(), 0) / (n - 1)))


def _not_shared_by_all(columns: Columns, rows: Array) -> Array:
    """Return Σ (loading − its mean over the rows)² for each row, over all the shared sources of error.

    Only the sources that a point has are gone through. A tube with a reference run on each day has thousands, and a
    table of point × source would grow with the square of the days.
    """
    of_points = [dict(zip(columns["shared"][row], columns["loadings"][row], strict=True)) for row in rows.tolist()]
    mean: dict[str, float] = defaultdict(float)
    for loadings in of_points:
        for source, loading in loadings.items():
            mean[source] += loading / len(rows)
    if_it_had_none = sum(loading**2 for loading in mean.values())
    sums = [
        if_it_had_none + sum(loading * (loading - 2 * mean[source]) for source, loading in loadings.items())
        for loadings in of_points
    ]
    return np.maximum(sums, 0.0)


def find_disagreements(columns: Columns, isotherm: Array, findings: Findings) -> Columns:
    """Return the `Disagreement` column, and flag the system's own points that disagree.

    The points are at their nominal states, and have their `Contributions`.
    """
    size = row_count(columns)
    scatter = np.zeros(size)
    state = group_index(columns["liquid"], isotherm, columns["own"])
    if state.max() + 1 == size:  # no state is repeated
        return Disagreement.arrays_of(size, c_disagreement=scatter)
    tube = tubes_of(columns)
    values, errors = _comparable_values(columns)
    for rows in groups(state, tube, among=np.bincount(state)[state] > 1):
        if len(rows) < 2:
            continue
        if tube[rows[0]]:
            quantity = "t"
        else:
            quantity = max((columns["measures"][rows[0]], "nu", "eta"), key=lambda name: (values[name][rows] > 0).sum())
        rows = rows[values[quantity][rows] > 0]
        ln_y = np.log(values[quantity][rows])
        scatter[rows] = _scatter_beyond(ln_y, errors[quantity][rows], _not_shared_by_all(columns, rows))
        # The points of other systems matter only if they become an end point.
        if scatter[rows[0]] and columns["own"][rows[0]]:
            _report(columns, rows, ln_y, findings)
    return Disagreement.arrays_of(size, c_disagreement=scatter)


def _comparable_values(columns: Columns) -> tuple[dict[str, Array], dict[str, Uncertainty]]:
    """Return "nu", "eta" and the time "t" of a tube with no constant at the nominal states, and their own errors."""
    dof_term = repeats_of(columns).dof_term
    shared_variance = np.array([sum(loading**2 for loading in loadings) for loadings in columns["loadings"]])
    no_loadings = np.zeros((row_count(columns), 0))
    values, variances = {}, {}
    for quantity in VISCOSITIES:
        values[quantity] = columns[f"{quantity}_nominal"]
        whole_variance = own_uncertainty(columns, quantity) ** 2 + columns["c_move"] ** 2
        variances[quantity] = np.maximum(whole_variance - shared_variance, 0)
    values["t"] = columns["tube_time"] * np.exp(columns["move"])
    u_time = combine(arrays(columns, "c_repeats", "c_timer", "c_T", "c_move"))
    variances["t"] = np.where(columns["n"] > 1, u_time**2, np.nan)
    return values, {quantity: Uncertainty(variance, dof_term, no_loadings) for quantity, variance in variances.items()}


def _report(columns: Columns, rows: Array, ln_y: Array, findings: Findings) -> None:
    """Flag the repeats of one state, and report the one that is farthest from their median."""
    distance = np.abs(ln_y - np.median(ln_y)).round(12)  # rounding error must not decide between two points
    worst = rows[np.argsort(distance, kind="stable")[-1]]
    others = listed((f"{columns['file'][row]}:{columns['line'][row]}" for row in rows if row != worst), 3)
    message = (
        f"This point and its repeats ({others}) differ by {np.expm1(np.ptp(ln_y)):.2%}, more than their "
        "uncertainties allow. The difference was added to those. Withdraw the one that is wrong."
    )
    findings.mark(rows, "repeats-disagree")
    findings.report(worst, "repeats-disagree", message)
