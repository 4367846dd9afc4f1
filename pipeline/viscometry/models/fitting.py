"""Fitting any model to groups of states."""

from dataclasses import replace
from typing import cast

import numpy as np

from viscometry.models.model import Equation, LogLinear, Model, Nonlinear, States
from viscometry.numerics.arrays import Array, first_rows
from viscometry.numerics.least_squares import LeastSquaresFit, fit_linear, fit_log_linear, fit_nonlinear
from viscometry.numerics.newton import minimise

_MOST_VALUES = 8000  # candidates × points that are evaluated at once, which keeps them in the processor's cache


def fit(model: Model, states: States, y: Array, group: Array) -> LeastSquaresFit:
    """Return one fit for each of the groups 0, 1, 2…. The residuals are relative: calculated/y − 1."""
    equation = model.build(states)
    if isinstance(equation, LogLinear):
        return fit_equation(equation, y, group)
    groups = [np.flatnonzero(group == number) for number in np.unique(group)]
    order = np.concatenate(groups)
    if isinstance(equation, Nonlinear) and equation.chosen:
        fits = [_fit_with_choices(cast(Nonlinear, model.build(states.take(order))), y[order], group[order])]
    else:
        fits = [fit_one(model.build(states.take(rows)), y[rows]) for rows in groups]
    original_order = np.argsort(order)
    return LeastSquaresFit(
        values=np.concatenate([part.values for part in fits]),
        covariance=np.concatenate([part.covariance for part in fits]),
        converged=np.concatenate([part.converged for part in fits]),
        residuals=np.concatenate([part.residuals for part in fits])[original_order],
        gain=np.concatenate([part.gain for part in fits])[original_order],
        basis=np.concatenate([part.basis for part in fits])[original_order],
        lengths=np.concatenate([part.lengths for part in fits]),
    )


def fit_equation(equation: LogLinear, y: Array, group: Array) -> LeastSquaresFit:
    """Fit a log-linear equation to each group. The residuals are relative, whichever deviations it minimises."""
    if equation.relative:
        return fit_log_linear(equation.design, np.log(y) - equation.offset, group)
    line = fit_linear(equation.design, np.log(y) - equation.offset, group)
    return replace(line, residuals=np.expm1(line.residuals))


def _sums_of_squares(equation: Nonlinear, starts: Array, y: Array, first_row: Array) -> Array:
    """Return the sum of squares, as candidate × group. `first_row` has each group's first row."""
    batches = np.array_split(starts, min(len(starts), 1 + len(starts) * len(y) // _MOST_VALUES))
    sums = [np.add.reduceat((equation(batch.T[:, :, None]) / y - 1) ** 2, first_row, axis=1) for batch in batches]
    return np.nan_to_num(np.concatenate(sums), nan=np.inf, posinf=np.inf)


def fit_one(equation: Equation, y: Array) -> LeastSquaresFit:
    """Fit a nonlinear equation to one group of points, starting from the best of its candidates."""
    assert isinstance(equation, Nonlinear)
    starts = equation.starts(y)
    cost = _sums_of_squares(equation, starts, y, np.zeros(1, dtype=int))[:, 0]
    if np.isfinite(cost.min()):
        return fit_nonlinear(lambda values: equation(values) / y - 1, starts[cost.argmin()])
    return fit_linear(np.zeros((len(y), starts.shape[1])), y)  # a solution that holds nothing


def _fit_with_choices(equation: Nonlinear, y: Array, group: Array) -> LeastSquaresFit:
    """Fit all groups, which are in order, for every choice of the chosen parameters, and keep each group's best.

    Each search starts from the best candidate that has its choice.
    """
    starts = equation.starts(y)
    n_free = starts.shape[1] - equation.chosen
    choices, choice_of_start = np.unique(starts[:, n_free:], axis=0, return_inverse=True)
    cost = _sums_of_squares(equation, starts, y, first_rows(group))
    best_starts = []
    for number in range(len(choices)):
        has_choice = choice_of_start == number
        best_starts.append(starts[has_choice][cost[has_choice].argmin(axis=0), :n_free])
    minima = minimise(
        lambda values: equation.function(*values, *choices.T[:, :, None]) / y - 1,
        np.array(best_starts),
        group,
        np.ptp(starts[:, :n_free], axis=0),
    )
    best_choice = np.lexsort((minima.cost, ~minima.converged), axis=0)[0]  # of each group; a converged one comes first
    best_of_groups = best_choice, np.arange(group.max() + 1)
    best_of_points = best_choice[group], np.arange(len(y))
    residuals = minima.residuals[best_of_points]
    linearised = fit_linear(np.nan_to_num(minima.jacobian[best_of_points]), -np.nan_to_num(residuals), group)
    # The chosen parameters were not fitted, so their columns hold nothing.
    no_padding, padding = (0, 0), (0, equation.chosen)
    return LeastSquaresFit(
        values=np.hstack([minima.values[best_of_groups], choices[best_choice]]),
        covariance=np.pad(linearised.covariance, (no_padding, padding, padding), constant_values=np.nan),
        converged=minima.converged[best_of_groups],
        residuals=residuals,
        gain=np.pad(linearised.gain, (no_padding, padding)),
        basis=np.pad(linearised.basis, (no_padding, padding)),
        lengths=np.pad(linearised.lengths, (no_padding, padding)),
    )
