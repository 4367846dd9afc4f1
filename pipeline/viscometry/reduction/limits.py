"""What the lab has stated for each point, in its instrument's file or in lab.toml: limits and uncertainties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.lab.schema import Columns, Frame, arrays_at, row_count
from viscometry.lab.units import StatedUncertainty
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import combine
from viscometry.reduction.checks.compounds import REFERENCE_LIMIT
from viscometry.reduction.checks.mixture_densities import aqueous_allowance
from viscometry.reduction.density.kinds import DensityKind, is_between_tables, is_measured
from viscometry.reduction.tables import Limits, Stated

TREND_LIMIT = 0.01  # relative; unless the lab states its own
# Our choice. Sound papers differ from each other and from a smooth curve by more than one lab's runs do, and many print
# three digits; these limits are to catch slips of the record.
PUBLISHED_LIMITS = {"reference": 0.05, "trend": 0.05}


@dataclass(frozen=True)
class StatedLimits:
    """The limits and uncertainties that hold for some rows."""

    rows: Array  # positions in the table of points
    limits: Mapping[str, float]
    uncertainties: Mapping[str, StatedUncertainty]


def stated_uncertainty(uncertainties: Mapping[str, StatedUncertainty], key: str, values: Array) -> Array:
    """Return the standard uncertainty of each value; NaN if none was stated."""
    return uncertainties[key].of(values) if key in uncertainties else np.full(len(values), np.nan)


def limits_of(size: int, stated_limits: Sequence[StatedLimits]) -> Columns:
    """Return the `Limits` of so many points, with the usual ones where none is stated."""

    def columns(limits: Mapping[str, float]) -> dict[str, Any]:
        repeatability = limits.get("repeatability", np.inf)
        return {
            "repeatability": repeatability,
            "drift_limit": limits.get("drift", repeatability / 5),
            "reference_limit": limits.get("reference", REFERENCE_LIMIT),
            "trend_limit": limits.get("trend", TREND_LIMIT),
        }

    return Limits.arrays_from_parts(
        size, ((stated_for_rows.rows, columns(stated_for_rows.limits)) for stated_for_rows in stated_limits)
    )


def density_uncertainty(
    uncertainties: Mapping[str, StatedUncertainty], rho: Array, kind: Array, u_source: Array
) -> Array:
    """Return the relative standard uncertainty of densities of a `DensityKind`.

    `u_source` is what the density's source states of itself.
    """
    if_measured = np.hypot(stated_uncertainty(uncertainties, "u_density", rho) / rho, np.nan_to_num(u_source))
    if "u_calculated_density" in uncertainties:
        if_calculated = stated_uncertainty(uncertainties, "u_calculated_density", rho) / rho
    else:
        if_calculated = u_source
    # The error of an interpolation counts even if that of the table was never stated.
    if_between = np.where(np.isnan(if_measured), u_source, if_measured)
    cases = [is_measured(kind), is_between_tables(kind), kind == DensityKind.FROM_VISCOSITIES]
    return np.select(cases, [if_measured, if_between, 0.0], if_calculated)


def stated_density_parts(
    points: Frame | Columns, rows: Array, uncertainties: Mapping[str, StatedUncertainty]
) -> dict[str, Array]:
    """Return what the stated uncertainties add to the relative errors of measured densities; NaN if none is stated.

    With `u_m`, a weighed density has a budget of its own. Without it, `u_density` stands for balance and bath.
    """
    T, rho, per_mass, per_kelvin = arrays_at(points, rows, "T", "rho", "per_mass", "per_kelvin")
    has_own_budget = (per_mass > 0) & ("u_m" in uncertainties)
    u_density = np.where(has_own_budget, np.nan, stated_uncertainty(uncertainties, "u_density", rho) / rho)
    return {
        "u_density": u_density,
        "balance": per_mass * stated_uncertainty(uncertainties, "u_m", rho),
        "temperature": np.where(u_density > 0, np.nan, per_kelvin * stated_uncertainty(uncertainties, "u_T", T)),
    }


def uncertainties_of(points: Columns, stated_limits: Sequence[StatedLimits]) -> Columns:
    """Return the `Stated` uncertainties of the points."""
    is_ideal = points["density_kind"] == DensityKind.IDEAL_MIXING
    u_excess_volume = aqueous_allowance(points, is_ideal) / 2
    parts = [
        (stated_for_rows.rows, _stated_columns(points, stated_for_rows, u_excess_volume))
        for stated_for_rows in stated_limits
    ]
    return Stated.arrays_from_parts(row_count(points), parts)


def _stated_columns(points: Columns, stated_for_rows: StatedLimits, u_excess_volume: Array) -> dict[str, Any]:
    rows, uncertainties = stated_for_rows.rows, stated_for_rows.uncertainties
    T, p, rho, kind, u_source = arrays_at(points, rows, "T", "p", "rho", "density_kind", "u_rho_source")
    is_solution = points["solute"][rows] != ""
    is_weighed = points["per_mass"][rows] > 0

    u_rho = density_uncertainty(uncertainties, rho, kind, u_source)
    if is_weighed.any():
        u_weighed = combine([u_source, *stated_density_parts(points, rows, uncertainties).values()])
        u_rho = np.where(is_weighed, u_weighed, u_rho)
    # An uncertainty that the lab states for calculated densities covers the excess volume, if it is large enough.
    u_calculated = stated_uncertainty(uncertainties, "u_calculated_density", rho) / rho
    covers_excess_volume = u_calculated >= u_excess_volume[rows] * (1 - 1e-9)
    needs_u_density = is_between_tables(kind) | (is_weighed & ("u_m" not in uncertainties))
    ones = np.ones(len(rows))
    return {
        "u_T": stated_uncertainty(uncertainties, "u_T", T),
        "u_p": stated_uncertainty(uncertainties, "u_p", p),
        "u_x": np.where(is_solution, np.nan, stated_uncertainty(uncertainties, "u_x", ones)),
        "u_c": np.where(is_solution, stated_uncertainty(uncertainties, "u_concentration", ones), np.nan),
        "u_rho": u_rho,
        "ideal_mixing": (kind == DensityKind.IDEAL_MIXING) & ~covers_excess_volume,
        "table_unstated": needs_u_density & ("u_density" not in uncertainties),
    }
