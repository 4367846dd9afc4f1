"""What the lab has stated for each point, in its instrument's file or in lab.toml: limits and uncertainties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.lab.schema import Frame, arrays
from viscometry.lab.units import Uncertainty
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import combine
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
    """What holds for some rows."""

    rows: Array
    limits: Mapping[str, float]
    uncertainties: Mapping[str, Uncertainty]


def stated(uncertainties: Mapping[str, Uncertainty], key: str, values: Array) -> Array:
    """The standard uncertainty of each value; NaN if none was stated."""
    return uncertainties[key].of(values) if key in uncertainties else np.full(len(values), np.nan)


def limits_of(size: int, statements: Sequence[StatedLimits]) -> Frame:
    def columns(limits: Mapping[str, float]) -> dict[str, Any]:
        repeatability = limits.get("repeatability", np.inf)
        return {
            "repeatability": repeatability,
            "drift_limit": limits.get("drift", repeatability / 5),
            "reference_limit": limits.get("reference", REFERENCE_LIMIT),
            "trend_limit": limits.get("trend", TREND_LIMIT),
        }

    return Limits.from_parts(size, ((each.rows, columns(each.limits)) for each in statements))


def density_uncertainty(known: Mapping[str, Uncertainty], rho: Array, kind: Array, u_source: Array) -> Array:
    """Return the relative standard uncertainty of densities of a `DensityKind`.

    `u_source` is what the density's source states of itself.
    """
    if_measured = np.hypot(stated(known, "u_density", rho) / rho, np.nan_to_num(u_source))
    if_calculated = stated(known, "u_calculated_density", rho) / rho if "u_calculated_density" in known else u_source
    # The error of an interpolation counts even if that of the table was never stated.
    if_between = np.where(np.isnan(if_measured), u_source, if_measured)
    cases = [is_measured(kind), is_between_tables(kind), kind == DensityKind.FROM_VISCOSITIES]
    return np.select(cases, [if_measured, if_between, 0.0], if_calculated)


def stated_density_parts(points: Frame, rows: Array, known: Mapping[str, Uncertainty]) -> dict[str, Array]:
    """What the lab's statements add to the relative errors of measured densities; NaN where there is no statement.

    With `u_m`, a weighed density has a budget of its own. Without it, `u_density` stands for balance and bath.
    """
    T, rho, per_mass, per_kelvin = (each[rows] for each in arrays(points, "T", "rho", "per_mass", "per_kelvin"))
    whole = np.where((per_mass > 0) & ("u_m" in known), np.nan, stated(known, "u_density", rho) / rho)
    return {
        "u_density": whole,
        "balance": per_mass * stated(known, "u_m", rho),
        "temperature": np.where(whole > 0, np.nan, per_kelvin * stated(known, "u_T", T)),
    }


def _of_weighings(points: Frame, rows: Array, known: Mapping[str, Uncertainty]) -> Array:
    return combine([points["u_rho_source"].to_numpy()[rows], *stated_density_parts(points, rows, known).values()])


def uncertainties_of(points: Frame, statements: Sequence[StatedLimits]) -> Frame:
    T, p, rho, kind, u_source = arrays(points, "T", "p", "rho", "density_kind", "u_rho_source")
    ideal, solute = kind == DensityKind.IDEAL_MIXING, points["solute"].to_numpy()
    weighed = points["per_mass"].to_numpy() > 0
    needed = aqueous_allowance(points, ideal) / 2

    def columns(rows: Array, known: Mapping[str, Uncertainty]) -> dict[str, Any]:
        # An uncertainty that the lab states for calculated densities covers the excess volume, if it is large enough.
        covered = stated(known, "u_calculated_density", rho[rows]) / rho[rows] >= needed[rows] * (1 - 1e-9)
        u_rho = density_uncertainty(known, rho[rows], kind[rows], u_source[rows])
        return {
            "u_T": stated(known, "u_T", T[rows]),
            "u_p": stated(known, "u_p", p[rows]),
            "u_x": np.where(solute[rows] == "", stated(known, "u_x", np.ones(len(rows))), np.nan),
            "u_c": np.where(solute[rows] != "", stated(known, "u_concentration", np.ones(len(rows))), np.nan),
            "u_rho": np.where(weighed[rows], _of_weighings(points, rows, known), u_rho) if weighed.any() else u_rho,
            "ideal_mixing": ideal[rows] & ~covered,
            "table_unstated": ("u_density" not in known)
            & (is_between_tables(kind[rows]) | weighed[rows] & ("u_m" not in known)),
        }

    return Stated.from_parts(len(points), ((each.rows, columns(each.rows, each.uncertainties)) for each in statements))
