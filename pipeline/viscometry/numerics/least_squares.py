"""Least squares with covariances. Linear problems are solved many groups at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from viscometry.numerics.arrays import Array

# Smallest pivot, of columns scaled to unit length, that is more than rounding error.
_SINGULAR = 1e-11


@dataclass(frozen=True)
class Solution:
    """One fit for each group of points. A group whose parameters the data cannot separate holds NaN."""

    values: Array  # group × parameter
    covariance: Array  # group × parameter × parameter, scaled by the residual variance
    converged: Array  # group
    residuals: Array  # point; calculated − observed
    leverage: Array  # point

    @property
    def std_errors(self) -> Array:
        return np.sqrt(np.einsum("gii->gi", self.covariance))

    @property
    def left_out_residuals(self) -> Array:
        """Each residual as it is when its point takes no part in the fit. Exact for linear fits, else first order."""
        return self.residuals / np.where(self.leverage < 1 - 1e-9, 1 - self.leverage, np.nan)


def fit_linear(design: Array, y: Array, group: Array | None = None) -> Solution:
    """Minimise |design·θ − y|² in each group, by QR of the scaled columns.

    >>> fit_linear(np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 3, 5])).values.round(9).tolist()
    [[1.0, 2.0]]
    """
    n, k = design.shape
    group = np.zeros(n, dtype=int) if group is None else group
    counts = np.bincount(group)
    order = np.argsort(group, kind="stable")
    slot = np.empty(n, dtype=int)
    slot[order] = np.arange(n) - np.repeat(np.cumsum(counts) - counts, counts)
    stack = np.zeros((len(counts), max(counts.max(), k), k))
    stack[group, slot] = design
    target = np.zeros(stack.shape[:2])
    target[group, slot] = y

    scale = np.sqrt(np.einsum("gnk,gnk->gk", stack, stack))
    scale[scale == 0] = 1.0
    q, r = np.linalg.qr(stack / scale[:, None, :])
    singular = ~(np.abs(np.einsum("gii->gi", r)) > _SINGULAR).all(axis=1)
    r[singular] = np.eye(k)
    projection = np.einsum("gnk,gn->gk", q, target)
    projection[singular] = np.nan
    values = np.linalg.solve(r, projection[..., None])[..., 0] / scale
    residuals = np.einsum("gnk,gk->gn", q, projection)[group, slot] - y

    inverse = np.linalg.inv(r) / scale[:, :, None]
    variance = np.bincount(group, residuals**2) / np.where(counts > k, counts - k, np.nan)
    covariance = np.einsum("gij,gkj->gik", inverse, inverse) * variance[:, None, None]
    return Solution(values, covariance, ~singular, residuals, np.einsum("gnk,gnk->gn", q, q)[group, slot])


def fit_log_linear(design: Array, ln_y: Array, group: Array) -> Solution:
    """Minimise Σ (exp(design·θ)/y − 1)², the relative deviations that the papers minimise, by Gauss–Newton."""
    values = fit_linear(design, ln_y, group).values
    for _ in range(60):
        ratio = np.exp(np.nan_to_num((design * values[group]).sum(axis=1) - ln_y).clip(-50, 50))
        step = fit_linear(design * ratio[:, None], 1 - ratio, group)
        values = values + step.values
        moving = np.bincount(group, np.abs((design * step.values[group]).sum(axis=1))) > 1e-10
        if not moving.any():
            break
    return replace(step, values=values, converged=step.converged & ~moving)


def fit_nonlinear(residuals: Callable[[Array], Array], start: Array, max_evaluations: int = 400) -> Solution:
    """Minimise |residuals(θ)|² for one group, by Levenberg–Marquardt."""
    from scipy.optimize import leastsq

    def finite(values: Array) -> Array:
        found = residuals(values)
        return np.where(np.isfinite(found), found, 1e100)

    with np.errstate(all="ignore"):
        values, _, _, _, status = leastsq(
            finite, start, full_output=True, ftol=1e-15, xtol=1e-13, maxfev=max_evaluations
        )
        steps = 1e-6 * np.maximum(np.abs(values), 1e-3 * np.abs(start) + 1e-30)
        jacobian = np.column_stack(
            [(finite(values + step) - finite(values - step)) / (2 * step.sum()) for step in np.diag(steps)]
        )
        final = residuals(values)
        # One more Gauss–Newton step has the covariance and leverages of the optimum.
        local = fit_linear(jacobian, -np.nan_to_num(final))
    converged = status not in (0, 5) and np.isfinite(final).all()
    return Solution(values[None], local.covariance, np.array([converged]), final, local.leverage)
