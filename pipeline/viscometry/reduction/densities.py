"""The density of each point, and the Tait fits to a lab's own tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from viscometry.fluids import properties, tait
from viscometry.lab.compounds import Catalogue
from viscometry.numerics.arrays import Array, rows_by_key
from viscometry.numerics.table import Table
from viscometry.reduction.findings import Findings
from viscometry.reduction.samples import Compounds, by_system, is_unnamed

MEASURED, FROM_VISCOSITIES = "measured", "ratio of the given viscosities"
# Fits to mixtures and unnamed samples, by system. A pure compound carries its own.
SystemTables = list[tuple[tuple[float, ...], tait.TaitFit]]
MixtureTables = Mapping[str, SystemTables]
_SAME_MIXTURE = 5e-4  # in mole fraction
_POOR_FIT = 0.002
_IMPLAUSIBLE = 0.15  # beyond any excess volume


def fit_tables(findings: Findings, catalogue: Catalogue) -> tuple[Catalogue, MixtureTables]:
    points = findings.points
    rows = np.flatnonzero(points["usable"] & (points["rho"] > 0))
    own = dict(catalogue.own)
    mixtures: dict[str, SystemTables] = {}

    def liquid(row: int) -> tuple[str, tuple[float, ...]]:
        x, system = points["x"][row], points["system"][row]
        pure = max(x) == 1 and not is_unnamed(system)
        return (points["compounds"][row][x.index(1)].key, ()) if pure else (system, x)

    for (key, x), found in rows_by_key(map(liquid, rows.tolist())).items():
        table, first = rows[found], rows[found[0]]
        try:
            fit = tait.fit(points["T"][table], points["p"][table], points["rho"][table])
        except ValueError as error:
            findings.report(first, "calibration-fit", f"These densities were not used: {error}. Add more states.")
            continue
        if fit.scatter > _POOR_FIT:
            message = (
                f"These densities scatter by {fit.scatter:.2%} about their Tait fit. Check them for a typing slip."
            )
            findings.report(first, "calibration-fit", message)
        if x:
            mixtures.setdefault(key, []).append((x, fit))
        else:
            own[key] = replace(next(c for c in points["compounds"][first] if c.key == key), tait=fit)
    return replace(catalogue, own=own), mixtures


def calculated_density(compounds: Compounds, x: Array, T: Array, p: Array, tables: SystemTables) -> properties.Estimate:
    estimate = properties.mixture_density(compounds, x, T, p)
    for composition, fit in tables:
        rho = fit.density(T, p)
        covered = (np.abs(x - composition).max(axis=1) <= _SAME_MIXTURE) & (rho > 0)
        estimate.value[covered], estimate.u[covered] = rho[covered], fit.scatter
        estimate.source[covered] = properties.LAB_TABLE
    return estimate


def assign_densities(findings: Findings, tables: MixtureTables) -> None:
    """Fill `rho` where it was not measured; add `density_source` and the source's own relative uncertainty `u_rho`."""
    points = findings.points
    measured = points["rho"] > 0
    both_given = ~measured & (points["nu"] > 0) & (points["eta"] > 0)
    points["rho"][both_given] = (points["eta"] / points["nu"])[both_given]
    points["density_source"] = np.where(measured, MEASURED, np.where(both_given, FROM_VISCOSITIES, "")).astype(object)
    points["u_rho"] = np.where(both_given, 0.0, np.nan)
    calculated = np.full(len(measured), np.nan)
    for compounds, rows, x in by_system(points, np.flatnonzero(points["usable"] & ~both_given)):
        own_tables = tables.get(points["system"][rows[0]], [])
        estimate = calculated_density(compounds, x, points["T"][rows], points["p"][rows], own_tables)
        calculated[rows], needed = estimate.value, ~measured[rows]
        for name, values in (("rho", estimate.value), ("u_rho", estimate.u), ("density_source", estimate.source)):
            points[name][rows[needed]] = values[needed]
    findings.flag(
        measured & (np.abs(points["rho"] / calculated - 1) > _IMPLAUSIBLE),
        "implausible-density",
        lambda row: (
            f"The density is {points['rho'][row]:.5g} kg/m^3, where about {calculated[row]:.4g} is expected. Check it."
        ),
    )


def is_measured(points: Table) -> Array:
    """Densities that rest on measurements of that very liquid, and so can give an excess volume."""
    return (points["density_source"] == MEASURED) | (points["density_source"] == properties.LAB_TABLE)
