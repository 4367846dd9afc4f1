"""How many decimals printed parameters need to give back their own fit."""

import numpy as np

from viscometry.analysis.fits.fit_set import UNPHYSICAL, FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.mixing import redlich_kister
from viscometry.numerics.arrays import Array
from viscometry.report.notation import decimals_for

# Rounding may move the curve by this share of its average deviation, or of 0.01 % if that is more.
_SHARE, _LEAST_DEVIATION = 0.1, 1e-4
_MOST = 12


def in_common(decimals: Array, shown: Array) -> int:
    """One number for a column: the most that any of its rows needs."""
    return int(decimals[shown].max(initial=0))


def parameter_decimals(series: SystemPoints, fit: FitSet) -> list[int]:
    """For each parameter. Its own error is not enough, because the errors of correlated parameters cancel."""
    values, errors, _ = fit.printed
    per_unit = np.where([each.logarithmic for each in fit.parameters], values, [each.scale for each in fit.parameters])
    allowed = _SHARE * np.fmax(fit.statistics.aad_pct / 100, _LEAST_DEVIATION) / np.isfinite(values).sum(axis=1)
    with np.errstate(all="ignore"):
        step = 2 * allowed[:, None] / _sensitivity(series, fit) * np.abs(per_unit)
        needed = np.nan_to_num(np.ceil(-np.log10(step))).clip(0, _MOST)
    # An unphysical value, which may be of any size, does not set the digits of the others.
    counts = (fit.status != UNPHYSICAL) | (fit.status == UNPHYSICAL).all() | (fit.model == redlich_kister.NAME)
    decimals = np.maximum(needed, decimals_for(values, errors))
    return [in_common(each, counts & np.isfinite(column)) for each, column in zip(decimals.T, values.T, strict=True)]


def _sensitivity(series: SystemPoints, fit: FitSet) -> Array:
    """Group × parameter. Where the fit has none, the term is at most x1·x2, or three times that (McAllister)."""
    term = (1 - (series.x[fit.rows] ** 2).sum(axis=1)) / 2
    term *= np.abs(fit.relative / fit.residuals) if fit.model == redlich_kister.NAME else 3
    found = np.zeros(len(fit.status))
    np.fmax.at(found, fit.group, term)
    found = np.repeat(found[:, None], len(fit.parameters), axis=1)
    if fit.sensitivity is not None:
        found[:, -fit.sensitivity.shape[1] :] = fit.sensitivity
    return found
