"""Walther's line through some points of one oil, and what it is worth away from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import own_errors
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.model import steepness
from viscometry.models.one_liquid import walther
from viscometry.numerics.arrays import Array

# The allowance for a term in (log T)² that two temperatures cannot show. It was chosen here: from 20 to 100 °C,
# CoolProp's nonane, decane, dodecane, toluene and p-xylene have terms of 0.7 to 1.4.
_CURVATURE = 1.0
_LEAST_ERROR = 0.002  # relative; no curvature is taken as better known than points this good would tell it


class WaltherReading(NamedTuple):
    """What the line gives at one temperature. The errors are relative to the viscosity."""

    nu: float  # m²/s
    gains: Array  # its change for a relative error of 1 in each point
    # The error in `nu` if the oil's Walther plot is curved. It is signed, as readings at two temperatures share it.
    curvature: float


@dataclass(frozen=True)
class WaltherLine:
    """The unweighted line log log Z = A − B·log T through some points."""

    points: SystemPoints
    rows: Array  # at two temperatures or more, with viscosities in the equation's range

    @cached_property
    def parameters(self) -> Array:
        """A and B."""
        return self._weights @ self._log_log_Z

    @property
    def misses(self) -> Array:
        """The relative deviation of the line from the viscosity of each point."""
        A, B = self.parameters
        return (A - B * self._log_T - self._log_log_Z) / self._steepness

    @property
    def scatter(self) -> float:
        """The relative standard deviation of the points about the line; 0 if there are only two."""
        dof = len(self.rows) - 2
        return float(np.linalg.norm(self.misses) / np.sqrt(dof)) if dof > 0 else 0.0

    def at(self, T: float) -> WaltherReading:
        """Return the viscosity on the line at a temperature, and what its error depends on."""
        nu = float(walther.walther(T, *self.parameters))
        log_T = np.log10(T)
        point_weights = np.array([1.0, -log_T]) @ self._weights
        steepness_at_T = steepness(walther.double_logarithm, np.array(nu))
        gains = point_weights * self._steepness / steepness_at_T
        missed_by_unit_curvature = point_weights @ (self._log_T - log_T) ** 2
        return WaltherReading(nu, gains, float(self._curvature * missed_by_unit_curvature / steepness_at_T))

    @cached_property
    def _log_T(self) -> Array:
        return np.log10(self.points.T[self.rows])

    @cached_property
    def _log_log_Z(self) -> Array:
        return np.asarray(walther.double_logarithm(self.points.value("nu")[self.rows]))

    @cached_property
    def _steepness(self) -> Array:
        """d(log log Z)/d(ln ν) at each point."""
        return steepness(walther.double_logarithm, self.points.value("nu")[self.rows])

    @cached_property
    def _weights(self) -> Array:
        """The matrix that turns the points' log log Z into A and B."""
        return np.linalg.pinv(np.column_stack([np.ones(len(self.rows)), -self._log_T]))

    @cached_property
    def _curvature(self) -> float:
        """The size of the (log T)² coefficient to allow for: the fitted one and its uncertainty, in quadrature.

        The uncertainty is capped at `_CURVATURE`, which is also the result with fewer than three temperatures.
        """
        if len(set(self._log_T.tolist())) < 3:
            return _CURVATURE
        square_weights, _, _ = np.linalg.pinv(np.vander(self._log_T - self._log_T.mean(), 3))
        variance = np.fmax(own_errors(self.points, "nu", self.rows).variance, _LEAST_ERROR**2)
        u = np.sqrt((square_weights * self._steepness) ** 2 @ variance)
        return float(np.hypot(square_weights @ self._log_log_Z, min(u, _CURVATURE)))


def line_through(points: SystemPoints, rows: Array) -> WaltherLine | None:
    """Return the line through those of the points that the equation covers, if they are at two temperatures."""
    rows = rows[points.value("nu")[rows] >= walther.LOWEST]
    if len(set(points.T[rows].tolist())) < 2:
        return None
    return WaltherLine(points, rows)
