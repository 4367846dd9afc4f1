"""The fits of one model to one system, and their statistics."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.model import Parameter, Scope
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import coverage_factor

FITTED, PREDICTED = "fitted", "predicted"
NOT_CONVERGED, UNDETERMINED = "not converged", "undetermined"
UNPHYSICAL, POOR = "unphysical", "poor"
LACKS_BINARIES = "a ternary is built on its three binaries, which are not all measured on each isotherm"
_LOOSEST = 0.5  # in ln(viscosity)


class Fixed(NamedTuple):
    """The variables that each group's fit holds fixed. A variable that is not held fixed is NaN, or empty text."""

    T: Array  # K, of each group
    p: Array  # Pa, of each group
    x: Array  # group × compound
    sample: Array  # the sample label of each group

    @classmethod
    def at(cls, points: SystemPoints, rows: Array, *names: str) -> "Fixed":
        """Return the named variables as they are on these rows, and the others as unknown."""
        unknown = np.full(len(rows), np.nan)
        return cls(
            T=points.T[rows] if "T" in names else unknown,
            p=points.p[rows] if "p" in names else unknown,
            x=points.x[rows] if "x" in names else np.full((len(rows), len(points.compounds)), np.nan),
            sample=points.label[rows] if "sample" in names else np.full(len(rows), "", dtype=object),
        )


class Estimates(NamedTuple):
    """Parameters as the equation takes them. A term that a group does without is NaN."""

    values: Array  # group × parameter
    covariance: Array  # group × parameter × parameter
    dof: Array  # group × parameter: the effective degrees of freedom of its variance

    def take(self, groups: Array) -> "Estimates":
        return Estimates(self.values[groups], self.covariance[groups], self.dof[groups])


class PrintedParameters(NamedTuple):
    """Parameters in their own units: group × parameter."""

    values: Array
    errors: Array  # standard errors
    U: Array  # for 95 %


class Statistics(NamedTuple):
    """Each group's deviations (Zéberg-Mikkelsen et al. 2006, eq 3) and σ (Rani, Maken & Park 2019, eqs 4 and 9)."""

    n: Array  # the number of points
    sigma: Array  # in SI
    sigma_pct: Array  # the standard deviation of the relative deviations
    aad_pct: Array  # the average absolute relative deviation
    md_pct: Array  # the largest absolute relative deviation
    bias_pct: Array  # the mean of (calculated − measured)/measured
    loo_pct: Array  # the root mean square of the leave-one-out relative deviations


@dataclass(frozen=True, kw_only=True)
class FitSet:
    """One fit for each group of points. Arrays run over the groups, or over the points that took part."""

    model: str
    quantity: str  # a key of QUANTITIES
    scope: Scope
    role: str
    parameters: tuple[Parameter, ...]
    fixed: Fixed
    values: Array  # group × parameter, as in Estimates
    covariance: Array  # group × parameter × parameter
    dof: Array  # group × parameter: the effective degrees of freedom of each variance
    status: Array  # text, by group: what is wrong with its fit; else empty
    rows: Array  # among the system's points
    group: Array  # the number of the group of each of the rows
    residuals: Array  # calculated − measured, in the quantity's SI unit
    relative: Array  # the same, as a fraction of the measured viscosity (or molar volume)
    left_out: Array  # `relative` when the point takes no part in the fit
    end_points: Array | int = 0  # by group: the system's own pure points, which the papers count in σ
    sigma_of_logarithm: bool = False
    note: str = ""
    rests_on_reference: bool = False  # whether reference data stand in for one of its end points
    rests_on_doubtful_value: bool = False  # whether one of its end points is doubtful
    # Group × its own parameters: the root-mean-square relative change in the viscosity for a unit of each.
    sensitivity: Array | None = None

    def with_notes(self, *notes: str) -> "FitSet":
        """Return a copy of the fit with more clauses in its note."""
        return replace(self, note="; ".join(filter(None, [self.note, *notes])))

    @property
    def of_pure_liquids(self) -> bool:
        """Whether its groups are pure liquids, under a model that is meant for mixtures too."""
        return not self.scope.of_one_liquid and bool(np.isfinite(self.fixed.x).all())

    @property
    def usable(self) -> Array:
        """Whether anything may rest on each group."""
        return (self.status != NOT_CONVERGED) & (self.status != UNPHYSICAL)

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")  # an undetermined logarithm can be of any size
    def printed(self) -> PrintedParameters:
        """The parameters as the reports give them."""
        logarithmic = np.array([parameter.logarithmic for parameter in self.parameters], dtype=bool)
        scale = np.array([parameter.scale for parameter in self.parameters])
        values = np.where(logarithmic, np.exp(np.where(logarithmic, self.values, 0)), self.values)
        errors = np.sqrt(np.einsum("gii->gi", self.covariance)) * np.where(logarithmic, values, 1)
        return PrintedParameters(values * scale, errors * scale, errors * scale * coverage_factor(self.dof))

    @property
    def aad_pct(self) -> Array:
        """The average absolute deviation of each group, in per cent."""
        size = len(self.status)
        return 100 * np.bincount(self.group, np.abs(self.relative), size) / np.bincount(self.group, minlength=size)

    @cached_property
    def statistics(self) -> Statistics:
        """How well each group's points are described."""
        size = len(self.status)

        def total(values: Array) -> Array:
            return np.bincount(self.group, values, size)

        n = np.bincount(self.group, minlength=size)
        worst = np.zeros(size)
        np.maximum.at(worst, self.group, np.abs(self.relative))
        is_adjusted = np.array([not parameter.from_binaries for parameter in self.parameters], dtype=bool)
        adjusted = (np.isfinite(self.values) & is_adjusted).sum(axis=1)
        m = n + self.end_points
        residuals = np.log1p(self.relative) if self.sigma_of_logarithm else self.residuals
        return Statistics(
            n=n,
            sigma=np.sqrt(total(residuals**2) / np.where(m > adjusted, m - adjusted, np.nan)),
            sigma_pct=100 * np.sqrt(total(self.relative**2) / np.where(m > 1, m - 1, np.nan)),
            aad_pct=self.aad_pct,
            md_pct=100 * worst,
            bias_pct=100 * total(self.relative) / n,
            loo_pct=100 * np.sqrt(total(self.left_out**2) / n),
        )


def too_loose(ln_errors: Array) -> Array:
    """Return UNDETERMINED for each group in which some parameter is too uncertain; else empty text.

    `ln_errors`, group × parameter, is the error in ln(viscosity) at mid-range from each parameter's scatter.
    """
    return np.where((ln_errors > _LOOSEST).any(axis=1), UNDETERMINED, "").astype(object)


def end_point_counts(points: SystemPoints) -> Array:
    """Return how many of the system's own points on each isotherm are pure liquids."""
    is_pure = points.own & (points.x.max(axis=1) == 1)
    return np.bincount(points.isotherm[is_pure], minlength=points.isotherm.max() + 1)


# Takes a problem's code, the model's name and the reason.
Note = Callable[[str, str, str], None]
