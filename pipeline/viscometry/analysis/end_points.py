"""The pure liquids' values on each isotherm, and where they came from."""

from dataclasses import dataclass

import numpy as np

from viscometry.analysis.series import Series
from viscometry.fluids import phase, properties
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab.frames import groups
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.densities import is_measured

SAME_SERIES, OTHER_RUNS, OWN_FIT = "same series", "other runs", "own fit"
Weights = list[list[tuple[Array, Array] | None]]  # by setting and compound: the rows and weights of the points used
_Own = tuple[float, str, tuple[Array, Array]]  # a value from the lab's points, its source, and their rows and weights


@dataclass(frozen=True)
class EndPoints:
    """One quantity. A setting is an isotherm on one instrument; arrays are setting × compound."""

    setting: Array  # of each point
    value: Array
    u_reference: Array  # relative; 0 where the lab's own points give the value, NaN where a reference states none
    source: Array
    weights: Weights

    @property
    def of_points(self) -> Array:
        return self.value[self.setting]


def end_points(series: Series, quantity: str, tolerance: Tolerance) -> EndPoints:
    setting = group_index(series.isotherm, series.instrument)
    first = first_rows(setting)
    shape = (len(first), len(series.compounds))
    weights: Weights = [[None] * shape[1] for _ in first]
    found = EndPoints(setting, np.full(shape, np.nan), np.zeros(shape), np.full(shape, "", dtype=object), weights)
    needed = np.zeros(shape, dtype=bool)
    np.logical_or.at(needed, setting, series.x > 0)
    needed[setting[series.own]] = True

    y = series[quantity]
    usable = (y > 0) & (is_measured(series["density_source"]) if quantity == "rho" else True)
    for i in range(shape[1]):
        pure = np.flatnonzero(usable & (series.x[:, i] == 1))
        on_isotherm = {series.isotherm[rows[0]]: rows for rows in groups(series.isotherm, among=pure)}
        for s in np.flatnonzero(needed[:, i]).tolist() if len(pure) else []:
            row = first[s]
            there = on_isotherm.get(series.isotherm[row])
            own = _measured(series, y, there, row) if there is not None else _fitted(series, y, pure, row, tolerance)
            if own:
                found.value[s, i], found.source[s, i], weights[s][i] = own
        if len(rest := np.flatnonzero(needed[:, i] & np.isnan(found.value[:, i]))):
            known = _reference(series, quantity, i, first[rest])
            found.value[rest, i], found.u_reference[rest, i] = known.value, known.u
            found.source[rest, i] = np.where(known.value > 0, "reference (" + known.source + ")", "")
    return found


def _measured(series: Series, y: Array, rows: Array, row: int) -> _Own:
    """The same series is preferred, then the mixtures' own sample, then their instrument, whose calibration cancels."""
    if len(rows) > 1:
        for column, wanted in (
            (series.own, True),
            (series["sample_name"], series.sample_name),
            (series.instrument, series.instrument[row]),
        ):
            rows = rows[same] if (same := column[rows] == wanted).any() else rows
    source = SAME_SERIES if series.own[rows[0]] else OTHER_RUNS
    return y[rows].sum() / len(rows), source, (rows, np.full(len(rows), 1 / len(rows)))


def _fitted(series: Series, y: Array, pure: Array, row: int, tolerance: Tolerance) -> _Own | None:
    pure = series.one_liquid(pure)
    weights, inside = surface_weights(series.T[pure], series.p[pure], (series.T[row], series.p[row]), tolerance)
    rows, weights = pure[weights != 0], weights[weights != 0]
    return (np.exp((weights * np.log(y[rows])).sum()), OWN_FIT, (rows, weights)) if inside else None


def _reference(series: Series, quantity: str, i: int, rows: Array) -> properties.Estimate:
    compound, T, p = series.compounds[i], series.T[rows], series.p[rows]
    if quantity == "rho":
        # The pure points' calculated densities are reference values already; reusing them spares loading the tables.
        pure = np.flatnonzero((series["rho"] > 0) & (series.x[:, i] == 1))
        row_of = np.full(series.isotherm.max() + 1, -1)
        row_of[series.isotherm[pure]] = pure
        if ((same := row_of[series.isotherm[rows]]) >= 0).all():
            return properties.Estimate(series["rho"][same], series["u_rho"][same], series["density_source"][same])
    known = properties.density(compound, T, p) if quantity == "rho" else properties.viscosity(compound, quantity, T, p)
    if (known.value > 0).any():  # what is a gas there has no liquid end point, whatever an equation returns
        known.value[phase.vapour_pressure(compound, T) > 1.5 * np.maximum(p, ATMOSPHERE)] = np.nan
    return known
