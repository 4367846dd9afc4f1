"""The fits of one model to one system, and their statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from viscometry.models.model import Parameter, Scope
from viscometry.numerics.arrays import Array

FITTED, PREDICTED = "fitted", "predicted"
NOT_CONVERGED, UNDETERMINED = "not converged", "undetermined"


@dataclass(frozen=True)
class FitSet:
    """One fit for each group of points. Arrays run over the groups, or over the points that took part."""

    model: str
    quantity: str  # a key of PROPERTIES
    scope: Scope
    role: str
    parameters: tuple[Parameter, ...]
    fixed: Array  # group × (T, p, x1, x2…); NaN for what a fit spans
    values: Array  # group × parameter, as the equation takes them; NaN for a term that a group does without
    covariance: Array
    status: Array
    rows: Array  # of the series
    group: Array
    residuals: Array  # calculated − measured, in the quantity's SI unit
    relative: Array  # the same, as a fraction of the measured viscosity (or molar volume)
    left_out: Array  # `relative` when the point takes no part in the fit
    end_points: Array | int = 0  # by group: pure liquids of the series, which the papers count in σ
    sigma_of_logarithm: bool = False
    note: str = ""

    @property
    def of_pure_liquids(self) -> bool:
        return self.scope is not Scope.COMPOSITION and bool(np.isfinite(self.fixed[:, 2]).all())

    def printed(self) -> tuple[Array, Array]:
        """Values and standard errors in the parameters' own units."""
        logarithmic = np.array([parameter.logarithmic for parameter in self.parameters], dtype=bool)
        scale = np.array([parameter.scale for parameter in self.parameters])
        values = np.where(logarithmic, np.exp(np.where(logarithmic, self.values, 0)), self.values)
        errors = np.sqrt(np.einsum("gii->gi", self.covariance)) * np.where(logarithmic, values, 1)
        return values * scale, errors * scale

    def statistics(self) -> dict[str, Array]:
        """By group: Zéberg-Mikkelsen et al. 2006, eq 3, and the two σ of Rani, Maken & Park 2019, eqs 4 and 9."""
        size = len(self.fixed)

        def total(values: Array) -> Array:
            return np.bincount(self.group, values, size)

        n, worst = np.bincount(self.group, minlength=size), np.zeros(size)
        np.maximum.at(worst, self.group, np.abs(self.relative))
        adjusted = (np.isfinite(self.values) & np.array([not p.from_binaries for p in self.parameters], bool)).sum(
            axis=1
        )
        m, residuals = n + self.end_points, np.log1p(self.relative) if self.sigma_of_logarithm else self.residuals
        return {
            "n": n,
            "sigma": np.sqrt(total(residuals**2) / np.where(m > adjusted, m - adjusted, np.nan)),
            "sigma_pct": 100 * np.sqrt(total(self.relative**2) / np.where(m > 1, m - 1, np.nan)),
            "aad_pct": 100 * total(np.abs(self.relative)) / n,
            "md_pct": 100 * worst,
            "bias_pct": 100 * total(self.relative) / n,
            "loo_pct": 100 * np.sqrt(total(self.left_out**2) / n),
        }


# Takes a problem's code, the model's name and the reason.
Note = Callable[[str, str, str], None]
