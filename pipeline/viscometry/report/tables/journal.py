"""A system's viscosities and deviations as a journal wants them.

Each table has a caption that stands alone, quantity/unit headings, a footnote of uncertainties, and digits rounded to
the uncertainty.
"""

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.quantities import (
    BESIDE_VISCOSITY,
    DEVIATIONS,
    VISCOSITIES,
    MeasuredQuantity,
)
from viscometry.lab.schema import Columns, Frame, array, arrays
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.uncertainty import coverage_factor
from viscometry.report.csv.columns import Deviations, Results
from viscometry.report.csv.rows import deviation_rows, sources_by_setting
from viscometry.report.notation import fraction_decimals, rounded, symbol, two_digits, unit
from viscometry.report.tables.composition import has_solutions
from viscometry.report.tables.footnotes import about_corrections, footnote_sentences
from viscometry.report.tables.states import in_blocks, pressure_column
from viscometry.report.tables.table import Caption, PrintedColumn, PrintedTable, filled, measured, uncertainties
from viscometry.report.tables.wording import conditions, heading, named, provenance, sentence, subject
from viscometry.report.typed_text import typed

_FEWEST_GRID_PRESSURES = 3
_MOST_GRID_TEMPERATURES = 8


def _caption(quantities: list[str], system: System, points: SystemPoints, rows: Array) -> Caption:
    return Caption(f"{sentence(quantities)} of ", subject(system, points), f" {conditions(points, rows)}.")


def _has_values(results: Columns | Frame, name: str) -> bool:
    return not np.isnan(array(results, name)).all()


def _column_beside_viscosity(
    quantity: MeasuredQuantity, points: SystemPoints, results: Columns | Frame, as_measured: bool
) -> PrintedColumn:
    """Return the density or a carried quantity, rounded to the uncertainty that the footnote gives."""
    name = quantity.column if as_measured else quantity.nominal_column
    value = array(results, name)
    U = 2 * points[f"u_{quantity.key}"][points.own] * value
    has_uncertainty = (points.value_from_measurements(quantity.key)[points.own] > 0) & (U > 0)
    usual_u = quantity.u_for_rounding * quantity.scale
    return measured(Results.heading(name), value, np.where(has_uncertainty, U, usual_u))


def viscosity_columns(points: SystemPoints, results: Columns | Frame, as_measured: bool = False) -> list[PrintedColumn]:
    """Return the measured quantities, with the viscosities' uncertainties, at the nominal states or `as_measured`."""
    is_own = points.own
    columns = [
        _column_beside_viscosity(quantity, points, results, as_measured) for quantity in BESIDE_VISCOSITY.values()
    ]
    for quantity in VISCOSITIES.values():
        name = quantity.column if as_measured else quantity.nominal_column
        value, U = arrays(results, name, f"U_{name}")
        columns += [measured(Results.heading(name), value, U), uncertainties(Results.heading(f"U_{name}"), U)]
    if has_solutions(points):
        eta_rel, u = arrays(results, "eta_rel", "u_eta_rel")
        U = u * coverage_factor(points.ratios.dof[is_own])
        name = Results.heading("eta_rel")
        columns += [measured(name, eta_rel, U), uncertainties(f"{symbol('U')}({name})", U)]
    return filled(columns)


def viscosity_table(system: System, points: SystemPoints, results: Columns | Frame) -> PrintedTable:
    """Return the system's own viscosities at their nominal states. Times alone may leave it without any column."""
    rows = np.flatnonzero(points.own)
    if _suits_a_pressure_grid(points, rows):
        return _pressure_grid(system, points, results)
    in_order = BESIDE_VISCOSITY | VISCOSITIES
    quantities = [named(key) for key, quantity in in_order.items() if _has_values(results, quantity.column)]
    if _has_values(results, "eta_rel"):
        quantities.append(f"relative viscosity {Results.heading('eta_rel')}")
    caption = _caption(quantities or ["runs"], system, points, rows)
    keys, blocks = in_blocks(points, rows)
    columns = keys + viscosity_columns(points, results)
    return PrintedTable("Viscosity", caption, columns, blocks, footnote_sentences(system, points))


def _suits_a_pressure_grid(points: SystemPoints, rows: Array) -> bool:
    """Return whether the points fill at least half of a grid that fits the page, with at most one in each cell."""
    T, p, composition = (values[rows].tolist() for values in (points.T, points.p, points["composition"]))
    n_columns = len(set(T))
    if len(set(p)) < _FEWEST_GRID_PRESSURES or n_columns < 2 or n_columns > _MOST_GRID_TEMPERATURES:
        return False
    if points.has_several_samples or has_solutions(points) or np.isnan(points[points.quantity][rows]).any():
        return False
    n_rows = len(set(zip(composition, p, strict=True)))
    n_filled = len(set(zip(composition, p, T, strict=True)))
    return n_filled == len(rows) and 2 * n_filled >= n_rows * n_columns


def _pressure_grid(system: System, points: SystemPoints, results: Columns | Frame) -> PrintedTable:
    """Return pressures down and temperatures across, a block for each composition, as high-pressure papers do."""
    rows = np.flatnonzero(points.own)
    quantity = points.quantity
    temperatures, across = np.unique(points.T[rows], return_inverse=True)
    down = group_index(points["composition"][rows], points.p[rows])
    value, U = np.full((2, down.max() + 1, len(temperatures)), np.nan)
    name = VISCOSITIES[quantity].nominal_column
    value[down, across], U[down, across] = arrays(results, name, f"U_{name}")

    first_points = rows[first_rows(down)]  # of each row of the grid
    columns = [pressure_column(points.p[first_points] / 1e6)]
    columns += [measured(f"{temperature:.6g} K", value[:, i], U[:, i]) for i, temperature in enumerate(temperatures)]
    blocks = {}
    if points.x.shape[1] > 1:
        decimals = fraction_decimals(points.x[rows].ravel())
        for start in first_rows(points["composition"][first_points]).tolist():
            fractions = rounded(points.x[first_points[start], :-1], decimals)
            blocks[start] = ", ".join(f"{symbol(f'x{number}')} = {x}" for number, x in enumerate(fractions, 1))
    caption = _caption([named(quantity)], system, points, rows)
    sentences = footnote_sentences(system, points, relative_for=quantity)
    return PrintedTable("Viscosity", caption, columns, blocks, sentences, spanner=heading(quantity))


def deviations_table(analysis: Analysis, deviations: Columns | Frame) -> PrintedTable | None:
    """Return the deviations and excess properties of the system's mixtures, if it has any."""
    if not len(array(deviations, "line")):
        return None
    points = analysis.points
    rows = deviation_rows(analysis)
    columns, blocks = in_blocks(points, rows)
    quantities, largest_uncertainties = [], []
    for name, about in DEVIATIONS.items():
        value, u = arrays(deviations, about.column, f"u_{about.column}")
        if np.isfinite(value).any():
            # Without an uncertainty, the last digit is that of four in the quantity measured.
            fourth_digit = 1e-3 * np.abs(analysis.deviations[name].per_relative[rows]) * about.scale
            columns.append(measured(Deviations.heading(about.column), value, np.where(u > 0, u, fourth_digit)))
            quantities.append(named(name))
        if (u > 0).any():
            largest = f"{symbol('u')}({symbol(about.symbol)}) = {two_digits(u[u > 0].max())} {unit(about.unit)}"
            largest_uncertainties.append(largest.strip())
    if largest_uncertainties:
        about_uncertainties = f"Standard uncertainties are at most {', '.join(largest_uncertainties)}."
    else:
        about_uncertainties = "No uncertainties are known."
    sentences = [
        about_uncertainties,
        _about_end_points(analysis, rows),
        about_corrections(points),
        _about_ideal_mixing(points, rows),
        provenance(analysis.system),
    ]
    return PrintedTable("Deviations", _caption(quantities, analysis.system, points, rows), columns, blocks, sentences)


def _about_end_points(analysis: Analysis, rows: Array) -> str:
    quantity = analysis.points.quantity
    by_setting = sources_by_setting(analysis, quantity)
    settings = set(analysis.ends[quantity].setting[rows].tolist())
    sources = sorted({source for setting in settings for source in by_setting[setting]})
    return f"Pure-liquid viscosities are from {typed('; '.join(sources))}."


def _about_ideal_mixing(points: SystemPoints, rows: Array) -> str:
    if not points["ideal_mixing"][rows].any():
        return ""
    affected = [about for about in DEVIATIONS.values() if points.rests_on_ideal_mixing(about.of.key)[rows].any()]
    if not affected:
        return ""
    symbols = " and ".join(symbol(about.symbol) for about in affected)
    return f"Densities were mixed ideally, so the excess volume is missing from {symbols} and from their uncertainties."
