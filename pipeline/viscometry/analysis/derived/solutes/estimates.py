"""Results from the relative viscosities of one solution or of a series, with their budgets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import CALIBRATION, CANCELLED, SCATTER
from viscometry.analysis.derived.values import BudgetLine
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array, sum_by_group
from viscometry.numerics.uncertainty import Uncertainty, contribution

CONCENTRATION = "concentration"  # the name of a budget line
_STEP = 1e-3  # relative


class SolutionEstimate(NamedTuple):
    """One result, and the effect on it of each kind of error."""

    value: float  # in the SI unit of the result
    solutions: BudgetLine  # their own errors, or their scatter about a fit
    blank: BudgetLine
    calibration: BudgetLine
    concentration: BudgetLine

    @property
    def parts(self) -> tuple[BudgetLine, ...]:
        return (self.solutions, self.blank, self.calibration, self.concentration)


class Regression(NamedTuple):
    """An unweighted linear fit, y = Σ coefficient × term. Each solution's y and terms depend on that solution alone."""

    terms: Sequence[Array]
    y: Array  # one value for each solution, as in each of the `terms`

    @property
    def design(self) -> Array:
        """The terms as the columns of a matrix."""
        return np.column_stack(self.terms)

    @property
    def dof(self) -> int:
        return len(self.y) - len(self.terms)

    def scatter(self, coefficients: Array) -> float:
        """Return the standard deviation of y about the fit. It needs a degree of freedom."""
        return float(np.sqrt(((self.design @ coefficients - self.y) ** 2).sum() / self.dof))


def fit_weights(terms: Sequence[Array]) -> Array:
    """Return the matrix, coefficient × point, that turns y into the coefficients of an unweighted fit."""
    design = np.column_stack(terms)
    sizes = np.abs(design).max(axis=0)  # the terms are scaled first, as their sizes differ by powers of ten
    return np.linalg.pinv(design / sizes) / sizes[:, None]


def estimate_from_solution(
    points: SystemPoints, row: int, c: float, results: Callable[[float, float], Array]
) -> list[SolutionEstimate]:
    """Return each element of `results(eta_rel, c)` for one solution, with its budget."""
    eta_rel = points.ratios.value[row]
    gains = _gain(lambda change: results(eta_rel * (1 + change), c))
    concentration_gains = _gain(lambda change: results(eta_rel, c * (1 + change)))
    return _with_budgets(points, np.array([row]), results(eta_rel, c), gains[None, :], concentration_gains)


def estimate_from_fit(
    points: SystemPoints,
    rows: Array,
    c: Array,
    regression_of: Callable[[Array, Array], Regression],
    results: Callable[[Array], Array] = lambda coefficients: coefficients,
) -> list[SolutionEstimate]:
    """Fit `regression_of(eta_rel, c)` to a series, and return each element of `results(coefficients)` with its budget.

    `results` must also take a matrix, with one set of coefficients in each column. The scatter about the fit takes
    the place of the solutions' own errors where it is the larger.
    """
    eta_rel = points.ratios.value[rows]
    regression = regression_of(eta_rel, c)
    weights = fit_weights(regression.terms)
    coefficients = weights @ regression.y

    def results_with_other_concentrations(change: float) -> Array:
        terms, y = regression_of(eta_rel, c * (1 + change))
        return results(fit_weights(terms) @ y)

    shifts = _coefficient_gains(lambda change: regression_of(eta_rel * (1 + change), c), weights)
    gains = _gain(lambda change: results(coefficients[:, None] + change * shifts)).T
    estimates = _with_budgets(points, rows, results(coefficients), gains, _gain(results_with_other_concentrations))
    if regression.dof < 1:
        return estimates
    scatter_shifts = regression.scatter(coefficients) * weights
    scatter_effects = contribution(lambda step: results(coefficients[:, None] + step * scatter_shifts))
    u_scatter = np.linalg.norm(scatter_effects, axis=1).tolist()
    return [
        estimate._replace(solutions=_or_scatter(estimate.solutions, u, regression.dof))
        for estimate, u in zip(estimates, u_scatter, strict=True)
    ]


def _gain(changed: Callable[[float], Array]) -> Array:
    """Return the derivative at 0 of `changed(change)`, a result with an input changed by that relative amount."""
    return contribution(lambda step: changed(_STEP * step)) / _STEP


def _coefficient_gains(changed: Callable[[float], Regression], weights: Array) -> Array:
    """Return the change in each coefficient for a relative error of 1 in each solution, as coefficient × point.

    `changed(change)` is the regression with all the relative viscosities changed by that relative amount. A point
    moves only its own y and its own row x of the design X. Differentiating the normal equations, XᵀX·β = Xᵀy, gives
    dβ = (XᵀX)⁻¹·[xᵀ·(dy − dx·β) + dxᵀ·residual], so that no point needs a fit of its own.
    """
    regression = changed(0.0)
    coefficients = weights @ regression.y
    residuals = regression.y - regression.design @ coefficients
    dy = _gain(lambda change: changed(change).y)
    dx = _gain(lambda change: changed(change).design)
    inverse_of_normal_matrix = weights @ weights.T
    return weights * (dy - dx @ coefficients) + inverse_of_normal_matrix @ dx.T * residuals


def _with_budgets(
    points: SystemPoints, rows: Array, values: Array, gains: Array, concentration_gains: Array
) -> list[SolutionEstimate]:
    """Return results with the errors of their solutions, their blanks, the calibration and the concentrations.

    `gains`, point × result, is the change for a relative error of 1 in a relative viscosity, and
    `concentration_gains` is that for a relative error of 1 in all the concentrations.
    """
    ratios = points.ratios
    own_errors = Uncertainty.of(gains * ratios.u_own[rows, None], ratios.dof_own[rows, None]).sum()
    _, first_places, blank_index = np.unique(ratios.blank[rows], return_index=True, return_inverse=True)
    one_row_per_blank = rows[first_places]
    blank_effects = sum_by_group(blank_index, gains) * ratios.u_blank[one_row_per_blank, None]
    blank_errors = Uncertainty.of(blank_effects, ratios.dof_blank[one_row_per_blank, None]).sum()
    u_calibration = np.linalg.norm(ratios.loadings[rows].T @ gains, axis=0)
    u_calibration = np.where(u_calibration > CANCELLED * np.abs(values), u_calibration, 0.0)
    # Dilutions of one stock solution share its error, so it does not average out.
    u_concentration = np.abs(concentration_gains) * points["u_c"][rows].max()
    own_parts = _budget_lines("solutions", own_errors)
    blank_parts = _budget_lines("blank", blank_errors)
    return [
        SolutionEstimate(
            float(value),
            own_parts[i],
            blank_parts[i],
            BudgetLine(CALIBRATION, float(u_calibration[i])),
            BudgetLine(CONCENTRATION, float(u_concentration[i])),
        )
        for i, value in enumerate(values)
    ]


def _budget_lines(name: str, errors: Uncertainty) -> list[BudgetLine]:
    return [BudgetLine(name, u, dof) for u, dof in zip(errors.u.tolist(), errors.dof.tolist(), strict=True)]


def pooled(name: str, effects: Array, dof: Array) -> BudgetLine:
    """Return one budget line for several independent effects."""
    errors = Uncertainty.of(effects, dof).sum()
    return BudgetLine(name, float(errors.u), float(errors.dof))


def own_part_or_scatter(own_part: BudgetLine, regression: Regression, gains: Array) -> BudgetLine:
    """Return the effect of the scatter about a fit on one coefficient, or that of the points' own errors if it is more.

    `gains` is that coefficient's row of the fit's weights.
    """
    if regression.dof < 1:
        return own_part
    coefficients = fit_weights(regression.terms) @ regression.y
    return _or_scatter(own_part, regression.scatter(coefficients) * float(np.linalg.norm(gains)), regression.dof)


def _or_scatter(own_part: BudgetLine, u_scatter: float, dof: int) -> BudgetLine:
    """Return the points' own errors if they are known and no less than the scatter, else the scatter."""
    return own_part if own_part.u >= u_scatter else BudgetLine(SCATTER, u_scatter, dof)
