"""Whether the points determine a fit's parameters, judged by the scatter about the fit alone."""

from collections.abc import Sequence

import numpy as np

from viscometry.analysis.fits.fit_set import NOT_CONVERGED, UNDETERMINED, UNPHYSICAL, too_loose
from viscometry.models.model import LogLinear, Parameter
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import LeastSquaresFit

_FARTHEST_INTERACTION = 1e4  # the factor by which a viscosity of interaction may differ from those of the mixtures


def status_of_line(solution: LeastSquaresFit) -> Array:
    """Return each group's status for a straight line in temperature, which need only have been solved."""
    return np.where(solution.converged, "", NOT_CONVERGED).astype(object)


def status_of_nonlinear(parameters: Sequence[Parameter], solution: LeastSquaresFit, chosen: int = 0) -> Array:
    """Return each group's status. A parameter must exceed its error, unless it may vanish or is among those chosen."""
    determined = (solution.std_errors < np.abs(solution.values)) | [parameter.may_vanish for parameter in parameters]
    status = np.where(determined[:, : len(parameters) - chosen].all(axis=1), "", UNDETERMINED).astype(object)
    return np.where(solution.converged, status, NOT_CONVERGED)


def status_of_mixing_law(equation: LogLinear, solution: LeastSquaresFit, x: Array, y: Array) -> Array:
    """Return each group's status. The equation, `x` and `y` are those of the fitted points."""
    # A term is small in dilute mixtures. What counts is its size where the mixing is strongest.
    mixedness = 1 - (x**2).sum(axis=1)  # 1/2 for an equimolar binary
    sizes = np.abs(equation.design / mixedness[:, None]).max(axis=0) / 2
    logarithmic = np.array([parameter.logarithmic for parameter in equation.parameters])
    status = too_loose(solution.std_errors * np.where(logarithmic, 0.5, sizes))
    ln_distance = np.abs(solution.values - np.log(y).mean())[:, logarithmic]
    status[(ln_distance > np.log(_FARTHEST_INTERACTION)).any(axis=1)] = UNPHYSICAL
    return np.where(solution.converged, status, NOT_CONVERGED)
