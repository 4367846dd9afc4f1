"""The columns that say which state a row is at."""

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.tables import wording
from viscometry.report.tables.composition import composition_columns, fraction_columns
from viscometry.report.tables.table import ColumnRole, PrintedColumn, set_values, words

_LOW_PRESSURE = 0.5  # MPa; below it a third decimal counts, as in 0.101
_FEWEST_ROWS_IN_A_BLOCK = 3  # on average


def temperature_column(T: Array) -> PrintedColumn:
    return set_values(wording.T, T, least=1, most=2)


def pressure_column(p_MPa: Array) -> PrintedColumn:
    return set_values(wording.P, p_MPa, least=0, most=3 if np.count_nonzero(p_MPa < _LOW_PRESSURE) else 2)


def state_columns(x: Array, T: Array, p_MPa: Array) -> list[PrintedColumn]:
    """Return the columns of the mole fractions, the temperature and the pressure."""
    return [*fraction_columns(x), temperature_column(T), pressure_column(p_MPa)]


def in_blocks(points: SystemPoints, rows: Array) -> tuple[list[PrintedColumn], dict[int, str]]:
    """Return the key columns of these points, and the titles of their blocks.

    As in the papers, each temperature heads a block of its own. What all rows share is left to the caption.
    """
    T = points.T[rows]
    columns, blocks = [], {}
    n_temperatures = len(set(T.tolist()))
    if n_temperatures > 1 and len(rows) >= _FEWEST_ROWS_IN_A_BLOCK * n_temperatures:
        blocks = {start: wording.at("T", T[start], "K") for start in first_rows(T).tolist()}
    elif n_temperatures > 1:
        columns.append(temperature_column(T))
    if len(set(points.p[rows].tolist())) > 1:
        columns.append(pressure_column(points.p[rows] / 1e6))
    return [*columns, *composition_columns(points, rows), *sample_columns(points["sample"][rows])], blocks


def sample_columns(samples: Array) -> list[PrintedColumn]:
    """Return the column of the samples' labels, or no column if they are all the same."""
    return [words("Sample", samples, ColumnRole.KEY)] if len(set(samples)) > 1 else []
