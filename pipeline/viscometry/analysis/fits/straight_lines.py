"""Fitting an equation that is a straight line on a special scale, such as Walther's."""

from dataclasses import replace

import numpy as np

from viscometry.analysis.fits.covariance import influence_of, with_errors
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.fits.model_inputs import ModelInputs
from viscometry.analysis.fits.status import status_of_line
from viscometry.models.model import Linearised, Scope, steepness
from viscometry.numerics.arrays import distinct_counts, sum_by_group
from viscometry.numerics.least_squares import fit_linear


def fit_lines(inputs: ModelInputs, equation: Linearised) -> FitSet | None:
    """Fit a line to each liquid and pressure. As many temperatures as parameters will do, for oils are measured so."""
    points, k = inputs.points, len(equation.parameters)
    straightened = np.asarray(equation.straightened(inputs.y))
    rows = np.flatnonzero(inputs.meant & inputs.measured & np.isfinite(straightened))
    groups = inputs.large_enough(Scope.COMPOSITION, rows, points.isobar[rows], points.T[rows], fewest=k)
    if groups is None:
        return None
    rows, group = groups.rows, groups.group
    y, design = inputs.y[rows], equation.design[rows]
    line = fit_linear(design, straightened[rows], group)

    errors, ends = points.errors(inputs.quantity), inputs.ends[inputs.quantity]
    per_relative = steepness(equation.straightened, y)
    influence = influence_of(line, rows, group, per_relative, np.zeros(points.x[rows].shape), errors, ends)
    has_scatter = influence.dof > 0
    influence = replace(influence, unexplained=np.where(has_scatter, influence.unexplained, 0.0))
    estimates = with_errors(line.values, influence, errors, ends)
    # Without scatter to go by, the parameters' errors are known only if those of all the points are.
    unknown = np.bincount(group, np.isnan(errors.variance[rows]) & (influence.dof == 0)) > 0
    estimates.covariance[unknown] = np.nan
    estimates.dof[unknown] = np.nan

    calculated = np.asarray(equation.restored((design * line.values[group]).sum(axis=1)))
    solution = replace(
        line,
        # A line with no point to spare passes through them all, though the way back from its scale may be inexact.
        residuals=np.where(has_scatter, calculated / y - 1, 0.0),
        lengths=np.sqrt(sum_by_group(group, (design / per_relative[:, None]) ** 2)),
    )
    fixed = groups.fixed(points, "p", "x", "sample")
    fit = inputs.fit_set(groups, y, equation.parameters, solution, estimates, fixed, status_of_line(solution))
    if fit and (distinct_counts(group, points.T[rows]) == k).any():
        caveat = f"passes through any {k} temperatures, so with no more than that its deviations do not test it"
        return replace(fit, note=caveat)
    return fit
