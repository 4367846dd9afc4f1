"""The density of each point, and the Tait fits to a lab's own tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from viscometry.fluids import properties, tait
from viscometry.fluids.mixture_tables import EXTRAPOLATED, INTERPOLATED, MixtureTable, calculated_density
from viscometry.lab.compounds import Catalogue
from viscometry.lab.frames import Frame, arrays, groups
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings
from viscometry.reduction.samples import by_system
from viscometry.reduction.states import find_states, logged_columns
from viscometry.reduction.tables import Densities

MEASURED, FROM_VISCOSITIES = "measured", "ratio of the given viscosities"
_POOR_FIT = 0.002
_IMPLAUSIBLE = 0.15  # beyond any excess volume


MixtureTables = Mapping[str, list[MixtureTable]]  # by system


def fit_tables(points: Frame, catalogue: Catalogue, findings: Findings) -> tuple[Catalogue, MixtureTables]:
    T, p, rho, x, system, compounds = arrays(points, "T", "p", "given_rho", "x", "system", "compounds")
    pure = np.array([max(each) == 1 for each in x], dtype=bool) & ~points["unnamed"].to_numpy()
    liquid = np.fromiter(
        (compounds[i][x[i].index(1)] if pure[i] else (system[i], x[i]) for i in range(len(x))), object, len(x)
    )
    own, logged = dict(catalogue.own), logged_columns(points)
    mixtures: dict[str, list[MixtureTable]] = {}
    for rows in groups(liquid, among=findings.usable & (rho > 0)):
        first = rows[0]
        try:
            states = find_states({name: each[rows] for name, each in logged.items()}, 0 * rows, Tolerance())
            fit = tait.fit(T[rows], p[rows], rho[rows], (states["T"].nominal, states["p"].nominal))
        except ValueError as error:
            findings.report(first, "calibration-fit", f"These densities were not used: {error}. Add more states.")
            continue
        if fit.scatter > _POOR_FIT:
            message = (
                f"These densities scatter by {fit.scatter:.2%} about their Tait fit. Check them for a typing slip."
            )
            findings.report(first, "calibration-fit", message)
        if pure[first]:
            own[liquid[first].key] = replace(liquid[first], tait=fit)
        else:
            mixtures.setdefault(system[first], []).append(MixtureTable(x[first], fit))
    return replace(catalogue, own=own), mixtures


def densities_of(points: Frame, tables: MixtureTables, findings: Findings) -> Frame:
    """The measured density, else the ratio of the two viscosities if both are given, else a calculated one."""
    T, p, given, nu, eta = arrays(points, "T", "p", "given_rho", "given_nu", "given_eta")
    measured = given > 0
    both_given = ~measured & (nu > 0) & (eta > 0)
    rho, u, source = np.full(len(T), np.nan), np.full(len(T), np.nan), np.full(len(T), "", dtype=object)
    for system in by_system(points, findings.usable & ~both_given):
        rows = system.rows
        estimate = calculated_density(system.compounds, system.x, T[rows], p[rows], tables.get(system.key, []))
        rho[rows], u[rows], source[rows] = estimate.value, estimate.u, estimate.source
    findings.flag(
        np.abs(given / rho - 1) > _IMPLAUSIBLE,
        "implausible-density",
        lambda row: f"The density is {given[row]:.5g} kg/m^3, where about {rho[row]:.4g} is expected. Check it.",
    )
    return Densities.of(
        len(T),
        rho=np.select([measured, both_given], [given, eta / nu], rho),
        density_source=np.where(measured, MEASURED, np.where(both_given, FROM_VISCOSITIES, source)),
        u_rho_source=np.select([measured, both_given], [np.nan, 0.0], u),
    )


def is_measured(source: Array) -> Array:
    """Densities that rest on measurements of that very liquid, and so can give an excess volume."""
    return (source == MEASURED) | (source == properties.LAB_TABLE)


def is_between_tables(source: Array) -> Array:
    """Densities from the lab's tables of other compositions. They hold an excess volume, but do not measure one."""
    return (source == INTERPOLATED) | (source == EXTRAPOLATED)


def is_ideal(source: Array) -> Array:
    """Densities that leave out the excess volume."""
    return np.fromiter((text.startswith("ideal") for text in source), bool, len(source))
