"""Deviations from ideal mixing, for any number of components, with their uncertainties.

Δν and Δη: Rani, Maken & Park 2019, eq 2. V^E: Wang, Wang & Fan 2007, eq 4. The excess activation energy of flow:
Zéberg-Mikkelsen et al. 2006, eq 2, in which ηV = νM, so that it needs no density.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.physics import R
from viscometry.fluids.properties import molar_masses
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.uncertainty import Uncertainty, coverage_factor
from viscometry.reduction.density.kinds import is_measured


@dataclass(frozen=True)
class Property:
    """A quantity of the reports."""

    column: str
    symbol: str
    unit: str
    scale: float  # printed value = scale × SI value


PROPERTIES = {
    "nu": Property("nu_mm2_s", "ν", "mm^2/s", 1e6),
    "eta": Property("eta_mPa_s", "η", "mPa*s", 1e3),
    "delta_nu": Property("delta_nu_mm2_s", "Δν", "mm^2/s", 1e6),
    "delta_eta": Property("delta_eta_mPa_s", "Δη", "mPa*s", 1e3),
    "delta_ln_eta": Property("delta_ln_eta", "Δln η", "", 1.0),
    "VE": Property("VE_cm3_mol", "V^E", "cm^3/mol", 1e6),
    "dGE": Property("dGE_J_mol", "ΔG*^E", "J/mol", 1.0),
}
DEVIATIONS = ("delta_nu", "delta_eta", "delta_ln_eta", "VE", "dGE")
SOURCE_OF = {"delta_nu": "nu", "delta_eta": "eta", "delta_ln_eta": "eta", "VE": "rho", "dGE": "nu"}


@dataclass(frozen=True)
class Deviation:
    """One deviation at each point of a system."""

    quantity: str  # that it is formed from: nu, eta or rho
    value: Array  # NaN for pure liquids, and where an end point is missing
    u: Array
    dof: Array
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
        return {name: Deviation(SOURCE_OF[name], unknown, unknown, unknown, unknown, no_pure) for name in DEVIATIONS}
    nu, eta = points.value("nu"), points.value("eta")
    rho = np.where(is_measured(points["density_kind"]), points.value("rho"), np.nan)
    pure = {quantity: of_quantity.of_points for quantity, of_quantity in ends.items()}
    M = molar_masses(points.compounds)
    mean_M = mole_average(x, M)
    RT = R * points.T
    ones = np.ones(len(x))

    def deviation(name: str, value: Array, per_relative: Array, per_pure: Array) -> Deviation:
        quantity = SOURCE_OF[name]
        value = np.where(points.mixed, value, np.nan)
        per_pure = np.where(x > 0, per_pure, 0.0)
        if np.isnan(value).all():
            return Deviation(quantity, value, value, value, per_relative, per_pure)
        errors = _uncertainty(per_relative, per_pure, points.errors(quantity), ends[quantity])
        u = np.where(np.isfinite(value), errors.u, np.nan)
        return Deviation(quantity, value, u, errors.dof, per_relative, per_pure)

    return {
        "delta_nu": deviation("delta_nu", nu - mole_average(x, pure["nu"]), nu, x * pure["nu"]),
        "delta_eta": deviation("delta_eta", eta - mole_average(x, pure["eta"]), eta, x * pure["eta"]),
        "delta_ln_eta": deviation("delta_ln_eta", np.log(eta) - mole_average(x, np.log(pure["eta"])), ones, x),
        "VE": deviation("VE", mean_M / rho - mole_average(x, M / pure["rho"]), mean_M / rho, x * M / pure["rho"]),
        "dGE": deviation(
            "dGE", RT * (np.log(nu * mean_M) - mole_average(x, np.log(pure["nu"] * M))), RT, x * RT[:, None]
        ),
    }


def _uncertainty(per_relative: Array, per_pure: Array, errors: Uncertainty, ends: EndPoints) -> Uncertainty:
    """Return the uncertainty of a deviation. An error that a mixture shares with its end points largely cancels."""
    of_ends = ends.errors[ends.setting]
    # The end point of an absent compound may be unknown.
    of_ends = of_ends.with_variance(np.where(per_pure != 0, of_ends.variance, 0.0))
    return errors.scaled(per_relative) + of_ends.scaled(-per_pure).sum(axis=1)
