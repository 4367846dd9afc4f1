"""The covariance of fitted parameters, from the errors of the points and of their end points.

To first order a parameter is a weighted sum of those errors. What the points share, such as the calibration, largely
cancels against the end points. Scatter about the fit that the budgets leave unexplained is added to every point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from viscometry.analysis.fits.fit_set import Estimates
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.numerics.arrays import Array, group_index, nan_to_zero, sum_by_group
from viscometry.numerics.least_squares import LeastSquaresFit
from viscometry.numerics.uncertainty import Uncertainty


@dataclass(frozen=True)
class Influence:
    """How the parameters of each group respond to the points, one row a point."""

    rows: Array  # among the system's points
    group: Array  # the number of each point's group
    gain: Array  # point × parameter, for a relative error of 1
    of_pure: Array  # point × compound: the relative error in the point that one of 1 in a pure liquid is worth
    unexplained: Array  # the relative variance that is added to the point
    dof: Array  # of that variance


class _Cells(NamedTuple):
    """A cell is the points of one group that have the same end points."""

    of_point: Array  # the number of each point's cell
    group: Array  # of each cell
    setting: Array  # of each cell: its isotherm and instrument, numbered as in `EndPoints`

    @classmethod
    def of(cls, group: Array, setting: Array) -> "_Cells":
        of_point = group_index(group, setting)
        cell_group, cell_setting = np.empty((2, of_point.max() + 1), dtype=int)
        cell_group[of_point] = group
        cell_setting[of_point] = setting
        return cls(of_point, cell_group, cell_setting)

    def sums(self, values: Array) -> Array:
        return sum_by_group(self.of_point, values)


def _net_loadings(rows: Array, of_pure: Array, errors: Uncertainty, ends: EndPoints) -> Array:
    """Return what is left of each shared error after the end points have cancelled their part: point × source."""
    if not of_pure.any():
        return errors.loadings[rows]
    return errors.loadings[rows] - np.einsum("nc,ncs->ns", of_pure, ends.errors.loadings[ends.setting[rows]])


def _diagonal(matrices: Array) -> Array:
    return np.einsum("gii->gi", matrices)


def influence_of(
    fit: LeastSquaresFit,
    rows: Array,
    group: Array,
    per_relative: Array,
    of_pure: Array,
    errors: Uncertainty,
    ends: EndPoints,
) -> Influence:
    """Return how a fit responds to its points, and how much of its misfit their errors leave unexplained.

    `per_relative` is the change in a point's residual for a relative error of 1 in it.
    """
    size = len(fit.values)
    of_pure = nan_to_zero(of_pure)
    freedom = 1 - fit.leverage
    # The sum of squares that the errors explain, and the one that a relative variance of 1 in every point would give.
    misfit_of_point = freedom * per_relative**2
    expected = np.bincount(group, misfit_of_point * nan_to_zero(errors.variance[rows]), size)
    per_unit = np.bincount(group, misfit_of_point, size)
    if of_pure.any():
        # An error in an end point that the curve cannot follow shows as misfit too.
        cells = _Cells.of(group, ends.setting[rows])
        moved = per_relative[:, None] * of_pure
        followed = cells.sums(moved[:, :, None] * fit.basis[:, None, :])
        misfit_of_end = np.maximum(cells.sums(moved**2) - (followed**2).sum(axis=2), 0.0)
        # A reference value may well be better than its allowance, so that explains no misfit.
        end_variance = nan_to_zero(ends.errors.variance[cells.setting])
        expected += np.bincount(cells.group, (misfit_of_end * end_variance).sum(axis=1), size)
        per_unit += np.bincount(cells.group, (misfit_of_end * ends.leverage[cells.setting]).sum(axis=1), size)
    shared = per_relative[:, None] * _net_loadings(rows, of_pure, errors, ends)
    followed = sum_by_group(group, fit.basis[:, :, None] * shared[:, None, :], size)
    expected += np.bincount(group, (shared**2).sum(axis=1), size) - (followed**2).sum(axis=(1, 2))
    unexplained = np.maximum(np.bincount(group, fit.residuals**2, size) - expected, 0.0) / per_unit
    return Influence(
        rows=rows,
        group=group,
        gain=nan_to_zero(fit.gain) * per_relative[:, None],
        of_pure=of_pure,
        unexplained=np.nan_to_num(unexplained)[group],
        dof=np.bincount(group, freedom, size).round()[group],
    )


def built_on(
    binaries: Sequence[Influence], terms: Array, ternary: Influence, per_relative: Array, size: int
) -> Influence:
    """Return the influence of all points on a ternary that is fitted to what its binaries leave.

    All groups are numbered alike. `terms` are the binaries' columns, side by side, at the ternary's points. Their
    parameters come first.
    """
    n_binary = terms.shape[1]
    n_all = n_binary + ternary.gain.shape[1]
    # Group × ternary parameter × binary parameter: what the ternary takes up of a change in the binaries.
    taken_up = sum_by_group(ternary.group, (ternary.gain / per_relative[:, None])[:, :, None] * terms[:, None, :], size)
    parts = []
    start = 0
    for part in (*binaries, ternary):
        end = start + part.gain.shape[1]
        gain = np.zeros((len(part.rows), n_all))
        gain[:, start:end] = part.gain
        if part is not ternary:
            gain[:, n_binary:] = -np.einsum("nkb,nb->nk", taken_up[part.group], gain[:, :n_binary])
        parts.append(replace(part, gain=gain))
        start = end
    return Influence(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Influence)))


class _Sums(NamedTuple):
    """What some independent errors do to the parameters of each group."""

    stated: Array  # the covariance from their budgets
    added: Array  # that from the unexplained scatter
    dof_term: Array  # group × parameter, as in `Uncertainty`


def _from_points(influence: Influence, errors: Uncertainty, size: int) -> _Sums:
    rows, group, gain = influence.rows, influence.group, influence.gain
    outer = np.einsum("ni,nj->nij", gain, gain)
    return _Sums(
        stated=sum_by_group(group, outer * nan_to_zero(errors.variance[rows])[:, None, None], size),
        added=sum_by_group(group, outer * influence.unexplained[:, None, None], size),
        dof_term=sum_by_group(group, errors.independent[rows, None].scaled(gain).dof_term, size),
    )


def _from_end_points(influence: Influence, ends: EndPoints, size: int) -> _Sums:
    cells = _Cells.of(influence.group, ends.setting[influence.rows])
    gain = cells.sums(influence.of_pure[:, :, None] * influence.gain[:, None, :])  # cell × compound × parameter
    errors, allowance = ends.errors.independent[cells.setting], ends.allowance[cells.setting]
    mean_unexplained = np.bincount(cells.of_point, influence.unexplained) / np.bincount(cells.of_point)

    def covariance(variance: Array) -> Array:
        return sum_by_group(cells.group, (variance[:, :, None] * gain).transpose(0, 2, 1) @ gain, size)

    return _Sums(
        stated=covariance(np.where(allowance > 0, allowance**2, nan_to_zero(errors.variance))),
        added=covariance(ends.leverage[cells.setting] * mean_unexplained[:, None]),
        dof_term=sum_by_group(cells.group, errors[:, :, None].scaled(gain).dof_term.sum(axis=1), size),
    )


def with_errors(values: Array, influence: Influence, errors: Uncertainty, ends: EndPoints) -> Estimates:
    """Return parameters (group × parameter) with their covariance and degrees of freedom."""
    size = len(values)
    group, gain = influence.group, influence.gain
    stated, added, dof_term = _from_points(influence, errors, size)
    if influence.of_pure.any():
        of_ends = _from_end_points(influence, ends, size)
        stated += of_ends.stated
        added += of_ends.added
        dof_term += of_ends.dof_term
    net = _net_loadings(influence.rows, influence.of_pure, errors, ends)
    shared = sum_by_group(group, gain[:, :, None] * net[:, None, :], size)
    covariance = stated + added + shared @ shared.transpose(0, 2, 1)

    dof_of_scatter = np.full(size, np.inf)
    np.minimum.at(dof_of_scatter, group, np.where(influence.unexplained > 0, influence.dof, np.inf))
    scatter = Uncertainty.of(np.sqrt(_diagonal(added)), dof_of_scatter[:, None])
    total = Uncertainty(_diagonal(covariance), dof_term + scatter.dof_term)
    # A parameter that is chosen rather than fitted has no error, and neither has one that a group does without.
    absent = np.isnan(values) | (sum_by_group(group, gain**2, size) == 0)
    dof = np.where(~absent & (total.variance > 0), total.dof, np.nan)
    return Estimates(values, np.where(absent[:, :, None], np.nan, covariance), dof)
