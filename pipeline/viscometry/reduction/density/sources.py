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
from viscometry.lab.schema import Columns, arrays, groups, row_count, take_rows
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.closeness import Liquid, gap_between, liquids_in
from viscometry.reduction.liquids.same_liquid import COMPOSITION
from viscometry.reduction.liquids.samples import by_system
from viscometry.reduction.same_state import find_states, logged_columns
from viscometry.reduction.tables import Densities

MEASURED = "measured"
FROM_VISCOSITIES = "ratio of the given viscosities"
_POOR_FIT = 0.002  # relative scatter
_IMPLAUSIBLE = 0.15  # beyond any excess volume
# A density that is known this well is water's. A blank that is so far from it is not water; our choice.
_WELL_KNOWN = 2e-5
_OF_WATER = 0.005


class SolutionTable(NamedTuple):
    """The fit to the densities of one solution. It holds for no other concentration."""

    liquid: Liquid
    fit: tait.TaitFit


MixtureTables = Mapping[str, list[MixtureTable | SolutionTable]]  # by system


class _Calculated(NamedTuple):
    """Each point's density from tables or reference data."""

    rho: Array  # kg/m³
    u: Array  # relative
    source: Array  # text, as the reports print it
    kind: Array  # a DensityKind


def fit_tables(points: Columns, catalogue: Catalogue, findings: Findings) -> tuple[Catalogue, MixtureTables]:
    """Fit each liquid's densities. Return the catalogue with the fits of pure liquids, and the other fits."""
    rho, x, system = arrays(points, "given_rho", "x", "system")
    is_solution = points["concentration"] > 0
    is_pure = np.array([max(fractions) == 1 for fractions in x], dtype=bool) & ~points["unnamed"] & ~is_solution
    liquid = np.empty(len(x), dtype=object)
    for row in range(len(x)):
        if is_pure[row]:
            liquid[row] = points["compounds"][row][x[row].index(1)]
        elif is_solution[row]:
            liquid[row] = tuple(points[name][row] for name in ("system", "solute", *COMPOSITION))
        else:
            liquid[row] = (system[row], x[row])

    lab_compounds = dict(catalogue.own)
    mixtures: dict[str, list[MixtureTable | SolutionTable]] = {}
    for rows in groups(liquid, among=findings.usable & (rho > 0)):
        first = rows[0]
        fit = _fit_table(points, rows, findings)
        if fit is None:
            continue
        if is_pure[first]:
            lab_compounds[liquid[first].key] = replace(liquid[first], tait=fit)
        elif is_solution[first]:
            [solution] = liquids_in(points, rows[:1], rho)
            mixtures.setdefault(system[first], []).append(SolutionTable(solution, fit))
        else:
            mixtures.setdefault(system[first], []).append(MixtureTable(x[first], fit))
    return replace(catalogue, own=lab_compounds), mixtures


def _fit_table(points: Columns, rows: Array, findings: Findings) -> tait.TaitFit | None:
    """Return the Tait fit to one liquid's densities, if they allow one. Report a failed or poor fit."""
    logged = take_rows(logged_columns(points), rows)
    try:
        states = find_states(logged, np.zeros_like(rows), Tolerance())
        fit = tait.fit(logged["T"], logged["p"], points["given_rho"][rows], (states["T"].nominal, states["p"].nominal))
    except ValueError as error:
        findings.report(rows[0], "calibration-fit", f"These densities were not used: {error}. Add more states.")
        return None
    if fit.scatter > _POOR_FIT:
        message = f"These densities scatter by {fit.scatter:.2%} about their Tait fit. Check them for a typing slip."
        findings.report(rows[0], "calibration-fit", message)
    return fit


def densities_of(points: Columns, tables: MixtureTables, findings: Findings) -> Columns:
    """Return the `Densities`: measured, else the ratio of the two viscosities if both are given, else calculated.

    Without `MeasuredDensities`, the measured one is that beside the times.
    """
    size = row_count(points)
    u_measured = np.full(size, np.nan)
    if "measured_rho" in points:
        measured, source_of_measured, parts = arrays(points, "measured_rho", "measured_source", "density_parts")
        for row in np.flatnonzero(parts.astype(bool)):
            u_measured[row] = hypot(*(error for _, error in parts[row]))
    else:
        measured = points["given_rho"]
        source_of_measured = np.full(size, MEASURED, dtype=object)
    nu, eta = arrays(points, "given_nu", "given_eta")
    has_measured = measured > 0
    has_ratio = ~has_measured & (nu > 0) & (eta > 0)
    calculated = _calculated_densities(points, tables, findings.usable & ~has_ratio)
    _check_plausible(points, measured, calculated, findings)
    cases = [has_measured, has_ratio]
    return Densities.arrays_of(
        size,
        rho=np.select(cases, [measured, eta / nu], calculated.rho),
        density_source=np.select(cases, [source_of_measured, np.array(FROM_VISCOSITIES, object)], calculated.source),
        density_kind=np.select(cases, [DensityKind.MEASURED, DensityKind.FROM_VISCOSITIES], calculated.kind),
        u_rho_source=np.select(cases, [u_measured, 0.0], calculated.u),
    )


def _check_plausible(points: Columns, measured: Array, calculated: _Calculated, findings: Findings) -> None:
    is_own_water = (calculated.u <= _WELL_KNOWN) & (points["source"] == "")
    findings.flag(
        np.abs(measured / calculated.rho - 1) > np.where(is_own_water, _OF_WATER, _IMPLAUSIBLE),
        "implausible-density",
        lambda row: (
            f"The density is {measured[row]:.5g} kg/m^3, where about {calculated.rho[row]:.4g} is expected. Check it."
        ),
    )


def _calculated_densities(points: Columns, tables: MixtureTables, among: Array) -> _Calculated:
    T, p = arrays(points, "T", "p")
    calculated = _Calculated(
        rho=np.full(len(T), np.nan),
        u=np.full(len(T), np.nan),
        source=np.full(len(T), "", dtype=object),
        kind=np.full(len(T), DensityKind.UNKNOWN),
    )
    is_mixture = np.zeros(len(T), dtype=bool)
    for system in by_system(points, among):
        rows = system.rows
        mixture_tables = [table for table in tables.get(system.key, []) if isinstance(table, MixtureTable)]
        estimate = calculated_density(system.compounds, system.x, T[rows], p[rows], mixture_tables)
        calculated.rho[rows] = estimate.value
        calculated.u[rows] = estimate.u
        calculated.source[rows] = estimate.source
        is_mixture[rows] = (system.x > 0).sum(axis=1) > 1
    calculated.kind[:] = _kinds_of(calculated, is_mixture)
    _apply_solution_tables(points, tables, among, calculated)
    return calculated


def _apply_solution_tables(points: Columns, tables: MixtureTables, among: Array, calculated: _Calculated) -> None:
    """Give each solution the density from the nearest table of its own concentration that covers its state."""
    T, p, system = arrays(points, "T", "p", "system")
    solution_tables = {
        key: [table for table in of_system if isinstance(table, SolutionTable)] for key, of_system in tables.items()
    }
    if not any(solution_tables.values()):
        return
    has_tables = np.array([bool(solution_tables.get(key)) for key in system], dtype=bool)
    rows = np.flatnonzero(among & has_tables)
    for row, liquid in zip(rows, liquids_in(points, rows), strict=True):
        gaps = {i: gap_between(liquid, table.liquid) for i, table in enumerate(solution_tables[system[row]])}
        of_its_concentration = [i for i, gap in gaps.items() if gap.size <= 1]
        for i in sorted(of_its_concentration, key=gaps.__getitem__):
            fit = solution_tables[system[row]][i].fit
            [rho] = fit.density(T[[row]], p[[row]])
            if rho > 0:
                [u_fit] = fit.uncertainty(T[[row]], p[[row]])
                calculated.rho[row] = rho
                calculated.u[row] = hypot(u_fit, gaps[i].u_rho)
                calculated.source[row] = properties.LAB_TABLE
                calculated.kind[row] = DensityKind.LAB_TABLE
                break


def _kinds_of(calculated: _Calculated, is_mixture: Array) -> Array:
    """Return the `DensityKind` of densities from their sources."""
    kind = np.where(is_mixture, DensityKind.IDEAL_MIXING, DensityKind.REFERENCE)
    kind[calculated.source == properties.LAB_TABLE] = DensityKind.LAB_TABLE
    kind[calculated.source == INTERPOLATED] = DensityKind.INTERPOLATED
    kind[calculated.source == EXTRAPOLATED] = DensityKind.EXTRAPOLATED
    kind[np.isnan(calculated.rho)] = DensityKind.UNKNOWN
    return kind


def measured_source(weighed: bool, files: Sequence[str] = ()) -> str:
    """Return the source of a measured density, as the reports print it.

    >>> measured_source(False), measured_source(True, ["raw_data/densities.csv"])
    ('measured', 'measured (pycnometer, raw_data/densities.csv)')
    """
    details = []
    if weighed:
        details.append("pycnometer")
    if files:
        details.append(listed(files, 3))
    return f"{MEASURED} ({', '.join(details)})" if details else MEASURED
