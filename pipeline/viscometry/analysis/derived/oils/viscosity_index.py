"""The viscosity index of one oil, with its uncertainty; or why it has none."""

from datetime import date
from math import isnan, log
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.oils.results import AMBIENT, Oil, celsius, dates_of, timing_fault
from viscometry.analysis.derived.oils.walther_line import WaltherLine, line_through
from viscometry.analysis.derived.result_budget import SCATTER, own_errors, shared_part, unstated_parts
from viscometry.analysis.derived.values import BudgetLine, DerivedQuantity, DerivedValue, Outcome
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.problems import listed
from viscometry.models.viscosity_index import T_HIGH, T_LOW, THINNEST, reference_oils, viscosity_index, whole
from viscometry.numerics.arrays import Array

INDEX = DerivedQuantity("viscosity_index", "viscosity index", "VI", decimals=0)
MEASURED = "astm-d2270"
ESTIMATED = "astm-d2270 (walther estimate)"
IS_ESTIMATE = "estimate"  # the caveat of an index by that method
_STEP = 0.005  # relative; the table is a broken line, so a slope is taken over some of its rows
# These are this package's limits.
_NARROWEST = 10.0 - 1e-6  # K, for an estimate, less a margin for rounding
_LONGEST_WAIT = 7  # days between the two temperatures


class NoIndex(NamedTuple):
    """Why an oil has no index, and the code of that problem."""

    code: str
    reason: str


class _Viscosity(NamedTuple):
    """The kinematic viscosity at 40 or at 100 °C."""

    nu: float  # m²/s
    gains: Array  # its relative change for a relative error of 1 in each of the index's points
    curvature: float = 0.0  # its relative error, with a sign, if it was read from Walther's line


class _IndexInputs(NamedTuple):
    """The two viscosities of an index, and the points that they come from."""

    rows: Array  # among the system's points
    at_40: _Viscosity
    at_100: _Viscosity
    line: WaltherLine | None  # None if both were measured


def index_of(oil: Oil) -> Outcome | NoIndex:
    """Return an oil's index, from measurements at 40 and 100 °C or else from Walther's line; or why it has none."""
    points = oil.points
    inputs = _find_inputs(oil)
    if isinstance(inputs, NoIndex):
        return inputs
    rows = inputs.rows
    used_rows = set(rows.tolist())
    disagreeing = [celsius(result.T) for result in oil.results if result.rows[0] in used_rows and result.disagrees]
    if disagreeing:
        remedy = "Give each lot its own label, or withdraw the wrong value."
        return NoIndex("not-derived", f"the values at {listed(disagreeing)} disagree. {remedy}")
    if not inputs.at_40.nu > inputs.at_100.nu:
        return NoIndex("not-derived", "the viscosity does not fall as the temperature rises. Check the temperatures.")
    index = viscosity_index(inputs.at_40.nu, inputs.at_100.nu)
    if isnan(index):
        return NoIndex("too-few-points", f"it is not defined below {THINNEST * 1e6:g} mm^2/s at 100 °C.")

    dates = dates_of(points, rows)
    notes = []
    if len(dates) > 1:
        notes.append(f"The runs are of {listed(dates)}.")
    if len(rows) > len(set(points.T[rows].tolist())):
        notes.append("Runs that agree at one temperature were averaged.")
    method = ESTIMATED if inputs.line else MEASURED
    value = DerivedValue(INDEX, method, index, _budget(points, inputs), _caveats(points, inputs, dates))
    return Outcome(rows, (value,), _steps(inputs, index), notes=notes, occasion=oil.occasion)


def _find_inputs(oil: Oil) -> _IndexInputs | NoIndex:
    """Return the viscosities at 40 and 100 °C, measured if both were, else from a line through a wide enough range."""
    points = oil.points
    low = oil.at(T_LOW)
    high = oil.at(T_HIGH)
    if low and high:
        return _measured_inputs(points, low.rows_with("nu"), high.rows_with("nu"))
    line = line_through(points, oil.rows[points.p[oil.rows] <= AMBIENT])
    if line and np.ptp(points.T[line.rows]) >= _NARROWEST:
        return _IndexInputs(line.rows, _Viscosity(*line.at(T_LOW)), _Viscosity(*line.at(T_HIGH)), line)
    lacking = " and ".join(celsius(T) for T, result in ((T_LOW, low), (T_HIGH, high)) if not result)
    has_nu = (points.value("nu")[oil.rows] > 0).any()
    needed = "the kinematic viscosity" if has_nu else "the kinematic viscosity, and so the density,"
    return NoIndex("too-few-points", f"it needs {needed} at {lacking}.")


def _measured_inputs(points: SystemPoints, rows_40: Array, rows_100: Array) -> _IndexInputs:
    """Return the means of the points at 40 and at 100 °C."""
    rows = np.concatenate([rows_40, rows_100])

    def mean_of(places: slice) -> _Viscosity:
        nu = points.value("nu")[rows[places]]
        total = float(nu.sum())
        gains = np.zeros(len(rows))
        gains[places] = nu / total
        return _Viscosity(total / len(nu), gains)

    return _IndexInputs(rows, mean_of(slice(len(rows_40))), mean_of(slice(len(rows_40), None)), None)


def _caveats(points: SystemPoints, inputs: _IndexInputs, dates: list[str]) -> tuple[str, ...]:
    caveats = []
    if inputs.line:
        caveats.append(IS_ESTIMATE)
    if len(dates) > 1:
        days = (date.fromisoformat(dates[-1]) - date.fromisoformat(dates[0])).days
        if days > _LONGEST_WAIT:
            caveats.append(f"measured {days} days apart")
    if fault := timing_fault(points, inputs.rows):
        caveats.append(fault)
    return tuple(caveats)


def _slopes(nu_40: float, nu_100: float) -> tuple[float, float]:
    """Return ∂VI/∂ ln ν at 40 and at 100 °C."""
    above_40, below_40 = _bracket(nu_40)
    above_100, below_100 = _bracket(nu_100)
    change_40 = viscosity_index(above_40, nu_100) - viscosity_index(below_40, nu_100)
    change_100 = viscosity_index(nu_40, above_100) - viscosity_index(nu_40, below_100)
    return change_40 / log(above_40 / below_40), change_100 / log(above_100 / below_100)


def _bracket(nu: float) -> tuple[float, float]:
    """Return ν a small step above and a small step below `nu`, the latter no lower than the index allows."""
    return nu * (1 + _STEP), max(nu * (1 - _STEP), THINNEST)


def _budget(points: SystemPoints, inputs: _IndexInputs) -> tuple[BudgetLine, ...]:
    rows, at_40, at_100, line = inputs
    slope_40, slope_100 = _slopes(at_40.nu, at_100.nu)
    gains = slope_40 * at_40.gains + slope_100 * at_100.gains
    parts = _part_for_each_temperature(points, rows, gains)
    if line:
        u_scatter = line.scatter * float(np.linalg.norm(gains))
        if u_scatter**2 > sum(part.u**2 for part in parts if not isnan(part.u)):
            parts = [BudgetLine(SCATTER, u_scatter, len(rows) - 2)]
        # One curvature moves both viscosities, so their effects are added with their signs.
        parts.append(BudgetLine("curvature", abs(slope_40 * at_40.curvature + slope_100 * at_100.curvature)))
    return (*parts, shared_part(points, "nu", rows, gains), *unstated_parts(points["u_missing"][rows]))


def _part_for_each_temperature(points: SystemPoints, rows: Array, gains: Array) -> list[BudgetLine]:
    """Return the effect on the index of the points' own errors, from the lowest temperature to the highest."""
    temperatures = sorted(set(points.T[rows].tolist()))
    temperature_index = np.array(temperatures).searchsorted(points.T[rows])
    errors = own_errors(points, "nu", rows).scaled(gains).sum_by_group(temperature_index).independent
    return [
        BudgetLine(f"nu at {T:g} K", u, dof)
        for T, u, dof in zip(temperatures, errors.u.tolist(), errors.dof.tolist(), strict=True)
    ]


def _steps(inputs: _IndexInputs, index: float) -> list[str]:
    """Return the calculation for `explain`, in the symbols of ASTM D2270."""
    U = inputs.at_40.nu * 1e6
    Y = inputs.at_100.nu * 1e6
    L, H = (nu * 1e6 for nu in reference_oils(inputs.at_100.nu))
    steps = []
    if inputs.line:
        A, B = inputs.line.parameters
        steps.append(f"by Walther's line, with A = {A:.7g} and B = {B:.7g}:")
    return [
        *steps,
        f"U = nu(40 C) = {U:.7g} mm^2/s, Y = nu(100 C) = {Y:.7g} mm^2/s",
        f"for that Y, L = {L:.6g} and H = {H:.6g} mm^2/s",
        "VI = 100 (L - U)/(L - H)" if U > H else "N = log(H/U)/log(Y); VI = (10^N - 1)/0.00715 + 100",
        f"VI = {index:.3f}, which is reported as {whole(index)}",
    ]
