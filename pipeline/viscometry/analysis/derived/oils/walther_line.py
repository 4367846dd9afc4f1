"""Walther's line through some points of one oil, and what it is worth away from them."""

from dataclasses import dataclass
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


class Reading(NamedTuple):
    """Of the line, at one temperature. All but the viscosity is relative to it."""

    nu: float
    gains: Array  # its change for a relative error of 1 in each point
    curvature: (
        float  # what the liquid may depart from a line; its sign tells how that compares with another temperature
    )


@dataclass(frozen=True)
class WaltherLine:
    series: SystemPoints
    rows: Array  # at two temperatures or more, with viscosities in the equation's range

    @property
    def _nu(self) -> Array:
        return self.series.value("nu")[self.rows]

    @property
    def _log_T(self) -> Array:
        return np.log10(self.series.T[self.rows])

    @property
    def _inverse(self) -> Array:
        """What turns log log Z into A and B."""
        return np.linalg.pinv(np.column_stack([np.ones(len(self.rows)), -self._log_T]))

    @property
    def parameters(self) -> Array:
        return self._inverse @ walther.double_logarithm(self._nu)

    @property
    def misses(self) -> Array:
        """Relative, at each point."""
        A, B = self.parameters
        return (A - B * self._log_T - walther.double_logarithm(self._nu)) / self._steepness

    @property
    def scatter(self) -> float:
        """The relative standard deviation of the points about the line; 0 if there are only two."""
        return float(np.linalg.norm(self.misses) / np.sqrt(len(self.rows) - 2)) if len(self.rows) > 2 else 0.0

    @property
    def _steepness(self) -> Array:
        return steepness(walther.double_logarithm, self._nu)

    def at(self, T: float) -> Reading:
        nu = float(walther.walther(T, *self.parameters))
        weights, here = np.array([1.0, -np.log10(T)]) @ self._inverse, steepness(walther.double_logarithm, np.array(nu))
        gains = weights * self._steepness / here
        unfollowed = weights @ (self._log_T - np.log10(T)) ** 2
        return Reading(nu, gains, float(self._curvature() * unfollowed / here))

    def _curvature(self) -> float:
        """The term that the points show, with its uncertainty, which need be no more than the allowance."""
        if len(set(self._log_T)) < 3:
            return _CURVATURE
        weights = np.linalg.pinv(np.vander(self._log_T - self._log_T.mean(), 3))[0]
        variance = np.fmax(own_errors(self.series, "nu", self.rows).variance, _LEAST_ERROR**2)
        u = np.sqrt((weights * self._steepness) ** 2 @ variance)
        return float(np.hypot(weights @ walther.double_logarithm(self._nu), min(u, _CURVATURE)))


def line_through(series: SystemPoints, rows: Array) -> WaltherLine | None:
    """Through those of the points that the equation covers, if they are at two temperatures."""
    rows = rows[series.value("nu")[rows] >= walther.LOWEST]
    return WaltherLine(series, rows) if len(set(series.T[rows])) > 1 else None
