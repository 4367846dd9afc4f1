"""The viscosity index of one oil, with its uncertainty; or why it has none."""

from datetime import date
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.oils.results import AMBIENT, Oil, celsius, timing_fault
from viscometry.analysis.derived.oils.walther_line import WaltherLine, line_through
from viscometry.analysis.derived.result_budget import own_part, shared_part, unstated_parts
from viscometry.analysis.derived.values import BudgetLine, DerivedValue, Outcome, Quantity
from viscometry.lab.problems import listed
from viscometry.models.viscosity_index import T_HIGH, T_LOW, THINNEST, reference_oils, viscosity_index, whole
from viscometry.numerics.arrays import Array

INDEX = Quantity("viscosity_index", "viscosity index", "VI", decimals=0)
MEASURED, ESTIMATED = "astm-d2270", "astm-d2270 (walther estimate)"
_STEP = 0.005  # relative; the table is a broken line, so a slope is taken over some of its rows
# These are this package's limits.
_NARROWEST = 10.0  # K, for an estimate
_LONGEST_WAIT = 7  # days between the two temperatures


class NoIndex(NamedTuple):
    code: str
    reason: str


def index_of(oil: Oil) -> Outcome | NoIndex:
    series, (low, high) = oil.series, (oil.at(T) for T in (T_LOW, T_HIGH))
    lacking = " and ".join(celsius(T) for T, result in ((T_LOW, low), (T_HIGH, high)) if not result)
    line = line_through(series, oil.rows[series.p[oil.rows] <= AMBIENT]) if lacking else None
    if low and high:
        rows = np.concatenate([low.having("nu"), high.having("nu")])
        shares = np.array([np.isin(rows, each.rows) * series.value("nu")[rows] for each in (low, high)])
        nu, gains = shares.sum(axis=1) / (shares > 0).sum(axis=1), shares / shares.sum(axis=1, keepdims=True)
    elif line and np.ptp(series.T[line.rows]) >= _NARROWEST - 1e-6:
        readings = [line.at(T) for T in (T_LOW, T_HIGH)]
        rows, nu, gains = line.rows, np.array([r.nu for r in readings]), np.array([r.gains for r in readings])
    else:
        density = ", and so the density," * (not (series.value("nu")[oil.rows] > 0).any())
        return NoIndex("too-few-points", f"it needs the kinematic viscosity{density} at {lacking}.")
    if mixed := [celsius(each.T) for each in oil.results if each.disagrees and each.rows[0] in rows]:
        reason = f"the values at {listed(mixed)} disagree. Give each lot its own label, or withdraw the wrong value."
        return NoIndex("not-derived", reason)
    if not nu[0] > nu[1]:
        return NoIndex("not-derived", "the viscosity does not fall as the temperature rises. Check the temperatures.")
    if np.isnan(index := viscosity_index(*nu)):
        return NoIndex("too-few-points", f"it is not defined below {THINNEST * 1e6:g} mm^2/s at 100 °C.")

    slopes, dates = _slopes(nu), sorted(set(series["date"][rows]) - {""})
    parts = _budget(oil, rows, slopes, slopes @ gains, line)
    days = (date.fromisoformat(dates[-1]) - date.fromisoformat(dates[0])).days if dates else 0
    doubts = ["estimate"] * bool(line) + [f"measured {days} days apart"] * (days > _LONGEST_WAIT)
    doubts += filter(None, [timing_fault(series, rows)])
    notes = [f"The runs are of {listed(dates)}."] * (len(dates) > 1)
    notes += ["Runs that agree at one temperature were averaged."] * (len(rows) > len(set(series.T[rows])))
    value = DerivedValue(INDEX, ESTIMATED if line else MEASURED, index, parts, "; ".join(doubts))
    return Outcome(rows, (value,), _steps(nu, index, line), note=" ".join(notes), occasion=oil.occasion)


def _slopes(nu: Array) -> Array:
    """∂VI/∂ ln ν, at 40 and at 100 °C."""
    slopes = []
    for step in _STEP * np.eye(2):
        above, below = nu * (1 + step), np.maximum(nu * (1 - step), THINNEST)
        slopes.append((viscosity_index(*above) - viscosity_index(*below)) / np.log(above / below).sum())
    return np.array(slopes)


def _budget(oil: Oil, rows: Array, slopes: Array, gains: Array, line: WaltherLine | None) -> tuple[BudgetLine, ...]:
    series = oil.series
    parts = [
        own_part(f"nu at {series.T[rows[at][0]]:g} K", series, "nu", rows[at], gains[at])
        for at in (series.T[rows] == T for T in np.unique(series.T[rows]))
    ]
    if line:
        scatter = line.scatter * float(np.linalg.norm(gains))
        if scatter**2 > np.nansum([part.u**2 for part in parts]):
            parts = [BudgetLine("scatter", scatter, len(rows) - 2)]
        # One curvature moves both viscosities, so their effects are added with their signs.
        parts.append(BudgetLine("curvature", abs(float(slopes @ [line.at(T).curvature for T in (T_LOW, T_HIGH)]))))
    return (*parts, shared_part(series, "nu", rows, gains), *unstated_parts(series["u_missing"][rows].tolist()))


def _steps(nu: Array, index: float, line: WaltherLine | None) -> list[str]:
    (U, Y), (L, H) = nu * 1e6, np.array(reference_oils(nu[1])) * 1e6
    return [
        *(["by Walther's line, with A = {:.7g} and B = {:.7g}:".format(*line.parameters)] if line else []),
        f"U = nu(40 C) = {U:.7g} mm^2/s, Y = nu(100 C) = {Y:.7g} mm^2/s",
        f"for that Y, L = {L:.6g} and H = {H:.6g} mm^2/s",
        "VI = 100 (L - U)/(L - H)" if U > H else "N = log(H/U)/log(Y); VI = (10^N - 1)/0.00715 + 100",
        f"VI = {index:.3f}, which is reported as {whole(index)}",
    ]
