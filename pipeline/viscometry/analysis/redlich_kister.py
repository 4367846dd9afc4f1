"""Redlich–Kister fits to each deviation on each isotherm, unweighted."""

from itertools import combinations

import numpy as np

from viscometry.analysis.deviations import PROPERTIES, Deviation
from viscometry.analysis.fit_set import FITTED, Estimates, FitSet, Fixed, Note, end_point_counts, side_by_side
from viscometry.analysis.series import Series
from viscometry.models.model import Parameter, Scope
from viscometry.models.redlich_kister import MAX_TERMS, NAME, binary_terms, ternary_terms
from viscometry.numerics.arrays import Array, distinct_counts, first_rows, group_index
from viscometry.numerics.least_squares import LinearProblem, Solution

# One more term must cut the leave-one-out sum of squares by this factor to earn its place.
_WORTH_A_TERM = 0.8
_ROUNDING = 1e-20  # a sum of squares below this share of the data's is no misfit at all


def fit_polynomials(design: Array, y: Array, group: Array, distinct: Array, terms: int | None) -> Solution:
    """Fit the first `terms` columns in each group; by default, as many as leave-one-out error supports.

    `distinct` is each group's number of compositions. A group with too few holds NaN, as do the terms not used.
    """
    problem = LinearProblem.of(design[:, :terms], y, group)
    if terms:
        return problem.solve(np.where(distinct > terms, terms, 0))
    scores = np.maximum(problem.left_out_sums(), _ROUNDING * np.bincount(group, y**2)[:, None])
    chosen, best = (distinct > 1).astype(int), scores[:, 0]
    for k, score in enumerate(scores.T[1:], 2):
        better = (distinct > k + 1) & (score < _WORTH_A_TERM * best)
        chosen, best = np.where(better, k, chosen), np.where(better, score, best)
    return problem.solve(chosen)


def _fit(series: Series, rows: Array, design: Array, y: Array, terms: int | None) -> tuple[Array, Solution]:
    """The isotherms among `rows`, and their fits."""
    isotherms, group = np.unique(series.isotherm[rows], return_inverse=True)
    distinct = distinct_counts(group, series["composition"][rows], len(isotherms))
    return isotherms, fit_polynomials(design, y, group, distinct, terms)


def fit_deviation(series: Series, name: str, deviation: Deviation, terms: int | None, note: Note) -> FitSet | None:
    x, known, unit = series.x, np.isfinite(deviation.value), PROPERTIES[name]
    rows = np.flatnonzero(known & series.own & (x > 0).all(axis=1))
    if not len(rows) or x.shape[1] > 3:
        return None
    parameters, blocks, y = [], [], deviation.value[rows]
    if x.shape[1] == 2:
        design, symbol = binary_terms(x[rows, 0], x[rows, 1], terms or MAX_TERMS), "A"
    else:
        for i, j in combinations(range(3), 2):
            edge = np.flatnonzero(known & (x[:, 3 - i - j] == 0))
            blocks.append(_binary(series, edge, i, j, deviation.value[edge], terms))
            values = blocks[-1].values
            columns = binary_terms(x[rows, i], x[rows, j], values.shape[1])
            at = values[series.isotherm[rows]]
            y = y - np.where(np.isfinite(at[:, 0]), np.nansum(columns * at, axis=1), np.nan)
            names = (f"A{k}_{i + 1}{j + 1}" for k in range(values.shape[1]))
            parameters += [Parameter(each, unit.unit, unit.scale, from_binaries=True) for each in names]
        if np.isnan(y).any():
            note(
                "too-few-points",
                NAME,
                "a ternary is built on its three binaries, which are not all measured on each isotherm",
            )
        rows, y = rows[np.isfinite(y)], y[np.isfinite(y)]
        if not len(rows):
            return None
        design, symbol, terms = ternary_terms(x[rows]), "B", None

    isotherms, fit = _fit(series, rows, design, y, terms)
    if not fit.converged.all():
        note("too-few-points", NAME, f"an isotherm needs at least {(terms or 1) + 1} mixtures")
    group = np.searchsorted(isotherms, series.isotherm[rows])
    kept, used = fit.converged, fit.converged[group]
    if not kept.any():
        return None
    parameters += [Parameter(f"{symbol}{k}", unit.unit, unit.scale) for k in range(fit.values.shape[1])]
    own = Estimates(fit.values, fit.covariance).take(kept)
    estimates = side_by_side(*(block.take(isotherms[kept]) for block in blocks), own)
    rows, group = rows[used], group_index(group[used])
    first = rows[first_rows(group)]
    return FitSet(
        model=NAME,
        quantity=name,
        scope=Scope.ISOTHERM,
        role=FITTED,
        parameters=tuple(parameters),
        fixed=Fixed.at(series, first, "T", "p"),
        values=estimates.values,
        covariance=estimates.covariance,
        status=np.full(len(first), "", dtype=object),
        rows=rows,
        group=group,
        residuals=fit.residuals[used],
        relative=fit.residuals[used] / deviation.per_relative[rows],
        left_out=fit.left_out_residuals[used] / deviation.per_relative[rows],
        end_points=end_point_counts(series)[isotherms[kept]],
    )


def _binary(series: Series, rows: Array, i: int, j: int, y: Array, terms: int | None) -> Estimates:
    """A binary's coefficients and their covariance on every isotherm of the ternary."""
    size, k = series.isotherm.max() + 1, terms or MAX_TERMS
    values, covariance = np.full((size, k), np.nan), np.full((size, k, k), np.nan)
    if len(rows):
        isotherms, fit = _fit(series, rows, binary_terms(series.x[rows, i], series.x[rows, j], k), y, terms)
        values[isotherms], covariance[isotherms] = fit.values, fit.covariance
    return Estimates(values, covariance)
