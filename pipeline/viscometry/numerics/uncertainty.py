"""First-order propagation of uncertainty on arrays (JCGM 100:2008, the GUM)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from viscometry.numerics.arrays import Array, sum_by_group

_STEP = 1e-3  # in standard uncertainties, for a central difference
_LARGEST_TABULATED_DOF = 1000  # from here on, the coverage factor is that of the normal distribution


@dataclass(frozen=True)
class Uncertainty:
    """The uncertainty of one value, or of each value of an array.

    Errors that are independent from value to value add in quadrature. An error that values share, such as that of a
    calibration, is kept with its sign for each source, so that it can cancel.

    >>> timing, bath = Uncertainty.of(0.3, dof=4), Uncertainty.of(0.4)
    >>> total = timing + bath
    >>> round(float(total.u), 3), round(float(total.dof), 1), round(float(total.U), 3)
    (0.5, 30.9, 1.021)
    """

    variance: Any  # of the independent errors; NaN where they are not known
    dof_term: Any = 0.0  # Σ u⁴/ν over those errors: the denominator of Welch–Satterthwaite (GUM G.2b)
    loadings: Array = field(default_factory=lambda: np.zeros(0))  # value × shared source: the signed c·u

    @classmethod
    def of(cls, u: Array | float, dof: Array | float = np.inf) -> "Uncertainty":
        """Return independent errors that have these standard uncertainties and degrees of freedom."""
        return cls(u**2, u**4 / dof)

    @classmethod
    def from_parts(cls, parts: Iterable[tuple[Array | float, Array | float]]) -> "Uncertainty":
        """Return the sum of independent errors, each given as (standard uncertainty, degrees of freedom)."""
        variance: Any = 0.0
        dof_term: Any = 0.0
        for u, dof in parts:
            variance = variance + u**2
            dof_term = dof_term + u**4 / dof
        return cls(variance, dof_term)

    @property
    def total_variance(self) -> Array:
        """The variance of the independent and the shared errors together."""
        return self.variance + (self.loadings**2).sum(axis=-1)

    @property
    def u(self) -> Array:
        """The combined standard uncertainty."""
        return np.sqrt(self.total_variance)

    @property
    def dof(self) -> Array:
        """The effective degrees of freedom of `u`. Shared errors have infinitely many, and so has an unknown `u`."""
        variance = self.total_variance
        is_finite = (variance > 0) & (self.dof_term > 0)
        return np.where(is_finite, variance**2 / np.where(is_finite, self.dof_term, 1.0), np.inf)

    @property
    def U(self) -> Array:
        """The expanded uncertainty for 95 %, with the degrees of freedom cut to a whole number."""
        return self.u * coverage_factor(self.dof)

    @property
    def independent(self) -> "Uncertainty":
        """This uncertainty without its shared errors."""
        return Uncertainty(self.variance, self.dof_term, np.zeros((*np.shape(self.variance), 0)))

    def with_variance(self, variance: Array | float) -> "Uncertainty":
        """Return a copy with another independent variance. The difference has infinitely many degrees of freedom."""
        return Uncertainty(variance, self.dof_term, self.loadings)

    def __getitem__(self, index: Any) -> "Uncertainty":
        """Return the uncertainty of some of the values, chosen as from an array."""
        return Uncertainty(self.variance[index], self.dof_term[index], self.loadings[index])

    def __add__(self, other: "Uncertainty") -> "Uncertainty":
        """Return the uncertainty of a sum. Where both have shared errors, their sources must be the same."""
        if not other.loadings.shape[-1]:
            loadings = self.loadings
        elif not self.loadings.shape[-1]:
            loadings = other.loadings
        else:
            loadings = self.loadings + other.loadings
        return Uncertainty(self.variance + other.variance, self.dof_term + other.dof_term, loadings)

    def scaled(self, sensitivity: Array | float) -> "Uncertainty":
        """Return the uncertainty of sensitivity × value."""
        square = sensitivity**2
        loadings = np.asarray(sensitivity)[..., None] * self.loadings
        return Uncertainty(square * self.variance, square**2 * self.dof_term, loadings)

    def sum(self, axis: int = 0) -> "Uncertainty":
        """Return the uncertainty of the sum of the values along an axis, which is counted from the first."""
        loadings = self.loadings.sum(axis=axis) if self.loadings.ndim > 1 else self.loadings
        return Uncertainty(self.variance.sum(axis=axis), self.dof_term.sum(axis=axis), loadings)

    def weighted_sum(self, weights: Array) -> "Uncertainty":
        """Return the uncertainty of Σ weight × value, over a row of values."""
        return self.scaled(weights).sum()

    def sum_by_group(self, group: Array, size: int = 0) -> "Uncertainty":
        """Return the uncertainty of the sum of each group's values. `group` runs along the first axis."""
        return Uncertainty(
            sum_by_group(group, self.variance, size),
            sum_by_group(group, self.dof_term, size),
            sum_by_group(group, self.loadings, size) if self.loadings.ndim > 1 else self.loadings,
        )


def contribution(shifted: Callable[[float], Array]) -> Array:
    """Return the signed c_i·u(x_i), where `shifted(s)` is the result with an input moved by s times its u."""
    return (shifted(_STEP) - shifted(-_STEP)) / (2 * _STEP)


def combine(contributions: Iterable[Array]) -> Array:
    """Return the root sum of squares of the contributions that are known, or NaN where none is."""
    total = np.sqrt(sum(np.fmax(np.square(part), 0.0) for part in contributions))
    return np.where(total > 0, total, np.nan)


def effective_dof(combined: Array, parts: Iterable[tuple[Array, Array]]) -> Array:
    """Return the effective degrees of freedom of a combined standard uncertainty, or NaN where that is not known.

    `parts` are the (contribution, degrees of freedom) that have finitely many. An unknown one is left out.
    """
    known_parts = []
    for u, dof in parts:
        is_known = np.abs(u) > 0
        known_parts.append((np.where(is_known, u, 0.0), np.where(is_known, dof, np.inf)))
    return np.where(combined > 0, Uncertainty.from_parts(known_parts).with_variance(combined**2).dof, np.nan)


def student_t(dof: Array, probability: Array | float = 0.975) -> Array:
    """Return a quantile of Student's t; by default the coverage factor for 95 %."""
    from scipy.special import stdtrit

    return stdtrit(np.minimum(dof, 1e9), probability)


def coverage_factor(dof: Array) -> Array:
    """Return k for 95 %, with the degrees of freedom cut to a whole number (GUM G.4.1). NaN counts as infinite.

    >>> coverage_factor(np.array([2.9, 10.0, np.inf])).round(2).tolist()  # GUM, Table G.2
    [4.3, 2.23, 1.96]
    """
    dof = np.maximum(np.fmin(dof, _LARGEST_TABULATED_DOF), 1)
    whole = np.floor(dof + 1e-6).astype(int)  # a rounding error must not cost a degree of freedom
    return _coverage_factors()[whole - 1]


@cache
def _coverage_factors() -> Array:
    """Return k for 1, 2, 3… degrees of freedom. The last is for infinitely many."""
    return student_t(np.append(np.arange(1.0, _LARGEST_TABULATED_DOF), np.inf))


def independent_shifts(covariance: Array) -> Array:
    """Return rows of independent one-sigma shifts whose outer products sum to the covariance."""
    u = np.sqrt(np.diag(covariance))
    scale = np.where(u > 0, u, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    if variances.min(initial=0) < -1e-9:
        raise ValueError("these correlations cannot all hold at once")
    return (directions * np.sqrt(variances.clip(0)) * scale[:, None]).T
