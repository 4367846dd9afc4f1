"""Least squares with covariances. Linear problems are solved many groups at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from viscometry.numerics.arrays import Array, group_index, nan_to_zero

# Smallest pivot, of columns scaled to unit length, that is more than rounding error.
_SINGULAR = 1e-11
_MOST_PADDING = 10_000  # rows of zeros that groups of unequal size may cost before they are decomposed apart
_MOST_STEPS = 60  # of Gauss–Newton
_SETTLED = 1e-10  # a step that moves the logarithms of a group by less, in all, ends its search
_LARGEST_EXPONENT = 50
_MINPACK_FAILURES = (0, 5)  # improper input; too many evaluations


@dataclass(frozen=True)
class LeastSquaresFit:
    """One fit for each group of points. A group whose parameters the data cannot separate holds NaN."""

    values: Array  # group × parameter
    covariance: Array  # group × parameter × parameter, scaled by the residual variance
    converged: Array  # group
    residuals: Array  # point; calculated − observed
    gain: Array  # point × parameter: how the parameters respond to a change in the observation
    basis: Array  # point × parameter: orthonormal columns that span what the fit can follow
    lengths: Array  # group × parameter: how far a unit of it moves the residuals, as a root sum of squares

    @property
    def leverage(self) -> Array:
        """How far the fit follows each point, from 0 to 1."""
        return (self.basis**2).sum(axis=1)

    @property
    def std_errors(self) -> Array:
        """The standard error of each parameter, from the scatter about the fit alone."""
        return np.sqrt(np.einsum("gii->gi", self.covariance))

    @property
    def left_out_residuals(self) -> Array:
        """Each residual as it is when its point takes no part in the fit. Exact for linear fits, else first order."""
        return _left_out(self.residuals, self.leverage)


@dataclass(frozen=True)
class LinearProblem:
    """design·θ ≈ y in each group, decomposed by QR of the scaled columns. Any leading columns can then be fitted."""

    group: Array  # the number of each point's group
    y: Array  # the value to be fitted at each point
    q: Array  # point × column
    r: Array  # group × column × column
    scale: Array  # group × column
    projection: Array  # group × column

    @classmethod
    def of(cls, design: Array, y: Array, group: Array) -> "LinearProblem":
        """Return the problem, decomposed. The groups are numbered 0, 1, 2…"""
        counts = np.bincount(group)
        if len(counts) * counts.max() <= 2 * len(y) + _MOST_PADDING:
            return cls._of_like_sizes(design, y, group)
        size, k = len(counts), design.shape[1]
        q, r = np.zeros(design.shape), np.zeros((size, k, k))
        scale, projection = np.ones((size, k)), np.zeros((size, k))
        size_class = np.ceil(np.log2(counts[group]))
        for number in np.unique(size_class):
            rows = size_class == number
            part = cls._of_like_sizes(design[rows], y[rows], group_index(group[rows]))
            groups = np.unique(group[rows])
            q[rows], r[groups], scale[groups], projection[groups] = part.q, part.r, part.scale, part.projection
        return cls(group, y, q, r, scale, projection)

    @classmethod
    def _of_like_sizes(cls, design: Array, y: Array, group: Array) -> "LinearProblem":
        """Decompose all groups in one call, each filled with zeros to the size of the largest."""
        n, k = design.shape
        counts = np.bincount(group)
        slot = np.empty(n, dtype=int)  # of each point within its group
        slot[group.argsort(kind="stable")] = np.arange(n) - (counts.cumsum() - counts).repeat(counts)
        stack = np.zeros((len(counts), max(counts.max(), k), k))
        target = np.zeros(stack.shape[:2])
        stack[group, slot] = design
        target[group, slot] = y
        scale = np.sqrt(np.einsum("gnk,gnk->gk", stack, stack))
        scale[scale == 0] = 1.0
        q, r = np.linalg.qr(stack / scale[:, None, :])
        return cls(group, y, q[group, slot], r, scale, np.einsum("gnk,gn->gk", q, target))

    def left_out_sums(self) -> Array:
        """Return the sum of squared leave-one-out residuals: group × number of columns used."""
        residuals = np.cumsum(self.q * self.projection[self.group], axis=1) - self.y[:, None]
        squares = _left_out(residuals, np.cumsum(self.q**2, axis=1)) ** 2
        return np.column_stack([np.bincount(self.group, column) for column in squares.T])

    def solve(self, columns: Array | None = None) -> LeastSquaresFit:
        """Return the fit with so many leading columns in each group, by default all. Other parameters are NaN."""
        size, k = self.scale.shape
        if columns is None:
            columns = np.full(size, k)
        used = np.arange(k) < columns[:, None]
        has_pivot = np.abs(np.einsum("gii->gi", self.r)) > _SINGULAR
        singular = (used & ~has_pivot).any(axis=1) | (columns < 1)
        used &= ~singular[:, None]
        inverse = np.linalg.inv(np.where(used[:, None, :], self.r, np.eye(k))) / self.scale[:, :, None]
        inverse *= used[:, None, :]
        projection = self.projection * used
        q = self.q * used[self.group]
        values = np.where(used, np.einsum("gij,gj->gi", inverse, projection), np.nan)
        residuals = np.where(singular[self.group], np.nan, (q * projection[self.group]).sum(axis=1) - self.y)
        dof = np.bincount(self.group) - used.sum(axis=1)
        variance = np.bincount(self.group, residuals**2) / np.where(dof > 0, dof, np.nan)
        covariance = np.einsum("gij,gkj->gik", inverse, inverse) * np.where(used, variance[:, None], np.nan)[:, :, None]
        gain = np.einsum("nij,nj->ni", inverse[self.group], q)
        return LeastSquaresFit(values, covariance, ~singular, residuals, gain, q, self.scale)


def _left_out(residuals: Array, leverage: Array) -> Array:
    """Return the leave-one-out residuals, or NaN for a point that the fit cannot do without."""
    return residuals / np.where(leverage < 1 - 1e-9, 1 - leverage, np.nan)


def fit_linear(design: Array, y: Array, group: Array | None = None) -> LeastSquaresFit:
    """Minimise |design·θ − y|² in each group.

    >>> fit_linear(np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 3, 5])).values.round(9).tolist()
    [[1.0, 2.0]]
    """
    return LinearProblem.of(design, y, np.zeros(len(y), dtype=int) if group is None else group).solve()


def fit_log_linear(design: Array, ln_y: Array, group: Array) -> LeastSquaresFit:
    """Minimise Σ (exp(design·θ)/y − 1)², the relative deviations that the papers minimise, by Gauss–Newton."""
    values = fit_linear(design, ln_y, group).values
    for _ in range(_MOST_STEPS):
        ln_ratio = nan_to_zero((design * values[group]).sum(axis=1) - ln_y)
        ratio = np.exp(ln_ratio.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        step = fit_linear(design * ratio[:, None], 1 - ratio, group)
        values = values + step.values
        moving = np.bincount(group, np.abs((design * step.values[group]).sum(axis=1))) > _SETTLED
        if not moving.any():
            break
    return replace(step, values=values, converged=step.converged & ~moving)


def fit_nonlinear(residuals: Callable[[Array], Array], start: Array, max_evaluations: int = 400) -> LeastSquaresFit:
    """Minimise |residuals(θ)|² for one group, by Levenberg–Marquardt."""
    from scipy.optimize import leastsq

    def finite(values: Array) -> Array:
        """Return the residuals, with a huge one for each that the equation cannot give."""
        misses = residuals(values)
        return np.where(np.isfinite(misses), misses, 1e100)

    def jacobian(values: Array, least: Array) -> Array:
        """Return central differences, with steps of a millionth of each parameter, or of `least`."""
        steps = np.diag(1e-6 * np.maximum(np.abs(values), least + 1e-30))
        return np.column_stack([(finite(values + step) - finite(values - step)) / (2 * step.sum()) for step in steps])

    def gauss_newton(values: Array) -> tuple[LeastSquaresFit, bool]:
        """Return one more step, and whether it is small.

        It has the covariance and leverages of the optimum, and, if it is small, its last digits.
        """
        step = fit_linear(jacobian(values, 1e-3 * np.abs(start)), -np.nan_to_num(residuals(values)))
        return step, bool((np.abs(step.values[0]) < 1e-4 * np.abs(values)).all())

    search = partial(leastsq, finite, full_output=True, ftol=1e-15, xtol=1e-13, maxfev=max_evaluations)
    with np.errstate(all="ignore"):
        values, _, _, _, status = search(start)
        local, settled = gauss_newton(values)
        if not settled and status not in _MINPACK_FAILURES:
            # MINPACK's forward differences shrink with the parameter. Near zero they are mostly rounding error, and in
            # a flat valley the search then stops at a place that differs from one computer to the next.
            values, *_ = search(values, Dfun=partial(jacobian, least=10 * np.abs(start)), maxfev=40)
            local, settled = gauss_newton(values)
        if settled:
            values = values + local.values[0]
        final = residuals(values)
    converged = status not in _MINPACK_FAILURES and np.isfinite(final).all()
    return replace(local, values=values[None], converged=np.array([converged]), residuals=final)
