"""The tables that pages and the terminal show, and a journal does not: each point as measured, with its trace."""

from dataclasses import replace

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.schema import Columns, Frame, array, arrays
from viscometry.report.csv.columns import Results
from viscometry.report.tables.composition import composition_columns
from viscometry.report.tables.journal import viscosity_columns
from viscometry.report.tables.states import pressure_column, sample_columns, temperature_column
from viscometry.report.tables.table import PrintedColumn, PrintedTable, declared, filled, set_values, words


def place(rows: Columns | Frame) -> list[str]:
    """Return where each point stands, such as "march/run.xlsx [Monday]:12"."""
    places = []
    for file, sheet, line in zip(*(rows[name].tolist() for name in ("file", "sheet", "line")), strict=True):
        name = file.removeprefix(f"{RAW_DATA}/")
        places.append(f"{name} [{sheet}]:{line}" if sheet else f"{name}:{line}")
    return places


def results_table(points: SystemPoints, results: Columns | Frame, with_trace: bool = True) -> PrintedTable:
    """Return every point as it was measured. `with_trace` adds its flags, and its file and line."""
    columns = [
        *sample_columns(array(results, "sample")),
        *composition_columns(points, np.flatnonzero(points.own)),
        temperature_column(array(results, "T_K")),
        pressure_column(array(results, "p_MPa")),
        set_values("Angle/deg", array(results, "angle_deg"), least=0, most=2),
        declared(Results, results, "n", 0),
        declared(Results, results, "t_s", 2),
        *viscosity_columns(points, results, as_measured=True),
        *_nominal_columns(points, results),
    ]
    instrument = declared(Results, results, "instrument")
    if with_trace:
        columns += [declared(Results, results, "flags"), instrument, words("File and line", place(results))]
    else:
        columns.append(instrument)
    return PrintedTable("Results", "", filled(columns))


def _nominal_columns(points: SystemPoints, results: Columns | Frame) -> list[PrintedColumn]:
    """Return the nominal states and the corrections to them, or no columns if nothing was corrected."""
    if not points.was_moved[points.own].any():
        return []
    T_nominal, p_nominal, p = arrays(results, "T_nominal_K", "p_nominal_MPa", "p_MPa")
    states = [temperature_column(T_nominal)]
    if (p != p_nominal).any():
        states.append(pressure_column(p_nominal))
    return [
        *(replace(column, heading=f"Nominal {column.heading}") for column in states),
        PrintedColumn("Moved by/%", 100 * np.expm1(points["move"][points.own]), 3),
    ]
