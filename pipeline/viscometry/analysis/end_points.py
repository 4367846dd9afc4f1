"""The pure liquids' values on each isotherm, where they came from, and their errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.analysis.series import Errors, Series
from viscometry.fluids import phase, properties
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.checks import allowed_for
from viscometry.reduction.densities import is_measured
from viscometry.reduction.disagreement import unexplained_scatter
from viscometry.reduction.states import same_within

SAME_SERIES, OTHER_RUNS, OWN_FIT = "same series", "other runs", "own fit"
_WHOLE = np.ones(1)
_DENSITY_ALLOWANCE = 0.002  # relative; this package's, for a reference density that states no uncertainty


@dataclass(frozen=True)
class EndPoints:
    """One quantity. A setting is an isotherm on one instrument; arrays are setting × compound. Errors are relative."""

    setting: Array  # of each point
    value: Array
    source: Array
    variance: Array  # of the independent errors; NaN where they are not known
    allowance: Array  # a standard uncertainty for a reference value, whether or not it states one; else 0
    loadings: Array  # setting × compound × shared source of error
    finite_dof: Array  # Σ u⁴/ν over its parts, for Welch–Satterthwaite
    leverage: Array  # Σ weight² over the lab's own points behind it
    in_dispute: Array  # whether it is the mean of several samples, or of other systems' points, that disagree

    @property
    def of_points(self) -> Array:
        return self.value[self.setting]


class _Own(NamedTuple):
    """A value from the lab's own points."""

    value: float
    source: str
    rows: Array
    weights: Array
    variance: float = 0.0  # besides that of the points
    in_dispute: bool = False


def end_points(series: Series, quantity: str, tolerance: Tolerance) -> EndPoints:
    setting, errors, y = (
        group_index(series.isotherm, series.instrument),
        series.errors(quantity),
        series.value(quantity),
    )
    first = first_rows(setting)
    shape = (len(first), len(series.compounds))
    found = EndPoints(
        setting=setting,
        value=np.full(shape, np.nan),
        source=np.full(shape, "", dtype=object),
        variance=np.full(shape, np.nan),
        allowance=np.zeros(shape),
        loadings=np.zeros((*shape, errors.loadings.shape[1])),
        finite_dof=np.zeros(shape),
        leverage=np.zeros(shape),
        in_dispute=np.zeros(shape, dtype=bool),
    )
    needed = np.zeros(shape, dtype=bool)
    np.logical_or.at(needed, setting, series.x > 0)
    needed[setting[series.own]] = True

    usable = (y > 0) & ~series.distrusted & (is_measured(series["density_source"]) if quantity == "rho" else True)
    for i in range(shape[1]):
        pure = np.flatnonzero(usable & (series.x[:, i] == 1))
        on_isotherm: dict[int, list[int]] = {}
        for row, isotherm in zip(pure.tolist(), series.isotherm[pure].tolist(), strict=True):
            on_isotherm.setdefault(isotherm, []).append(row)
        chosen = {}
        for s in np.flatnonzero(needed[:, i]).tolist() if len(pure) else []:
            there = on_isotherm.get(series.isotherm[first[s]])
            if there is not None:
                chosen[s] = _measured(series, y, errors, np.array(there), first[s])
            elif own := _fitted(series, y, pure, first[s], tolerance):
                chosen[s] = own
        if chosen:
            _enter(found, i, chosen, errors)
        if len(rest := np.flatnonzero(needed[:, i] & np.isnan(found.value[:, i]))):
            known = _reference(series, quantity, i, first[rest])
            allowance = np.nan_to_num(known.u, nan=_DENSITY_ALLOWANCE)
            if quantity != "rho":
                allowance = allowed_for(known.source, known.u, series.p[first[rest]])
            found.value[rest, i], found.variance[rest, i], found.allowance[rest, i] = known.value, known.u**2, allowance
            found.source[rest, i] = np.where(known.value > 0, "reference (" + known.source + ")", "")
    return found


def _enter(found: EndPoints, i: int, chosen: dict[int, _Own], errors: Errors) -> None:
    settings, (values, sources, rows, weights, more, disputed) = list(chosen), zip(*chosen.values(), strict=True)
    starts = np.cumsum([0, *map(len, rows[:-1])])
    row, weight = np.concatenate(rows), np.concatenate(weights)
    variance = np.add.reduceat(weight**2 * errors.variance[row], starts)
    found.value[settings, i], found.source[settings, i] = values, sources
    found.variance[settings, i] = np.where(np.array(more) > 0, np.nan_to_num(variance) + more, variance)
    found.loadings[settings, i] = np.add.reduceat(weight[:, None] * errors.loadings[row], starts)
    found.finite_dof[settings, i] = np.add.reduceat(weight**4 * errors.finite_dof[row], starts)
    found.leverage[settings, i] = np.add.reduceat(weight**2, starts)
    found.in_dispute[settings, i] = disputed


def _measured(series: Series, y: Array, errors: Errors, rows: Array, row: int) -> _Own:
    """The same series is preferred, then the mixtures' own sample, then their instrument, whose calibration cancels."""
    if len(rows) == 1:
        return _Own(y[rows[0]], SAME_SERIES if series.own[rows[0]] else OTHER_RUNS, rows, _WHOLE)
    scatter = 0.0
    preferences = (
        (series.own, True),
        (series["sample_name"], series.sample_name),
        (series.instrument, series.instrument[row]),
    )
    for column, wanted in preferences:
        rows = rows[same] if (same := column[rows] == wanted).any() else rows
    if len(set(series["liquid"][rows])) > 1:
        scatter = unexplained_scatter(np.log(y[rows]), errors.variance[rows], errors.loadings[rows], errors.dof[rows])
    in_dispute = scatter > 0 or (not series.own[rows[0]] and bool(series["c_disagreement"][rows].any()))
    source = SAME_SERIES if series.own[rows[0]] else OTHER_RUNS
    return _Own(y[rows].sum() / len(rows), source, rows, np.full(len(rows), 1 / len(rows)), scatter**2, in_dispute)


def _fitted(series: Series, y: Array, pure: Array, row: int, tolerance: Tolerance) -> _Own | None:
    pure = series.one_liquid(pure)
    T, p, at, ln_y = series.T[pure], series.p[pure], (series.T[row], series.p[row]), np.log(y[pure])
    weights, inside = surface_weights(T, p, at, same_within(tolerance))
    if not inside:
        return None
    # Two ways to draw the curve disagree by about what either is worth.
    other = surface_weights(T, p, at, same_within(tolerance), alternative=True)[0]
    return _Own(
        np.exp(weights @ ln_y),
        OWN_FIT,
        pure[weights != 0],
        weights[weights != 0],
        float((weights - other) @ ln_y) ** 2 / 3,
    )


def _reference(series: Series, quantity: str, i: int, rows: Array) -> properties.Estimate:
    compound, T, p = series.compounds[i], series.T[rows], series.p[rows]
    if quantity == "rho":
        # The pure points' calculated densities are reference values already; reusing them spares loading the tables.
        rho, source = series.value("rho"), series["density_source"]
        pure = np.flatnonzero((rho > 0) & (series.x[:, i] == 1) & ~is_measured(source) & ~series.distrusted)
        row_of = np.full(series.isotherm.max() + 1, -1)
        row_of[series.isotherm[pure]] = pure
        if ((same := row_of[series.isotherm[rows]]) >= 0).all():
            return properties.Estimate(rho[same], series["u_rho"][same], source[same])
    known = properties.density(compound, T, p) if quantity == "rho" else properties.viscosity(compound, quantity, T, p)
    if (known.value > 0).any():  # what is a gas there has no liquid end point, whatever an equation returns
        known.value[phase.vapour_pressure(compound, T) > 1.5 * np.maximum(p, ATMOSPHERE)] = np.nan
    return known
