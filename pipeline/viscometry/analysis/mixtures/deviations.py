"""Deviations from ideal mixing, for any number of components, with their uncertainties."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.ideal_mixing import Departure, Mixtures
from viscometry.fluids.properties import molar_masses
from viscometry.lab.quantities import DENSITY, DEVIATIONS
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import Uncertainty, coverage_factor


@dataclass(frozen=True)
class Deviation:
    """One deviation at each point of a system."""

    quantity: str  # the key of the measured quantity that it is formed from
    value: Array  # NaN for pure liquids, and where an end point is missing
    u: Array  # the standard uncertainty, in the SI unit of `value`
    dof: Array  # the effective degrees of freedom of `u`
    per_relative: Array  # its change for a relative change of 1 in that quantity
    per_pure: Array  # point × compound: the same for each pure liquid, with the sign turned

    @cached_property
    def U(self) -> Array:
        """The expanded uncertainty, for 95 %."""
        return self.u * coverage_factor(self.dof)


def deviations_of(points: SystemPoints, ends: Mapping[str, EndPoints]) -> dict[str, Deviation]:
    """Return each of the `DEVIATIONS`."""
    x = points.x
    if not points.mixed.any():
        unknown, no_pure = np.full(len(x), np.nan), np.zeros(x.shape)
        return {
            key: Deviation(declared.of.key, unknown, unknown, unknown, unknown, no_pure)
            for key, declared in DEVIATIONS.items()
        }
    M = molar_masses(points.compounds)
    pure = {quantity: of_quantity.of_points for quantity, of_quantity in ends.items()}
    deviations = {}
    for key, declared in DEVIATIONS.items():
        quantity = declared.of.key
        mixtures = Mixtures(points.value_from_measurements(quantity), pure[quantity], x, points.T, M, pure[DENSITY.key])
        deviations[key] = _with_uncertainty(declared.rule(mixtures), quantity, points, ends[quantity])
    return deviations


def _with_uncertainty(departure: Departure, quantity: str, points: SystemPoints, ends: EndPoints) -> Deviation:
    """Return the deviation of the mixtures among the points, from their departure from its rule."""
    value = np.where(points.mixed, departure.value, np.nan)
    per_relative = departure.per_relative
    per_pure = np.where(points.x > 0, departure.per_pure, 0.0)
    if np.isnan(value).all():
        return Deviation(quantity, value, value, value, per_relative, per_pure)
    errors = _uncertainty(per_relative, per_pure, points.errors(quantity), ends)
    u = np.where(np.isfinite(value), errors.u, np.nan)
    return Deviation(quantity, value, u, errors.dof, per_relative, per_pure)


def _uncertainty(per_relative: Array, per_pure: Array, errors: Uncertainty, ends: EndPoints) -> Uncertainty:
    """Return the uncertainty of a deviation. An error that a mixture shares with its end points largely cancels."""
    of_ends = ends.errors[ends.setting]
    # The end point of an absent compound may be unknown.
    of_ends = of_ends.with_variance(np.where(per_pure != 0, of_ends.variance, 0.0))
    return errors.scaled(per_relative) + of_ends.scaled(-per_pure).sum(axis=1)
