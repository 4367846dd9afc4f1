"""Least squares for a ratio of two linear forms, y = (N·a)/(D·b), on relative deviations."""

import numpy as np

from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import fit_linear

# Our choice: the relative standard deviation by which the numerator is expected to differ from its first estimate.
_LEEWAY = 0.2
_ROUNDING = 1e-12  # a relative deviation that is no deviation
_MOST_STEPS, _MOST_HALVINGS = 200, 20
_LEAST_GAIN = 1e-9  # in the cost, for a step to count


def fit_ratio(numerator: Array, denominator: Array, y: Array, anchor: Array) -> tuple[Array, Array]:
    """Return a and b in one array (NaN if the data cannot tell), and their response to a relative change in each y.

    The two forms share a scale, which is fixed by making the mean of D·b over the `anchor` rows 1. They can also share
    most of their shape, and noise would then drive a root and a pole together into the data. So the numerator is drawn
    towards its fit to the anchor rows alone, with a weight that falls with the residuals and is nil for exact data.
    The response to y is that of the free fit, and so takes no credit for this.

    >>> x = np.arange(1.0, 7.0)
    >>> line = np.column_stack([x**0, x])
    >>> fit_ratio(line, line, (2 + 4 * x) / (0.85 + 0.1 * x), anchor=x < 3)[0].round(6).tolist()
    [2.0, 4.0, 0.85, 0.1]
    """
    n, k = numerator.shape
    a = fit_linear(numerator[anchor] / y[anchor, None], np.ones(anchor.sum())).values[0]
    first_estimate = numerator @ a
    b = fit_linear(denominator * (y / first_estimate)[:, None], np.ones(n)).values[0]
    mean = np.concatenate([np.zeros(k), denominator[anchor].mean(axis=0)])
    values = np.concatenate([a, b])
    values /= mean @ values
    # The numerator's relative departure from the first estimate, less the part that is only a change of scale.
    shape = numerator / first_estimate[:, None]
    departure = np.hstack([shape - shape.mean(axis=0), 0 * denominator]) / (_LEEWAY * np.sqrt(n))
    spare = max(n - len(values) + 1, 1)

    def linearised(values: Array) -> tuple[Array, Array]:
        """Return the relative deviations and their derivatives. NaN where either form is not positive."""
        top = numerator @ values[:k]
        bottom = denominator @ values[k:]
        ratio = np.where((top > 0) & (bottom > 0), top / bottom / y, np.nan)
        return ratio - 1, ratio[:, None] * np.hstack([numerator / top[:, None], -denominator / bottom[:, None]])

    def cost(values: Array) -> float:
        deviations, _ = linearised(values)
        squares = (deviations**2).sum() + _ROUNDING**2
        return float(spare * np.log(squares) + ((departure @ values) ** 2).sum())

    if np.isnan(cost(values)):
        return values * np.nan, np.full((n, len(values)), np.nan)
    for _ in range(_MOST_STEPS):
        deviations, jacobian = linearised(values)
        pull = np.sqrt((deviations**2).sum() / spare) * departure
        design = np.vstack([jacobian, pull, mean])
        step = fit_linear(design, -np.concatenate([deviations, pull @ values, [0.0]])).values[0]
        to_beat = cost(values) - _LEAST_GAIN
        trials = (values + step / 2**halvings for halvings in range(_MOST_HALVINGS))
        better = next((trial for trial in trials if cost(trial) < to_beat), None)
        if better is None:
            break
        values = better / (mean @ better)
    deviations, jacobian = linearised(values)
    free_fit = fit_linear(np.vstack([jacobian, mean]), np.zeros(n + 1))
    return np.where(free_fit.converged[0], values, np.nan), free_fit.gain[:n] * (1 + deviations[:, None])
