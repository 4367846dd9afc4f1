"""Points of one liquid at one state that differ by more than their uncertainties allow."""

import numpy as np

from viscometry.analysis.points.budget import loadings_of, own_uncertainty
from viscometry.lab.problems import listed
from viscometry.lab.schema import Columns, Table, array, arrays, column, groups, row_count
from viscometry.numerics.arrays import Array, group_index
from viscometry.numerics.propagation import Uncertainty, combine, student_t
from viscometry.reduction.findings import Findings
from viscometry.reduction.slopes import tubes_of

_SIGNIFICANCE = 0.002  # for all the points of a state together
# Relative differences that are never worth a warning, and that are allowed where no uncertainty is known.
_LEAST, _WITHOUT_UNCERTAINTY = 0.001, 0.02


class Disagreement(Table):
    c_disagreement: float = column("The scatter among repeats of its state that their budgets leave unexplained")


def unexplained_scatter(ln_y: Array, errors: Uncertainty) -> float:
    """Return the standard deviation that values of one thing have beyond their errors; 0 unless it is significant."""
    n, from_mean = len(ln_y), ln_y - ln_y.mean()
    if np.ptp(ln_y) <= (_WITHOUT_UNCERTAINTY if np.isnan(errors.variance).any() else _LEAST):
        return 0.0
    variance = np.nan_to_num(errors.variance)
    not_shared_by_all = ((errors.loadings - errors.loadings.mean(axis=0)) ** 2).sum(axis=1)
    expected = variance * (1 - 2 / n) + variance.sum() / n**2 + not_shared_by_all  # the variance of `from_mean`
    pooled = errors.independent[variance > 0].sum().with_variance(expected.sum() * n / (n - 1))
    k = student_t(pooled.dof, 1 - _SIGNIFICANCE / 2 / (n - 1))
    if not (np.abs(from_mean) > k * np.sqrt(expected)).any():
        return 0.0
    return float(np.sqrt(max((from_mean**2).sum() - expected.sum(), 0) / (n - 1)))


def disagreements(points: Columns, findings: Findings) -> Columns:
    """From the points of one system, moved to their nominal states and with their `Contributions`."""
    liquid, T, p, own, measures = arrays(points, "liquid", "T_nominal", "p_nominal", "own", "measures")
    state, scatter = group_index(liquid, T, p, own), np.zeros(row_count(points))
    repeated = groups(state, among=np.bincount(state)[state] > 1)
    if not repeated:
        return Disagreement.arrays_of(row_count(points), c_disagreement=scatter)
    loadings, (n, repeats, move) = loadings_of(points), arrays(points, "n", "c_repeats", "c_move")
    file, line = arrays(points, "file", "line")
    values = {quantity: array(points, f"{quantity}_nominal") for quantity in ("nu", "eta")}
    variances = {
        q: np.maximum(own_uncertainty(points, q) ** 2 + move**2 - (loadings**2).sum(axis=1), 0) for q in values
    }
    if (tube := tubes_of(points)).any():
        repeated = [alike for rows in repeated for alike in groups(tube, among=rows) if len(alike) > 1]
        values["t"] = array(points, "tube_time") * np.exp(array(points, "move"))
        variances["t"] = np.where(n > 1, combine([*arrays(points, "c_repeats", "c_timer", "c_T"), move]) ** 2, np.nan)
    for rows in repeated:
        quantity = max((measures[rows[0]], "nu", "eta"), key=lambda q: (values[q][rows] > 0).sum())
        quantity = "t" if tube[rows[0]] else quantity
        rows = rows[values[quantity][rows] > 0]
        ln_y, variance = np.log(values[quantity][rows]), variances[quantity][rows]
        of_repeats = Uncertainty.of(np.nan_to_num(repeats[rows]), np.maximum(n[rows] - 1, 1))
        scatter[rows] = unexplained_scatter(ln_y, Uncertainty(variance, of_repeats.dof_term, loadings[rows]))
        if scatter[rows[0]] and own[rows[0]]:  # borrowed points matter only if they become an end point
            worst = rows[np.argsort(np.abs(ln_y - np.median(ln_y)).round(12), kind="stable")[-1]]
            others = listed((f"{file[row]}:{line[row]}" for row in rows if row != worst), 3)
            message = (
                f"This point and its repeats ({others}) differ by {np.expm1(np.ptp(ln_y)):.2%}, more than their "
                "uncertainties allow. The difference was added to those. Withdraw the one that is wrong."
            )
            findings.mark(rows, "repeats-disagree")
            findings.report(worst, "repeats-disagree", message)
    return Disagreement.arrays_of(row_count(points), c_disagreement=scatter)
