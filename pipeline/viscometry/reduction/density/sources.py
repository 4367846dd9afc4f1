"""The density of each point, and the Tait fits to a lab's own tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import numpy as np

from viscometry.fluids import properties, tait
from viscometry.fluids.mixture_tables import EXTRAPOLATED, INTERPOLATED, MixtureTable, calculated_density
from viscometry.lab.compounds import Catalogue
from viscometry.lab.problems import listed
from viscometry.lab.schema import Frame, arrays, groups
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.closeness import Liquid, gap_between, liquids_in
from viscometry.reduction.liquids.same_liquid import COMPOSITION
from viscometry.reduction.liquids.samples import by_system
from viscometry.reduction.same_state import find_states, logged_columns
from viscometry.reduction.tables import Densities

MEASURED, FROM_VISCOSITIES = "measured", "ratio of the given viscosities"
_POOR_FIT = 0.002
_IMPLAUSIBLE = 0.15  # beyond any excess volume
# A density that is known this well is water's. A blank that is so far from it is not water; our choice.
_WELL_KNOWN, _OF_WATER = 2e-5, 0.005


class SolutionTable(NamedTuple):
    """The fit to the densities of one solution. It serves no other concentration."""

    liquid: Liquid
    fit: tait.TaitFit


MixtureTables = Mapping[str, list[MixtureTable | SolutionTable]]  # by system


def fit_tables(points: Frame, catalogue: Catalogue, findings: Findings) -> tuple[Catalogue, MixtureTables]:
    T, p, rho, x, system, compounds = arrays(points, "T", "p", "given_rho", "x", "system", "compounds")
    solution = points["concentration"].to_numpy() > 0
    pure = np.array([max(each) == 1 for each in x], dtype=bool) & ~points["unnamed"].to_numpy() & ~solution
    given = list(zip(system, *arrays(points, "solute", *COMPOSITION), strict=True))
    liquid = np.fromiter(
        (
            compounds[i][x[i].index(1)] if pure[i] else given[i] if solution[i] else (system[i], x[i])
            for i in range(len(x))
        ),
        object,
        len(x),
    )
    own, logged = dict(catalogue.own), logged_columns(points)
    mixtures: dict[str, list[MixtureTable | SolutionTable]] = {}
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
        elif solution[first]:
            [described] = liquids_in(points, rows[:1], rho)
            mixtures.setdefault(system[first], []).append(SolutionTable(described, fit))
        else:
            mixtures.setdefault(system[first], []).append(MixtureTable(x[first], fit))
    return replace(catalogue, own=own), mixtures


def densities_of(points: Frame, tables: MixtureTables, findings: Findings) -> Frame:
    """The measured density, else the ratio of the two viscosities if both are given, else a calculated one.

    Without `MeasuredDensities`, the measured one is that beside the times.
    """
    T, given, nu, eta = arrays(points, "T", "given_rho", "given_nu", "given_eta")
    named, u_given = np.full(len(T), MEASURED, dtype=object), np.full(len(T), np.nan)
    if "measured_rho" in points:
        given, named, parts = arrays(points, "measured_rho", "measured_source", "density_parts")
        for row in np.flatnonzero(parts.astype(bool)):
            u_given[row] = hypot(*(size for _, size in parts[row]))
    measured = given > 0
    both_given = ~measured & (nu > 0) & (eta > 0)
    rho, u, source, kind = _calculated(points, tables, findings.usable & ~both_given)
    findings.flag(
        np.abs(given / rho - 1)
        > np.where((u <= _WELL_KNOWN) & (points["source"].to_numpy() == ""), _OF_WATER, _IMPLAUSIBLE),
        "implausible-density",
        lambda row: f"The density is {given[row]:.5g} kg/m^3, where about {rho[row]:.4g} is expected. Check it.",
    )
    return Densities.of(
        len(T),
        rho=np.select([measured, both_given], [given, eta / nu], rho),
        density_source=np.where(measured, named, np.where(both_given, FROM_VISCOSITIES, source)),
        density_kind=np.select([measured, both_given], [DensityKind.MEASURED, DensityKind.FROM_VISCOSITIES], kind),
        u_rho_source=np.select([measured, both_given], [u_given, 0.0], u),
    )


def _calculated(points: Frame, tables: MixtureTables, among: Array) -> tuple[Array, Array, Array, Array]:
    """Return each point's calculated density, its relative uncertainty, its source and its `DensityKind`."""
    T, p, key = arrays(points, "T", "p", "system")
    rho, u, source = np.full(len(T), np.nan), np.full(len(T), np.nan), np.full(len(T), "", dtype=object)
    kind = np.full(len(T), DensityKind.UNKNOWN)
    for system in by_system(points, among):
        rows = system.rows
        of_mixtures = [each for each in tables.get(system.key, []) if isinstance(each, MixtureTable)]
        estimate = calculated_density(system.compounds, system.x, T[rows], p[rows], of_mixtures)
        rho[rows], u[rows], source[rows] = estimate.value, estimate.u, estimate.source
        kind[rows] = _kind_of(estimate, system.x)
    of_solutions = {name: [t for t in each if isinstance(t, SolutionTable)] for name, each in tables.items()}
    if not any(of_solutions.values()):
        return rho, u, source, kind
    rows = np.flatnonzero(among & np.array([bool(of_solutions.get(each)) for each in key], dtype=bool))
    for row, liquid in zip(rows, liquids_in(points, rows), strict=True):
        gaps = ((gap_between(liquid, table.liquid), table.fit) for table in of_solutions[key[row]])
        for gap, fit in sorted((each for each in gaps if each[0].size <= 1), key=lambda each: each[0]):
            if (value := fit.density(T[[row]], p[[row]])[0]) > 0:
                rho[row], source[row], kind[row] = value, properties.LAB_TABLE, DensityKind.LAB_TABLE
                u[row] = hypot(fit.uncertainty(T[[row]], p[[row]])[0], gap.u_rho)
                break
    return rho, u, source, kind


def _kind_of(estimate: properties.Estimate, x: Array) -> Array:
    """Return the `DensityKind` of the densities that were calculated for the mole fractions `x`."""
    kind = np.where((x > 0).sum(axis=1) > 1, DensityKind.IDEAL_MIXING, DensityKind.REFERENCE)
    kind[estimate.source == properties.LAB_TABLE] = DensityKind.LAB_TABLE
    kind[estimate.source == INTERPOLATED] = DensityKind.INTERPOLATED
    kind[estimate.source == EXTRAPOLATED] = DensityKind.EXTRAPOLATED
    kind[np.isnan(estimate.value)] = DensityKind.UNKNOWN
    return kind


def measured_source(weighed: bool, files: Sequence[str] = ()) -> str:
    """
    >>> measured_source(False), measured_source(True, ["raw_data/densities.csv"])
    ('measured', 'measured (pycnometer, raw_data/densities.csv)')
    """
    detail = ", ".join(["pycnometer"] * weighed + [listed(files, 3)] * bool(files))
    return f"{MEASURED} ({detail})" if detail else MEASURED
