"""How steeply a sample's viscosity depends on T, p and composition: from its own series, else from reference data."""

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import Compound
from viscometry.lab.frames import Frame, Table, arrays, column
from viscometry.numerics.arrays import Array, group_index, mole_average
from viscometry.numerics.least_squares import fit_linear
from viscometry.numerics.smoothing import slopes
from viscometry.reduction.samples import Compounds

# Over a narrower series, scatter would swamp the slope.
_LEAST_SPAN = {"T": 2.0, "p": 1e6, "x": 0.02}


class Slopes(Table):
    """Of the logarithm of the viscosity that was measured."""

    slope_T: float = column("Along the temperature", "1/K", blank=np.nan)
    slope_p: float = column("Along the pressure", "1/Pa", blank=np.nan)
    slope_x: float = column("Along the composition, without its sign; 0 for a pure liquid", blank=np.nan)


def reference_slope(compound: Compound, quantity: str, variable: str, T: Array, p: Array) -> Array:
    """∂ ln(viscosity)/∂T or ∂p of a pure liquid; NaN where its reference data do not tell."""
    here, result = properties.viscosity(compound, quantity, T, p), np.full(len(T), np.nan)
    for sign in (1, -1):
        dT, dp = (0.1 * sign, 0.0) if variable == "T" else (0.0, 0.09e6 * sign)
        there = properties.viscosity(compound, quantity, T + dT, p + dp)
        usable = np.isnan(result) & (here.source == there.source) & (here.value != there.value)
        result[usable] = (np.log(there.value / here.value) / (dT + dp))[usable]
    return result


def _series_slope(variable: str, at: Array, ln_y: Array, group: Array, max_degree: int) -> Array:
    result, known = np.full(len(at), np.nan), np.flatnonzero(np.isfinite(ln_y))
    low, high = np.full((2, group.max() + 1), np.nan)
    np.fmin.at(low, group[known], at[known])
    np.fmax.at(high, group[known], at[known])
    rows = known[(high - low)[group[known]] >= _LEAST_SPAN[variable]]
    if variable == "T":
        result[rows] = -slopes(1 / at[rows], ln_y[rows], group[rows], max_degree) / at[rows] ** 2
    else:
        result[rows] = slopes(at[rows], ln_y[rows], group[rows], max_degree)
    return result


def slopes_of(points: Frame, compounds: Compounds, x: Array) -> Frame:
    """For the `Points` of one system with their `Nominal` states and `Liquids`, where an uncertainty needs them."""
    measures, timed, liquid, T, p = arrays(points, "measures", "timed", "liquid", "T_nominal", "p_nominal")
    mixed, lent = x.max(axis=1) < 1, ~points["own"].to_numpy()
    # What other systems lend must not change the budget of the system's own points.
    liquid, isotherm = group_index(liquid, lent), group_index(T, p, lent)
    found = {name: np.full(len(x), np.nan) for name in "Tp"} | {"x": np.where(mixed, np.nan, 0.0)}
    for quantity in sorted(set(measures[timed])):
        y, own = points[quantity].to_numpy(), timed & (measures == quantity)
        for name in "Tp":
            if (rows := own & (points[f"u_{name}"].to_numpy() > 0)).any():
                found[name][rows] = _state_slope(compounds, quantity, name, x, liquid, T, p, y, rows)[rows]
        if (rows := own & mixed & (points["u_x"].to_numpy() > 0)).any():
            found["x"][rows] = _composition_slope(compounds, quantity, x, isotherm, T, p, y, rows)[rows]
    return Slopes.of(len(x), slope_T=found["T"], slope_p=found["p"], slope_x=found["x"])


def _state_slope(
    compounds: Compounds,
    quantity: str,
    variable: str,
    x: Array,
    liquid: Array,
    T: Array,
    p: Array,
    y: Array,
    wanted: Array,
) -> Array:
    """∂ ln y/∂T or ∂p. A series is the points of one liquid that share the other variable."""
    at, other = (T, p) if variable == "T" else (p, T)
    result = _series_slope(variable, at, np.log(y), group_index(liquid, other), 2)
    if (rows := wanted & np.isnan(result)).any():
        pure = [reference_slope(compound, quantity, variable, T[rows], p[rows]) for compound in compounds]
        result[rows] = mole_average(x[rows], np.column_stack(pure))
    return result


def _composition_slope(
    compounds: Compounds, quantity: str, x: Array, isotherm: Array, T: Array, p: Array, y: Array, wanted: Array
) -> Array:
    """|∂ ln y/∂x1| for a binary; for more components, the like measure that favours none of them."""
    n, known = len(compounds), np.isfinite(y)
    gradient = np.full(x.shape, np.nan)
    if n == 2:
        gradient[:, 0], gradient[:, 1] = _series_slope("x", x[:, 0], np.log(y), isotherm, 3), 0.0
    elif known.any():
        gradient[known] = fit_linear(x[known], np.log(y[known]), part := group_index(isotherm[known])).values[part]
    if (rows := wanted & np.isnan(gradient[:, 0])).any():
        gradient[rows] = np.log([properties.viscosity(c, quantity, T[rows], p[rows]).value for c in compounds]).T
    return np.sqrt(n / (n - 1) * ((gradient - gradient.mean(axis=1, keepdims=True)) ** 2).sum(axis=1))
