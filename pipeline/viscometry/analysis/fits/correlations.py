"""Fitting the parameters of a mixing law, or of one liquid's equation in T and p, to a system's points."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from viscometry.analysis.fits.covariance import Influence, built_on, influence_of, with_errors
from viscometry.analysis.fits.fit_set import LACKS_BINARIES, NOT_CONVERGED, Estimates, FitSet, end_point_counts
from viscometry.analysis.fits.model_inputs import FitGroups, ModelInputs
from viscometry.analysis.fits.status import status_of_line, status_of_mixing_law, status_of_nonlinear
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models import fitting
from viscometry.models.model import LogLinear, Nonlinear, Parameter, Scope
from viscometry.models.one_liquid.tait_surface import spans_a_surface
from viscometry.numerics.arrays import Array, extremes_by_group, group_index, nan_to_zero
from viscometry.numerics.least_squares import LeastSquaresFit


class _Grouping(NamedTuple):
    """How a scope sorts a system's points."""

    group: Array  # the number of each point's group, which gets its own parameters
    along: Array  # a group needs more distinct values of this than there are parameters
    fixed: tuple[str, ...]  # the variables that the points of a group have in common


class _EndPointUse(NamedTuple):
    quantity: str  # the viscosity of the pure liquids that a model rests on
    of_pure: Array  # point × compound: ∂ ln(result)/∂ ln(that viscosity)


class _Binaries(NamedTuple):
    """The fit to the binary mixtures of a ternary."""

    parameters: tuple[Parameter, ...]
    values: Array  # isotherm × parameter
    terms: Array  # point × parameter
    influence: Influence


def fit_correlation(
    inputs: ModelInputs, equation: LogLinear | Nonlinear, usable: Array, scope: Scope
) -> Iterator[FitSet]:
    """Yield the fits of an equation in one scope, and then what they predict at higher pressures."""
    points = inputs.points
    rows = np.flatnonzero(usable & points.own & (points.mixed | scope.of_one_liquid))
    if scope is Scope.LIQUID:
        rows = _on_surfaces(inputs, rows)
    if not len(rows):
        return
    if scope is not Scope.LOWEST_PRESSURE:
        if fit := _fit(inputs, equation, usable, rows, scope):
            yield fit
        return
    temperature = group_index(points.T[rows])
    lowest_p, _ = extremes_by_group(temperature, points.p[rows])
    at_lowest = points.p[rows] == lowest_p[temperature]
    if fit := _fit(inputs, equation, usable, rows[at_lowest], scope):
        yield fit
        yield from _predict_higher_pressures(inputs, fit, usable, rows[~at_lowest])


def _on_surfaces(inputs: ModelInputs, rows: Array) -> Array:
    """Return the rows of the liquids that were measured widely enough in both T and p."""
    points, fewest = inputs.points, inputs.model.fewest_temperatures
    is_wide = spans_a_surface(points["liquid"][rows], points.T[rows], points.p[rows], fewest)
    if not is_wide.all():
        inputs.note_too_few(f"a liquid needs {fewest} isotherms, each of three pressures over at least 4 MPa")
    return rows[is_wide]


def _grouping(points: SystemPoints, scope: Scope) -> _Grouping:
    match scope:
        case Scope.SURFACE:
            return _Grouping(np.zeros(len(points.x), dtype=int), np.arange(len(points.x)), ())
        case Scope.COMPOSITION:
            return _Grouping(points.isobar, points.T, ("p", "x", "sample"))
        case Scope.ISOBAR:
            return _Grouping(group_index(points.p), points["composition"], ("p",))
        case Scope.LIQUID:
            return _Grouping(points["liquid"], points.isotherm, ("x", "sample"))
        case _:
            return _Grouping(points.isotherm, points["composition"], ("T", "p"))


def _fit(
    inputs: ModelInputs, equation: LogLinear | Nonlinear, usable: Array, rows: Array, scope: Scope
) -> FitSet | None:
    """Return the fits to those groups of the rows that are large enough, or None."""
    points = inputs.points
    use = _use_of_end_points(inputs, equation, scope)
    binaries = None
    if isinstance(equation, LogLinear) and any(parameter.from_binaries for parameter in equation.parameters):
        equation, binaries = _fit_binaries(inputs, equation, usable, use)
        if np.isnan(equation.offset[rows]).any():
            inputs.note_too_few(LACKS_BINARIES)
        rows = rows[np.isfinite(equation.offset[rows]) & (points.x[rows] > 0).all(axis=1)]
    grouping = _grouping(points, scope)
    free = len(equation.parameters) - (equation.chosen if isinstance(equation, Nonlinear) else 0)
    groups = inputs.large_enough(scope, rows, grouping.group[rows], grouping.along[rows], fewest=free + 1)
    if groups is None:
        return None

    solution, status = _solve(inputs, equation, groups)
    of_logarithm = isinstance(equation, LogLinear) and not equation.relative
    influence = _influence(inputs, solution, groups.rows, groups.group, use, of_logarithm)
    estimates = _estimates(inputs, groups, solution.values, influence, use, binaries)
    parameters = (*binaries.parameters, *equation.parameters) if binaries else equation.parameters
    fixed = groups.fixed(points, *grouping.fixed)
    fit = inputs.fit_set(groups, inputs.y[groups.rows], parameters, solution, estimates, fixed, status)
    if fit is None:
        return None
    if "T" in grouping.fixed:
        isotherms = points.isotherm[FitGroups(scope, fit.rows, fit.group).first]
        fit = replace(fit, end_points=end_point_counts(points)[isotherms])
    return replace(fit, sigma_of_logarithm=of_logarithm)


def _solve(inputs: ModelInputs, equation: LogLinear | Nonlinear, groups: FitGroups) -> tuple[LeastSquaresFit, Array]:
    """Return the least-squares solution of each group, and its status."""
    scope, rows, group = groups
    y = inputs.y[rows]
    if inputs.quantity != inputs.model.measures:
        # The equations are written for η/mPa s; ν/(mm²/s) is the same number once ν is multiplied by 1000.
        y = y * 1e3
    if isinstance(equation, Nonlinear):
        solution = fitting.fit(inputs.model, inputs.states.take(rows), y, group)
        return solution, status_of_nonlinear(equation.parameters, solution, equation.chosen)
    equation = _on_rows(equation, rows)
    solution = fitting.fit_equation(equation, y, group)
    if scope is Scope.COMPOSITION:
        return solution, status_of_line(solution)
    return solution, status_of_mixing_law(equation, solution, inputs.points.x[rows], y)


def _on_rows(equation: LogLinear, rows: Array) -> LogLinear:
    terms = {parameter: term[rows] for parameter, term in equation.terms.items()}
    return replace(equation, offset=equation.offset[rows], terms=terms)


def _influence(
    inputs: ModelInputs, solution: LeastSquaresFit, rows: Array, group: Array, use: _EndPointUse, of_logarithm: bool
) -> Influence:
    """Return the influence of the points on a fit that minimised relative deviations, or those of the logarithm."""
    per_relative = 1 + solution.residuals
    if of_logarithm:
        per_relative = np.ones(len(rows))
        solution = replace(solution, residuals=np.log1p(solution.residuals))
    errors, ends = inputs.points.errors(use.quantity), inputs.ends[use.quantity]
    return influence_of(solution, rows, group, per_relative, use.of_pure[rows], errors, ends)


def _estimates(
    inputs: ModelInputs,
    groups: FitGroups,
    values: Array,
    influence: Influence,
    use: _EndPointUse,
    binaries: _Binaries | None,
) -> Estimates:
    """Return the parameters of each group with their errors. Those of a ternary's binaries come first."""
    errors, ends = inputs.points.errors(use.quantity), inputs.ends[use.quantity]
    if binaries is None:
        return with_errors(values, influence, errors, ends)
    isotherm = inputs.points.isotherm
    by_isotherm = np.full((len(binaries.values), values.shape[1]), np.nan)
    by_isotherm[isotherm[groups.first]] = values
    ternary = replace(influence, group=isotherm[groups.rows])
    terms = binaries.terms[groups.rows]
    influence = built_on([binaries.influence], terms, ternary, np.ones(len(terms)), len(by_isotherm))
    return with_errors(np.hstack([binaries.values, by_isotherm]), influence, errors, ends).take(isotherm[groups.first])


def _use_of_end_points(inputs: ModelInputs, equation: LogLinear | Nonlinear, scope: Scope) -> _EndPointUse:
    """Return how a model rests on the pure liquids. That of a `LogLinear` is found by moving each of them."""
    model, states = inputs.model, inputs.states
    of_pure = np.zeros(states.x.shape)
    if scope.of_one_liquid:
        return _EndPointUse(inputs.quantity, of_pure)
    if isinstance(equation, Nonlinear):
        return _EndPointUse(model.measures, states.x)
    for quantity in dict.fromkeys([model.measures, "nu", "eta"]):
        name = f"pure_{quantity}"
        for i, factors in enumerate(np.exp(np.eye(len(states.compounds)))):
            moved = cast(LogLinear, model.build(replace(states, **{name: getattr(states, name) * factors})))
            of_pure[:, i] = nan_to_zero(moved.offset - equation.offset)
        if of_pure.any():
            return _EndPointUse(quantity, of_pure)
    return _EndPointUse(inputs.quantity, of_pure)


def _fit_binaries(
    inputs: ModelInputs, equation: LogLinear, usable: Array, use: _EndPointUse
) -> tuple[LogLinear, _Binaries | None]:
    """Fit the binaries' terms to the binary mixtures of each isotherm. Return the equation that is left, and that fit.

    The equation's offset is NaN on an isotherm that lacks a binary.
    """
    points = inputs.points
    binary_terms = {parameter: term for parameter, term in equation.terms.items() if parameter.from_binaries}
    ternary_terms = {parameter: term for parameter, term in equation.terms.items() if not parameter.from_binaries}
    binary = LogLinear(equation.offset, binary_terms)
    values = np.full((points.isotherm.max() + 1, len(binary_terms)), np.nan)
    binaries = None
    if len(rows := np.flatnonzero(usable & points.mixed & (points.x == 0).any(axis=1))):
        isotherms, group = np.unique(points.isotherm[rows], return_inverse=True)
        solution = fitting.fit_equation(_on_rows(binary, rows), inputs.y[rows], group)
        values[isotherms] = solution.values
        influence = _influence(inputs, solution, rows, group, use, of_logarithm=False)
        binaries = _Binaries(binary.parameters, values, binary.design, replace(influence, group=points.isotherm[rows]))
    offset = equation.offset + (binary.design * values[points.isotherm]).sum(axis=1)
    return LogLinear(offset, ternary_terms), binaries


def _predict_higher_pressures(inputs: ModelInputs, fit: FitSet, usable: Array, higher: Array) -> Iterator[FitSet]:
    """Yield what each temperature's parameters give at the rows `higher`, with the worst status of those fits."""
    points = inputs.points
    calculated = np.full(len(points.x), np.nan)
    statuses = set()
    for T, values, status in zip(fit.fixed.T, fit.values, fit.status, strict=True):
        rows = higher[points.T[higher] == T]
        if len(rows) and status != NOT_CONVERGED:
            calculated[rows] = inputs.model.build(inputs.states.take(rows))(values)
            statuses.add(status)
    for prediction in inputs.predictions(calculated, usable, Scope.LOWEST_PRESSURE):
        yield replace(prediction, status=np.full(len(prediction.status), max(statuses), dtype=object))
