"""The covariance of fitted parameters, from the errors of the points and of their end points.

To first order a parameter is a weighted sum of those errors. What the points share, such as the calibration, largely
cancels against the end points. Scatter about the fit that the budgets leave unexplained is added to every point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.fits.fit_set import Estimates
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.numerics.arrays import Array, first_rows, group_index, sum_by_group
from viscometry.numerics.least_squares import LeastSquaresFit
from viscometry.numerics.propagation import Uncertainty


@dataclass(frozen=True)
class Influence:
    """How the parameters of each group answer the points, one row a point."""

    rows: Array  # of the series
    group: Array
    gain: Array  # point × parameter, for a relative error of 1
    of_pure: Array  # point × compound: the relative error in the point that one of 1 in a pure liquid is worth
    unexplained: Array  # the relative variance that is added to the point
    dof: Array  # of that variance


def _end_variance(ends: EndPoints) -> Array:
    return np.where(ends.allowance > 0, ends.allowance**2, np.nan_to_num(ends.errors.variance))


def _by_end_point(ends: EndPoints, rows: Array, group: Array, values: Array) -> tuple[Array, Array, Array]:
    """Sums of `values` over the points of a group that have the same end points; their groups and settings."""
    cell = group_index(group, ends.setting[rows])
    first = first_rows(cell)
    return sum_by_group(cell, values), group[first], ends.setting[rows[first]]


def _net_loadings(rows: Array, of_pure: Array, errors: Uncertainty, ends: EndPoints) -> Array:
    """Point × shared source of error: what is left of it after the end points have cancelled their part."""
    return errors.loadings[rows] - np.einsum("nc,ncs->ns", of_pure, ends.errors.loadings[ends.setting[rows]])


def influence_of(
    fit: LeastSquaresFit,
    rows: Array,
    group: Array,
    per_relative: Array,
    of_pure: Array,
    errors: Uncertainty,
    ends: EndPoints,
) -> Influence:
    """`per_relative` is the change in a point's residual for a relative error of 1 in it."""
    size, of_pure = len(fit.values), np.nan_to_num(of_pure)
    room = (1 - fit.leverage) * per_relative**2
    expected, per_unit = (
        np.bincount(group, each, size) for each in (room * np.nan_to_num(errors.variance[rows]), room)
    )
    # An error in an end point that the curve cannot follow shows as misfit too.
    moved = per_relative[:, None] * of_pure
    whole, cell_group, setting = _by_end_point(ends, rows, group, moved**2)
    followed = _by_end_point(ends, rows, group, moved[:, :, None] * fit.basis[:, None, :])[0]
    left = np.maximum(whole - (followed**2).sum(axis=2), 0.0)
    # A reference value may well be better than its allowance, so that explains no misfit.
    expected += np.bincount(cell_group, (left * np.nan_to_num(ends.errors.variance)[setting]).sum(axis=1), size)
    per_unit += np.bincount(cell_group, (left * ends.leverage[setting]).sum(axis=1), size)
    shared = per_relative[:, None] * _net_loadings(rows, of_pure, errors, ends)
    followed = sum_by_group(group, fit.basis[:, :, None] * shared[:, None, :], size)
    expected += np.bincount(group, (shared**2).sum(axis=1), size) - (followed**2).sum(axis=(1, 2))
    unexplained = np.maximum(np.bincount(group, fit.residuals**2, size) - expected, 0.0) / per_unit
    dof = np.bincount(group, 1 - fit.leverage, size).round()
    return Influence(
        rows,
        group,
        np.nan_to_num(fit.gain) * per_relative[:, None],
        of_pure,
        np.nan_to_num(unexplained)[group],
        dof[group],
    )


def built_on(binaries: Sequence[Influence], terms: Array, own: Influence, per_relative: Array, size: int) -> Influence:
    """Of a ternary that is fitted to what its binaries leave. All groups are numbered alike.

    `terms` are the binaries' columns, side by side, at the ternary's points. Their parameters come first.
    """
    widths = [each.gain.shape[1] for each in (*binaries, own)]
    passed_on = sum_by_group(own.group, (own.gain / per_relative[:, None])[:, :, None] * terms[:, None, :], size)
    parts = []
    for each, end, width in zip((*binaries, own), np.cumsum(widths), widths, strict=True):
        gain = np.zeros((len(each.rows), sum(widths)))
        gain[:, end - width : end] = each.gain
        if each is not own:
            gain[:, -widths[-1] :] = -np.einsum("nkb,nb->nk", passed_on[each.group], gain[:, : -widths[-1]])
        parts.append(replace(each, gain=gain))
    return Influence(**{name: np.concatenate([getattr(each, name) for each in parts]) for name in vars(own)})


def with_errors(values: Array, found: Influence, errors: Uncertainty, ends: EndPoints) -> Estimates:
    """`values` is group × parameter."""
    size, rows, group, gain = len(values), found.rows, found.group, found.gain
    outer = gain[:, :, None] * gain[:, None, :]
    known = sum_by_group(group, outer * np.nan_to_num(errors.variance[rows])[:, None, None], size)
    added = sum_by_group(group, outer * found.unexplained[:, None, None], size)

    pull, cell_group, setting = _by_end_point(ends, rows, group, found.of_pure[:, :, None] * gain[:, None, :])
    totals = _by_end_point(ends, rows, group, np.column_stack([found.unexplained, np.ones(len(rows))]))[0]
    end_added = ends.leverage[setting] * totals[:, :1] / totals[:, 1:]
    for covariance, variance in ((known, _end_variance(ends)[setting]), (added, end_added)):
        covariance += sum_by_group(cell_group, np.einsum("sc,sci,scj->sij", variance, pull, pull), size)

    net = _net_loadings(rows, found.of_pure, errors, ends)
    shared = sum_by_group(group, gain[:, :, None] * net[:, None, :], size)
    covariance = known + added + shared @ shared.transpose(0, 2, 1)

    spare = np.full(size, np.inf)
    np.minimum.at(spare, group, np.where(found.unexplained > 0, found.dof, np.inf))
    of_points = errors.independent[rows, None].scaled(gain).sum_by_group(group, size)
    of_ends = ends.errors.independent[setting, :, None].scaled(pull).sum(axis=1).sum_by_group(cell_group, size)
    of_scatter = Uncertainty.of(np.sqrt(np.einsum("gii->gi", added)), spare[:, None])
    variance = np.einsum("gii->gi", covariance)
    dof = np.where(variance > 0, (of_points + of_ends + of_scatter).with_variance(variance).dof, np.nan)
    # A parameter that is chosen rather than fitted has no error, and neither has one that a group does without.
    absent = np.isnan(values) | (sum_by_group(group, gain**2, size) == 0)
    return Estimates(values, np.where(absent[:, :, None], np.nan, covariance), np.where(absent, np.nan, dof))
