"""How steeply a sample's viscosity and density depend on T, p and composition.

The slope of the liquid's own series comes first, then that of its compounds' reference data, then that of the other
liquids at its state.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from viscometry.fluids import properties
from viscometry.fluids.compound import Compound
from viscometry.lab.schema import (
    Columns,
    Frame,
    Table,
    Text,
    array,
    arrays,
    column,
    groups,
)
from viscometry.numerics.arrays import Array, distinct_counts, group_index, mole_average
from viscometry.numerics.least_squares import fit_linear
from viscometry.numerics.smoothing import slopes
from viscometry.reduction.density.kinds import is_measured
from viscometry.reduction.liquids.same_liquid import SAME_LIQUID, is_same_solvent
from viscometry.reduction.liquids.samples import Compounds, by_system
from viscometry.reduction.same_state import neighbours

OWN_SERIES, REFERENCE_DATA, OTHER_LIQUIDS = "its own series", "reference data", "the other liquids at that state"
# Over a narrower series, scatter would swamp the slope.
_LEAST_SPAN = {"T": 2.0, "p": 1e6, "x": 0.02}
# Relative standard uncertainties of a slope. They are this package's allowances.
_U_CHORD, _U_PURE_LIQUID, U_OTHER_LIQUID = 0.15, 0.05, 0.3
# A smaller offset from the nominal state moves no liquid's viscosity by more than about 0.005 %.
NEGLIGIBLE = {"T": 1e-6, "p": 3e3}
# Slopes of the logarithms for a liquid of which nothing is known, and their relative standard uncertainty. They are
# round figures for organic liquids, chosen for this package.
USUAL = {"slope_p": 1e-8, "rho_slope_T": -1e-3, "rho_slope_p": 8e-10}
U_USUAL = 0.5


class Slopes(Table):
    """Of the logarithms of the viscosity that was measured and of the density, where something needs them."""

    slope_T: float = column("Of the viscosity, along the temperature", "1/K", blank=np.nan)
    slope_p: float = column("Of the viscosity, along the pressure", "1/Pa", blank=np.nan)
    slope_x: float = column("Along x or ln c, without its sign; 0 for a pure liquid", blank=np.nan)
    u_slope_T: float = column("The standard uncertainty of slope_T", "1/K", blank=np.nan)
    u_slope_p: float = column("The standard uncertainty of slope_p", "1/Pa", blank=np.nan)
    slope_T_source: Text = column("Where slope_T comes from", blank="")
    slope_p_source: Text = column("Where slope_p comes from", blank="")
    rho_slope_T: float = column("Of the density, along the temperature", "1/K", blank=np.nan)
    rho_slope_p: float = column("Of the density, along the pressure", "1/Pa", blank=np.nan)
    u_rho_slope_T: float = column("The standard uncertainty of rho_slope_T", "1/K", blank=np.nan)
    u_rho_slope_p: float = column("The standard uncertainty of rho_slope_p", "1/Pa", blank=np.nan)


def reference_slope(compound: Compound, quantity: str, variable: str, T: Array, p: Array) -> Array:
    """∂ ln y/∂T or ∂p of a pure liquid's "nu", "eta" or "rho"; NaN where its reference data do not tell."""

    def value(T: Array, p: Array) -> properties.Estimate:
        if quantity == "rho":
            return properties.density(compound, T, p)
        return properties.viscosity(compound, quantity, T, p)

    here, result = value(T, p), np.full(len(T), np.nan)
    for sign in (1, -1):
        dT, dp = (0.1 * sign, 0.0) if variable == "T" else (0.0, 0.09e6 * sign)
        there = value(T + dT, p + dp)
        usable = np.isnan(result) & (here.source == there.source) & (here.value != there.value)
        result[usable] = (np.log(there.value / here.value) / (dT + dp))[usable]
    return result


def mixed_reference_slope(compounds: Compounds, quantity: str, variable: str, x: Array, T: Array, p: Array) -> Array:
    pure = np.column_stack([reference_slope(each, quantity, variable, T, p) for each in compounds])
    return np.where(np.isnan(x[:, 0]), np.nan, mole_average(x, pure))


def _extremes(values: Array, group: Array) -> Array:
    """The lowest and the highest of each group."""
    found = np.full((2, group.max() + 1), np.nan)
    np.fmin.at(found[0], group, values)
    np.fmax.at(found[1], group, values)
    return found


def _series_slope(variable: str, at: Array, ln_y: Array, group: Array, max_degree: int, spare: int = 1) -> Array:
    result, known = np.full(len(at), np.nan), np.flatnonzero(np.isfinite(ln_y))
    low, high = _extremes(np.where(np.isfinite(ln_y), at, np.nan), group)
    if not len(rows := known[(high - low)[group[known]] >= _LEAST_SPAN[variable]]):
        return result
    if variable == "T":
        result[rows] = -slopes(1 / at[rows], ln_y[rows], group[rows], max_degree, spare) / at[rows] ** 2
    else:
        result[rows] = slopes(at[rows], ln_y[rows], group[rows], max_degree, spare)
    return result


def offsets_of(points: Columns) -> dict[str, Array]:
    """How far each point was logged from its nominal state, in "T" and "p"; 0 where that cannot matter."""
    offsets = {name: array(points, name) - array(points, f"{name}_nominal") for name in "Tp"}
    return {name: np.where(np.abs(each) > NEGLIGIBLE[name], each, 0.0) for name, each in offsets.items()}


@dataclass(frozen=True)
class _Slope:
    value: Array
    u: Array
    source: Array


@dataclass(frozen=True)
class _Survey:
    """The points of one system, at their nominal states."""

    compounds: Compounds
    x: Array
    at: dict[str, Array]  # T and p
    offsets: dict[str, Array]
    isotherm: Array

    def slopes(self, quantity: str, y: Array, liquid: Array, wanted: dict[str, Array]) -> dict[str, _Slope]:
        """Along T and p, where they are wanted. A series is the points of one liquid that share the other variable."""
        series = {"T": group_index(liquid, self.at["p"]), "p": group_index(liquid, self.at["T"])}
        found = {name: _Slope(y * np.nan, y * np.nan, np.full(len(y), "", dtype=object)) for name in "Tp"}
        # The slopes need the values at their nominal states, and those need the slopes. Three rounds settle both.
        for _ in range(3 if any(each.any() for each in self.offsets.values()) else 1):
            ln_y = np.log(y) - sum(np.nan_to_num(found[name].value) * self.offsets[name] for name in "Tp")
            for name in (name for name in "Tp" if wanted[name].any()):
                found[name] = self._along(name, quantity, ln_y, series[name], wanted[name])
        return found

    def _along(self, name: str, quantity: str, ln_y: Array, series: Array, wanted: Array) -> _Slope:
        value = _series_slope(name, self.at[name], ln_y, series, 2)
        source, u = np.where(np.isnan(value), "", OWN_SERIES).astype(object), np.full(len(value), np.nan)
        if self.offsets[name].any():
            # A curve with one more term shows what the slope is worth. Two states allow none.
            u = np.abs(value - _series_slope(name, self.at[name], ln_y, series, 3, spare=0))
            u = np.where(
                distinct_counts(series, self.at[name], 0)[series] < 3,
                self._chord(name, value, series) * np.abs(value),
                u,
            )
        if (rows := wanted & np.isnan(value)).any():
            x = self.x[rows]
            value[rows] = mixed_reference_slope(
                self.compounds, quantity, name, x, self.at["T"][rows], self.at["p"][rows]
            )
            u[rows] = np.where(x.max(axis=1) == 1, _U_PURE_LIQUID, U_OTHER_LIQUID) * np.abs(value[rows])
            source[rows & np.isfinite(value)] = REFERENCE_DATA
        if (rows := wanted & np.isnan(value) & (self.offsets[name] != 0)).any():
            others = pd.Series(value).groupby(self.isotherm).transform("median").to_numpy()
            value[rows], u[rows] = others[rows], U_OTHER_LIQUID * np.abs(others[rows])
            source[rows & np.isfinite(value)] = OTHER_LIQUIDS
        return _Slope(value, u, source)

    def _chord(self, name: str, slope: Array, series: Array) -> Array:
        """The relative uncertainty of a slope from two states, which grows with their distance."""
        low, high = (each[series] for each in _extremes(self.at[name], series))
        span = high - low
        return np.fmax(_U_CHORD, 1.2 * span / high if name == "T" else np.abs(slope) * span / 4)


def tubes_of(points: Columns) -> Array:
    """The instrument of each point that has only a time, which compares with no other tube's; else empty."""
    nu, eta, instrument = arrays(points, "nu", "eta", "instrument")
    return np.where(np.isnan(nu) & np.isnan(eta), instrument, "")


def slopes_of(points: Columns, compounds: Compounds, x: Array) -> Columns:
    """For the `Points` of one system, with their `Nominal` states and `Liquids`."""
    measures, timed, liquid, T, p = arrays(points, "measures", "timed", "liquid", "T_nominal", "p_nominal")
    # What other systems lend must not change the budget of the system's own points.
    lent, mixed, offsets = ~array(points, "own"), x.max(axis=1) < 1, offsets_of(points)
    survey = _Survey(compounds, x, {"T": T, "p": p}, offsets, group_index(T, p))
    liquid = group_index(liquid, lent)
    solutions = array(points, "concentration") > 0
    parts: list[tuple[Array, dict[str, Any]]] = [(np.flatnonzero(~mixed & ~solutions), {"slope_x": 0.0})]
    if solutions.any():
        parts += _concentration_slopes(points, x, survey.isotherm)
    tube, time = tubes_of(points), array(points, "tube_time")
    if tube.any():  # a liquid that has a viscosity at only some states takes its slopes from its times
        tube = np.where((time > 0) & np.isin(liquid, liquid[tube != ""]), points["instrument"], "")
    for quantity, own_tube in sorted(set(zip(measures, tube, strict=True))):
        own = (measures == quantity) & (tube == own_tube)
        y = np.where(own, time, np.nan) if own_tube else np.where(own, *arrays(points, "measured", quantity))
        wanted = {name: own & (timed & (array(points, f"u_{name}") > 0) | (offsets[name] != 0)) for name in "Tp"}
        for name, slope in survey.slopes(quantity, y, liquid, wanted).items():
            columns = {f"slope_{name}": slope.value, f"u_slope_{name}": slope.u, f"slope_{name}_source": slope.source}
            parts.append((np.flatnonzero(own), {key: values[own] for key, values in columns.items()}))
        if (rows := own & timed & mixed & (array(points, "u_x") > 0)).any():
            along_x = composition_slope(x, group_index(T, p, lent), y)
            if (rest := rows & np.isnan(along_x)).any():
                pure = [properties.viscosity(each, quantity, T[rest], p[rest]).value for each in compounds]
                along_x[rest] = _steepness(np.log(pure).T)
            parts.append((np.flatnonzero(rows), {"slope_x": along_x[rows]}))
    rho, kind = arrays(points, "rho", "density_kind")
    wanted = {name: (rho > 0) & (offsets[name] != 0) for name in "Tp"}
    for name, slope in survey.slopes("rho", rho, group_index(liquid, is_measured(kind)), wanted).items():
        parts.append((np.arange(len(x)), {f"rho_slope_{name}": slope.value, f"u_rho_slope_{name}": slope.u}))
    return Slopes.arrays_from_parts(len(x), parts)


def _concentration_slopes(points: Columns, x: Array, isotherm: Array) -> list[tuple[Array, dict[str, Any]]]:
    """∂ ln y/∂ ln c is taken as ln(y/y₀), as if ln y rose in a straight line from the solvent's. A blank has none."""
    solute, c, solvent_x, measured, instrument, time = arrays(
        points, "solute", "concentration", "solvent_x", "measured", "instrument", "tube_time"
    )
    measured = np.where(time > 0, time, measured)
    parts: list[tuple[Array, dict[str, Any]]] = [(np.flatnonzero((solute != "") & (c == 0)), {"slope_x": 0.0})]
    for rows in groups(isotherm, solvent_x, instrument, among=c > 0):
        alike = (isotherm == isotherm[rows[0]]) & (instrument == instrument[rows[0]])
        if (blank := alike & is_same_solvent(x, np.array(solvent_x[rows[0]]))).any():
            parts.append((rows, {"slope_x": np.abs(np.log(measured[rows] / measured[blank].mean()))}))
    return parts


def composition_slope(x: Array, isotherm: Array, y: Array) -> Array:
    """|∂ ln y/∂x1| for a binary; for more components, the like measure that favours none of them."""
    y = np.where(np.isnan(x[:, 0]), np.nan, y)
    gradient, known = np.full(x.shape, np.nan), np.isfinite(y)
    if x.shape[1] == 2:
        gradient[:, 0], gradient[:, 1] = _series_slope("x", x[:, 0], np.log(y), isotherm, 3), 0.0
    elif known.any():
        group = group_index(isotherm[known])
        gradient[known] = fit_linear(x[known], np.log(y[known]), group).values[group]
    return _steepness(gradient)


def _steepness(gradient: Array) -> Array:
    n = gradient.shape[1]
    return np.sqrt(n / (n - 1) * ((gradient - gradient.mean(axis=1, keepdims=True)) ** 2).sum(axis=1))


def state_scale(points: Frame, readings: Frame) -> Array:
    """What each timing is multiplied by to stand at the mean state of its point; NaN where no slope is known."""
    point, t = arrays(readings, "point", "t")
    ln_scale = np.zeros(len(t))
    for name, other in ("Tp", "pT"):
        offset = readings[f"{name}_offset"].to_numpy()
        if not (moved := np.abs(offset) > NEGLIGIBLE[name]).any():
            continue
        T, p, at = arrays(points, "T", "p", name)
        liquid = points.groupby(["file", "typed_instrument", "angle", *SAME_LIQUID], sort=False).ngroup().to_numpy()
        series = group_index(liquid, neighbours(points[other].to_numpy(), liquid, other))
        ln_t = np.log(pd.Series(t).groupby(point).mean().reindex(range(len(points))).to_numpy())
        slope = _series_slope(name, at, ln_t, series, 2)
        for system in by_system(points, np.isnan(slope) & (np.bincount(point, moved, len(points)) > 0)):
            rows = system.rows
            slope[rows] = mixed_reference_slope(system.compounds, "nu", name, system.x, T[rows], p[rows])
        ln_scale -= np.where(moved, slope[point] * offset, 0.0)
    return np.exp(ln_scale)
