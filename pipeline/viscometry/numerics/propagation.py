"""First-order propagation of uncertainty on arrays (JCGM 100:2008, the GUM)."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from viscometry.numerics.arrays import Array

_STEP = 1e-3


def contribution(shifted: Callable[[float], Array]) -> Array:
    """c_i·u(x_i), signed, where `shifted(s)` is the result with an input moved by s standard uncertainties."""
    return (shifted(_STEP) - shifted(-_STEP)) / (2 * _STEP)


def combine(contributions: Iterable[Array]) -> Array:
    """Root sum of squares of the contributions that are known. NaN where none is."""
    total = np.sqrt(sum(np.nan_to_num(part) ** 2 for part in contributions))
    return np.where(total > 0, total, np.nan)


def effective_dof(combined: Array, parts: Iterable[tuple[Array, Array]]) -> Array:
    """Welch–Satterthwaite (GUM G.2b), from the (contribution, degrees of freedom) that have finitely many."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return combined**4 / sum(np.where(np.abs(part) > 0, part**4 / dof, 0.0) for part, dof in parts)


def student_t(dof: Array, probability: Array | float = 0.975) -> Array:
    """A quantile of Student's t; by default the coverage factor for 95 %."""
    from scipy.special import stdtrit

    return stdtrit(np.minimum(dof, 1e9), probability)


def coverage_factor(dof: Array) -> Array:
    """For 95 %, with the degrees of freedom cut to a whole number (GUM G.4.1). Unknown ones count as infinite.

    >>> coverage_factor(np.array([2.9, 10.0, np.inf])).round(2).tolist()  # GUM, Table G.2
    [4.3, 2.23, 1.96]
    """
    whole = np.floor(np.nan_to_num(dof, nan=np.inf).clip(1, 1e3) + 1e-6).astype(int)
    return _factors()[whole - 1]


@cache
def _factors() -> Array:
    return student_t(np.append(np.arange(1.0, 1000.0), np.inf))


def independent_shifts(covariance: Array) -> Array:
    """Rows of independent one-sigma shifts whose outer products sum to the covariance."""
    u = np.sqrt(np.diag(covariance))
    scale = np.where(u > 0, u, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    if variances.min(initial=0) < -1e-9:
        raise ValueError("these correlations cannot all hold at once")
    return (directions * np.sqrt(variances.clip(0)) * scale[:, None]).T
