"""The pure liquids' values on each isotherm, where they came from, and their errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.curvature import bend_between
from viscometry.analysis.points.disagreement import unexplained_scatter
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import phase, properties
from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.propagation import Uncertainty
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.checks.compounds import allowed_for
from viscometry.reduction.density.kinds import is_measured
from viscometry.reduction.same_state import same_within

SAME_SERIES, OTHER_RUNS, OWN_FIT = "same series", "other runs", "own fit"
_U_REFERENCE_SHAPE = 0.15  # of the curvature that reference data give; this package's allowance
_WORTH_A_DOUBT = 0.001
_TELLING_FLAGS = frozenset(("off-trend", "far-from-reference", "implausible-density", "frozen", "boiling"))
_WHOLE = np.ones(1)
_DENSITY_ALLOWANCE = 0.002  # relative; this package's, for a reference density that states no uncertainty


@dataclass(frozen=True)
class EndPoints:
    """One quantity. A setting is an isotherm on one instrument; arrays are setting × compound. Errors are relative."""

    setting: Array  # of each point
    value: Array
    source: Array
    errors: Uncertainty
    allowance: Array  # a standard uncertainty for a reference value, whether or not it states one; else 0
    leverage: Array  # Σ weight² over the lab's own points behind it
    interpolation: Array  # the part of the variance that comes from drawing a curve through other states
    doubt: Array  # why the lab's own value may be the wrong one; else empty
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
    doubt: str = ""


def end_points(series: SystemPoints, quantity: str, tolerance: Tolerance) -> EndPoints:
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
        errors=Uncertainty(np.full(shape, np.nan), np.zeros(shape), np.zeros((*shape, errors.loadings.shape[1]))),
        allowance=np.zeros(shape),
        leverage=np.zeros(shape),
        doubt=np.full(shape, "", dtype=object),
        interpolation=np.zeros(shape),
        in_dispute=np.zeros(shape, dtype=bool),
    )
    needed = np.zeros(shape, dtype=bool)
    np.logical_or.at(needed, setting, series.x > 0)
    needed[setting[series.own]] = True

    usable = (y > 0) & ~series.distrusted & (is_measured(series["density_kind"]) if quantity == "rho" else True)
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
            elif own := _fitted(series, quantity, i, pure, first[s], tolerance):
                chosen[s] = own
        if chosen:
            _enter(found, i, chosen, errors)
        if len(rest := np.flatnonzero(needed[:, i] & np.isnan(found.value[:, i]))):
            known = _reference(series, quantity, i, first[rest])
            allowance = np.nan_to_num(known.u, nan=_DENSITY_ALLOWANCE)
            if quantity != "rho":
                allowance = allowed_for(known.source, known.u, series.p[first[rest]])
            found.value[rest, i], found.allowance[rest, i] = known.value, allowance
            found.errors.variance[rest, i] = known.u**2
            found.source[rest, i] = np.where(known.value > 0, "reference (" + known.source + ")", "")
    return found


def _enter(found: EndPoints, i: int, chosen: dict[int, _Own], errors: Uncertainty) -> None:
    settings, (values, sources, rows, weights, more, disputed, doubts) = (
        list(chosen),
        zip(*chosen.values(), strict=True),
    )
    starts = np.cumsum([0, *map(len, rows[:-1])])
    row, weight = np.concatenate(rows), np.concatenate(weights)
    of_means = errors[row].scaled(weight).sum_by_group(np.repeat(np.arange(len(rows)), list(map(len, rows))))
    variance = of_means.variance
    found.value[settings, i], found.source[settings, i] = values, sources
    found.errors.variance[settings, i] = np.where(disputed, np.nan_to_num(variance), variance) + more
    found.errors.loadings[settings, i] = of_means.loadings
    found.errors.dof_term[settings, i] = of_means.dof_term
    found.leverage[settings, i] = np.add.reduceat(weight**2, starts)
    found.in_dispute[settings, i], found.doubt[settings, i] = disputed, doubts
    found.interpolation[settings, i] = np.where(np.array(sources) == OWN_FIT, more, 0.0)


def _measured(series: SystemPoints, y: Array, errors: Uncertainty, rows: Array, row: int) -> _Own:
    """The same series is preferred, then the mixtures' own sample, then their instrument, whose calibration cancels."""
    if len(rows) == 1:
        return _Own(
            y[rows[0]], SAME_SERIES if series.own[rows[0]] else OTHER_RUNS, rows, _WHOLE, doubt=_doubt(series, rows)
        )
    scatter = 0.0
    preferences = (
        (series.own, True),
        (series["sample_name"], series.sample_name),
        (series.instrument, series.instrument[row]),
    )
    for column, wanted in preferences:
        rows = rows[same] if (same := column[rows] == wanted).any() else rows
    if len(set(series["liquid"][rows])) > 1:
        scatter = unexplained_scatter(np.log(y[rows]), errors[rows])
    in_dispute = scatter > 0 or (not series.own[rows[0]] and bool(series["c_disagreement"][rows].any()))
    source = SAME_SERIES if series.own[rows[0]] else OTHER_RUNS
    return _Own(
        y[rows].sum() / len(rows),
        source,
        rows,
        np.full(len(rows), 1 / len(rows)),
        scatter**2,
        in_dispute,
        _doubt(series, rows),
    )


def _fitted(series: SystemPoints, quantity: str, i: int, pure: Array, row: int, tolerance: Tolerance) -> _Own | None:
    pure, same = series.one_liquid(pure), same_within(tolerance)
    T, p, at, ln_y = (
        series.T[pure],
        series.p[pure],
        (series.T[row], series.p[row]),
        np.log(series.value(quantity)[pure]),
    )
    weights, inside = surface_weights(T, p, at, same)
    if not inside:
        return None
    used, (correction, u) = weights != 0, bend_between(quantity, weights, T, p, ln_y, at[0])
    if u:
        # Two states show no curvature, but the liquid's reference data may.
        shape = _known(series.compounds[i], quantity, np.append(T[used], at[0]), np.append(p[used], at[1]))
        if len(set(shape.source)) == 1 and (shape.value > 0).all():
            correction = float(np.append(-weights[used], 1) @ np.log(shape.value))
            u = _U_REFERENCE_SHAPE * abs(correction)
    # Two ways to draw the curve disagree by about what either is worth.
    other = surface_weights(T, p, at, same, alternative=True)[0]
    variance = float((weights - other) @ ln_y) ** 2 / 3 + u**2
    doubt = "between only two states" if max(u, abs(correction)) > _WORTH_A_DOUBT else _doubt(series, pure[used])
    return _Own(float(np.exp(weights @ ln_y + correction)), OWN_FIT, pure[used], weights[used], variance, doubt=doubt)


def _doubt(series: SystemPoints, rows: Array) -> str:
    """Why these points may not be the pure liquid that the mixtures were made from."""
    if flags := sorted(_TELLING_FLAGS.intersection(" ".join(series["flags"][rows]).split())):
        return f"flagged {' '.join(flags)}"
    wanted, names = series.sample_name, series["sample_name"][rows]
    if wanted and "#" not in wanted and not series.own[rows[0]] and wanted not in names and any(names):
        return f'sample "{series["sample"][rows[0]]}"'
    return ""


def _known(compound: Compound, quantity: str, T: Array, p: Array) -> properties.Estimate:
    return properties.density(compound, T, p) if quantity == "rho" else properties.viscosity(compound, quantity, T, p)


def _reference(series: SystemPoints, quantity: str, i: int, rows: Array) -> properties.Estimate:
    compound, T, p = series.compounds[i], series.T[rows], series.p[rows]
    if quantity == "rho":
        # The pure points' calculated densities are reference values already; reusing them spares loading the tables.
        rho, source = series.value("rho"), series["density_source"]
        pure = np.flatnonzero(
            (rho > 0) & (series.x[:, i] == 1) & ~is_measured(series["density_kind"]) & ~series.distrusted
        )
        row_of = np.full(series.isotherm.max() + 1, -1)
        row_of[series.isotherm[pure]] = pure
        if ((same := row_of[series.isotherm[rows]]) >= 0).all():
            return properties.Estimate(rho[same], series["u_rho"][same], source[same])
    known = _known(compound, quantity, T, p)
    if (known.value > 0).any():  # what is a gas there has no liquid end point, whatever an equation returns
        known.value[phase.vapour_pressure(compound, T) > 1.5 * np.maximum(p, ATMOSPHERE)] = np.nan
    return known
