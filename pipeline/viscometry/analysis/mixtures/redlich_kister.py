"""Redlich–Kister fits to each deviation on each isotherm, unweighted."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from viscometry.analysis.fits.covariance import Influence, built_on, influence_of, with_errors
from viscometry.analysis.fits.fit_set import (
    FITTED,
    LACKS_BINARIES,
    UNPHYSICAL,
    FitSet,
    Fixed,
    Note,
    end_point_counts,
    too_loose,
)
from viscometry.analysis.mixtures.deviations import Deviation
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.ideal_mixing import linear_in_mole_fractions
from viscometry.lab.quantities import DEVIATIONS
from viscometry.models.mixing.redlich_kister import MAX_TERMS, NAME, binary_terms, ternary_terms
from viscometry.models.model import Parameter, Scope
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index, nan_to_zero
from viscometry.numerics.least_squares import LeastSquaresFit, LinearProblem

# One more term must cut the leave-one-out sum of squares of a typical isotherm by this factor to earn its place.
_WORTH_A_TERM = 0.8
_CLEARLY_BETTER = 0.04  # by this factor, an isotherm earns more terms than the others have
_LARGEST_SAY = 10  # no single isotherm may decide for many: it counts as gaining or losing at most this factor
_ROUNDING = 1e-20  # a sum of squares below this share of the data's is no misfit at all
_MID_RANGE = 0.25  # x1·x2 of an equimolar mixture
_GRID = np.linspace(0.02, 0.98, 25)  # x1 at which a curve must give a positive value


def fit_polynomials(design: Array, y: Array, group: Array, distinct: Array, terms: int | None) -> LeastSquaresFit:
    """Fit the first `terms` columns in each group; by default, as many as the groups' leave-one-out errors support.

    `distinct` is each group's number of compositions. A group with too few holds NaN, as do the terms not used.
    """
    problem = LinearProblem.of(design[:, :terms], y, group)
    if terms:
        return problem.solve(np.where(distinct > terms, terms, 0))
    scores = np.maximum(problem.left_out_sums(), _ROUNDING * np.bincount(group, y**2)[:, None])
    most = np.where(distinct > 1, np.clip(distinct - 2, 1, scores.shape[1]), 0)
    common = 1
    for k in range(2, most.max() + 1):
        ratios = (scores[:, k - 1] / scores[:, common - 1])[most >= k]
        ratios = np.maximum(np.fmin(ratios, _LARGEST_SAY), 1 / _LARGEST_SAY)  # an unknown one counts as a loss
        if np.exp(np.log(ratios).mean()) < _WORTH_A_TERM:
            common = k
    chosen = np.minimum(common, most)
    for k in range(common + 1, most.max() + 1):
        so_far = scores[np.arange(len(chosen)), chosen - 1]
        chosen = np.where((distinct > k + 2) & (scores[:, k - 1] < _CLEARLY_BETTER * so_far), k, chosen)
    return problem.solve(chosen)


class _Polynomials(NamedTuple):
    """One fit on each isotherm."""

    coefficients: Array  # isotherm of the system × term; NaN where there is none
    fit: LeastSquaresFit  # of the isotherms that have points
    influence: Influence  # its groups are the isotherms of the system


class _Binary(NamedTuple):
    """One of the three binaries of a ternary."""

    parameters: list[Parameter]
    terms: Array  # point of the system × term
    polynomials: _Polynomials

    def deviation_at(self, rows: Array, isotherm: Array) -> Array:
        """Return this binary's part of the deviation at some points; NaN on an isotherm where it was not fitted."""
        coefficients = self.polynomials.coefficients[isotherm[rows]]
        return np.where(np.isfinite(coefficients[:, 0]), np.nansum(self.terms[rows] * coefficients, axis=1), np.nan)


@dataclass(frozen=True)
class _Fitter:
    """The fits of one deviation of one system."""

    points: SystemPoints
    name: str
    deviation: Deviation
    ends: EndPoints

    def parameter(self, symbol: str, from_binaries: bool = False) -> Parameter:
        printed = DEVIATIONS[self.name]
        return Parameter(symbol, printed.unit, printed.scale, from_binaries=from_binaries)

    def fit(self, rows: Array, design: Array, y: Array, terms: int | None) -> _Polynomials:
        points = self.points
        isotherm = points.isotherm[rows]
        group = group_index(isotherm)
        fit = fit_polynomials(design, y, group, distinct_counts(group, points["composition"][rows]), terms)
        coefficients = np.full((points.isotherm.max() + 1, fit.values.shape[1]), np.nan)
        coefficients[isotherm] = fit.values[group]
        per_relative = self.deviation.per_relative[rows]
        of_pure = self.deviation.per_pure[rows] / per_relative[:, None]
        errors = points.errors(self.deviation.quantity)
        influence = influence_of(fit, rows, group, per_relative, of_pure, errors, self.ends)
        return _Polynomials(coefficients, fit, replace(influence, group=isotherm))

    def fit_binaries(self, terms: int | None) -> list[_Binary]:
        """Return the three binaries of a ternary, or none if one has no points."""
        x, y = self.points.x, self.deviation.value
        k = terms or MAX_TERMS
        binaries = []
        for i, j in combinations(range(3), 2):
            absent = 3 - i - j
            rows = np.flatnonzero(np.isfinite(y) & (x[:, absent] == 0))
            if not len(rows):
                return []
            design = binary_terms(x[:, i], x[:, j], k)
            parameters = [self.parameter(f"A{n}_{i + 1}{j + 1}", from_binaries=True) for n in range(k)]
            binaries.append(_Binary(parameters, design, self.fit(rows, design[rows], y[rows], terms)))
        return binaries

    def fit_set(self, rows: Array, polynomials: _Polynomials, binaries: list[_Binary]) -> FitSet | None:
        """Return the result of fitting these rows, or None if no isotherm has one."""
        points, deviation = self.points, self.deviation
        coefficients, fit, influence = polynomials
        used = np.isfinite(coefficients[points.isotherm[rows], 0])
        if not used.any():
            return None
        if binaries:
            influences = [binary.polynomials.influence for binary in binaries]
            terms = np.hstack([binary.terms[rows] for binary in binaries])
            influence = built_on(influences, terms, influence, deviation.per_relative[rows], len(coefficients))
        values = np.hstack([*(binary.polynomials.coefficients for binary in binaries), coefficients])
        estimates = with_errors(values, influence, points.errors(deviation.quantity), self.ends)
        symbol = "B" if binaries else "A"
        parameters = [parameter for binary in binaries for parameter in binary.parameters]
        parameters += [self.parameter(f"{symbol}{n}") for n in range(coefficients.shape[1])]

        rows = rows[used]
        group = group_index(points.isotherm[rows])
        first = rows[first_rows(group)]
        isotherms = points.isotherm[first]
        per_relative = deviation.per_relative[rows]
        relative = fit.residuals[used] / per_relative
        status = too_loose(fit.std_errors[fit.converged] * _MID_RANGE / np.abs(deviation.per_relative[first, None]))
        if DEVIATIONS[self.name].rule is linear_in_mole_fractions:
            status[np.bincount(group, relative <= -1) > 0] = UNPHYSICAL
            if not binaries:
                status[_goes_negative(self.ends.of_points[first], coefficients[isotherms])] = UNPHYSICAL
        return FitSet(
            model=NAME,
            quantity=self.name,
            scope=Scope.ISOTHERM,
            role=FITTED,
            parameters=tuple(parameters),
            fixed=Fixed.at(points, first, "T", "p"),
            **estimates.take(isotherms)._asdict(),
            status=status,
            rows=rows,
            group=group,
            residuals=fit.residuals[used],
            relative=relative,
            left_out=fit.left_out_residuals[used] / per_relative,
            end_points=end_point_counts(points)[isotherms],
        )


def _goes_negative(pure: Array, coefficients: Array) -> Array:
    """Return whether the quantity on each isotherm of a binary falls to zero somewhere between its end points."""
    ideal = pure @ np.array([_GRID, 1 - _GRID])
    deviation = nan_to_zero(coefficients) @ binary_terms(_GRID, 1 - _GRID, coefficients.shape[1]).T
    return (ideal + deviation <= 0).any(axis=1)


def fit_deviation(
    points: SystemPoints, name: str, deviation: Deviation, ends: EndPoints, terms: int | None, note: Note
) -> FitSet | None:
    """Return the fits of one deviation of a binary or a ternary. A ternary is fitted to what its binaries leave."""
    x = points.x
    rows = np.flatnonzero(np.isfinite(deviation.value) & points.own & (x > 0).all(axis=1))
    if not len(rows) or x.shape[1] > 3:
        return None
    fitter = _Fitter(points, name, deviation, ends)
    y = deviation.value[rows]
    if x.shape[1] == 3:
        binaries = fitter.fit_binaries(terms)
        for binary in binaries:
            y -= binary.deviation_at(rows, points.isotherm)
        if not binaries or np.isnan(y).any():
            note("too-few-points", NAME, LACKS_BINARIES)
        if not binaries or not np.isfinite(y).any():
            return None
        rows, y = rows[np.isfinite(y)], y[np.isfinite(y)]
        design = ternary_terms(x[rows])
        terms = None  # the setting is for binaries
    else:
        binaries = []
        design = binary_terms(x[rows, 0], x[rows, 1], terms or MAX_TERMS)
    polynomials = fitter.fit(rows, design, y, terms)
    if not polynomials.fit.converged.all():
        note("too-few-points", NAME, f"an isotherm needs at least {(terms or 1) + 1} mixtures")
    return fitter.fit_set(rows, polynomials, binaries)
