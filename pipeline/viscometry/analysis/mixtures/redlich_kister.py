"""Redlich–Kister fits to each deviation on each isotherm, unweighted."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from viscometry.analysis.fits.covariance import Influence, built_on, influence_of, with_errors
from viscometry.analysis.fits.fit_set import FITTED, UNPHYSICAL, FitSet, Fixed, Note, end_point_counts, too_loose
from viscometry.analysis.mixtures.deviations import PROPERTIES, Deviation
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.mixing.redlich_kister import MAX_TERMS, NAME, binary_terms, ternary_terms
from viscometry.models.model import Parameter, Scope
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index
from viscometry.numerics.least_squares import LeastSquaresFit, LinearProblem

# One more term must cut the leave-one-out sum of squares of a typical isotherm by this factor to earn its place.
_WORTH_A_TERM = 0.8
_CLEARLY_BETTER = 0.04  # by this factor, an isotherm earns more terms than the others have
_ROUNDING = 1e-20  # a sum of squares below this share of the data's is no misfit at all
_GRID = np.linspace(0.02, 0.98, 25)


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
        # No single isotherm may decide for many, however much it gains or loses.
        ratios = np.clip(scores[:, k - 1] / scores[:, common - 1], 0.1, 10)[most >= k]
        if np.exp(np.log(np.nan_to_num(ratios, nan=10)).mean()) < _WORTH_A_TERM:
            common = k
    chosen = np.minimum(common, most)
    for k in range(common + 1, most.max() + 1):
        so_far = scores[np.arange(len(chosen)), chosen - 1]
        chosen = np.where((distinct > k + 2) & (scores[:, k - 1] < _CLEARLY_BETTER * so_far), k, chosen)
    return problem.solve(chosen)


@dataclass(frozen=True)
class _Fitter:
    series: SystemPoints
    deviation: Deviation
    ends: EndPoints

    def fit(self, rows: Array, design: Array, y: Array, terms: int | None) -> tuple[Array, LeastSquaresFit, Influence]:
        """The coefficients on each isotherm of the series, the fit, and its influence by isotherm."""
        series, scale = self.series, self.deviation.per_relative[rows]
        isotherms, group = np.unique(series.isotherm[rows], return_inverse=True)
        distinct = distinct_counts(group, series["composition"][rows], len(isotherms))
        fit = fit_polynomials(design, y, group, distinct, terms)
        values = np.full((series.isotherm.max() + 1, fit.values.shape[1]), np.nan)
        values[isotherms] = fit.values
        of_pure, errors = self.deviation.per_pure[rows] / scale[:, None], series.errors(self.deviation.quantity)
        found = influence_of(fit, rows, group, scale, of_pure, errors, self.ends)
        return values, fit, replace(found, group=series.isotherm[rows])


def fit_deviation(
    series: SystemPoints, name: str, deviation: Deviation, ends: EndPoints, terms: int | None, note: Note
) -> FitSet | None:
    x, known, unit = series.x, np.isfinite(deviation.value), PROPERTIES[name]
    rows = np.flatnonzero(known & series.own & (x > 0).all(axis=1))
    if not len(rows) or x.shape[1] > 3:
        return None
    fitter, y, k = _Fitter(series, deviation, ends), deviation.value.copy(), terms or MAX_TERMS
    parameters, blocks, columns, binaries = [], [], [], []
    for i, j in combinations(range(3), 2) if x.shape[1] == 3 else ():
        edge = np.flatnonzero(known & (x[:, 3 - i - j] == 0))
        if not len(edge):
            y[rows] = np.nan
            break
        values, _, found = fitter.fit(edge, binary_terms(x[edge, i], x[edge, j], k), y[edge], terms)
        columns.append(binary_terms(x[:, i], x[:, j], k))
        at = values[series.isotherm[rows]]
        y[rows] -= np.where(np.isfinite(at[:, 0]), np.nansum(columns[-1][rows] * at, axis=1), np.nan)
        parameters += [Parameter(f"A{n}_{i + 1}{j + 1}", unit.unit, unit.scale, from_binaries=True) for n in range(k)]
        blocks.append(values)
        binaries.append(found)
    if np.isnan(y[rows]).any():
        note(
            "too-few-points",
            NAME,
            "a ternary is built on its three binaries, which are not all measured on each isotherm",
        )
        if not len(rows := rows[np.isfinite(y[rows])]):
            return None

    design, symbol, terms = (
        (ternary_terms(x[rows]), "B", None) if blocks else (binary_terms(x[rows, 0], x[rows, 1], k), "A", terms)
    )
    values, fit, found = fitter.fit(rows, design, y[rows], terms)
    if not fit.converged.all():
        note("too-few-points", NAME, f"an isotherm needs at least {(terms or 1) + 1} mixtures")
    if not (used := np.isfinite(values[series.isotherm[rows], 0])).any():
        return None
    if blocks:
        found = built_on(binaries, np.hstack(columns)[rows], found, deviation.per_relative[rows], len(values))
    estimates = with_errors(np.hstack([*blocks, values]), found, series.errors(deviation.quantity), ends)
    parameters += [Parameter(f"{symbol}{n}", unit.unit, unit.scale) for n in range(values.shape[1])]

    rows, scale = rows[used], deviation.per_relative[rows[used]]
    group = group_index(series.isotherm[rows])
    first = rows[first_rows(group)]
    relative = fit.residuals[used] / scale
    status = too_loose(fit.std_errors[fit.converged] * 0.25 / np.abs(deviation.per_relative[first, None]))
    if name in ("delta_nu", "delta_eta"):
        negative = np.bincount(group, relative <= -1) > 0
        if not blocks:
            ideal = ends.of_points[first] @ np.array([_GRID, 1 - _GRID])
            negative |= (
                ideal + np.nan_to_num(values[series.isotherm[first]]) @ binary_terms(_GRID, 1 - _GRID, k).T <= 0
            ).any(axis=1)
        status[negative] = UNPHYSICAL
    return FitSet(
        model=NAME,
        quantity=name,
        scope=Scope.ISOTHERM,
        role=FITTED,
        parameters=tuple(parameters),
        fixed=Fixed.at(series, first, "T", "p"),
        **estimates.take(series.isotherm[first])._asdict(),
        status=status,
        rows=rows,
        group=group,
        residuals=fit.residuals[used],
        relative=relative,
        left_out=fit.left_out_residuals[used] / scale,
        end_points=end_point_counts(series)[series.isotherm[first]],
    )
