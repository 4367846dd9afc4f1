"""The pure liquids' values on each isotherm, where they came from, and their errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.curvature import bend_between
from viscometry.analysis.points.disagreement import unexplained_scatter
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import phase, properties
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab.quantities import DENSITY, MEASURED_QUANTITIES
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index, nan_to_zero
from viscometry.numerics.smoothing import surface_weights
from viscometry.numerics.uncertainty import Uncertainty
from viscometry.reduction.checks.compounds import uncertainty_of_reference
from viscometry.reduction.density.kinds import is_measured
from viscometry.reduction.same_state import same_within
from viscometry.reduction.slopes import reference_value

SAME_SERIES, OTHER_RUNS, OWN_FIT = "same series", "other runs", "own fit"
BOILING = 1.5  # a liquid boils if its vapour pressure, which is a rough one, is so many times the pressure
_U_REFERENCE_SHAPE = 0.15  # of the curvature that reference data give; this package's allowance
_NOTICEABLE_BEND = 0.001  # relative; a value that is bent by more between two states is doubtful
_TELLING_FLAGS = frozenset(("off-trend", "far-from-reference", "implausible-density", "frozen", "boiling"))


@dataclass(frozen=True)
class EndPoints:
    """The pure liquids' values of one quantity. Errors are relative.

    A setting is an isotherm on one instrument. Arrays are setting × compound.
    """

    setting: Array  # of each point
    value: Array  # in the quantity's SI unit; NaN where it is not known
    source: Array  # as the reports print it
    reference: Array  # the name of the reference data, where they stand in; else empty
    errors: Uncertainty
    allowance: Array  # a standard uncertainty for a reference value, whether or not it states one; else 0
    leverage: Array  # Σ weight² over the lab's own points behind it
    interpolation: Array  # the part of the variance that comes from drawing a curve through other states
    doubt: Array  # why the lab's own value may be the wrong one; else empty
    in_dispute: Array  # whether it is the mean of several samples, or of other systems' points, that disagree

    @classmethod
    def unknown(cls, setting: Array, compounds: int, shared_sources: int = 0) -> "EndPoints":
        """Return end points of which none is known."""
        shape = (setting.max() + 1, compounds)
        return cls(
            setting=setting,
            value=np.full(shape, np.nan),
            source=np.full(shape, "", dtype=object),
            reference=np.full(shape, "", dtype=object),
            errors=Uncertainty(np.full(shape, np.nan), np.zeros(shape), np.zeros((*shape, shared_sources))),
            allowance=np.zeros(shape),
            leverage=np.zeros(shape),
            interpolation=np.zeros(shape),
            doubt=np.full(shape, "", dtype=object),
            in_dispute=np.zeros(shape, dtype=bool),
        )

    @property
    def of_points(self) -> Array:
        """The values at the setting of each point: point × compound."""
        return self.value[self.setting]


class _LabValue(NamedTuple):
    """An end point from the lab's own points."""

    value: float  # in the quantity's SI unit
    source: str
    rows: Array  # the points of the pure liquid that it comes from
    weights: Array  # of each of those points in the value
    variance: float = 0.0  # besides that of the points
    in_dispute: bool = False
    doubt: str = ""


def no_end_points(points: SystemPoints) -> dict[str, EndPoints]:
    """Return unknown end points of each quantity, for a system in which nothing rests on them."""
    unknown = EndPoints.unknown(np.zeros(len(points.x), dtype=int), len(points.compounds))
    return dict.fromkeys(MEASURED_QUANTITIES, unknown)


def find_end_points(points: SystemPoints, tolerance: Tolerance) -> dict[str, EndPoints]:
    """Return the end points of each quantity: measured there, else interpolated, else from any reference data."""
    setting = group_index(points.isotherm, points.instrument)
    row_of_setting = first_rows(setting)
    needed = np.zeros((len(row_of_setting), len(points.compounds)), dtype=bool)
    np.logical_or.at(needed, setting, points.x > 0)
    needed[setting[points.own]] = True

    end_points = {}
    for quantity, declared in MEASURED_QUANTITIES.items():
        ends = EndPoints.unknown(setting, len(points.compounds), points.errors(quantity).loadings.shape[1])
        for i in range(len(points.compounds)):
            wanted = np.flatnonzero(needed[:, i])
            if lab_values := _lab_values(points, quantity, i, wanted, row_of_setting, tolerance):
                _enter_lab_values(ends, i, lab_values, points.errors(quantity))
            lacking = wanted[np.isnan(ends.value[wanted, i])]
            if len(lacking) and declared.reference:
                _enter_reference(ends, points, quantity, i, lacking, row_of_setting[lacking])
        end_points[quantity] = ends
    return end_points


def _lab_values(
    points: SystemPoints, quantity: str, i: int, settings: Array, row_of_setting: Array, tolerance: Tolerance
) -> dict[int, _LabValue]:
    """Return the values of compound i for those of the settings at which the lab's points give one."""
    usable = (points.x[:, i] == 1) & (points.value_from_measurements(quantity) > 0) & ~points.distrusted
    if not len(pure := np.flatnonzero(usable)):
        return {}
    on_isotherm: dict[int, list[int]] = {}
    for row, isotherm in zip(pure.tolist(), points.isotherm[pure].tolist(), strict=True):
        on_isotherm.setdefault(isotherm, []).append(row)
    lab_values = {}
    for setting, row in zip(settings.tolist(), row_of_setting[settings].tolist(), strict=True):
        if measured_rows := on_isotherm.get(points.isotherm[row]):
            lab_values[setting] = _measured(points, quantity, np.array(measured_rows), row)
        elif interpolated := _interpolated(points, quantity, i, pure, row, tolerance):
            lab_values[setting] = interpolated
    return lab_values


def _enter_lab_values(ends: EndPoints, i: int, lab_values: dict[int, _LabValue], errors: Uncertainty) -> None:
    """Fill in the lab's values of compound i, by setting. `errors` are those of the points."""
    settings = np.array(list(lab_values))
    values, sources, rows, weights, added_variance, in_dispute, doubts = zip(*lab_values.values(), strict=True)
    place = np.repeat(np.arange(len(settings)), [len(behind) for behind in rows])  # of each point among the settings
    weight = np.concatenate(weights)
    of_means = errors[np.concatenate(rows)].scaled(weight).sum_by_group(place)
    variance = np.where(in_dispute, nan_to_zero(of_means.variance), of_means.variance)
    ends.value[settings, i] = values
    ends.source[settings, i] = sources
    ends.errors.variance[settings, i] = variance + added_variance
    ends.errors.loadings[settings, i] = of_means.loadings
    ends.errors.dof_term[settings, i] = of_means.dof_term
    ends.leverage[settings, i] = np.bincount(place, weight**2)
    ends.interpolation[settings, i] = np.where(ends.source[settings, i] == OWN_FIT, added_variance, 0.0)
    ends.in_dispute[settings, i] = in_dispute
    ends.doubt[settings, i] = doubts


def _enter_reference(
    ends: EndPoints, points: SystemPoints, quantity: str, i: int, settings: Array, rows: Array
) -> None:
    """Fill in the reference values of compound i at some settings. `rows` has a point of each."""
    reference = _reference(points, quantity, i, rows)
    declared = MEASURED_QUANTITIES[quantity]
    if declared.is_viscosity:
        allowance = uncertainty_of_reference(reference.source, reference.u, points.p[rows])
    else:
        allowance = np.where(np.isnan(reference.u), declared.u_reference, reference.u)
    ends.value[settings, i] = reference.value
    ends.errors.variance[settings, i] = reference.u**2
    ends.allowance[settings, i] = allowance
    ends.reference[settings, i] = np.where(reference.value > 0, reference.source, "")
    ends.source[settings, i] = np.where(reference.value > 0, "reference (" + reference.source + ")", "")


def _measured(points: SystemPoints, quantity: str, rows: Array, row: int) -> _LabValue:
    """Return the mean of the best of some pure points, as the end point for the setting of `row`.

    The same series is preferred, then the mixtures' own sample, then their instrument, whose calibration cancels.
    """
    y = points.value(quantity)
    if len(rows) == 1:
        source = SAME_SERIES if points.own[rows[0]] else OTHER_RUNS
        return _LabValue(y[rows[0]], source, rows, np.ones(1), doubt=_why_doubtful(points, rows))
    preferences = (
        (points.own, True),
        (points["sample_name"], points.sample_name),
        (points.instrument, points.instrument[row]),
    )
    for column, wanted in preferences:
        matches = column[rows] == wanted
        if matches.any():
            rows = rows[matches]
    scatter = 0.0
    if len(set(points["liquid"][rows])) > 1:
        scatter = unexplained_scatter(np.log(y[rows]), points.errors(quantity)[rows])
    is_own = points.own[rows[0]]
    return _LabValue(
        value=y[rows].sum() / len(rows),
        source=SAME_SERIES if is_own else OTHER_RUNS,
        rows=rows,
        weights=np.full(len(rows), 1 / len(rows)),
        variance=scatter**2,
        in_dispute=scatter > 0 or (not is_own and bool(points["c_disagreement"][rows].any())),
        doubt=_why_doubtful(points, rows),
    )


def _interpolated(
    points: SystemPoints, quantity: str, i: int, pure: Array, row: int, tolerance: Tolerance
) -> _LabValue | None:
    """Return the value at the state of `row` from a curve through the pure points, or None outside their range."""
    pure = points.one_liquid(pure)
    T, p = points.T[pure], points.p[pure]
    wanted_T, wanted_p = points.T[row], points.p[row]
    weights, inside = surface_weights(T, p, (wanted_T, wanted_p), same_within(tolerance))
    if not inside:
        return None
    used = weights != 0
    ln_y = np.log(points.value(quantity)[pure])
    correction, u = bend_between(quantity, weights, T, p, ln_y, wanted_T)
    if u:
        # Two states show no curvature, but the liquid's reference data may.
        reference = reference_value(
            points.compounds[i], quantity, np.append(T[used], wanted_T), np.append(p[used], wanted_p)
        )
        if len(set(reference.source)) == 1 and (reference.value > 0).all():
            correction = float(np.append(-weights[used], 1) @ np.log(reference.value))
            u = _U_REFERENCE_SHAPE * abs(correction)
    # Two ways to draw the curve disagree by about what either is worth.
    other_weights, _ = surface_weights(T, p, (wanted_T, wanted_p), same_within(tolerance), alternative=True)
    is_bent = max(u, abs(correction)) > _NOTICEABLE_BEND
    return _LabValue(
        value=float(np.exp(weights @ ln_y + correction)),
        source=OWN_FIT,
        rows=pure[used],
        weights=weights[used],
        variance=float((weights - other_weights) @ ln_y) ** 2 / 3 + u**2,
        doubt="between only two states" if is_bent else _why_doubtful(points, pure[used]),
    )


def _why_doubtful(points: SystemPoints, rows: Array) -> str:
    """Return why these points may not be the pure liquid that the mixtures were made from; else empty."""
    if flags := _TELLING_FLAGS.intersection(" ".join(points["flags"][rows]).split()):
        return f"flagged {' '.join(sorted(flags))}"
    wanted = points.sample_name
    if not wanted or "#" in wanted or points.own[rows[0]]:  # "#" stands for a filling's number
        return ""
    names = points["sample_name"][rows]
    if any(names) and wanted not in names:
        return f'sample "{points["sample"][rows[0]]}"'
    return ""


def _reference(points: SystemPoints, quantity: str, i: int, rows: Array) -> properties.Estimate:
    """Return the reference values of compound i at the states of some points."""
    if quantity == DENSITY.key:
        # The pure points' calculated densities are reference values already; reusing them spares loading the tables.
        rho = points.value("rho")
        is_calculated = (rho > 0) & ~is_measured(points["density_kind"])
        pure = np.flatnonzero(is_calculated & (points.x[:, i] == 1) & ~points.distrusted)
        row_of_isotherm = np.full(points.isotherm.max() + 1, -1)
        row_of_isotherm[points.isotherm[pure]] = pure
        pure_rows = row_of_isotherm[points.isotherm[rows]]
        if (pure_rows >= 0).all():
            return properties.Estimate(rho[pure_rows], points["u_rho"][pure_rows], points["density_source"][pure_rows])
    compound, T, p = points.compounds[i], points.T[rows], points.p[rows]
    reference = reference_value(compound, quantity, T, p)
    if (reference.value > 0).any():  # what is a gas there has no liquid end point, whatever an equation returns
        reference.value[phase.vapour_pressure(compound, T) > BOILING * np.maximum(p, ATMOSPHERE)] = np.nan
    return reference
