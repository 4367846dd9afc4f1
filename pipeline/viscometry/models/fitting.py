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
    """One fit for each of the groups 0, 1, 2…. The residuals are relative: calculated/y − 1."""
    equation = model.build(states)
    if isinstance(equation, LogLinear):
        return fit_equation(equation, y, group)
    groups = [np.flatnonzero(group == number) for number in np.unique(group)]
    order = np.concatenate(groups)
    if isinstance(equation, Nonlinear) and equation.chosen:
        fits = [_with_choices(cast(Nonlinear, model.build(states.take(order))), y[order], group[order])]
    else:
        fits = [fit_one(model.build(states.take(rows)), y[rows]) for rows in groups]
    back = np.argsort(order)
    return LeastSquaresFit(
        values=np.concatenate([each.values for each in fits]),
        covariance=np.concatenate([each.covariance for each in fits]),
        converged=np.concatenate([each.converged for each in fits]),
        residuals=np.concatenate([each.residuals for each in fits])[back],
        gain=np.concatenate([each.gain for each in fits])[back],
        basis=np.concatenate([each.basis for each in fits])[back],
        lengths=np.concatenate([each.lengths for each in fits]),
    )


def fit_equation(equation: LogLinear, y: Array, group: Array) -> LeastSquaresFit:
    if equation.relative:
        return fit_log_linear(equation.design, np.log(y) - equation.offset, group)
    line = fit_linear(equation.design, np.log(y) - equation.offset, group)
    return replace(line, residuals=np.expm1(line.residuals))


def _squares(equation: Nonlinear, starts: Array, y: Array, first: Array) -> Array:
    """Candidate × group: the sum of squares. `first` has each group's first row."""
    batches = np.array_split(starts, min(len(starts), 1 + len(starts) * len(y) // _MOST_VALUES))
    sums = [np.add.reduceat((equation(each.T[:, :, None]) / y - 1) ** 2, first, axis=1) for each in batches]
    return np.nan_to_num(np.concatenate(sums), nan=np.inf, posinf=np.inf)


def fit_one(equation: Equation, y: Array) -> LeastSquaresFit:
    """From the best of its candidates."""
    assert isinstance(equation, Nonlinear)
    starts = equation.starts(y)
    cost = _squares(equation, starts, y, np.zeros(1, dtype=int))[:, 0]
    if np.isfinite(cost.min()):
        return fit_nonlinear(lambda values: equation(values) / y - 1, starts[cost.argmin()])
    return fit_linear(np.zeros((len(y), starts.shape[1])), y)  # a solution that holds nothing


def _with_choices(equation: Nonlinear, y: Array, group: Array) -> LeastSquaresFit:
    """All groups, which are in order, from the best candidate for each choice of the chosen parameters at once."""
    starts = equation.starts(y)
    free, groups = starts.shape[1] - equation.chosen, np.arange(group.max() + 1)
    choices, choice = np.unique(starts[:, free:], axis=0, return_inverse=True)
    cost = _squares(equation, starts, y, first_rows(group))
    nearest = [starts[choice == i][cost[choice == i].argmin(axis=0), :free] for i in range(len(choices))]
    found = minimise(
        lambda values: equation.function(*values, *choices.T[:, :, None]) / y - 1,
        np.array(nearest),
        group,
        np.ptp(starts[:, :free], axis=0),
    )
    best, rows = np.lexsort((found.cost, ~found.converged), axis=0)[0], np.arange(len(y))
    residuals = found.residuals[best[group], rows]
    local = fit_linear(np.nan_to_num(found.jacobian[best[group], rows]), -np.nan_to_num(residuals), group)
    gain, basis, lengths = (np.pad(v, ((0, 0), (0, equation.chosen))) for v in (local.gain, local.basis, local.lengths))
    return LeastSquaresFit(
        values=np.hstack([found.values[best, groups], choices[best]]),
        covariance=np.pad(local.covariance, ((0, 0), *[(0, equation.chosen)] * 2), constant_values=np.nan),
        converged=found.converged[best, groups],
        residuals=residuals,
        gain=gain,
        basis=basis,
        lengths=lengths,
    )
