"""How many decimals printed parameters need to give back their own fit."""

import numpy as np

from viscometry.analysis.fits.fit_set import UNPHYSICAL, FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.mixing import redlich_kister
from viscometry.numerics.arrays import Array
from viscometry.report.notation import decimals_for

# Rounding may move the curve by this share of its average deviation, or of 0.01 % if that is more.
_SHARE = 0.1
_LEAST_DEVIATION = 1e-4
_MOST_DECIMALS = 12
_MCALLISTER_FACTOR = 3  # his terms are 3·x1²·x2 and 3·x1·x2²


def most_decimals(decimals: Array, among: Array) -> int:
    """Return one number of decimals for a column: the most that any of some rows needs."""
    return int(decimals[among].max(initial=0))


def parameter_decimals(points: SystemPoints, fit: FitSet) -> list[int]:
    """Return the decimals of each parameter.

    Its own error is not enough to go by, because the errors of correlated parameters cancel.
    """
    values, errors, _ = fit.printed
    is_logarithmic = [parameter.logarithmic for parameter in fit.parameters]
    printed_per_fitted = np.where(is_logarithmic, values, [parameter.scale for parameter in fit.parameters])
    n_parameters = np.isfinite(values).sum(axis=1)
    allowed_shift = _SHARE * np.fmax(fit.statistics.aad_pct / 100, _LEAST_DEVIATION) / n_parameters
    with np.errstate(all="ignore"):
        step = 2 * allowed_shift[:, None] / _sensitivity(points, fit) * np.abs(printed_per_fitted)
        needed = np.minimum(np.fmax(np.ceil(-np.log10(step)), 0), _MOST_DECIMALS)  # fmax takes NaN for 0
    decimals = np.maximum(needed, decimals_for(values, errors))

    # An unphysical value, which may be of any size, does not set the digits of the others.
    sets_digits = fit.status != UNPHYSICAL
    if fit.model == redlich_kister.NAME or not sets_digits.any():
        sets_digits = np.ones(len(fit.status), dtype=bool)
    return [most_decimals(decimals[:, i], sets_digits & np.isfinite(values[:, i])) for i in range(len(fit.parameters))]


def _sensitivity(points: SystemPoints, fit: FitSet) -> Array:
    """Return the relative change in the curve for a unit of each parameter, as group × parameter.

    Where the fit does not give it, the parameter's term is at most x1·x2, or three times that (McAllister).
    """
    term = (1 - (points.x[fit.rows] ** 2).sum(axis=1)) / 2
    term *= np.abs(fit.relative / fit.residuals) if fit.model == redlich_kister.NAME else _MCALLISTER_FACTOR
    largest_term = np.zeros(len(fit.status))
    np.fmax.at(largest_term, fit.group, term)
    sensitivity = largest_term[:, None].repeat(len(fit.parameters), axis=1)
    if fit.sensitivity is not None:
        sensitivity[:, -fit.sensitivity.shape[1] :] = fit.sensitivity
    return sensitivity
